//! Answers the calls of mocks. A mock's owners decide which patches apply, whichever thread makes the call.

use super::{call_view::CallView, chain::Chain, fast_path::FastPath, unanswered_mock};
use crate::dispatch::{EntryPoint, Failure, Frame, Handler};
use crate::instances::Use;
use crate::mock::{Identity, Object};
use crate::patch::active::own_layers;
use crate::patch::layer::{Layer, Tier};
use std::cell::{Cell, OnceCell};
use std::{rc::Rc, sync::Arc};

/// Finds what handles this thread's calls of a method on one mock, or on a value that is no mock.
type Router = Box<dyn Fn(Option<&Identity>) -> MockRoute>;

/// Handles one thread's calls of one method of mocks. It is rebuilt whenever the method's layers change.
pub(super) struct MockCalls {
    entry: EntryPoint,
    /// For a generated mock's method: a view in whose types the receiver can be read.
    generated: Option<CallView>,
    router: Router,
    /// The handler for the first mock that was called. With only `latest`, a call is slower than mockall's.
    first: OnceCell<OneMock>,
    latest: Cell<Option<Rc<OneMock>>>,
}

/// What a [`Router`] finds.
pub(super) struct MockRoute {
    pub(super) handler: Option<Rc<dyn Handler>>,
    /// The layer that the handler has, if it has no other and sees the call in its own types.
    pub(super) only: Option<(Tier, Arc<Layer>)>,
}

/// Handles the calls of one method on one mock.
struct OneMock {
    serial: u64,
    handler: Option<Rc<dyn Handler>>,
    /// The chain takes over a call that the fast path has counted and cannot answer.
    fast_path: Option<(FastPath, Chain)>,
}

/// Stands for the serial number of a receiver that is no mock.
const NO_MOCK: u64 = 0;

impl OneMock {
    fn new(serial: u64, MockRoute { handler, only }: MockRoute) -> Self {
        let fast_path = only.and_then(|(tier, layer)| {
            let (fast_path, mut chain) = (FastPath::of(tier, &layer)?, None);
            Chain::add(&mut chain, tier, &layer, None);
            Some((fast_path, chain?))
        });
        Self { serial, handler, fast_path }
    }

    #[inline(always)]
    fn handle(&self, call: &mut Frame<'_>) {
        match (&self.fast_path, &self.handler) {
            (Some((fast_path, chain)), _) if fast_path.count() => {
                if !fast_path.answer(call) {
                    chain.answer(call);
                }
            }
            (_, Some(handler)) => handler.handle(call),
            _ if call.function.is_mock_method() => unanswered_mock::fail(call, None, None),
            _ => call.run_original(),
        }
    }
}

impl MockCalls {
    /// No gate reads the entry point of a mock object's method, because its thin shim calls the typed shim directly.
    pub(super) fn of_objects(router: Router) -> Self {
        Self { entry: EntryPoint::Notice, generated: None, router, first: OnceCell::new(), latest: Cell::new(None) }
    }

    /// `entry` serves the layers of all mocks, and `view` is that of a layer on a generated mock's method.
    pub(super) fn of_generated(entry: EntryPoint, view: CallView, router: Router) -> Self {
        Self { entry, generated: Some(view), ..Self::of_objects(router) }
    }

    /// Gives `work` the mock that receives the call.
    #[inline(always)]
    fn with_receiver<T>(&self, call: &Frame<'_>, work: impl Fn(Option<&Identity>) -> T) -> T {
        let Some(CallView { target, adapter }) = self.generated else {
            return work(Some(&Object::receiving(call).identity));
        };
        let Some(method) = &target.generated else { unreachable!("the view is of a generated mock's method") };
        let Some(adapter) = adapter else { return work(method.receiving(call)) };
        let mut outcome = None;
        adapter.look(call, Use::default(), &mut |call| outcome = Some(work(method.receiving(call))));
        outcome.expect("an adapter always lends the call")
    }

    fn handle_another(&self, serial: u64, call: &mut Frame<'_>) {
        let build = || OneMock::new(serial, self.with_receiver(call, &self.router));
        if self.first.get().is_none() {
            let mock = build();
            return self.first.get_or_init(|| mock).handle(call);
        }
        let mock = self.latest.take().filter(|mock| mock.serial == serial).unwrap_or_else(|| Rc::new(build()));
        self.latest.set(Some(Rc::clone(&mock)));
        mock.handle(call);
    }
}

impl Handler for MockCalls {
    fn entry(&self) -> EntryPoint {
        self.entry
    }

    fn handle(&self, call: &mut Frame<'_>) {
        let serial = self.with_receiver(
            call,
            #[inline(always)]
            |mock| if let Some(mock) = mock { mock.serial } else { NO_MOCK },
        );
        match self.first.get() {
            Some(mock) if mock.serial == serial => mock.handle(call),
            _ => self.handle_another(serial, call),
        }
    }

    fn notice(&self) -> Option<Failure> {
        None
    }
}

/// Whether the current thread is an owner of the mock, or is in the context of an owner.
pub(crate) fn works_for_owner(mock: &Identity) -> bool {
    own_layers::family().iter().any(|thread| mock.is_owned_by(thread))
}
