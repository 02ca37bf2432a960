//! Makes mock objects, and ties a test's guards to them.

use super::active::{own_layers, shared};
use super::handler::{route, works_for_owner};
use super::layer::Layer;
use crate::dispatch::Function;
use crate::hook;
use crate::mock::{self, ErasedRef, Identity, Object, Trait};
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
    match mock::create(new_identity(type_name::<T>())) {
        Ok(object) => object,
        Err(cause) => panic!("cannot mock {}: {cause}", type_name::<T>()),
    }
}

/// Returns the identity of a new mock of the named type, which this thread's patches answer.
#[track_caller]
pub fn new_identity(name: &str) -> Identity {
    let _busy = Busy::enter();
    match own_layers::with(route, |own| own.family()) {
        Ok(family) => Identity::new(family.into_iter().chain(author::current()).collect()),
        Err(refusal) => panic!("cannot mock {name}: {refusal}"),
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

/// Implements `.on(value)`. `type_name` is the value's type, and `object` is the value if that is a `dyn` mock.
#[track_caller]
pub(super) fn narrow(layers: &[Arc<Layer>], value: &ErasedRef<'_>, object: Option<&Object>, type_name: &str) {
    let has_generated = layers.iter().any(|layer| layer.target.generated.is_some());
    assert!(
        object.is_some() || has_generated,
        "a guard cannot be narrowed to this {type_name}: it is not a mock object, or the guard is on no method of it\n\
         help: give what patchling::mock's pointer leads to, as in .on(&*mock)"
    );
    for layer in layers.iter().filter(|layer| layer.is_in_force()) {
        let refuse = |cause| format!("the {} on {} cannot be narrowed to {cause}", layer.kind(), layer.target.name);
        let identity = match (&layer.target.generated, object) {
            (Some(method), _) => method.identity_of(value).ok_or_else(|| {
                format!(
                    "this {type_name}\nhelp: give the {} itself, as in .on(&mock) or .on(&*shared)",
                    method.mock_name()
                )
            }),
            (None, Some(object)) if object.of.has_method(layer.target.function) => Ok(&object.identity),
            (None, Some(object)) => {
                Err(format!("a mock of {0}\nhelp: patch a method of that mock, as <{0}>::method", object.of.name))
            }
            (None, None) => Err(format!("this {type_name}\nhelp: narrow only guards on that mock's methods")),
        };
        match identity {
            Ok(identity) if works_for_owner(identity) => layer.state.lock().mocks.push(identity.serial),
            Ok(_) => panic!(
                "{}\nhelp: patch it on that thread, or enter that thread's patchling::context()",
                refuse("a mock that another thread made".to_owned())
            ),
            Err(cause) => panic!("{}", refuse(cause)),
        }
        shared::publish(layer);
    }
}
