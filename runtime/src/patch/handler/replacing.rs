//! Carries out the behaviours that stand in for the real function: values, closures and panics.

use super::ranked_layer::RankedLayer;
use crate::call::Answer;
use crate::dispatch::Frame;
use crate::instances::{Adapter, Use};
use crate::patch::layer::{Kind, Layer, message_of};
use crate::thread::ThreadInfo;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{convert::Infallible, sync::Arc};

/// As [`replace`], for a call to another instance than the one that the behaviour was made for.
pub(super) fn replace_instance(
    ranked: &RankedLayer,
    adapter: &'static Adapter,
    behaviour: &Kind,
    call: &mut Frame<'_>,
) {
    if let Some(obstacle) = adapter.obstacle() {
        ranked.fail(format!("cannot patch {}: {obstacle}", adapter.name()));
    }
    let usage = match behaviour {
        Kind::Answer(answer) => Use { given: answer.needs, awaits: answer.awaits },
        _ => Use::default(),
    };
    adapter.change(call, usage, &mut |call| match call.first_unseen(usage.given) {
        Some(unseen) => ranked.fail_unseen("closure", unseen),
        None => replace(ranked, behaviour, call),
    });
}

/// Carries out a behaviour that stands in for the real function.
pub(super) fn replace(ranked: &RankedLayer, behaviour: &Kind, call: &mut Frame<'_>) {
    let layer = &ranked.layer;
    match behaviour {
        Kind::Answer(answer) if answer.is_closure => run_closure(ranked, answer, call),
        Kind::Answer(answer) if !ranked.is_own && !answer.is_usable() => ranked.fail(layer.confined_message()),
        Kind::Answer(answer) if answer.give(call, &ranked.mask) => {}
        Kind::Answer(_) => ranked.fail(used_up(layer.target.name, "value")),
        Kind::Panics(message) => {
            let fail = layer.site.fail;
            let message = message.clone();
            unwind(layer, call, Box::new(move || fail(message)));
        }
        Kind::Throws(payload) => match (payload.0)(&ranked.mask) {
            Some(payload) => unwind(layer, call, Box::new(move || resume_unwind(payload))),
            None => ranked.fail(used_up(layer.target.name, "payload")),
        },
        Kind::Passthrough | Kind::Steps(_) => unreachable!("`perform` has dealt with these"),
    }
}

fn used_up(name: &str, what: &str) -> String {
    format!(
        "{name} was called again, but its patch's {what} cannot be copied and was given to the first call\n\
         help: use a closure, which makes a {what} for each call"
    )
}

/// An async function fails when its future is polled, as its own body would.
fn unwind(layer: &Layer, call: &mut Frame<'_>, failure: Box<dyn FnOnce() -> Infallible + Send>) {
    match layer.target.usable_futures().filter(|futures| futures.is_lazy) {
        Some(futures) => futures.fail_later(call, failure),
        None => {
            failure();
        }
    }
}

/// A panic on another thread, or in an expectation's closure, is also kept for the guard to raise.
#[inline(always)]
fn run_closure(ranked: &RankedLayer, answer: &Answer, call: &mut Frame<'_>) {
    let layer = &ranked.layer;
    if ranked.is_own && !layer.is_expectation {
        give_own(ranked, answer, call);
    } else if let Err(payload) = catch_unwind(AssertUnwindSafe(|| answer.give(call, &ranked.mask))) {
        layer.remember(message_of(&*payload));
        resume_unwind(payload);
    }
    if answer.awaits
        && let Some(futures) = layer.target.usable_futures()
    {
        // The closure's future may be polled on any thread, and needs the mask there too.
        ThreadInfo::share_current();
        futures.observe(call, Some(ranked.mask), Box::new(Arc::clone(layer)));
    }
}

/// Answers with a patch of this thread's, and notes a panic for `verify`. Catching it would be slower than mockall.
#[inline(always)]
pub(super) fn give_own(ranked: &RankedLayer, answer: &Answer, call: &mut Frame<'_>) -> bool {
    struct NotesPanic<'a>(&'a RankedLayer, bool);
    impl Drop for NotesPanic<'_> {
        #[inline(always)]
        fn drop(&mut self) {
            if !self.1 {
                self.0.layer.remember("it panicked");
            }
        }
    }
    let mut has_returned = NotesPanic(ranked, false);
    let is_given = answer.give(call, &ranked.mask);
    has_returned.1 = true;
    is_given
}
