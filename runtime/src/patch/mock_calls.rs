//! Answers the calls of mock objects. The receiver decides which patches are asked, and not the thread.

use super::chain::Chain;
use super::mocks::{family, is_owner};
use super::{reach::Tier, shared, shortcut::Shortcut};
use crate::dispatch::{EntryPoint, Failure, Frame, Handler};
use crate::mock::{self, Object};
use crate::supervise::{self, Stop};
use crate::thread::ThreadInfo;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// Handles one thread's calls of one method of mock objects. It is built anew whenever the method's layers change.
#[derive(Default)]
pub(super) struct MockCalls {
    /// That of the first mock that was called. With only `latest`, a call is slower than mockall's.
    first: OnceCell<OneMock>,
    latest: Cell<Option<Rc<OneMock>>>,
}

/// Handles those of one mock.
struct OneMock {
    serial: u64,
    chain: Option<Chain>,
    shortcut: Option<Shortcut>,
}

impl OneMock {
    /// Collects the layers of the receiver's owners, and those of this thread if it works for one of them.
    fn receiving(call: &Frame<'_>) -> Self {
        let object = Object::receiving(call);
        let current = ThreadInfo::expect_current();
        let works_for_owner = family().iter().any(|thread| is_owner(object, thread));
        let mut layers = Vec::new();
        for layer in shared::on(call.function) {
            let is_own = layer.owner().id == current.id;
            if is_owner(object, layer.owner()) || is_own && works_for_owner {
                let mocks = layer.state.lock().mocks.clone();
                if mocks.is_empty() || mocks.contains(&object.serial) {
                    layers.push((if is_own { Tier::Own } else { Tier::Context }, layer));
                }
            }
        }
        let mut chain = None;
        layers.iter().for_each(|(tier, layer)| Chain::add(&mut chain, *tier, layer, None));
        let shortcut = if let [(tier, only)] = &layers[..] { Shortcut::of(*tier, only) } else { None };
        Self { serial: object.serial, chain, shortcut }
    }

    #[inline(always)]
    fn handle(&self, call: &mut Frame<'_>) {
        match (&self.chain, &self.shortcut) {
            (Some(chain), Some(shortcut)) if shortcut.count() => {
                if !shortcut.answer(call) {
                    chain.answer(call);
                }
            }
            (Some(chain), _) => chain.handle(call),
            (None, _) => unanswered(call, None),
        }
    }
}

impl MockCalls {
    fn handle_another(&self, call: &mut Frame<'_>) {
        if self.first.get().is_none() {
            return self.first.get_or_init(|| OneMock::receiving(call)).handle(call);
        }
        let known = self.latest.take().filter(|mock| mock.serial == Object::receiving(call).serial);
        let mock = known.unwrap_or_else(|| Rc::new(OneMock::receiving(call)));
        self.latest.set(Some(Rc::clone(&mock)));
        mock.handle(call);
    }
}

impl Handler for MockCalls {
    /// No gate reads it: a method's thin shim goes on to the typed one.
    fn entry(&self) -> EntryPoint {
        EntryPoint::Notice
    }

    fn handle(&self, call: &mut Frame<'_>) {
        match self.first.get() {
            Some(mock) if mock.serial == Object::receiving(call).serial => mock.handle(call),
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
