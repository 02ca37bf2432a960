//! All that a macro knows of the function that it names, with the types erased.

use super::arguments::{Arguments, Target};
use super::flavor::Flavor;
use super::future::Futures;
use super::pointer::Pointer;
use super::probe::{Keepers, Probe, Walk};
use super::shim::{Convention, Rust};
use super::signature::Signature;
use crate::dispatch::{Busy, Layout};
use crate::store::Plan;
use crate::symbols::{Build, Request};
use std::marker::PhantomData;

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

/// A function, as one macro names it.
pub struct Subject {
    pub(crate) site: &'static Site,
    pub(crate) address: usize,
    /// Fills a walk's keepers. Its address also tells this site and these types from all others.
    pub(crate) walker: usize,
    /// A function that does nothing but call this one.
    caller: usize,
    describe: unsafe fn(&Self) -> (Request, Typed),
}

/// What is needed to handle a function's calls.
pub(crate) struct Typed {
    pub(crate) shim: usize,
    pub(crate) layout: Layout,
    pub(crate) sizes: &'static [usize],
    pub(crate) unwinds: bool,
    pub(crate) futures: Option<Futures>,
    pub(crate) plan: Plan,
}

type Walker<Args, R, K> = fn(Probe<0, Walk<<K as Flavor<R>>::Out, <Args as Arguments>::List>>, &mut Keepers);

impl Subject {
    pub(crate) fn describe(&self) -> (Request, Typed) {
        // SAFETY: `describe` and `walker` were made together.
        unsafe { (self.describe)(self) }
    }
}

/// The path of a function item. A pointer has none.
pub(crate) fn item_name<F>() -> Option<&'static str> {
    let _busy = Busy::enter();
    (size_of::<F>() == 0).then(std::any::type_name::<F>)
}

unsafe fn describe<F, Args: Arguments, R, K: Flavor<R>, Abi: Convention<Args, R>>(
    subject: &Subject,
) -> (Request, Typed) {
    let mut keepers = Keepers::default();
    // SAFETY: the caller vouches that the walker is of these types.
    let walker = unsafe { std::mem::transmute::<usize, Walker<Args, R, K>>(subject.walker) };
    walker(Probe(Walk(PhantomData)), &mut keepers);
    let item = item_name::<F>();
    let request = Request {
        address: subject.address,
        item,
        caller: item.and(Some(subject.caller)),
        is_rust: Abi::IS_RUST,
        unchecked: subject.site.unchecked,
        build: Build::of::<F>(subject.site.module, subject.site.file),
    };
    let (shim, plan) = (Abi::shim(), keepers.into_plan());
    (request, Typed { shim, layout: Abi::LAYOUT, sizes: Args::SIZES, unwinds: Abi::UNWINDS, futures: K::FUTURES, plan })
}

impl<Args: Arguments, R, K: Flavor<R>> Signature<Args, R, K> {
    /// Names a safe Rust function.
    #[inline(always)]
    pub fn subject<F: Target<Args, R>>(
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
        let (address, caller) = (pointer.address(), caller as usize);
        Subject { site, address, walker: walker as usize, caller, describe: describe::<F, Args, R, K, P::Abi> }
    }
}
