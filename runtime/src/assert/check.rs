//! Decides whether the number of matching calls is the one that was wanted.

use super::query::{Matches, Query, Scan, Test, matching};
use super::wait::{Alarm, Signal};
use crate::history::KeptCall;
use crate::patch::{Times, calls};
use crate::thread::{Busy, ThreadInfo};
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

/// An assertion, with its options.
pub struct Check<'history> {
    query: Query<'history>,
    times: Times,
    refutes: bool,
    within: Option<Duration>,
}

/// Whether the assertion holds, and the calls that it was judged on.
type Verdict<'history> = (bool, Scan<'history>);

impl<'history> Check<'history> {
    /// Creates an assertion that at least one call matches, or with `refutes` that no call does.
    #[inline(always)]
    pub fn new(query: Query<'history>, refutes: bool) -> Self {
        Self { query, times: Times::ANY, refutes, within: None }
    }

    /// `times = ..`
    pub fn times(mut self, times: impl Into<Times>) -> Self {
        let _busy = Busy::enter();
        self.times = times.into();
        if self.times.is_empty() {
            (self.query.site.fail)(format!("cannot count the calls to {}: the range is empty", self.query.title()));
        }
        self
    }

    /// `within = ..`
    #[inline(always)]
    pub fn within(mut self, duration: Duration) -> Self {
        self.within = Some(duration);
        self
    }

    /// `called!`
    pub fn holds(self, mut test: impl Test<'history, ()>) -> bool {
        let _busy = Busy::enter();
        self.decide(&mut matching(&mut test)).0
    }

    /// `assert_called!` and `refute_called!`
    pub fn assert(self, mut test: impl Test<'history, ()>) {
        self.assert_erased(&mut test);
    }

    /// Most macros are assertions, so as little as can be is compiled for each.
    fn assert_erased(self, test: &mut dyn Test<'history, ()>) {
        let _busy = Busy::enter();
        self.enforce(self.decide(&mut matching(test)));
    }

    /// `assert_called!(call => expr)`
    pub fn bind<T>(self, mut test: impl Test<'history, T>) -> T {
        let _busy = Busy::enter();
        let scan = self.enforce(self.decide(&mut matching(&mut test)));
        self.query.bind(self.latest(&scan), &mut test)
    }

    /// `assert_called_async!`. The value is the `=>` expression, if `binds`.
    pub fn assert_async<T>(self, binds: bool, mut test: impl Test<'history, T>) -> impl Future<Output = Option<T>> {
        let _busy = Busy::enter();
        // The future may be polled on any thread.
        ThreadInfo::share_current();
        let deadline = self.deadline();
        let mut alarm = Alarm::default();
        std::future::poll_fn(move |task| {
            let _busy = Busy::enter();
            let Some(verdict) = self.attempt(&mut matching(&mut test), deadline, task.waker()) else {
                alarm.set(deadline, task.waker());
                return Poll::Pending;
            };
            let scan = self.enforce(verdict);
            Poll::Ready(binds.then(|| self.query.bind(self.latest(&scan), &mut test)))
        })
    }

    /// Returns `None` if the deadline is too far away for an `Instant`.
    fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.within.unwrap_or_default())
    }

    fn decide(&self, matches: &mut Matches<'_, 'history>) -> Verdict<'history> {
        if self.within.is_none() {
            return self.judge(self.query.scan(matches));
        }
        let (deadline, signal) = (self.deadline(), Arc::new(Signal::default()));
        let waker = Waker::from(Arc::clone(&signal));
        loop {
            match self.attempt(matches, deadline, &waker) {
                Some(verdict) => return verdict,
                None => signal.wait(deadline),
            };
        }
    }

    /// Returns the verdict, or `None` if waiting could change it. `waker` is woken when the log next changes.
    fn attempt(
        &self,
        matches: &mut Matches<'_, 'history>,
        deadline: Option<Instant>,
        waker: &Waker,
    ) -> Option<Verdict<'history>> {
        self.query.log.wake_on_change(waker);
        let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let scan = self.query.scan(matches);
        // A count only grows, so the verdict is settled once the count has reached the range. A range that includes
        // zero is an upper limit, which holds only when the time is up.
        let is_settled = scan.least > self.times.most || (self.times.least > 0 && scan.least >= self.times.least);
        (is_late || is_settled).then(|| self.judge(scan))
    }

    fn judge(&self, scan: Scan<'history>) -> Verdict<'history> {
        let is_inside = self.times.contains(scan.least) && self.times.contains(scan.most);
        if !is_inside && scan.least <= self.times.most && self.times.least <= scan.most {
            let wanted = if self.times == Times::ANY { "a call".to_owned() } else { self.times.to_string() };
            self.query.undecided(&format!("tell whether there was {wanted} to"), &scan);
        }
        (is_inside != self.refutes, scan)
    }

    fn enforce(&self, (holds, scan): Verdict<'history>) -> Scan<'history> {
        if let (true, Some(note)) = (holds, &scan.snapshot.stray_call) {
            (self.query.site.fail)(format!("cannot tell whether there was a call to {}: {note}", self.query.title()));
        } else if holds {
            return scan;
        }
        let wanted = match self.refutes {
            true if self.times == Times::ANY => "no call".to_owned(),
            true => format!("anything but {}", self.times),
            false => self.times.to_string(),
        };
        let deadline = self.within.map_or_else(String::new, |within| format!(" within {within:?}"));
        let found = match (scan.least, scan.snapshot.total) {
            (_, 0) => "it was never called".to_owned(),
            (0, 1) if scan.most == 0 => "its only call did not match".to_owned(),
            (0, total) if scan.most == 0 => format!("none of {total} calls matched"),
            (matched, total) if matched == scan.most => format!("{matched} of {} matched", calls(total)),
            (matched, total) => format!("{matched} to {} of {} matched", scan.most, calls(total)),
        };
        let marked: Vec<_> = scan.matched.iter().map(|entry| entry.number).collect();
        let title = self.query.title();
        let mut evidence = scan.snapshot.evidence(&marked);
        if let Some((number, what)) = scan.near_miss.filter(|_| !self.refutes && scan.most < self.times.least) {
            evidence += &format!("\n\nnote: call {number} differs only in {what}");
        }
        (self.query.site.fail)(format!("expected {wanted} to {title}{deadline}, but {found}{evidence}"))
    }

    fn latest<'scan>(&self, scan: &'scan Scan<'history>) -> &'scan KeptCall<'history> {
        match scan.matched.last() {
            Some(entry) => entry,
            None if scan.most > 0 => self.query.undecided("bind from a call to", scan),
            None => (self.query.site.fail)(format!("cannot bind from a call to {}: none matched", self.query.title())),
        }
    }
}
