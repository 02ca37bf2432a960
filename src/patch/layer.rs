//! One patch, spy or expectation on one function.

use super::behaviour::{Behaviour, Kind};
use super::prepared::Prepared;
use super::reach::Reach;
use crate::count::{self, Times};
use crate::dispatch::{OwnerLock, Revocable, Thread};
use crate::history::Log;
use crate::typed::{Matcher, Observer, Site};
use parking_lot::Mutex;
use std::{any::Any, sync::Arc};

pub(super) struct Layer {
    /// Tells it from all others, and says which is newer.
    pub(super) serial: u64,
    pub(super) site: &'static Site,
    pub(super) prepared: &'static Prepared,
    pub(super) log: Arc<Log>,
    pub(super) is_spy: bool,
    pub(super) is_expectation: bool,
    pub(super) has_pattern: bool,
    pub(super) rule: Revocable<Rule>,
    pub(super) state: OwnerLock<State>,
    /// Absent until other threads may see it.
    pub(super) reach: Mutex<Option<Reach>>,
}

/// The user's code and data, which are dropped when the guard is.
pub(super) struct Rule {
    pub(super) matcher: Option<Matcher>,
    pub(super) behaviour: Behaviour,
}

pub(super) struct State {
    pub(super) is_strict: bool,
    pub(super) is_shared: bool,
    pub(super) wanted: Times,
    pub(super) answered: usize,
    /// The first failure that the guard has to raise again.
    pub(super) failure: Option<String>,
}

/// A panic's message.
pub(super) fn message_of(payload: &(dyn Any + Send)) -> &str {
    match payload.downcast_ref::<String>() {
        Some(text) => text,
        None => payload.downcast_ref::<&str>().unwrap_or(&"a payload that is not text"),
    }
}

impl Layer {
    pub(super) fn owner(&self) -> &Arc<Thread> {
        &self.log.owner
    }

    /// The calls that it is for, such as `shop::price("tea", _)`.
    pub(super) fn title(&self) -> String {
        format!("{}{}", self.prepared.name, self.site.patterns)
    }

    pub(super) fn kind(&self) -> &'static str {
        match (self.is_spy, self.is_expectation) {
            (true, _) => "spy",
            (_, true) => "expectation",
            _ => "patch",
        }
    }

    /// Counts a call against an expectation, unless it is used up.
    pub(super) fn claim(&self) -> bool {
        let mut state = self.state.lock();
        let has_room = state.answered < state.wanted.most;
        state.answered += usize::from(has_room);
        has_room
    }

    pub(super) fn is_confined(&self) -> bool {
        self.rule.borrow().is_some_and(|rule| rule.value.behaviour.any(Kind::is_confined))
    }

    pub(super) fn confined_message(&self) -> String {
        format!(
            "the patch on {} cannot reach other threads: its value is not Send\n\
             help: use a closure, which makes a value on the thread that calls",
            self.prepared.name
        )
    }

    /// Keeps a failure for the guard, if the test might otherwise never hear of it.
    pub(super) fn remember(&self, failure: &str) {
        let place = match Thread::current() {
            Some(thread) if thread.id != self.owner().id => match thread.handle().name() {
                Some(name) => format!("on thread '{name}'"),
                None => "on another thread".to_owned(),
            },
            _ if self.is_expectation => "earlier in this test".to_owned(),
            _ => return,
        };
        let (kind, name) = (self.kind(), self.prepared.name);
        self.state.lock().failure.get_or_insert_with(|| format!("the {kind} on {name} failed {place}: {failure}"));
    }

    /// What its guard has to report.
    pub(super) fn verdict(&self) -> Option<String> {
        let mut state = self.state.lock();
        if state.failure.is_some() || !self.is_expectation || state.wanted.contains(state.answered) {
            return state.failure.take();
        }
        let (wanted, answered) = (state.wanted, count::calls(state.answered));
        drop(state);
        Some(format!(
            "expected {wanted} to {}, but it had {answered}{}",
            self.title(),
            self.log.snapshot().evidence(&[])
        ))
    }
}

/// Hears of a panic in an async closure's future.
impl Observer for Arc<Layer> {
    fn panicked(&mut self, payload: &(dyn Any + Send)) {
        self.remember(message_of(payload));
    }
}
