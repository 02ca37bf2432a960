//! What a patch does with a call that it takes: answer it, pass it on, panic, or do the next of several steps.

use crate::call::{Answer, Binding, Payload};
use crate::store::Duplicate;
use crate::thread::{Busy, UserCode, UserData};
use std::fmt::{self, Display, Write};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};

/// An iterator may borrow, so it is read when the patch is made. One with no end in sight is read this far.
pub(crate) const MOST_ENDLESS_STEPS: usize = 100_000;

/// What a macro's second argument stands for.
pub struct Behaviour(pub(crate) Kind);

pub(crate) enum Kind {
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
    /// The iterator had more.
    Unknown,
}

impl Behaviour {
    /// A value or a closure.
    #[inline(always)]
    pub fn answer(answer: Answer) -> Self {
        Self(Kind::Answer(answer))
    }

    /// `passthrough()`
    #[inline(always)]
    pub fn passthrough() -> Self {
        Self(Kind::Passthrough)
    }

    /// `panics(message)`
    pub fn panics(message: impl Display) -> Self {
        /// Grows its text out of sight of the patches that the `Display` sees.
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
        Self(Kind::Panics(text.0))
    }

    /// `throws(payload)`
    pub fn throws<T: Send + 'static, D: Duplicate<T> + 'static>(_how: PhantomData<D>, payload: T) -> Self {
        Self(Kind::Throws(Payload::new::<T, D>(payload)))
    }

    /// `sequence([..])`, or `cycle([..])` if it `wraps`. Nested steps are taken in turn.
    pub fn steps<const COUNT: usize>(wraps: bool, list: [Self; COUNT]) -> Self {
        let _busy = Busy::enter();
        let mut steps = Vec::new();
        for (index, step) in list.into_iter().enumerate() {
            // A cycle that ends a sequence goes on for ever. An empty list stays, to be refused.
            let is_spliced = |inner: &Steps| {
                !inner.list.is_empty() && (wraps || index + 1 < COUNT || !matches!(inner.after_last, AfterLast::Wrap))
            };
            match step.0 {
                Kind::Steps(inner) if is_spliced(&inner) => {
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
        Self(Kind::Steps(Steps { list, after_last, next: AtomicUsize::new(0) }))
    }

    /// Lets its values and closures answer the calls of one function.
    pub(crate) fn bind(&mut self, binding: &Binding) {
        match &mut self.0 {
            Kind::Answer(answer) => answer.bind(binding),
            Kind::Steps(steps) => steps.list.iter_mut().for_each(|step| step.bind(binding)),
            Kind::Passthrough | Kind::Panics(_) | Kind::Throws(_) => {}
        }
    }

    /// Whether it, or any of its steps, passes `test`.
    pub(crate) fn any(&self, test: fn(&Kind) -> bool) -> bool {
        test(&self.0) || matches!(&self.0, Kind::Steps(steps) if steps.list.iter().any(|step| step.any(test)))
    }
}

impl Kind {
    pub(crate) fn has_no_steps(&self) -> bool {
        matches!(self, Self::Steps(steps) if steps.list.is_empty())
    }

    pub(crate) fn is_confined(&self) -> bool {
        matches!(self, Self::Answer(Answer { confined_to: Some(_), .. }))
    }

    pub(crate) fn has_destructor(&self) -> bool {
        matches!(self, Self::Answer(Answer { has_destructor: true, .. }) | Self::Throws(_))
    }

    pub(crate) fn needs_stand_in(&self) -> bool {
        matches!(self, Self::Answer(Answer { needs_stand_in: true, .. }))
    }
}

impl Steps {
    /// The next step. If it `is_used_up`, it is handed out only once, whichever threads ask.
    pub(crate) fn next(&self, is_used_up: bool) -> Option<&Behaviour> {
        let taken = self.next.fetch_add(is_used_up.into(), Ordering::Relaxed);
        match self.after_last {
            AfterLast::Repeat => self.list.get(taken).or(self.list.last()),
            AfterLast::Wrap => self.list.get(taken % self.list.len()),
            AfterLast::Unknown => self.list.get(taken),
        }
    }
}
