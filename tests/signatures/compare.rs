//! Compares a call under a spy or a patch with the same call unpatched.

use crate::samples::Sample;
use crate::trace::{Trace, take_seen, take_trace};
use patchling::Patch;
use std::any::TypeId;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// One generated function.
pub struct Case {
    pub name: &'static str,
    pub source: &'static str,
    /// Makes the result that the patches give.
    pub answer: fn() -> Returned,
    pub spy: fn() -> Patch,
    /// Looks at the text-like arguments of the spy's calls, and returns the number of calls.
    pub history: fn() -> usize,
    pub value: fn() -> Patch,
    /// Its closure reads the arguments that can be seen in every instance.
    pub closure: fn() -> Patch,
    pub closure_that_reads_all: fn() -> Patch,
    /// The first call is to the example.
    pub calls: Vec<Call>,
}

pub struct Call {
    pub source: &'static str,
    pub run: fn() -> Returned,
}

#[derive(Debug, PartialEq)]
pub struct Returned {
    of_type: TypeId,
    text: String,
}

impl Returned {
    pub fn of<T: Sample>(result: T) -> Self {
        Self { of_type: TypeId::of::<T>(), text: format!("{result:?}") }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Spy,
    Value,
    Closure,
    /// A refusal is the right outcome here whenever an argument's type is not the example's.
    ClosureThatReadsAll,
}

pub const MODES: [Mode; 4] = [Mode::Spy, Mode::Value, Mode::Closure, Mode::ClosureThatReadsAll];

pub enum Verdict {
    Right,
    /// The library failed with this message, which names the function.
    Refused(String),
    Wrong(String),
}

/// Returns the result of `work`, or the message of its panic.
fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().copied().unwrap_or_default().to_owned(),
    })
}

/// What happened to one call under a guard.
struct Observed {
    result: Result<Returned, String>,
    /// What the real function or the closure saw.
    seen: BTreeMap<usize, String>,
    /// How many calls a spy's history has. What it shows of them is in the `trace`.
    recorded: Option<Result<usize, String>>,
    trace: Trace,
}

impl Case {
    pub fn judge(&self, call: &Call, mode: Mode) -> Verdict {
        match self.compare(call, mode) {
            Ok(None) => Verdict::Right,
            Ok(Some(refusal)) if refusal.contains(self.name) => Verdict::Refused(refusal),
            Ok(Some(panic)) => Verdict::Wrong(format!("a panic does not name the function: {panic}")),
            Err(fault) => Verdict::Wrong(fault),
        }
    }

    /// Fails with the message that refuses the guard.
    fn observe(&self, call: &Call, mode: Mode) -> Result<Observed, String> {
        let guard = attempt(match mode {
            Mode::Spy => self.spy,
            Mode::Value => self.value,
            Mode::Closure => self.closure,
            Mode::ClosureThatReadsAll => self.closure_that_reads_all,
        })?;
        let result = attempt(call.run);
        let seen = take_seen();
        let recorded = (mode == Mode::Spy).then(|| attempt(self.history));
        drop(guard);
        Ok(Observed { result, seen, recorded, trace: take_trace() })
    }

    /// Returns the message of a refusal, if there was one. Fails with what is wrong.
    fn compare(&self, call: &Call, mode: Mode) -> Result<Option<String>, String> {
        take_trace();
        let (answer, real) = ((self.answer)(), (call.run)());
        let unpatched = take_trace();
        assert!(unpatched.live.is_empty(), "an unpatched call is out of balance: {:?}", unpatched.live);
        let Observed { result, seen, recorded, trace } = match self.observe(call, mode) {
            Ok(observed) => observed,
            Err(refusal) => return Ok(Some(refusal)),
        };
        for (position, text) in seen.iter().chain(&trace.seen) {
            expect(&format!("argument {position} is seen as"), text, &unpatched.seen[position])?;
        }
        // A call that fails may leak its arguments.
        if trace.live.values().any(|live| *live < 0 || result.is_ok()) {
            return Err(format!("these were made so many more times than dropped: {:?}", trace.live));
        }
        let result = match result {
            Ok(result) => result,
            Err(message) if mode == Mode::Spy => return Err(format!("a spy made the call fail: {message}")),
            Err(message) => return expect("the real calls are", &trace.real_calls, &0).map(|()| Some(message)),
        };
        // An instance with another result type is a sibling. It runs, as the example is called too.
        let is_meant = real.of_type == answer.of_type;
        let is_answered = is_meant && mode != Mode::Spy;
        expect("the real calls are", &trace.real_calls, &usize::from(!is_answered))?;
        expect("the result is", &result.text, if is_answered { &answer.text } else { &real.text })?;
        match recorded {
            Some(Ok(count)) => expect("the recorded calls are", &count, &usize::from(is_meant)).map(|()| None),
            Some(Err(refusal)) => Ok(Some(refusal)),
            None => Ok(None),
        }
    }
}

fn expect<T: PartialEq + std::fmt::Debug>(what: &str, found: &T, wanted: &T) -> Result<(), String> {
    if found == wanted { Ok(()) } else { Err(format!("{what} {found:?}, not {wanted:?}")) }
}
