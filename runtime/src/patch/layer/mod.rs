//! A layer is one patch, spy or expectation on one function.

mod behaviour;
mod reach;
mod strictness;
mod target_cache;
mod times;

pub(crate) use crate::probe::Target;
pub use behaviour::Behaviour;
pub(super) use behaviour::{Action, MOST_ENDLESS_STEPS};
pub(super) use reach::{Predicate, Reach, Tier};
pub use times::Times;
pub(crate) use times::calls;

use crate::call::Matcher;
use crate::futures::Observer;
use crate::history::Log;
use crate::probe::Site;
use crate::thread::{OwnerLock, ThreadInfo};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{any::Any, sync::Arc};

/// What a layer is for.
#[derive(Clone, Copy)]
pub enum Role {
    /// `patch!`
    Patch,
    /// `expect!`
    Expect,
    /// `spy!`
    Spy,
}

pub(crate) struct Layer {
    /// Unique in the process. A newer layer has a higher number.
    pub(crate) serial: u64,
    pub(crate) site: &'static Site,
    pub(crate) target: &'static Target,
    /// The history of the function on the thread that owns the layer.
    pub(crate) log: Arc<Log>,
    pub(crate) is_spy: bool,
    pub(crate) is_expectation: bool,
    pub(crate) has_pattern: bool,
    /// Whether dropping the rule may run the user's code.
    pub(crate) has_destructor: bool,
    /// Text that shows the values of `==` patterns in messages, such as ` (where limit is 3)`.
    explanation: Option<Box<str>>,
    pub(crate) state: OwnerLock<LayerState>,
}

/// The user's code and data: which calls a layer takes, and what it does with them.
pub(crate) struct Rule {
    pub(crate) matcher: Option<Matcher>,
    pub(crate) behaviour: Behaviour,
}

impl Rule {
    /// Says why the rule must stay on its thread, and what to do about that.
    fn confinement(&self) -> Option<&'static str> {
        if self.behaviour.any(Action::is_confined_value) {
            Some("its value is not Send\nhelp: use a closure, which makes a value on the thread that calls")
        } else if self.behaviour.any(Action::is_confined_closure) {
            Some("its closure is not Send\nhelp: capture a Mutex or an atomic in place of a cell, and an Arc for an Rc")
        } else if self.matcher.as_ref().is_some_and(|matcher| matcher.is_confined) {
            Some("its condition is not Send and Sync\nhelp: use a Mutex or an atomic in place of a cell")
        } else {
            None
        }
    }
}

pub(crate) struct LayerState {
    /// `None` once the layer is removed. Other threads may still have the layer in a chain, but only calls that are
    /// under way keep the rule alive.
    pub(crate) rule: Option<Arc<Rule>>,
    /// `None` until the layer is shared with other threads.
    pub(crate) reach: Option<Reach>,
    pub(crate) is_strict: bool,
    /// The serial numbers of the mock objects that `.on(..)` named. If empty, the layer applies to every mock.
    pub(crate) mocks: Vec<u64>,
    /// Whether a call has come as far as this layer, and whether its patterns have matched one.
    pub(crate) was_reached: bool,
    pub(crate) has_matched: bool,
    /// How many calls an expectation wants, and how many it has had.
    pub(crate) wanted: Times,
    answered: usize,
    /// How many of the answered calls returned a future that has not been polled.
    unawaited: usize,
    /// Why a call on the owner's thread failed. The test has seen that panic, so only `verify` raises it again.
    own_failure: Option<String>,
    /// The first failure that the guard has to raise again.
    failure: Option<String>,
}

/// Returns the message in a panic's payload.
pub(crate) fn message_of(payload: &(dyn Any + Send)) -> &str {
    match payload.downcast_ref::<String>() {
        Some(text) => text,
        None => payload.downcast_ref::<&str>().unwrap_or(&"a payload that is not text"),
    }
}

impl Layer {
    pub(crate) fn new(
        role: Role,
        site: &'static Site,
        target: &'static Target,
        log: Arc<Log>,
        rule: Arc<Rule>,
        explanation: Option<Box<str>>,
    ) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(1);
        let has_pattern = rule.matcher.is_some();
        let has_destructor = has_pattern || rule.behaviour.any(Action::has_destructor);
        let state = LayerState {
            rule: Some(rule),
            reach: None,
            is_strict: false,
            mocks: const { Vec::new() },
            was_reached: false,
            has_matched: false,
            wanted: Times::ONCE,
            answered: 0,
            unawaited: 0,
            own_failure: None,
            failure: None,
        };
        Self {
            serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed),
            site,
            target,
            is_spy: matches!(role, Role::Spy),
            is_expectation: matches!(role, Role::Expect),
            has_pattern,
            has_destructor,
            explanation,
            state: OwnerLock::new(Arc::clone(&log.owner), state),
            log,
        }
    }

    /// Notes that a call has reached the layer, and returns the rule unless the layer has been removed.
    #[inline(always)]
    pub(crate) fn rule_for_call(&self) -> Option<Arc<Rule>> {
        let state = &mut *self.state.lock();
        state.was_reached = true;
        let Some(rule) = &state.rule else { return None };
        Some(Arc::clone(rule))
    }

    pub(crate) fn is_in_force(&self) -> bool {
        self.state.lock().rule.is_some()
    }

    #[inline(always)]
    pub(crate) fn owner(&self) -> &Arc<ThreadInfo> {
        &self.log.owner
    }

    /// Describes the calls that the layer takes, such as `shop::price("tea", _)`.
    pub(crate) fn title(&self) -> String {
        format!("{}{}{}", self.target.name, self.site.patterns, self.explanation.as_deref().unwrap_or_default())
    }

    pub(crate) fn kind(&self) -> &'static str {
        match (self.is_spy, self.is_expectation) {
            (true, _) => "spy",
            (_, true) => "expectation",
            _ => "patch",
        }
    }

    /// Returns whether an expectation allows one more call. An allowed call is added to its count if `is_counted`.
    pub(crate) fn claim(&self, is_counted: bool) -> bool {
        let mut state = self.state.lock();
        // An uncounted call may follow the last counted call, for example while history clones the result.
        let has_room = if is_counted { state.answered } else { 0 } < state.wanted.most;
        state.answered += usize::from(has_room && is_counted);
        has_room
    }

    /// Whether the rule has a value, a closure or a condition that must stay on the owner's thread.
    pub(crate) fn is_confined(&self) -> bool {
        self.state.lock().rule.as_ref().is_some_and(|rule| rule.confinement().is_some())
    }

    pub(crate) fn confined_message(&self) -> String {
        // A call may get here just after the layer was removed.
        let cause = self.state.lock().rule.as_ref().and_then(|rule| rule.confinement()).unwrap_or("it is not Send");
        format!("the patch on {} cannot reach other threads: {cause}", self.target.name)
    }

    /// Stores a failure for the guard to raise, since the panic may be caught or may happen on another thread.
    pub(crate) fn record_failure(&self, failure: &str) {
        let (kind, name) = (self.kind(), self.target.name);
        let place = match ThreadInfo::current() {
            Some(thread) if thread.id != self.owner().id => match thread.handle().name() {
                Some(name) => format!("on thread '{name}'"),
                None => "on another thread".to_owned(),
            },
            _ if self.is_expectation => "earlier in this test".to_owned(),
            _ => {
                let failure = format!("the {kind} on {name} failed earlier in this test: {failure}");
                self.state.lock().own_failure.get_or_insert(failure);
                return;
            }
        };
        self.state.lock().failure.get_or_insert_with(|| format!("the {kind} on {name} failed {place}: {failure}"));
    }

    /// Takes the stored failure that the guard must raise, or else describes an unmet or undecided expectation.
    pub(crate) fn take_failure(&self) -> Option<String> {
        let mut state = self.state.lock();
        if state.failure.is_some() || !self.is_expectation {
            return state.failure.take();
        }
        let forbids_calls = state.wanted.most == 0;
        drop(state);
        match self.shortfall() {
            Some(shortfall) => Some(format!("{shortfall}{}", self.log.snapshot().evidence(&[]))),
            // A sibling's call may have been one that the user meant to forbid.
            None if forbids_calls => {
                Some(format!("cannot tell whether there was a call to {}: {}", self.title(), self.log.stray_call()?))
            }
            None => None,
        }
    }

    /// As [`Self::take_failure`], but also reports a panic that the owner's thread has already seen.
    pub(crate) fn verify(&self) -> Option<String> {
        self.take_failure().or_else(|| self.state.lock().own_failure.take())
    }

    /// Describes how an expectation is unmet so far. Returns `None` if it is met, or if the layer is no expectation.
    pub(crate) fn shortfall(&self) -> Option<String> {
        let state = self.state.lock();
        let LayerState { wanted, answered, unawaited, .. } = *state;
        drop(state);
        if !self.is_expectation || wanted.contains(answered - unawaited) {
            return None;
        }
        let never_awaited = match unawaited {
            0 => String::new(),
            1 if answered == 1 => ", whose future was never awaited".to_owned(),
            _ => format!(", of which {unawaited} gave a future that was never awaited"),
        };
        Some(format!("expected {wanted} to {}, but it had {}{never_awaited}", self.title(), calls(answered)))
    }
}

/// Keeps a call from counting towards an expectation until its future is polled.
pub(crate) struct Unawaited(Option<Arc<Layer>>);

impl Unawaited {
    pub(crate) fn new(layer: &Arc<Layer>) -> Self {
        layer.state.lock().unawaited += 1;
        Self(Some(Arc::clone(layer)))
    }
}

impl Observer for Unawaited {
    fn polled(&mut self) {
        if let Some(layer) = self.0.take() {
            layer.state.lock().unawaited -= 1;
        }
    }

    fn unwatched(&mut self) {
        self.polled();
    }
}

/// Records a panic in the future of an async replacement as a failure of its layer.
impl Observer for Arc<Layer> {
    fn author(&self) -> Option<Arc<ThreadInfo>> {
        Some(Arc::clone(self.owner()))
    }

    fn panicked(&mut self, payload: &(dyn Any + Send)) {
        self.record_failure(message_of(payload));
    }
}
