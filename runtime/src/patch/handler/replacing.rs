//! Carries out the behaviours that run instead of the real function: values, closures and panics.

use super::ranked_layer::RankedLayer;
use crate::call::Answer;
use crate::dispatch::Frame;
use crate::instances::{Adapter, Use};
use crate::patch::layer::{Action, Layer, message_of};
use crate::thread::{ThreadInfo, author};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{convert::Infallible, sync::Arc};

/// As [`replace`], for a call of a different instance from the one that the behaviour has types for.
pub(super) fn replace_instance(
    ranked: &RankedLayer,
    adapter: &'static Adapter,
    behaviour: &Action,
    call: &mut Frame<'_>,
) {
    if let Some(obstacle) = adapter.obstacle() {
        ranked.fail(format!("cannot patch {}: {obstacle}", adapter.name()));
    }
    let usage = match behaviour {
        Action::Answer(answer) => Use { given: answer.needs, awaits: answer.awaits },
        _ => Use::default(),
    };
    adapter.change(call, usage, &mut |call| match call.first_unseen(usage.given) {
        Some(unseen) => ranked.fail_unseen("closure", unseen),
        None => replace(ranked, behaviour, call),
    });
}

/// Answers the call with a value or a closure, or makes it panic.
pub(super) fn replace(ranked: &RankedLayer, behaviour: &Action, call: &mut Frame<'_>) {
    let layer = &ranked.layer;
    match behaviour {
        Action::Answer(answer) if !ranked.is_own && !answer.is_usable() => ranked.fail(layer.confined_message()),
        Action::Answer(answer) if answer.is_closure => run_closure(ranked, answer, call),
        Action::Answer(answer) if answer.respond(call, &ranked.mask) => {}
        Action::Answer(_) => ranked.fail(used_up(layer.target.name, "value")),
        Action::Panics(message) => {
            let fail = layer.site.fail;
            let message = message.clone();
            unwind(layer, call, Box::new(move || fail(message)));
        }
        Action::Throws(payload) => match (payload.0)(&ranked.mask) {
            Some(payload) => unwind(layer, call, Box::new(move || resume_unwind(payload))),
            None => ranked.fail(used_up(layer.target.name, "payload")),
        },
        Action::Passthrough | Action::Steps(_) => unreachable!("`perform` has dealt with these"),
    }
}

fn used_up(name: &str, what: &str) -> String {
    format!(
        "{name} was called again, but its patch's {what} cannot be copied and was given to the first call\n\
         help: use a closure, which makes a {what} for each call"
    )
}

/// Runs `failure`, which unwinds. For an `async fn` that waits until the future is polled, as its own body would.
fn unwind(layer: &Layer, call: &mut Frame<'_>, failure: Box<dyn FnOnce() -> Infallible + Send>) {
    match layer.target.usable_futures().filter(|futures| futures.is_lazy) {
        Some(futures) => futures.fail_later(call, failure),
        None => {
            failure();
        }
    }
}

/// Answers with a closure. A panic on another thread, or in an expectation, is also stored for the guard to raise.
#[inline(always)]
fn run_closure(ranked: &RankedLayer, answer: &Answer, call: &mut Frame<'_>) {
    let layer = &ranked.layer;
    if ranked.is_own && !layer.is_expectation {
        respond_as_owner(ranked, answer, call);
    } else {
        let respond = || author::run_for(layer.owner(), || answer.respond(call, &ranked.mask));
        if let Err(payload) = catch_unwind(AssertUnwindSafe(respond)) {
            layer.record_failure(message_of(&*payload));
            resume_unwind(payload);
        }
    }
    if answer.awaits
        && let Some(futures) = layer.target.usable_futures()
    {
        // The closure's future may be polled on any thread, and needs the mask there too.
        ThreadInfo::share_current();
        futures.observe(call, Some(ranked.mask), Box::new(Arc::clone(layer)));
    }
}

/// Answers with a patch of this thread. A destructor notes any panic, as catching it would be slower than mockall.
#[inline(always)]
pub(super) fn respond_as_owner(ranked: &RankedLayer, answer: &Answer, call: &mut Frame<'_>) -> bool {
    struct NotesPanic<'a>(&'a RankedLayer, bool);
    impl Drop for NotesPanic<'_> {
        #[inline(always)]
        fn drop(&mut self) {
            if !self.1 {
                self.0.layer.record_failure("it panicked");
            }
        }
    }
    let mut has_returned = NotesPanic(ranked, false);
    let has_answered = answer.respond(call, &ranked.mask);
    has_returned.1 = true;
    has_answered
}
