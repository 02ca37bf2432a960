//! Makes mock objects, and answers their calls. The receiver decides which patches are asked, and not the thread.

use super::chain::Chain;
use super::layer::Layer;
use super::reach::Tier;
use super::{own, shared};
use crate::dispatch::{Entry, Failure, Frame, Function, Handler};
use crate::hook;
use crate::mock::{self, Object, Trait};
use crate::supervise::{self, Stop};
use crate::thread::{Busy, ThreadInfo};
use std::cell::{OnceCell, RefCell};
use std::{any::type_name, rc::Rc, sync::Arc};

/// Makes an object of any `dyn` trait, with no implementation. Patch its methods as `<dyn Trait>::method`.
///
/// It takes this thread's patches and history to whichever thread calls it. A method with no patch panics, also one
/// that the trait provides. `.into()` makes it an `Arc` or an `Rc`.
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
    match owners().and_then(Object::boxed) {
        Ok(object) => object,
        Err(cause) => panic!("cannot mock {}: {cause}", type_name::<T>()),
    }
}

fn owners() -> Result<Vec<Arc<ThreadInfo>>, String> {
    own::with(|own| own.family()).map_err(|refusal| refusal.to_string())
}

/// This thread, and those that it works for.
fn family() -> Vec<Arc<ThreadInfo>> {
    own::existing(|own| own.family()).unwrap_or_default()
}

/// The trait that `function` is a method of, if this test has made a mock of it.
pub(super) fn trait_of(function: &Function) -> Option<&'static Trait> {
    Trait::with_method(function, &family())
}

/// The hooked function or the mock's method that a macro names by its address and, unless it has a pointer, its path.
pub(crate) fn function_named(item: Option<&'static str>, address: usize) -> Option<&'static Function> {
    match hook::find(address) {
        Some(hooked) => Some(hooked.function),
        None => mock::find(item?, &family()),
    }
}

/// What `.on(..)` does. It was given a value of the named type, which is `object` if it is a mock.
#[track_caller]
pub(super) fn narrow(layers: &[Arc<Layer>], object: Option<&Object>, type_name: &str) {
    let Some(object) = object else {
        panic!(
            "a guard cannot be narrowed to this {type_name}: it is not a mock object\n\
             help: give what patchling::mock's pointer leads to, as in .on(&*mock)"
        )
    };
    for layer in layers.iter().filter(|layer| layer.rule().is_some()) {
        narrow_layer(layer, object);
    }
}

#[track_caller]
fn narrow_layer(layer: &Arc<Layer>, object: &Object) {
    let (kind, name) = (layer.kind(), layer.target.name);
    assert!(
        trait_of(layer.target.function).is_some_and(|of| std::ptr::eq(of, object.of)),
        "the {kind} on {name} cannot be narrowed to a mock of {0}\nhelp: patch a method of that mock, as <{0}>::method",
        object.of.name
    );
    assert!(
        family().iter().any(|thread| is_owner(object, thread)),
        "the {kind} on {name} cannot be narrowed to a mock that another thread made\n\
         help: patch it on that thread, or enter that thread's patchling::context()"
    );
    layer.state.lock().mocks.push(object.serial);
    shared::publish(layer);
}

fn is_owner(object: &Object, thread: &ThreadInfo) -> bool {
    object.owners.iter().any(|owner| owner.id == thread.id)
}

/// Handles one thread's calls of one method of mock objects. It is built anew whenever the method's layers change.
#[derive(Default)]
pub(super) struct MockCalls {
    /// The chain of the first mock that was called, by its serial number. With only `latest`, a call is slower than
    /// mockall's.
    first: OnceCell<(u64, Option<Chain>)>,
    latest: RefCell<Option<(u64, Rc<Option<Chain>>)>>,
}

impl MockCalls {
    fn handle_another(&self, call: &mut Frame<'_>) {
        let object = Object::receiving(call);
        if self.first.get().is_none() {
            self.first.get_or_init(|| (object.serial, chain(call.function, object)));
            return self.handle(call);
        }
        let known = self.latest.take().filter(|(serial, _)| *serial == object.serial);
        let (serial, chain) = known.unwrap_or_else(|| (object.serial, Rc::new(chain(call.function, object))));
        self.latest.replace(Some((serial, Rc::clone(&chain))));
        match &*chain {
            Some(chain) => chain.handle(call),
            None => unanswered(call, None),
        }
    }
}

/// The layers of the object's owners, and those of this thread if it works for one of them.
fn chain(function: &Function, object: &Object) -> Option<Chain> {
    let current = ThreadInfo::current()?;
    let works_for_owner = family().iter().any(|thread| is_owner(object, thread));
    let mut chain = None;
    for layer in shared::on(function) {
        let is_own = layer.owner().id == current.id;
        if is_owner(object, layer.owner()) || is_own && works_for_owner {
            let mocks = layer.state.lock().mocks.clone();
            if mocks.is_empty() || mocks.contains(&object.serial) {
                Chain::add(&mut chain, if is_own { Tier::Own } else { Tier::Context }, &layer, None);
            }
        }
    }
    chain
}

impl Handler for MockCalls {
    /// No gate reads it: a method's thin shim goes on to the typed one.
    fn entry(&self) -> Entry {
        Entry::Notice
    }

    fn handle(&self, call: &mut Frame<'_>) {
        match self.first.get() {
            Some((serial, chain)) if *serial == Object::receiving(call).serial => match chain {
                Some(chain) => chain.handle(call),
                None => unanswered(call, None),
            },
            _ => self.handle_another(call),
        }
    }

    fn notice(&self) -> Option<Failure> {
        None
    }
}

/// Fails a call that no patch takes. If the method has guards, `shown` gives the call as text.
pub(super) fn unanswered(call: &Frame<'_>, shown: Option<&dyn Fn() -> String>) -> ! {
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
    let object = Object::receiving(call);
    let (name, method) = (object.of.name, object.of.method_name(call.function));
    if object.owners.iter().all(|owner| owner.has_ended()) {
        panic!(
            "{method} was called on a mock that has outlived its test, whose thread has ended\n\
             help: make a mock in each test, and stop the threads that hold it before the test returns"
        );
    }
    let help = mock::line_to_add(&method);
    match shown {
        Some(shown) => {
            panic!("a mock of {name} has no patch that answers {}\n{help}\nnote: {}", shown(), mock::NO_REAL_FUNCTION)
        }
        None => panic!("a mock of {name} has no patch for {method}\n{help}"),
    }
}
