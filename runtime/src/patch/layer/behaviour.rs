//! What a patch does with a call that it takes: answer it, pass it on, panic, or do the next of several steps.

use crate::call::{Answer, Binding, Payload};
use crate::store::Duplicate;
use crate::thread::{Busy, UserCode, UserData};
use std::fmt::{self, Display, Write};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many steps are read from an iterator that seems endless. It may borrow, so it is read when the patch is made.
pub(crate) const MOST_ENDLESS_STEPS: usize = 100_000;

/// The second argument of `patch!` or `expect!`.
pub struct Behaviour(pub(crate) Action);

pub(crate) enum Action {
    Answer(Answer),
    Passthrough,
    Panics(String),
    Throws(Payload),
    Steps(Steps),
}

pub(crate) struct Steps {
    list: Vec<Behaviour>,
    after_last: AfterLast,
    next: AtomicUsize,
}

enum AfterLast {
    Repeat,
    Wrap,
    /// The iterator had more values than were read.
    Unknown,
}

impl Behaviour {
    /// A value or a closure.
    #[inline(always)]
    pub fn answer(answer: Answer) -> Self {
        Self(Action::Answer(answer))
    }

    /// `passthrough()`
    #[inline(always)]
    pub fn passthrough() -> Self {
        Self(Action::Passthrough)
    }

    /// `panics(message)`
    pub fn panics(message: impl Display) -> Self {
        /// Appends while the thread is busy, so that patches apply to the user's `Display` but not to the `String`.
        struct Text(String);
        impl Write for Text {
            fn write_str(&mut self, piece: &str) -> fmt::Result {
                let _busy = Busy::enter();
                self.0.write_str(piece)
            }
        }
        let mut text = Text(const { String::new() });
        let written = write!(text, "{message}");
        let _busy = Busy::enter();
        written.expect("the message can be displayed");
        Self(Action::Panics(text.0))
    }

    /// `throws(payload)`
    pub fn throws<T: Send + 'static, D: Duplicate<T> + 'static>(_how: PhantomData<D>, payload: T) -> Self {
        Self(Action::Throws(Payload::new::<T, D>(payload)))
    }

    /// `sequence([..])`, or `cycle([..])` if it `wraps`. Nested steps are taken in turn.
    pub fn steps<const COUNT: usize>(wraps: bool, list: [Self; COUNT]) -> Self {
        let _busy = Busy::enter();
        let mut steps = Vec::new();
        for (index, step) in list.into_iter().enumerate() {
            // Nested steps are flattened, except for a cycle that ends a sequence. An empty list stays, to be refused.
            let is_spliced = |inner: &Steps| {
                !inner.list.is_empty() && (wraps || index + 1 < COUNT || !matches!(inner.after_last, AfterLast::Wrap))
            };
            match step.0 {
                Action::Steps(inner) if is_spliced(&inner) => {
                    steps.extend(inner.list);
                    if let AfterLast::Unknown = inner.after_last {
                        return Self::listed(steps, wraps, true);
                    }
                }
                other => steps.push(Self(other)),
            }
        }
        Self::listed(steps, wraps, false)
    }

    /// `sequence(values)`, or `cycle(values)` if it `wraps`.
    pub fn values<T, I: IntoIterator<Item = T>>(wraps: bool, answer: impl Fn(T) -> Answer, values: I) -> Self {
        let mut values = UserData::new(values.into_iter());
        let most = values.size_hint().1;
        let _busy = Busy::enter();
        let is_endless = most.is_none_or(|most| most > 100 * MOST_ENDLESS_STEPS);
        let mut next = || {
            let _user_code = UserCode::enter();
            values.next()
        };
        let mut list = Vec::new();
        while let Some(value) = next() {
            if is_endless && list.len() == MOST_ENDLESS_STEPS {
                drop(UserData::new(value));
                return Self::listed(list, wraps, true);
            }
            list.push(Self::answer(answer(value)));
        }
        Self::listed(list, wraps, false)
    }

    fn listed(list: Vec<Self>, wraps: bool, is_cut_short: bool) -> Self {
        let after_last = match (is_cut_short, wraps) {
            (true, _) => AfterLast::Unknown,
            (false, true) => AfterLast::Wrap,
            (false, false) => AfterLast::Repeat,
        };
        Self(Action::Steps(Steps { list, after_last, next: AtomicUsize::new(0) }))
    }

    /// Binds the values and closures to the function whose calls they will answer.
    pub(crate) fn bind(&mut self, binding: &Binding) {
        self.each_answer(&mut |answer| answer.bind(binding));
    }

    /// Visits the values and closures, in the behaviour and in its steps.
    pub(crate) fn each_answer(&mut self, visit: &mut dyn FnMut(&mut Answer)) {
        match &mut self.0 {
            Action::Answer(answer) => visit(answer),
            Action::Steps(steps) => steps.list.iter_mut().for_each(|step| step.each_answer(visit)),
            Action::Passthrough | Action::Panics(_) | Action::Throws(_) => {}
        }
    }

    /// Whether the behaviour, or any of its steps, passes `test`.
    pub(crate) fn any(&self, test: fn(&Action) -> bool) -> bool {
        test(&self.0) || matches!(&self.0, Action::Steps(steps) if steps.list.iter().any(|step| step.any(test)))
    }
}

impl Action {
    pub(crate) fn has_no_steps(&self) -> bool {
        matches!(self, Self::Steps(steps) if steps.list.is_empty())
    }

    pub(crate) fn is_confined_value(&self) -> bool {
        matches!(self, Self::Answer(Answer { confined_to: Some(_), is_closure: false, .. }))
    }

    pub(crate) fn is_confined_closure(&self) -> bool {
        matches!(self, Self::Answer(Answer { confined_to: Some(_), is_closure: true, .. }))
    }

    pub(crate) fn has_destructor(&self) -> bool {
        matches!(self, Self::Answer(Answer { has_destructor: true, .. }) | Self::Throws(_))
    }

    pub(crate) fn wraps_in_future(&self) -> bool {
        matches!(self, Self::Answer(Answer { wraps_in_future: true, .. }))
    }
}

impl Steps {
    /// Returns the next step. If it `advances`, it does so atomically, so that no two threads take the same turn.
    pub(crate) fn next(&self, advances: bool) -> Option<&Behaviour> {
        let taken = self.next.fetch_add(advances.into(), Ordering::Relaxed);
        match self.after_last {
            AfterLast::Repeat => self.list.get(taken).or(self.list.last()),
            AfterLast::Wrap => self.list.get(taken % self.list.len()),
            AfterLast::Unknown => self.list.get(taken),
        }
    }
}
