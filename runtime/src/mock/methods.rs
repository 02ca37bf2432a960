//! Gives a method that a macro names its entry in the vtable of the trait's mock objects.
//!
//! `<dyn Trait>::method`, as a pointer, is a *stand-in*: a function that the compiler makes, which only calls the
//! method's entry. It is read and never hooked, so real objects of the trait are untouched.

use super::names::MethodPath;
use super::traits::{AFTER_COUNTS, Mocked, NamedType, REGISTRY, Registry, Relatives};
use super::unpatched;
use super::upcasts::{self, FilledMethod, Origin};
use super::vtable::{ENTRIES, FIRST_METHOD, WORD};
use crate::dispatch::{self, Function, Layout, Method};
use crate::hook::{self, Refusal};
use crate::os::{self, CodeRegion};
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

/// A method, as one macro names it.
pub(super) struct NamedMethod {
    pub(super) function: &'static Function,
    pub(super) path: MethodPath,
    of: NamedType,
    /// The type of the method's function item.
    item: Option<TypeId>,
    index: usize,
    shim: usize,
    layout: Layout,
    origin: Origin,
}

/// The index of the entry that a stand-in calls.
pub(super) fn entry_called_by(address: usize) -> Option<usize> {
    let address = symbols::past_jump_thunk(address);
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
/// The request is for a stand-in, and all the rest is of the same method.
pub(crate) unsafe fn bind(
    request: &Request,
    (item, relatives): (Option<TypeId>, Option<Relatives>),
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
    let of = NamedType { name: path.dyn_type, receiver: Some((shim.receiver)()), relatives };
    if !REGISTRY.lock().mocked.iter().any(|mocked| of.covers(mocked)) {
        let has_namesake = REGISTRY.lock().mocked.iter().any(|mocked| of.has_name_of(mocked));
        return Err(if has_namesake { Refusal::MockNamesake } else { Obstacle::Virtual.into() });
    }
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
    let origin = if path.is_inherited() {
        Origin::of(&path, request.address, index, known_count(&of, &path))
    } else {
        Origin::default()
    };

    let function = {
        let Registry { mocked: all, named } = &mut *REGISTRY.lock();
        let at_index = |known: &NamedMethod| known.index == index;
        let of_own_type = method_where(all, &|mocked| of.is(mocked), &at_index);
        let function = match of_own_type.or_else(|| method_where(all, &|mocked| of.covers(mocked), &at_index)) {
            Some(known) if known.layout == layout && known.path.is_same_method(&path) => known.function,
            Some(_) => return Err(Refusal::OtherSignature),
            None => dispatch::new_method(unpatched::no_original as *const () as usize, offset)?,
        };
        let method = NamedMethod { function, path, of, item, index, shim: shim.code, layout, origin };
        let method = &*Box::leak(Box::new(method));
        named.push(method);
        for mocked in all {
            add(method, mocked)?;
        }
        function
    };
    hook::alias(request.address, function);
    Ok(function)
}

/// The count of methods of the trait that declares a method, if another of them has had it looked up. That is slow.
fn known_count(of: &NamedType, path: &MethodPath) -> Option<usize> {
    let is_counted = |known: &NamedMethod| known.path.owner == path.owner && known.origin.count.is_some();
    method_where(&REGISTRY.lock().mocked, &|mocked| of.is(mocked), &is_counted)?.origin.count
}

/// The first method that `is_wanted`, among those of the types that are `among` the mocked ones.
fn method_where(
    all: &[Mocked],
    among: &dyn Fn(&Mocked) -> bool,
    is_wanted: &dyn Fn(&NamedMethod) -> bool,
) -> Option<&'static NamedMethod> {
    for mocked in all {
        for method in &mocked.methods {
            if is_wanted(method) && among(mocked) {
                return Some(method);
            }
        }
    }
    None
}

/// Gives a method its entry in the vtable of `mocked`, and in those of its supertraits, if it is one of that type's.
pub(super) fn add(method: &'static NamedMethod, mocked: &mut Mocked) -> Result<(), os::Error> {
    if mocked.methods.iter().any(|known| known.index == method.index) || !method.of.covers(mocked) {
        return Ok(());
    }
    let vtable = &mocked.of.vtable;
    let context = Box::leak(Box::new(Method { function: method.function, vtable: vtable.address }));
    // SAFETY: the method is of this trait, its stand-in calls this entry, and `bind`'s caller vouched for its shim.
    unsafe { vtable.bind(method.index, method.shim, context as *const Method as usize) }?;
    mocked.methods.push(method);
    if !mocked.methods.iter().any(|known| known.path.is_inherited()) {
        return Ok(());
    }
    let filled = filled(mocked);
    for link in mocked.of.outline.links(mocked.of.name, &filled) {
        // SAFETY: it holds in every hierarchy that the trait could have, and its method is bound.
        unsafe { vtable.link(link) }?;
    }
    for upcast in upcasts::certain(&filled) {
        // SAFETY: it is certain, and its method is bound.
        unsafe { vtable.bind_upcast(upcast) }?;
    }
    Ok(())
}

pub(super) fn filled(mocked: &Mocked) -> Vec<FilledMethod> {
    let mut filled = Vec::new();
    for &&NamedMethod { index, path, ref origin, .. } in &mocked.methods {
        filled.push(FilledMethod { index, owner: path.owner, name: path.name, origin });
    }
    filled
}

/// The method at `path`, of a trait that one of `threads` has mocked. Its address would not do, as each module may have
/// a stand-in of its own.
pub(crate) fn find(
    path: &'static str,
    (item, relatives): (TypeId, Option<Relatives>),
    threads: &[Arc<ThreadInfo>],
) -> Option<&'static Function> {
    let path = MethodPath::parse(path)?;
    let of = NamedType { name: path.dyn_type, receiver: None, relatives };
    let Registry { mocked, named } = &*REGISTRY.lock();
    if let Some(same) = named.iter().find(|known| known.item == Some(item)) {
        return Some(same.function);
    }
    let among = |mocked: &Mocked| mocked.is_made_by(threads) && of.covers(mocked);
    Some(method_where(mocked, &among, &|known| known.path.is_same_method(&path))?.function)
}
