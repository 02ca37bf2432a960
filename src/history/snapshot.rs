//! A log as it was at one moment, to be read with no lock held.

use super::log::{DEFAULT_BYTES, DEFAULT_CALLS};
use super::{Call, call};
use crate::store::{Row, Sheet, Shelf};
use std::{ops::Range, sync::Arc, thread::Thread};

/// The most calls that a message lists.
const LISTED: usize = 20;

#[derive(Clone)]
pub(super) struct Page {
    pub(super) sheet: Arc<Sheet>,
    pub(super) rows: Range<usize>,
}

pub(crate) struct Snapshot {
    pub(crate) name: &'static str,
    owner: Thread,
    pages: Vec<Page>,
    /// Every call that has begun, kept or not.
    pub(crate) total: usize,
    /// How many of the oldest were not kept.
    pub(crate) dropped: usize,
    /// The limit that a guard has set.
    pub(crate) limit: Option<usize>,
}

/// A kept call.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'history> {
    pub(crate) row: Row<'history>,
    /// Its place among all the calls, from 1.
    pub(crate) number: usize,
    page: usize,
    index: usize,
}

impl Snapshot {
    pub(super) fn new(
        name: &'static str,
        owner: Thread,
        mut pages: Vec<Page>,
        total: usize,
        limit: Option<usize>,
    ) -> Self {
        let mut room = limit.unwrap_or(DEFAULT_CALLS);
        let mut kept = 0;
        for page in pages.iter_mut().rev() {
            page.rows.start = page.rows.end.saturating_sub(room);
            room -= page.rows.len();
            kept += page.rows.len();
        }
        Self { name, owner, pages, total, dropped: total - kept, limit }
    }

    /// The kept calls, oldest first. One whose arguments another thread is still copying is left out.
    pub(crate) fn entries<'history>(&self, shelf: &'history Shelf) -> Vec<Entry<'history>> {
        let mut entries = Vec::with_capacity(self.total - self.dropped);
        let mut number = self.dropped;
        for (page, Page { sheet, rows }) in self.pages.iter().enumerate() {
            let sheet = shelf.hold(Arc::clone(sheet));
            for index in rows.clone() {
                number += 1;
                if let Some(row) = sheet.row(index) {
                    entries.push(Entry { row, number, page, index });
                }
            }
        }
        entries
    }

    pub(crate) fn call(&self, entry: &Entry<'_>) -> Call {
        Call::new(self.name, &self.pages[entry.page].sheet, entry.index, &self.owner).expect("the row was published")
    }

    pub(crate) fn calls(&self) -> Vec<Call> {
        self.entries(&Shelf::new()).iter().map(|entry| self.call(entry)).collect()
    }

    /// Which limit dropped calls, and what to do about it.
    pub(crate) fn why_dropped(&self) -> String {
        let (dropped, total) = (self.dropped, self.total);
        match self.limit {
            Some(limit) => format!(
                "history_limit({limit}) dropped {dropped} of {total} calls\nhelp: raise the limit, or use expect!, which checks calls as they happen"
            ),
            None => format!(
                "history is limited to {DEFAULT_CALLS} calls and {} MiB, and dropped {dropped} of {total} calls\n\
                 help: set a history_limit(n) that is large enough, or use expect!, which checks calls as they happen",
                DEFAULT_BYTES >> 20
            ),
        }
    }

    /// The calls, a line each after a blank one, with those whose numbers are `marked` pointed out.
    pub(crate) fn evidence(&self, marked: &[usize]) -> String {
        if self.total == 0 {
            return "\n\nnote: calls on other threads are not seen without .inherited()".to_owned();
        }
        let shelf = Shelf::new();
        let entries = self.entries(&shelf);
        let line = |entry: &Entry<'_>| call::show(self.name, entry.row);
        let numbers: Vec<_> = entries.iter().map(|entry| entry.number).collect();
        listing(&numbers, marked, &|position| line(&entries[position]))
    }
}

/// Lists the calls that have these ascending `numbers`. Of a long list it shows the first, the last and marked ones.
pub(crate) fn listing(numbers: &[usize], marked: &[usize], line: &dyn Fn(usize) -> String) -> String {
    let shown_marks = &marked[..marked.len().min(LISTED / 2)];
    let width = numbers.last().map_or(1, |last| last.to_string().len());
    let (mut text, mut previous) = (String::new(), 0);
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
