//! All that a macro knows of the function that it names, packed up so that untyped code can hook the function.

use super::levels::Probe;
use super::pointer::Pointer;
use super::shapes::{Copiers, Walk};
use super::signature::Signature;
use crate::call::shim::{Convention, Rust};
use crate::call::{Arguments, Binding, Callable, ResultKind, SignatureId, signature_id};
use crate::dispatch::{FrameType, Function, Layout};
use crate::futures::{FutureOperations, Futures};
use crate::hook::{self, Refusal};
use crate::store::{self, Plan};
use crate::symbols::{Build, Request};
use crate::thread::Busy;
use std::{any::TypeId, marker::PhantomData};

/// One use of a macro.
pub struct Site {
    /// The function, as it was written.
    pub function: &'static str,
    /// The patterns and the guard, as they were written.
    pub patterns: &'static str,
    /// The module that the macro is used in.
    pub module: &'static str,
    /// Its file.
    pub file: &'static str,
    /// Its line.
    pub line: u32,
    /// Whether the user accepts that callers may be missed.
    pub unchecked: bool,
    /// Panics at the macro's line.
    pub fail: fn(String) -> !,
}

/// A function, as one macro names it. It is cheap to make, as that is done each time that the macro runs.
pub struct Subject {
    pub(crate) site: &'static Site,
    pub(crate) address: usize,
    /// The address of the macro's [`Walker`], which also tells this site and these types from all others.
    pub(crate) walker: usize,
    /// A function that does nothing but call this one.
    caller: usize,
    describe: unsafe fn(&Self) -> Description,
}

/// Walks over the result and the parameters, and adds a copier for each.
type Walker<Args, R, K> = fn(Probe<0, Walk<<K as ResultKind<R>>::Out, <Args as Arguments>::List>>, &mut Copiers);

/// What only code that knows a function's types can tell.
struct Description {
    request: Request,
    function_id: Option<TypeId>,
    signature: SignatureId,
    shim: usize,
    layout: Layout,
    unwinds: bool,
    futures: Option<FutureOperations>,
    copiers: Copiers,
}

/// A hooked function, with the typed code that handles its calls.
pub(crate) struct Typed {
    pub(crate) function: &'static Function,
    pub(crate) binding: Binding,
    pub(crate) shim: usize,
    pub(crate) layout: Layout,
    /// Whether a panic may leave the function.
    pub(crate) unwinds: bool,
    /// For an async function: how to replace its futures, or why they cannot be.
    pub(crate) futures: Option<Result<Futures, Refusal>>,
    pub(crate) plan: Plan,
}

impl Subject {
    /// Hooks the function. Also gives its path, unless it was named through a pointer.
    pub(crate) fn hook(&self) -> (Option<&'static str>, Result<Typed, Refusal>) {
        // SAFETY: `describe` and `walker` were made together.
        let Description { request, function_id, signature, shim, layout, unwinds, futures, mut copiers } =
            unsafe { (self.describe)(self) };
        let typed = hook::function(&request).map(|function| {
            let result = copiers.0.remove(0);
            // SAFETY: all of these were made from the signature of the function that has just been hooked.
            unsafe {
                let frame_type = FrameType::new(function, layout);
                let futures = futures.map(|futures| futures.enable(frame_type, &request.build));
                let plan = Plan::new(frame_type, function_id, copiers.0, result);
                Typed { function, binding: Binding::new(frame_type, signature), shim, layout, unwinds, futures, plan }
            }
        });
        (request.item, typed)
    }
}

/// The path of a function item. A pointer has none.
pub(crate) fn item_name<F>() -> Option<&'static str> {
    let _busy = Busy::enter();
    (size_of::<F>() == 0).then(std::any::type_name::<F>)
}

/// # Safety
/// The subject's walker is of these types.
unsafe fn describe<F, Args: Arguments, R, K: ResultKind<R>, Abi: Convention<Args, R>>(
    subject: &Subject,
) -> Description {
    let mut copiers = Copiers::default();
    // SAFETY: the caller vouches for the walker.
    let walker = unsafe { std::mem::transmute::<usize, Walker<Args, R, K>>(subject.walker) };
    walker(Probe(Walk(PhantomData)), &mut copiers);
    let item = item_name::<F>();
    let request = Request {
        address: subject.address,
        item,
        caller: item.and(Some(subject.caller)),
        is_rust: Abi::IS_RUST,
        unchecked: subject.site.unchecked,
        build: Build::of::<F>(subject.site.module, subject.site.file),
    };
    Description {
        request,
        function_id: store::function_id::<F>(),
        signature: signature_id::<Args, R>,
        shim: Abi::shim(),
        layout: Abi::LAYOUT,
        unwinds: Abi::UNWINDS,
        futures: K::FUTURES,
        copiers,
    }
}

impl<Args: Arguments, R, K: ResultKind<R>> Signature<Args, R, K> {
    /// Names a safe Rust function.
    #[inline(always)]
    pub fn subject<F: Callable<Args, R>>(
        self,
        _function: F,
        address: *const (),
        site: &'static Site,
        walker: Walker<Args, R, K>,
    ) -> Subject
    where
        Rust: Convention<Args, R>,
    {
        let caller = F::call as *const () as usize;
        Subject {
            site,
            address: address as usize,
            walker: walker as usize,
            caller,
            describe: describe::<F, Args, R, K, Rust>,
        }
    }

    /// Names an unsafe or a C function, which `caller` calls.
    #[inline(always)]
    pub fn pointer_subject<F, P: Pointer<Args = Args, Result = R>>(
        self,
        (_function, pointer): (F, P),
        caller: fn(F, Args) -> R,
        site: &'static Site,
        walker: Walker<Args, R, K>,
    ) -> Subject {
        let address = pointer.address();
        let caller = caller as usize;
        Subject { site, address, walker: walker as usize, caller, describe: describe::<F, Args, R, K, P::Abi> }
    }
}
