//! Packs up what a macro knows about the function that it names, so that untyped code can hook the function.

use super::target::{OtherInstances, Target, display_name};
use super::{pointer::Pointer, site::Instances, site::Item, site::Site};
use crate::call::shim::{Convention, Rust};
use crate::call::{Arguments, Binding, Callable, ResultKind, SignatureId, signature_id};
use crate::callers::{self, Obstacle, Request};
use crate::dispatch::{FrameType, Layout};
use crate::futures::{Code, FutureOperations};
use crate::hook::{self, Refusal};
use crate::instances::{Example, ExampleTypes, Group, Lent, ResultCode, Siblings};
use crate::mock::{self, GeneratedMethod, ThinShim};
use crate::probe::{Probe, Signature, copiers::Copiers, copiers::Walk};
use crate::rustc::Build;
use crate::store::Plan;
use patchling_image::Name;
use std::{any::TypeId, any::type_name, marker::PhantomData};

/// A function, as one macro names it. A subject is made each time that the macro runs, so making it must be cheap.
pub struct Subject {
    pub(crate) site: &'static Site,
    pub(crate) address: usize,
    /// The address of the macro's [`Walker`], which is also part of the key for this site and these types.
    pub(crate) walker: usize,
    /// The address of a function that only calls the subject. Its code shows whether calls reach the subject.
    caller: usize,
    lent: Lent,
    /// These two are apart so that the second, which is larger, is compiled once for all functions of one signature.
    identify: fn(&Site) -> (Option<Item>, Build),
    describe: unsafe fn(&Self) -> Description,
}

/// Walks over the result and the parameters, and adds a copier for each.
type Walker<Args, R, K> = fn(Probe<0, Walk<<K as ResultKind<R>>::Out, <Args as Arguments>::List>>, &mut Copiers);

/// The facts about a function that only code with its types can compute.
struct Description {
    request: Request,
    function_id: Option<TypeId>,
    signature: SignatureId,
    shim: usize,
    thin_shim: Option<ThinShim>,
    layout: Layout,
    unwinds: bool,
    futures: Option<FutureOperations>,
    types: ExampleTypes,
    copiers: Copiers,
}

impl Subject {
    /// Adds what [`lent_parameters`](crate::probe::lent_parameters) has found.
    #[inline(always)]
    pub fn with_lent(self, lent: Lent) -> Self {
        Self { lent, ..self }
    }

    /// Hooks the function, or returns the message that refuses it.
    pub(crate) fn hook(&self) -> Result<Target, String> {
        // SAFETY: `describe` and `walker` were instantiated with the same types.
        let description = unsafe { (self.describe)(self) };
        let (request, future) = (description.request, description.futures.and_then(|futures| futures.code));
        let path = display_name(self.site, request.item, self.address);
        let name = &*Name(path).shortened().leak();
        let advised = |refusal| match refusal {
            // These obstacles may advise `debug = 1`, but patching several instances needs `debug = 2` anyway.
            Refusal::Obstacle(Obstacle::Ambiguous { .. } | Obstacle::NamelessCopies)
                if self.site.selection(request.item).is_some() && !callers::are_instances_described(&request) =>
            {
                Obstacle::UndescribedInstances.into()
            }
            Refusal::Obstacle(obstacle) => advise(obstacle, &request, future.map(|code| code())),
            other => other,
        };
        self.hook_described(description, path, name).map_err(|refusal| advised(refusal).message(name))
    }

    fn hook_described(
        &self,
        description: Description,
        path: &'static str,
        name: &'static str,
    ) -> Result<Target, Refusal> {
        let Description { request, function_id, shim, layout, unwinds, types, .. } = description;
        let function = match hook::function(&request) {
            // SAFETY: this obstacle means that the request is for a virtual shim, and the description is of its method.
            Err(Refusal::Obstacle(Obstacle::Virtual)) => unsafe {
                mock::bind(&request, function_id, self.site.relatives, description.thin_shim, layout)
            },
            hooked => hooked,
        }?;
        let Copiers { all: mut copiers, receiver } = description.copiers;
        let result = copiers.remove(0);
        // SAFETY: the whole description was made from the signature of the function that has just been hooked.
        unsafe {
            let frame_type = FrameType::new(function, layout);
            let futures = description.futures.map(|futures| futures.enable(frame_type, &request));
            let others = match self.site.selection(request.item) {
                _ if function.is_mock_method() => None,
                Some(selection) => {
                    let group = Group::of(&request, function, selection, &types, futures.is_some())?;
                    let conversions = futures.as_ref().and_then(|futures| futures.as_ref().ok()?.conversions());
                    let example = Example::new((group, function), (layout, types), conversions, request.build);
                    Some(OtherInstances::Group(Box::leak(Box::new(example))))
                }
                None => {
                    let written = (self.site.instances == Instances::Open).then_some(self.site.function);
                    Siblings::of(&request, function, written, &types, futures.is_some()).map(OtherInstances::Siblings)
                }
            };
            let plan = Plan::new(frame_type, function_id, copiers, result);
            let (shim, binding) = (Some(shim), Some(Binding::new(frame_type, description.signature)));
            let function =
                if let Some(OtherInstances::Group(example)) = others { example.group.function } else { function };
            let is_rust = request.is_rust;
            let generated =
                request.item.zip(receiver).and_then(|(item, it)| GeneratedMethod::new(Name(item), frame_type, it));
            Ok(Target {
                function,
                path,
                name,
                shim,
                binding,
                layout,
                unwinds,
                is_rust,
                futures,
                plan,
                others,
                generated,
            })
        }
    }
}

/// Extends an obstacle's advice to all the code that a patch must hook, including the code of the function's `future`.
fn advise(obstacle: Obstacle, request: &Request, future: Option<Code>) -> Refusal {
    let future = future.filter(Code::is_coroutine);
    let mut functions = future.as_ref().map_or_else(Vec::new, Code::addresses);
    functions.push(request.address);
    let obstacle = obstacle.with_packages(&functions, &request.build);
    match future {
        Some(future) if !future.allows_unchecked(&request.build) => Refusal::Unavoidable(obstacle),
        _ => obstacle.into(),
    }
}

fn identify<F>(site: &Site) -> (Option<Item>, Build) {
    (Item::of::<F>(), Build::of::<F>(site.module, site.file))
}

/// # Safety
/// The subject's `walker` is a `Walker<Args, R, K>`.
unsafe fn describe<Args: Arguments, R, K: ResultKind<R>, Abi: Convention<Args, R>>(subject: &Subject) -> Description {
    let mut copiers = Copiers::default();
    // SAFETY: the caller vouches for the walker.
    let walker = unsafe { std::mem::transmute::<usize, Walker<Args, R, K>>(subject.walker) };
    walker(Probe(Walk(PhantomData)), &mut copiers);
    let (item, build) = (subject.identify)(subject.site);
    let (item, function_id) = item.map(|item| (item.path, item.id)).unzip();
    let request = Request {
        address: crate::program::past_jump_thunk(subject.address),
        item,
        caller: item.and(Some(subject.caller)),
        is_rust: Abi::IS_RUST,
        unchecked: subject.site.unchecked,
        allows_always_inlined: false,
        build,
    };
    Description {
        request,
        function_id,
        signature: signature_id::<Args, R>,
        shim: Abi::shim(),
        thin_shim: Abi::thin_shim(),
        layout: Abi::LAYOUT,
        unwinds: Abi::UNWINDS,
        futures: K::FUTURES,
        types: ExampleTypes {
            names: [type_name::<Args>, type_name::<R>],
            samplers: Args::SAMPLERS,
            drops: Args::DROPS,
            lent: subject.lent,
            result_code: const { ResultCode::of::<R>() },
        },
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
        let (address, caller) = (address as usize, F::call as *const () as usize);
        Subject {
            site,
            address,
            walker: walker as usize,
            caller,
            lent: Lent::NONE,
            identify: identify::<F>,
            describe: describe::<Args, R, K, Rust>,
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
        Subject {
            site,
            address,
            walker: walker as usize,
            caller,
            lent: Lent::NONE,
            identify: identify::<F>,
            describe: describe::<Args, R, K, P::Abi>,
        }
    }
}
