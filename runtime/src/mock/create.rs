//! Makes a mock object, and the first time also the vtable of its type.

use super::dyn_type::{Receivers, Trait, dyn_id, is_dyn, receivers_of};
use super::registry::{Mocked, REGISTRY, Registry};
use super::{identity::Identity, object::Object, outline::Outline, unpatched, vtable::Vtable};
use crate::callers::Obstacle;
use crate::os;
use crate::rustc::{self, std_names::without_auto_traits};
use crate::thread::ThreadInfo;
use std::any::{Any, TypeId, type_name};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, OnceLock};
use std::{alloc::Layout, mem::transmute_copy};

/// Returns a new mock object with this identity, or why a `T` cannot be a mock.
pub(crate) fn create<T: ?Sized>(identity: Identity) -> Result<Box<T>, String> {
    if !is_dyn::<T>() {
        return Err("it is not a `dyn` trait\n\
             help: name a trait, as in mock::<dyn Trait>(); for any other type, make a value and patch its methods\n\
             help: for a type parameter `T: Trait`, put #[cfg_attr(test, patchling::mockable)] on the trait"
            .to_owned());
    }
    rustc::vtable::require().map_err(|broken| Obstacle::from(broken).to_string())?;
    let of = register(type_name::<T>(), receivers_of::<T>(), &identity.owners).map_err(|error| error.to_string())?;
    let words = [Box::into_raw(Box::new(Object { identity, of })) as usize, of.vtable.address];
    // SAFETY: `T` is a `dyn` type. The vtable describes the object, and each of its entries can be called as any method
    // and read as any supertrait's vtable.
    Ok(unsafe { transmute_copy(&words) })
}

/// Notes that `owners` have a mock of the named type, and adds that type to the registry if it is new.
fn register(name: &'static str, receivers: Receivers, owners: &[Arc<ThreadInfo>]) -> Result<&'static Trait, os::Error> {
    let Registry { mocked: all, named } = &mut *REGISTRY.lock();
    let position = all.iter().position(|mocked| mocked.of.receivers[0] == receivers[0]).unwrap_or(all.len());
    if position == all.len() {
        let name = without_auto_traits(name);
        let (vtable, outline) = (new_vtable(receivers[0])?, Outline::new(name));
        let of = Box::leak(Box::new(Trait { name, receivers, vtable, outline, has_unique_name: OnceLock::new() }));
        let mut mocked = Mocked { of, makers: Vec::new(), methods: Vec::new() };
        named.iter().try_for_each(|method| mocked.add(method))?;
        all.push(mocked);
    }
    let mocked = &mut all[position];
    mocked.makers.retain(|other| !other.has_ended() && owners.iter().all(|owner| owner.id != other.id));
    mocked.makers.extend_from_slice(owners);
    Ok(mocked.of)
}

fn new_vtable(id: TypeId) -> Result<Vtable, os::Error> {
    let [drop, unpatched] = [Object::drop_entry as *const (), unpatched::entry as *const ()].map(|code| code as usize);
    // SAFETY: the first function drops an `Object`, and the second takes any call and never returns.
    let vtable = unsafe { Vtable::new(drop, Layout::new::<Object>(), unpatched) }?;
    if is_any(id) {
        let type_id: fn(&Object) -> TypeId = Any::type_id;
        // SAFETY: that is the trait's only method.
        unsafe { vtable.bind(rustc::vtable::FIRST_METHOD, type_id as usize, 0) }?;
    }
    Ok(vtable)
}

/// Whether `id` is the [`dyn_id`] of `dyn Any`, with any auto traits. A name would not prove it.
fn is_any(id: TypeId) -> bool {
    macro_rules! is_among {
        ([$($taken:ident)*]) => { id == dyn_id::<dyn Any $(+ $taken)*>() };
        ([$($taken:ident)*] $next:ident $($rest:ident)*) => {
            is_among!([$($taken)*] $($rest)*) || is_among!([$($taken)* $next] $($rest)*)
        };
    }
    is_among!([] Send Sync Unpin UnwindSafe RefUnwindSafe)
}
