//! Finds the recorded calls of one function that match a macro's pattern.

use crate::history::{Call, KeptCall, Log, Snapshot};
use crate::instances::{Group, Siblings};
use crate::patch;
use crate::probe::{self, Recorded, Site, Unseen};
use crate::store::{self, HeldChunks};
use crate::thread::{Busy, stack};
use crate::{callers::keep_full_debug_info, program::types::types_at, rustc::real_address, store::UNWATCHED_FUTURE};
use patchling_image::Name;
use std::sync::Arc;

/// The result of testing one recorded call against a macro's patterns.
pub enum Match<T> {
    /// The call does not match.
    No,
    /// The call fails exactly one pattern. The text names that argument, or the result.
    Near(&'static str),
    /// The call matches.
    Yes,
    /// The call matches, and this is the value of the `=>` expression.
    Value(T),
}

/// Classifies a call that did not match. `patterns` has a label for each pattern, and whether that pattern matched.
pub fn near_miss<T, const COUNT: usize>(patterns: [(&'static str, bool); COUNT]) -> Match<T> {
    let _busy = Busy::enter();
    let mut differing = patterns.iter().filter(|(_, matches)| !matches);
    match (differing.next(), differing.next()) {
        (Some((what, _)), None) => Match::Near(what),
        _ => Match::No,
    }
}

/// Classifies a call with a value that cannot be seen. `patterns` tells whether each pattern matched, or why it could not
/// be tried. That is an error only if no other pattern rules the call out.
pub fn unless_ruled_out<T, const COUNT: usize>(patterns: [Result<bool, Unseen>; COUNT]) -> Result<Match<T>, Unseen> {
    let _busy = Busy::enter();
    if patterns.iter().any(|outcome| matches!(outcome, Ok(false))) {
        return Ok(Match::No);
    }
    Err(patterns.into_iter().find_map(Result::err).expect("one of the values cannot be seen"))
}

/// A closure that tests a call. If its second argument is true, it also evaluates the `=>` expression.
pub trait Test<'history, T>: FnMut(Recorded<'history>, bool) -> Result<Match<T>, Unseen> {}
impl<'history, T, F: FnMut(Recorded<'history>, bool) -> Result<Match<T>, Unseen>> Test<'history, T> for F {}

pub(super) type Matches<'a, 'history> = dyn FnMut(Recorded<'history>) -> Result<Match<()>, Unseen> + 'a;

/// The test is a `dyn`, so that this is not compiled again for each assertion.
pub(super) fn matching<'history, T>(
    test: &mut dyn Test<'history, T>,
) -> impl FnMut(Recorded<'history>) -> Result<Match<()>, Unseen> {
    |call| {
        Ok(match test(call, false)? {
            Match::No => Match::No,
            Match::Near(what) => Match::Near(what),
            Match::Yes | Match::Value(_) => Match::Yes,
        })
    }
}

/// A watched function, and what a macro asks about it.
pub struct Query<'history> {
    /// The address of the function that the macro names.
    address: usize,
    pub(super) site: &'static Site,
    pub(super) log: Arc<Log>,
    held: &'history HeldChunks,
    /// Whether every call matches, so that calls which history dropped can be counted too.
    pub(super) matches_all: bool,
    /// The function ids of the instances that the macro means, if the log also has calls of other instances.
    instances: Option<Vec<usize>>,
    /// Text that shows the values of `==` patterns in messages.
    explanation: Option<Box<str>>,
    /// A note about a sibling instance that could not be hooked.
    unwatched: Option<&'static str>,
}

/// The calls that matched at one moment.
pub(super) struct Scan<'history> {
    pub(super) snapshot: Snapshot,
    pub(super) matched: Vec<KeptCall<'history>>,
    /// Bounds on the number of matching calls. They differ if calls that history dropped might have matched.
    pub(super) least: usize,
    pub(super) most: usize,
    /// The number of the latest call that failed exactly one pattern, and the label of that pattern.
    pub(super) near_miss: Option<(usize, &'static str)>,
}

impl<'history> Query<'history> {
    /// Fails unless this thread watches the function.
    pub fn new<F>(
        held: &'history HeldChunks,
        _function: F,
        address: *const (),
        site: &'static Site,
        matches_all: bool,
    ) -> Self {
        let _busy = Busy::enter();
        Self::named(held, probe::Item::of::<F>(), address as usize, site, matches_all)
    }

    fn named(
        held: &'history HeldChunks,
        item: Option<probe::Item>,
        address: usize,
        site: &'static Site,
        matches_all: bool,
    ) -> Self {
        let path = item.map(|item| item.path);
        match patch::function_named(site, item, address)
            .and_then(|function| Some((function, patch::history_of(function, site.selection(path), !matches_all)?)))
        {
            Some((function, (log, instances))) => {
                let groups = if function.is_linked() { Group::around(function) } else { Vec::new() };
                let unwatched =
                    groups.iter().map(|group| group.function).chain([function]).find_map(Siblings::unwatched_note);
                let matches_all = matches_all && instances.is_none();
                Self { address, site, log, held, matches_all, instances, explanation: None, unwatched }
            }
            None => (site.fail)(format!(
                "cannot tell whether {} was called: this thread does not watch it\n\
                 help: hold a guard from before the calls, as in `let _spy = spy!({});` (`let _ =` drops it at once)",
                Name(crate::probe::display_name(site, path, address)).shortened(),
                site.function
            )),
        }
    }

    /// Adds the text that shows the values of `==` patterns in messages.
    #[inline(always)]
    pub fn explained(mut self, explanation: Option<Box<str>>) -> Self {
        self.explanation = explanation;
        self
    }

    /// Infers the lifetime of a test's argument.
    #[inline(always)]
    pub fn test<T, F: FnMut(Recorded<'history>, bool) -> Result<Match<T>, Unseen>>(&self, test: F) -> F {
        test
    }

    /// Describes the calls that the query is about, such as `shop::price("tea", _)`.
    pub(super) fn title(&self) -> String {
        format!("{}{}{}", self.log.name, self.site.patterns, self.explanation.as_deref().unwrap_or_default())
    }

    pub(super) fn scan(&self, matches: &mut Matches<'_, 'history>) -> Scan<'history> {
        let mut snapshot = self.log.snapshot();
        // A sibling that cannot be watched leaves the same doubt as one that was seen to be called.
        if snapshot.total == 0 && snapshot.stray_call.is_none() {
            snapshot.stray_call = self.unwatched.map(Box::from);
        }
        if let Some(note) = snapshot.lost_call.filter(|_| self.site.instances != probe::Instances::One) {
            (self.site.fail)(format!("cannot tell which calls there were to {}: {note}", self.title()));
        }
        let mut near_miss = None;
        let mut matched = snapshot.entries(self.held);
        if let Some(instances) = &self.instances {
            matched.retain(|entry| instances.contains(&entry.row.function()));
        }
        if !self.matches_all {
            // A pattern may be matched against a clone, which can be large or deeply nested, so this needs stack space.
            stack::with_room(|| {
                matched.retain(|entry| {
                    let outcome = matches(Recorded(entry.row)).unwrap_or_else(|unseen| self.cannot_match(&unseen));
                    if let Match::Near(what) = outcome {
                        near_miss = Some((entry.number, what));
                    }
                    matches!(outcome, Match::Yes)
                });
            });
        }
        let most = matched.len() + snapshot.dropped;
        Scan { least: if self.matches_all { most } else { matched.len() }, most, snapshot, matched, near_miss }
    }

    fn cannot_match(&self, unseen: &Unseen) -> ! {
        let what = unseen.position.map_or("the result".to_owned(), |position| format!("argument {}", position + 1));
        let title = self.title();
        let type_name = Name(unseen.type_name).shortened();
        (self.site.fail)(match unseen.reason {
            Some(reason @ UNWATCHED_FUTURE) if types_at(real_address(self.address)).is_none() => {
                format!(
                    "cannot match {title}: {what} was not recorded, as {reason} without full debug info\nhelp: {}",
                    keep_full_debug_info()
                )
            }
            Some(reason) => format!(
                "cannot match {title}: {what}, of type {type_name}, was not copied into history, as {reason}\n\
                 help: write `_` for it, or use expect!, whose patterns see the live arguments"
            ),
            None => format!(
                "cannot match {title}: {what} was not recorded\n\
                 help: a module spy records only names and order; name the function, as in spy!({})",
                self.site.function
            ),
        })
    }

    /// Fails because the answer depends on calls that history dropped.
    pub(super) fn undecided(&self, question: &str, scan: &Scan<'_>) -> ! {
        (self.site.fail)(format!("cannot {question} {}: {}", self.title(), scan.snapshot.why_dropped()))
    }

    /// Evaluates the `=>` expression for a call that matched.
    pub(super) fn bind<T>(&self, entry: &KeptCall<'history>, test: &mut impl Test<'history, T>) -> T {
        match stack::with_room(|| test(Recorded(entry.row), true)) {
            Ok(Match::Value(value)) => value,
            Ok(_) => (self.site.fail)(format!("the guard of {} gave two answers for one call", self.title())),
            Err(unseen) => self.cannot_match(&unseen),
        }
    }

    /// `call_count!`
    pub fn count(self, mut test: impl Test<'history, ()>) -> usize {
        let _busy = Busy::enter();
        let scan = self.scan(&mut matching(&mut test));
        if scan.least == scan.most { scan.least } else { self.undecided("count the calls to", &scan) }
    }

    /// Scans for calls to list. Fails if calls were dropped, unless the user asked for that with a limit above zero.
    fn listed(&self, matches: &mut Matches<'_, 'history>) -> Scan<'history> {
        let scan = self.scan(matches);
        if scan.snapshot.dropped > 0 && scan.snapshot.limit.is_none_or(|limit| limit == 0) {
            self.undecided("list the calls to", &scan);
        }
        scan
    }

    /// `history!(call)`
    pub fn calls<F>(self, _function: F, mut test: impl Test<'history, ()>) -> Vec<Call> {
        store::announce_listed::<F>();
        let _busy = Busy::enter();
        let scan = self.listed(&mut matching(&mut test));
        scan.matched.iter().map(|entry| scan.snapshot.call(entry)).collect()
    }

    /// `history!(call => expr)`
    pub fn values<T>(self, mut test: impl Test<'history, T>) -> Vec<T> {
        let _busy = Busy::enter();
        let scan = self.listed(&mut matching(&mut test));
        scan.matched.iter().map(|entry| self.bind(entry, &mut test)).collect()
    }
}
