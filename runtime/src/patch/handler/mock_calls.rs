//! Answers the calls of mock objects. The mock's owners decide which patches apply, whichever thread makes the call.

use super::{chain::Chain, fast_path::FastPath, unanswered_mock};
use crate::dispatch::{EntryPoint, Failure, Frame, Handler};
use crate::mock::Object;
use crate::patch::active::{own_layers, shared};
use crate::patch::layer::Tier;
use crate::thread::ThreadInfo;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// Handles one thread's calls of one method of mock objects. It is rebuilt whenever the method's layers change.
#[derive(Default)]
pub(super) struct MockCalls {
    /// The handler for the first mock that was called. With only `latest`, a call is slower than mockall's.
    first: OnceCell<OneMock>,
    latest: Cell<Option<Rc<OneMock>>>,
}

/// Handles the calls of one method on one mock object.
struct OneMock {
    serial: u64,
    chain: Option<Chain>,
    fast_path: Option<FastPath>,
}

impl OneMock {
    /// Collects the layers of the receiver's owners, and this thread's layers if it is in an owner's context.
    fn receiving(call: &Frame<'_>) -> Self {
        let object = Object::receiving(call);
        let current = ThreadInfo::expect_current();
        let works_for_owner = works_for_owner(object);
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
        let fast_path = if let [(tier, only)] = &layers[..] { FastPath::of(*tier, only) } else { None };
        Self { serial: object.serial, chain, fast_path }
    }

    #[inline(always)]
    fn handle(&self, call: &mut Frame<'_>) {
        match (&self.chain, &self.fast_path) {
            (Some(chain), Some(fast_path)) if fast_path.count() => {
                if !fast_path.answer(call) {
                    chain.answer(call);
                }
            }
            (Some(chain), _) => chain.handle(call),
            (None, _) => unanswered_mock::fail(call, None),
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
    /// No gate reads this entry point, because a method's thin shim calls the typed shim directly.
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

/// Whether the current thread is an owner of the mock, or is in the context of an owner.
pub(crate) fn works_for_owner(object: &Object) -> bool {
    own_layers::family().iter().any(|thread| is_owner(object, thread))
}

fn is_owner(object: &Object, thread: &ThreadInfo) -> bool {
    object.owners.iter().any(|owner| owner.id == thread.id)
}
