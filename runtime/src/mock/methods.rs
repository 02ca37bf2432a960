//! Gives a method that a macro names its entry in the vtable of the trait's mock objects.
//!
//! `<dyn Trait>::method`, as a pointer, is a *virtual shim*: a function that the compiler makes, which only calls the
//! method's entry. That shim is read and never hooked, so real objects of the trait are untouched.

use super::dyn_type::{NamedType, Relatives};
use super::registry::{NamedMethod, REGISTRY};
use super::{method_path::MethodPath, unpatched, upcasts::Origin, vtable::ENTRIES};
use crate::callers::{Obstacle, Request};
use crate::dispatch::{self, Function, Layout};
use crate::hook::{self, Refusal};
use crate::rustc::{Assumption, std_names::trait_path, vtable};
use crate::thread::ThreadInfo;
use patchling_image::Name;
use std::any::{Any, TypeId};
use std::sync::Arc;

/// Typed code that a vtable's entry can lead to. It takes only the address from its receiver, as a real method does.
#[derive(Clone, Copy)]
pub struct ThinShim {
    pub(crate) code: usize,
    /// The type of the method's `self`.
    pub(crate) receiver: fn() -> TypeId,
    pub(crate) receiver_name: &'static str,
}

/// Returns the function that holds the patches on a method of a `dyn` type.
///
/// # Safety
/// The request is for a virtual shim, and the other arguments describe the same method.
pub(crate) unsafe fn bind(
    request: &Request,
    item: Option<TypeId>,
    relatives: Option<Relatives>,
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
    if !REGISTRY.lock().mocked.iter().any(|mocked| of.covers(mocked.of)) {
        let has_namesake = REGISTRY.lock().mocked.iter().any(|mocked| of.has_name_of(mocked.of));
        return Err(if has_namesake { Refusal::MockNamesake } else { Obstacle::Virtual.into() });
    }
    if path.owner == trait_path(Name::of::<dyn Any>()) {
        return Err(Refusal::MockMethod("a downcast trusts it, and would take the mock for a value of another type"));
    } else if request.build.is_optimised {
        // An optimiser takes a vtable for a constant, and may read an entry before the patch has filled it.
        return Err(Refusal::Unavoidable(Obstacle::Optimised { package: None, inlined: None }));
    }
    let offset = vtable::object_offset(Name(shim.receiver_name))
        .ok_or(Refusal::MockMethod("its `self` is not a reference, a Box, an Arc, an Rc or a Pin of one"))?;
    let index = vtable::entry_called_by(request.address).ok_or(Assumption::Vtables)?;
    if index >= ENTRIES {
        return Err(Refusal::MockMethod("its trait has more methods than the 4,093 that a mock object has room for"));
    }
    let origin = origin_of(&of, &path, request.address, index);

    let mut registry = REGISTRY.lock();
    let same_entry = registry
        .methods_of(|mocked| of.is(mocked.of))
        .chain(registry.methods_of(|mocked| of.covers(mocked.of)))
        .find(|known| known.index == index);
    let function = match same_entry {
        Some(known) if known.layout == layout && known.path.is_same_method(&path) => known.function,
        Some(_) => return Err(Refusal::OtherSignature),
        None => dispatch::new_method(unpatched::no_original as *const () as usize, offset)?,
    };
    let method =
        &*Box::leak(Box::new(NamedMethod { function, path, of, item, index, shim: shim.code, layout, origin }));
    registry.named.push(method);
    registry.mocked.iter_mut().try_for_each(|mocked| mocked.add(method))?;
    drop(registry);
    hook::alias(request.address, function);
    Ok(function)
}

/// Looks up the trait that declares a method. That is slow, so what is known from the type's bound methods is reused.
fn origin_of(of: &NamedType, path: &MethodPath, virtual_shim: usize, index: usize) -> &'static Origin {
    let mut known: Vec<_> = REGISTRY.lock().methods_of(|mocked| of.is(mocked.of)).collect();
    known.retain(|known| known.path.owner == path.owner);
    if let Some(same) = known.iter().find(|known| known.index == index) {
        return same.origin;
    }
    let count = known.iter().find_map(|known| known.origin.count);
    Box::leak(Box::new(if path.is_inherited() {
        Origin::of(path, virtual_shim, index, count)
    } else {
        Origin::default()
    }))
}

/// Returns the method at `path`, of a trait that one of `threads` has mocked. The method's address would not find it,
/// as each module may have a virtual shim of its own.
pub(crate) fn find(
    path: &'static str,
    item: TypeId,
    relatives: Option<Relatives>,
    threads: &[Arc<ThreadInfo>],
) -> Option<&'static Function> {
    let path = MethodPath::parse(path)?;
    let (of, registry) = (NamedType { name: path.dyn_type, receiver: None, relatives }, REGISTRY.lock());
    let same_item = registry.named.iter().copied().find(|known| known.item == Some(item));
    let mut methods = registry.methods_of(|mocked| mocked.is_made_by(threads) && of.covers(mocked.of));
    Some(same_item.or_else(|| methods.find(|known| known.path.is_same_method(&path)))?.function)
}
