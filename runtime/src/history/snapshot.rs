//! A log as it was at one moment, to be read with no lock held.

use super::call::{self, Call};
use super::chunks::Rows;
use super::limits::{DEFAULT_BYTES, DEFAULT_CALLS};
use crate::store::{HeldChunks, Row};
use patchling_image::Name;
use std::{sync::Arc, thread::Thread};

/// The most calls that a message lists.
const LISTED: usize = 20;
const LONGEST_REPEATED_NAME: usize = 32;

pub(crate) struct Snapshot {
    path: &'static str,
    pub(crate) name: &'static str,
    owner: Thread,
    parts: Vec<Rows>,
    /// The number of calls that have begun, kept or not.
    pub(crate) total: usize,
    /// How many of the oldest calls were not kept.
    pub(crate) dropped: usize,
    /// The limit that a guard has set.
    pub(crate) limit: Option<usize>,
    /// If there was no call, a note that another instance of the function was called.
    pub(crate) stray_call: Option<Box<str>>,
    /// A note of a call that may belong in the log, and could not be recorded.
    pub(crate) lost_call: Option<&'static str>,
    /// Whether the log's owner has started threads whose calls the log does not see.
    pub(super) may_miss_threads: bool,
}

/// A call that history still has.
#[derive(Clone, Copy)]
pub(crate) struct KeptCall<'history> {
    pub(crate) row: Row<'history>,
    /// The call's position among all the calls, from 1.
    pub(crate) number: usize,
    part: usize,
    index: usize,
}

impl Snapshot {
    pub(super) fn new(
        (path, name): (&'static str, &'static str),
        owner: Thread,
        mut parts: Vec<Rows>,
        total: usize,
        limit: Option<usize>,
    ) -> Self {
        let mut room = limit.unwrap_or(DEFAULT_CALLS);
        let mut kept = 0;
        for part in parts.iter_mut().rev() {
            part.rows.start = part.rows.end.saturating_sub(room);
            room -= part.rows.len();
            kept += part.rows.len();
        }
        let dropped = total - kept;
        Self {
            path,
            name,
            owner,
            parts,
            total,
            dropped,
            limit,
            stray_call: None,
            lost_call: None,
            may_miss_threads: false,
        }
    }

    /// Returns the kept calls, oldest first. A call whose arguments another thread is still copying is left out.
    pub(crate) fn entries<'history>(&self, held: &'history HeldChunks) -> Vec<KeptCall<'history>> {
        let mut entries = Vec::with_capacity(self.total - self.dropped);
        let mut number = self.dropped;
        for (part, Rows { chunk, rows }) in self.parts.iter().enumerate() {
            let chunk = held.hold(Arc::clone(chunk));
            for index in rows.clone() {
                number += 1;
                if let Some(row) = chunk.row(index) {
                    entries.push(KeptCall { row, number, part, index });
                }
            }
        }
        entries
    }

    pub(crate) fn call(&self, entry: &KeptCall<'_>) -> Call {
        Call::new(self.path, &self.parts[entry.part].chunk, entry.index, &self.owner).expect("the row was published")
    }

    pub(crate) fn calls(&self) -> Vec<Call> {
        self.entries(&HeldChunks::new()).iter().map(|entry| self.call(entry)).collect()
    }

    /// Explains which limit dropped calls, and what to do about it.
    pub(crate) fn why_dropped(&self) -> String {
        let dropped = self.dropped;
        let total = self.total;
        match self.limit {
            Some(limit) => format!(
                "history_limit({limit}) dropped {dropped} of {total} calls\n\
                 help: raise the limit, or use expect!, which checks calls as they happen"
            ),
            None => format!(
                "history is limited to {DEFAULT_CALLS} calls and {} MiB, and dropped {dropped} of {total} calls\n\
                 help: set a history_limit(n) that is large enough, or use expect!, which checks calls as they happen",
                DEFAULT_BYTES >> 20
            ),
        }
    }

    /// Lists the calls after a blank line, one to a line, and points out the calls whose numbers are `marked`.
    pub(crate) fn evidence(&self, marked: &[usize]) -> String {
        if let Some(note) = &self.stray_call {
            return format!("\n\nnote: {note}");
        } else if self.total == 0 {
            let hidden = crate::rustc::std_names::hidden_callers(self.name).map_or_else(String::new, |callers| {
                format!(
                    "\nnote: std's own calls to it are not seen, such as those in {callers}; \
                     patch the one that is called"
                )
            });
            let threads = if self.may_miss_threads {
                "\nnote: calls on other threads are not seen without .inherited()"
            } else {
                ""
            };
            let notes = format!("{threads}{hidden}");
            return if notes.is_empty() { notes } else { format!("\n{notes}") };
        }
        let held = HeldChunks::new();
        let entries = self.entries(&held);
        // A long name is shortened, as the message has stated it in full already.
        let path = Name(self.name).without_arguments();
        let name = if self.name.len() > LONGEST_REPEATED_NAME { Name(&path).last_segment() } else { self.name };
        let line = |entry: &KeptCall<'_>| call::show(name, entry.row, true);
        let numbers: Vec<_> = entries.iter().map(|entry| entry.number).collect();
        listing(&numbers, marked, &|position| line(&entries[position]))
    }
}

/// Lists the calls that have these ascending `numbers`. A long list is cut to its first, last and marked calls.
pub(crate) fn listing(numbers: &[usize], marked: &[usize], line: &dyn Fn(usize) -> String) -> String {
    let shown_marks = &marked[..marked.len().min(LISTED / 2)];
    let width = numbers.last().map_or(1, |last| last.to_string().len());
    let mut text = String::new();
    let mut previous = 0;
    for (position, &number) in numbers.iter().enumerate() {
        if position < LISTED / 2 || position + LISTED / 2 >= numbers.len() || shown_marks.contains(&number) {
            if number > previous + 1 {
                text += &format!("\n    … {} not shown", number - previous - 1);
            }
            let mark = if marked.binary_search(&number).is_ok() { '>' } else { ' ' };
            text += &format!("\n  {mark} {number:>width$}  {}", line(position));
            previous = number;
        }
    }
    if text.is_empty() { text } else { format!("\n{text}") }
}
