//! Makes mock objects, and ties a test's guards to them.

use super::active::{own_layers, shared};
use super::handler::{route, works_for_owner};
use super::layer::Layer;
use crate::dispatch::Function;
use crate::hook;
use crate::mock::{self, Object, Trait};
use crate::probe::{Item, Site};
use crate::thread::{Busy, author};
use std::{any::type_name, sync::Arc};

/// Makes an object of any `dyn` trait, with no implementation. Patch its methods as `<dyn Trait>::method`.
///
/// It takes this thread's patches and history to whichever thread calls it. A method with no patch panics, also one
/// that the trait provides. `.into()` makes it an `Arc` or an `Rc`. If a patch's closure makes it, it also takes the
/// patches of that closure's test.
///
/// # Panics
/// If `T` is not a `dyn` trait.
///
/// ```
/// # use patchling::prelude::*;
/// trait Ledger {
///     fn balance(&self, account: &str) -> i64;
/// }
/// let ledger = patchling::mock::<dyn Ledger>();
/// let _balance = patch!(<dyn Ledger>::balance(_, "ann"), 500);
/// assert_eq!(ledger.balance("ann"), 500);
/// ```
#[track_caller]
#[must_use = "a mock object does nothing until it is called"]
pub fn mock<T: ?Sized>() -> Box<T> {
    let _busy = Busy::enter();
    let family = own_layers::with(route, |own| own.family()).map_err(|refusal| refusal.to_string());
    match family.and_then(|family| mock::create(family.into_iter().chain(author::current()).collect())) {
        Ok(object) => object,
        Err(cause) => panic!("cannot mock {}: {cause}", type_name::<T>()),
    }
}

/// Whether this thread, or the host of one of its contexts, has made a mock that has this method.
pub(super) fn is_mocked(function: &Function) -> bool {
    Trait::is_mocked(function, &own_layers::family())
}

/// Finds the hooked function or mock method that a macro names. `item` is `None` if it is named through a pointer.
pub(crate) fn function_named(site: &Site, item: Option<Item>, address: usize) -> Option<&'static Function> {
    match (hook::find(address), item) {
        (Some(hooked), _) => Some(hooked.function),
        (None, item) => mock::find(item?.path, item?.id, site.relatives, &own_layers::family()),
    }
}

/// Implements `.on(value)`. `type_name` is the value's type, and `object` is the value if that is a mock.
#[track_caller]
pub(super) fn narrow(layers: &[Arc<Layer>], object: Option<&Object>, type_name: &str) {
    let Some(object) = object else {
        panic!(
            "a guard cannot be narrowed to this {type_name}: it is not a mock object\n\
             help: give what patchling::mock's pointer leads to, as in .on(&*mock)"
        )
    };
    for layer in layers.iter().filter(|layer| layer.is_in_force()) {
        let (kind, name) = (layer.kind(), layer.target.name);
        assert!(
            object.of.has_method(layer.target.function),
            "the {kind} on {name} cannot be narrowed to a mock of {0}\n\
             help: patch a method of that mock, as <{0}>::method",
            object.of.name
        );
        assert!(
            works_for_owner(object),
            "the {kind} on {name} cannot be narrowed to a mock that another thread made\n\
         help: patch it on that thread, or enter that thread's patchling::context()"
        );
        layer.state.lock().mocks.push(object.serial);
        shared::publish(layer);
    }
}
