//! Gives a method that a macro names its entry in the vtable of the trait's mock objects.
//!
//! `<dyn Trait>::method`, as a pointer, is a *stand-in*: a function that the compiler makes, which only calls the
//! method's entry. It is read and never hooked, so real objects of the trait are untouched.

use super::names::{MethodPath, without_auto_traits};
use super::traits::{AFTER_COUNTS, MOCKED, Mocked};
use super::unpatched;
use super::upcasts::{self, FilledMethod};
use super::vtable::{ENTRIES, FIRST_METHOD, WORD};
use crate::dispatch::{self, Function, Layout, Method};
use crate::hook::{self, Refusal};
use crate::os::CodeRegion;
use crate::symbols::{self, Assumption, Obstacle, Request};
use crate::thread::ThreadInfo;
use patchling_arch::{Code, host};
use std::{any::TypeId, sync::Arc};

/// Typed code that a vtable's entry can lead to.
#[derive(Clone, Copy)]
pub struct ThinShim {
    pub(crate) code: usize,
    /// The type of the method's `self`.
    pub(crate) receiver: fn() -> TypeId,
    pub(crate) receiver_name: &'static str,
}

/// A method that has its entry.
pub(super) struct Bound {
    pub(super) function: &'static Function,
    pub(super) path: MethodPath,
    known: FilledMethod,
    layout: Layout,
}

/// The index of the entry that a stand-in calls.
pub(super) fn entry_called_by(address: usize) -> Option<usize> {
    let bytes = CodeRegion::around(address)?.bytes_from(address);
    let offset = host::called_entry(&Code { address, bytes, size: None })?;
    (offset.is_multiple_of(WORD) && offset / WORD >= FIRST_METHOD).then_some(offset / WORD)
}

/// How far the object is from where a receiver of the named type points.
fn object_offset(receiver: &str) -> Option<usize> {
    let pointer = receiver.trim_start_matches("core::pin::Pin<");
    match pointer.split_once('<').map_or(pointer, |(path, _)| path) {
        "alloc::boxed::Box" => Some(0),
        path if path.starts_with('&') => Some(0),
        path if path.starts_with("alloc::") && (path.ends_with("::Arc") || path.ends_with("::Rc")) => {
            Some(AFTER_COUNTS)
        }
        _ => None,
    }
}

/// The function that holds the patches on a method of a `dyn` type.
///
/// # Safety
/// The request is for a stand-in, and `shim` and `layout` were made from its signature.
pub(crate) unsafe fn bind(
    request: &Request,
    shim: Option<ThinShim>,
    layout: Layout,
) -> Result<&'static Function, Refusal> {
    if !request.is_rust {
        return Err(Refusal::MockMethod(
            "it is a method of a `dyn` type, and a mock has only Rust's calling convention",
        ));
    }
    let (Some(path), Some(shim)) = (request.item.and_then(MethodPath::parse), shim) else {
        return Err(Obstacle::Virtual.into());
    };
    let Some(position) = Mocked::position(&MOCKED.lock(), path.dyn_type, (shim.receiver)()) else {
        return Err(Obstacle::Virtual.into());
    };
    if path.owner == "core::any::Any" {
        return Err(Refusal::MockMethod("a downcast trusts it, and would take the mock for a value of another type"));
    } else if request.build.is_optimised {
        // An optimiser takes a vtable for a constant, and may read an entry before the patch has filled it.
        return Err(Refusal::Unavoidable(Obstacle::Optimised { package: None, inlined: None }));
    }
    let offset = object_offset(shim.receiver_name)
        .ok_or(Refusal::MockMethod("its `self` is not a reference, a Box, an Arc, an Rc or a Pin of one"))?;
    let index = entry_called_by(request.address).ok_or(Obstacle::Compiler(Assumption::Vtables))?;
    if index >= ENTRIES {
        return Err(Refusal::MockMethod("its trait has more methods than the 4,093 that a mock object has room for"));
    }
    // The first supertrait's vtable is the start of the trait's own, so an upcast to it needs nothing more.
    let counted = MOCKED.lock()[position]
        .methods
        .iter()
        .find(|bound| bound.path.owner == path.owner)
        .map(|bound| bound.known.count);
    let is_counted = path.is_inherited() && index > FIRST_METHOD;
    let count = counted.flatten().or_else(|| is_counted.then(|| symbols::method_count(path.owner))?);

    let mut all = MOCKED.lock();
    let mocked = &mut all[position];
    let function = match mocked.methods.iter().find(|bound| bound.known.index == index) {
        Some(bound) if bound.layout == layout && bound.path.is_same_method(&path) => bound.function,
        Some(_) => return Err(Refusal::OtherSignature),
        None => {
            let function = dispatch::new_method(unpatched::no_original as *const () as usize, offset)?;
            let method = Box::leak(Box::new(Method { function, vtable: mocked.of.vtable.address }));
            // SAFETY: the stand-in calls this entry, and the caller vouches for the shim.
            unsafe { mocked.of.vtable.bind(index, shim.code, method as *const Method as usize) }?;
            mocked.methods.push(Bound {
                function,
                path,
                known: FilledMethod { index, owner: path.owner, count },
                layout,
            });
            for upcast in upcasts::certain(&mocked.methods.iter().map(|bound| bound.known).collect::<Vec<_>>()) {
                // SAFETY: it is certain, and its method is bound.
                unsafe { mocked.of.vtable.bind_upcast(upcast) }?;
            }
            function
        }
    };
    drop(all);
    hook::alias(request.address, function);
    Ok(function)
}

/// The method at the path `item`, of a trait that one of `threads` has mocked. Its address would not do, as each module
/// may have a stand-in of its own.
pub(crate) fn find(item: &'static str, threads: &[Arc<ThreadInfo>]) -> Option<&'static Function> {
    let path = MethodPath::parse(item)?;
    let all = MOCKED.lock();
    let traits = all.iter().filter(|mocked| mocked.of.name == without_auto_traits(path.dyn_type));
    let mut methods = traits.filter(|mocked| mocked.is_made_by(threads)).flat_map(|mocked| &mocked.methods);
    Some(methods.find(|bound| bound.path.is_same_method(&path))?.function)
}
