//! The layers that one thread sees on one function, in the order that they are asked.

use super::behaviour::{Behaviour, Kind, MOST_ENDLESS_STEPS};
use super::layer::{Layer, Rule, message_of};
use super::link::Link;
use super::prepared::Prepared;
use super::reach::Tier;
use super::recorder::Recorder;
use super::trace;
use crate::dispatch::{Frame, Handler, Loan, Mask, Rank, Thread};
use crate::few::Few;
use crate::history::{Log, Recording};
use crate::os;
use crate::store::{Ending, Progress, RowWriter};
use crate::typed::{Answer, Futures};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{convert::Infallible, sync::Arc};

pub(super) struct Chain {
    /// The nearest layer's view of the function.
    prepared: &'static Prepared,
    recorders: Few<Recorder>,
    /// The expectations and patches.
    links: Few<Link>,
    is_traced: bool,
    /// Whether its one link is a patch of this thread's that takes every call, so that there is nothing to choose.
    is_direct: bool,
}

impl Chain {
    /// Puts a layer in its place in a chain, which is started if there is none.
    pub(super) fn add(chain: &mut Option<Box<Self>>, tier: Tier, layer: &Arc<Layer>) {
        let prepared = layer.prepared;
        let chain = match chain {
            Some(chain) => chain,
            None => chain.insert(Box::new(Self {
                prepared,
                recorders: Few::None,
                links: Few::None,
                is_traced: trace::is_on(),
                is_direct: false,
            })),
        };
        if chain.prepared.shim.is_none() {
            chain.prepared = prepared;
        }
        // Another test's view of the arguments cannot be used if it differs. Its patches say so when they are reached.
        if !matches!(tier, Tier::Suite) && (prepared.layout == chain.prepared.layout || prepared.shim.is_none()) {
            Recorder::feed(&mut chain.recorders, tier, layer);
        }
        if !layer.is_spy {
            let takes_all = matches!(tier, Tier::Own) && !layer.has_pattern && !layer.is_expectation;
            chain.is_direct = takes_all && matches!(chain.links, Few::None) && prepared.unwinds && !chain.is_traced;
            chain.links.push(Link::new(tier, Arc::clone(layer)));
            if let [others @ .., _, link] = &*chain.links {
                let (rank, before) = (link.rank, others.len() + 1);
                let place = chain.links[..before].partition_point(|other| other.rank < rank);
                chain.links[place..].rotate_right(1);
            }
        }
    }

    /// Records the call in one history and then the others, around answering it.
    ///
    /// This frame and that of `answer` stay on the stack while the function runs, once for each level of a recursion.
    /// So nothing large is inlined into them.
    fn record(&self, recorder: &Recorder, others: &[Recorder], call: &mut Frame<'_>) {
        let (log, prepared) = (&recorder.log, recorder.prepared);
        let writer = match &recorder.filters {
            Some(filters) if !Recorder::admits(filters, call) => None,
            _ => log.begin(&prepared.plan, &recorder.caller, Some(call)),
        };
        let Some(writer) = writer else { return self.go_on(others, call) };
        if let Some(futures) = prepared.usable_futures() {
            return self.record_future(recorder, writer, futures, others, call);
        }
        let mut recording: Recording<&Log> = Recording { log, writer, abandoned: Progress::Panicked };
        self.go_on(others, call);
        let ending = match (prepared.shim, &prepared.futures) {
            (Some(_), None) => Ending::Result(call),
            _ => Ending::Without(Progress::Unfollowed),
        };
        log.end(&mut recording.writer, ending);
    }

    fn record_future(
        &self,
        recorder: &Recorder,
        writer: RowWriter,
        futures: &Futures,
        others: &[Recorder],
        call: &mut Frame<'_>,
    ) {
        let mut recording = Recording { log: Arc::clone(&recorder.log), writer, abandoned: Progress::Panicked };
        self.go_on(others, call);
        recording.abandoned = Progress::Cancelled;
        // The future may end on any thread.
        Thread::share();
        futures.observe(call, recorder.prepared.sizes, None, Box::new(recording));
    }

    #[inline(always)]
    fn go_on(&self, recorders: &[Recorder], call: &mut Frame<'_>) {
        if let [first, others @ ..] = recorders {
            self.record(first, others, call)
        } else if !(self.is_direct && self.answer_directly(call)) {
            self.answer(0, call)
        }
    }

    /// The commonest case, in half the time. Gives `false` for all that needs more thought.
    fn answer_directly(&self, call: &mut Frame<'_>) -> bool {
        if let Few::One([link]) = &self.links
            && let Some(Loan { value: Rule { behaviour: Behaviour(Kind::Answer(answer)), .. }, .. }) =
                link.layer.rule.borrow()
            && !answer.awaits
        {
            return if answer.is_closure {
                link.mask.over(
                    #[inline(always)]
                    || answer.give(call),
                )
            } else {
                answer.give(call)
            };
        }
        false
    }

    /// Answers with the first layer above `hidden` that takes the call, or else with the real function.
    fn answer(&self, hidden: Rank, call: &mut Frame<'_>) {
        if !(if self.prepared.unwinds { self.offer(hidden, call) } else { self.offer_or_abort(hidden, call) }) {
            if self.is_traced {
                trace::call(self.prepared, call, "the real function");
            }
            call.run_original();
        }
    }

    fn offer_or_abort(&self, hidden: Rank, call: &mut Frame<'_>) -> bool {
        catch_unwind(AssertUnwindSafe(|| self.offer(hidden, call))).unwrap_or_else(|payload| {
            // The test harness would take what it has captured down with it.
            os::report(&format!(
                "the patch on {} panicked: {}\na panic cannot unwind through a C function, so the process aborts\n\
                 help: give an error code, and assert on the history afterwards",
                self.prepared.name,
                message_of(&*payload)
            ));
            std::process::abort()
        })
    }

    /// Gives `false` if the real function is to run.
    fn offer(&self, hidden: Rank, call: &mut Frame<'_>) -> bool {
        // An expectation that the call breaks unless a later one takes it, and one that it breaks unless anything does.
        let (mut broken, mut unmatched): (Option<(&Link, bool)>, Option<&Link>) = (None, None);
        let mut links: &[Link] = &self.links;
        while let [link, later @ ..] = links {
            let layer = &link.layer;
            links = later;
            if link.rank <= hidden {
                continue;
            } else if matches!(broken, Some((first, _)) if link.rank > first.mask.rank) {
                break;
            }
            let Some(rule) = layer.rule.borrow() else { continue };
            if layer.prepared.layout != self.prepared.layout {
                link.fail(crate::attach::Refusal::OtherSignature.message(self.prepared.name));
            } else if !link.matches(rule.value, call) {
                match (layer.state.lock().is_strict, layer.is_expectation) {
                    (false, false) => {}
                    (false, true) => unmatched = unmatched.or(Some(link)),
                    (true, _) => broken = broken.or(Some((link, false))),
                }
            } else if layer.is_expectation && !layer.claim() {
                broken = Some((link, true));
            } else {
                return self.perform(link, &rule.value.behaviour, call);
            }
        }
        match (broken, unmatched) {
            (Some((link, is_used_up)), _) => self.unexpected(link, is_used_up, call),
            (None, Some(link)) => self.unexpected(link, false, call),
            (None, None) => false,
        }
    }

    fn unexpected(&self, link: &Link, is_used_up: bool, call: &Frame<'_>) -> ! {
        let (kind, title) = (link.layer.kind(), link.layer.title());
        let wanted = link.layer.state.lock().wanted;
        let reason = match (is_used_up, link.layer.is_expectation) {
            (true, _) if wanted.most == 0 => format!("expected no call to {title}"),
            (true, _) => format!("expected {wanted} to {title}, and this is one more"),
            (false, true) => format!("it does not match the {kind} {title}"),
            (false, false) => format!("it does not match the strict {kind} {title}"),
        };
        if self.is_traced {
            trace::call(self.prepared, call, "a panic, as it was unexpected");
        }
        link.fail(format!(
            "unexpected call {}({}): {reason}",
            self.prepared.name,
            self.prepared.plan.show_arguments(call)
        ))
    }

    fn perform(&self, link: &Link, behaviour: &Behaviour, call: &mut Frame<'_>) -> bool {
        if self.is_traced && !matches!(behaviour.0, Kind::Steps(_) | Kind::Passthrough) {
            trace::answered(&link.layer, call);
        }
        match &behaviour.0 {
            Kind::Answer(answer) if answer.is_closure => run_closure(link, answer, call),
            Kind::Answer(answer) if !link.is_own && !answer.is_usable() => link.fail(link.layer.confined_message()),
            Kind::Answer(answer) if answer.give(call) => {}
            Kind::Answer(_) => link.fail(used_up(self.prepared.name, "value")),
            Kind::Passthrough => return false,
            Kind::Panics(message) => {
                let (fail, message) = (link.layer.site.fail, message.clone());
                unwind(link, call, Box::new(move || fail(message)));
            }
            Kind::Throws(payload) => match (payload.0)() {
                Some(payload) => unwind(link, call, Box::new(move || resume_unwind(payload))),
                None => link.fail(used_up(self.prepared.name, "payload")),
            },
            Kind::Steps(steps) => match steps.next() {
                Some(step) => return self.perform(link, step, call),
                None => link.fail(format!(
                    "{} has used the {MOST_ENDLESS_STEPS} steps that are read from an endless iterator\n\
                     help: use a closure, which can go on for ever",
                    self.prepared.name
                )),
            },
        }
        true
    }
}

fn used_up(name: &str, what: &str) -> String {
    format!(
        "{name} was called again, but its patch's {what} cannot be copied and was given to the first call\n\
         help: use a closure, which makes a {what} for each call"
    )
}

/// An async function fails when its future is polled, as its own body would.
fn unwind(link: &Link, call: &mut Frame<'_>, failure: Box<dyn FnOnce() -> Infallible + Send>) {
    match link.layer.prepared.usable_futures() {
        Some(futures) => futures.fail_later(call, link.layer.prepared.sizes, failure),
        None => {
            failure();
        }
    }
}

#[inline(always)]
fn run_closure(link: &Link, answer: &Answer, call: &mut Frame<'_>) {
    if link.is_own && !link.layer.is_expectation {
        link.mask.over(
            #[inline(always)]
            || answer.give(call),
        );
    } else if let Err(payload) = catch_unwind(AssertUnwindSafe(|| link.mask.over(|| answer.give(call)))) {
        link.layer.remember(message_of(&*payload));
        resume_unwind(payload);
    }
    if answer.awaits
        && let Some(futures) = link.layer.prepared.usable_futures()
    {
        Thread::share();
        futures.observe(call, link.layer.prepared.sizes, Some(link.mask), Box::new(Arc::clone(&link.layer)));
    }
}

impl Handler for Chain {
    fn shim(&self) -> Option<usize> {
        self.prepared.shim
    }

    /// A call from a patch's own code goes on with the call that is already recorded, so it is not recorded again.
    fn handle(&self, call: &mut Frame<'_>) {
        match Mask::hidden(call.function.id) {
            0 => self.go_on(&self.recorders, call),
            hidden => self.answer(hidden, call),
        }
    }

    fn notice(&self) {
        if self.is_traced {
            trace::noticed(self.prepared);
        }
        for recorder in &*self.recorders {
            if let Some(mut writer) = recorder.log.begin(&recorder.prepared.plan, &recorder.caller, None) {
                recorder.log.end(&mut writer, Ending::Without(Progress::Unfollowed));
            }
        }
    }
}
