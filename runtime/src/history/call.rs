//! One recorded call, as users get it from `history!` and as failure messages show it.

use crate::store::{Chunk, Progress, Row, Stored};
use crate::thread::Busy;
use std::{fmt, sync::Arc, thread::Thread};

/// A recorded call. It owns its data, and displays as `shop::price("tea", 2) -> 6`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert!(history!(price)[0].to_string().ends_with(r#"price("tea", 2) -> 6"#));
/// ```
#[derive(Clone)]
pub struct Call {
    function: &'static str,
    chunk: Arc<Chunk>,
    index: usize,
    progress: Progress,
    thread: Thread,
}

/// How a [`Call`] had ended when it was taken from history.
///
/// ```
/// # use patchling::{Outcome, prelude::*};
/// # fn count() -> u64 { 1 }
/// let _patch = patch!(count, panics("down"));
/// assert!(std::panic::catch_unwind(count).is_err());
/// assert_eq!(history!(count)[0].outcome(), Outcome::Panicked);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It returned. For an async function, its future completed.
    Returned,
    /// It unwound.
    Panicked,
    /// It had not ended yet.
    Running,
    /// Its future was dropped before it completed.
    Cancelled,
    /// Only its start was seen, as with `spy!(mod ..)`.
    Unknown,
}

impl Call {
    /// Returns the call in a row of a chunk that belongs to the thread `owner`, if the row is published.
    pub(super) fn new(function: &'static str, chunk: &Arc<Chunk>, index: usize, owner: &Thread) -> Option<Self> {
        let row = chunk.row(index)?;
        let thread = row.caller().unwrap_or(owner).clone();
        Some(Self { function, chunk: Arc::clone(chunk), index, progress: row.progress, thread })
    }

    /// The function's path, such as `shop::price`.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// let _spy = spy!(std::process::id);
    /// let _ = std::process::id();
    /// assert_eq!(patchling::history()[0].function(), "std::process::id");
    /// ```
    pub fn function(&self) -> &str {
        self.function
    }

    /// The thread that made the call.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 1 }
    /// let _spy = spy!(count).inherited();
    /// std::thread::Builder::new().name("worker".into()).spawn(count).unwrap().join().unwrap();
    /// assert_eq!(history!(count)[0].thread().name(), Some("worker"));
    /// ```
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    /// How the call had ended when it was taken from history.
    ///
    /// ```
    /// # use patchling::{Outcome, prelude::*};
    /// # fn count() -> u64 { 1 }
    /// let _spy = spy!(count);
    /// count();
    /// assert_eq!(history!(count)[0].outcome(), Outcome::Returned);
    /// ```
    pub fn outcome(&self) -> Outcome {
        match self.progress {
            Progress::Running => Outcome::Running,
            Progress::Returned => Outcome::Returned,
            Progress::Panicked => Outcome::Panicked,
            Progress::Cancelled => Outcome::Cancelled,
            Progress::Unfollowed => Outcome::Unknown,
        }
    }

    /// Why the call panicked, if it did and the payload was text.
    ///
    /// ```
    /// # use patchling::prelude::*;
    /// # fn count() -> u64 { 1 }
    /// let _patch = patch!(count, panics("down"));
    /// assert!(std::panic::catch_unwind(count).is_err());
    /// assert_eq!(history!(count)[0].panic_message(), Some("down"));
    /// ```
    pub fn panic_message(&self) -> Option<&str> {
        self.row().panic_message()
    }

    pub(crate) fn order(&self) -> u64 {
        self.row().order()
    }

    fn row(&self) -> Row<'_> {
        let mut row = self.chunk.row(self.index).expect("the row was published");
        row.progress = self.progress;
        row
    }
}

/// Sorts calls from several logs of one thread by when they began.
pub(crate) fn chronological(mut calls: Vec<Call>) -> Vec<Call> {
    calls.sort_unstable_by_key(Call::order);
    calls
}

/// Formats a call. With `tells_reason`, which failure messages set, a panic's message is shown too.
pub(super) fn show(function: &str, row: Row<'_>, tells_reason: bool) -> String {
    let arguments = match row.arity() {
        Some(arity) => {
            let stored = |position| row.argument(position);
            (0..arity).filter_map(stored).map(Stored::text).collect::<Vec<_>>().join(", ")
        }
        None => "..".to_owned(),
    };
    let ending = match (row.progress, row.result().map(Stored::text)) {
        (_, Some(result)) if result != "()" => format!(" -> {result}"),
        (Progress::Panicked, _) => match row.panic_message().and_then(|message| message.lines().next()) {
            Some(reason) if tells_reason => format!(" panicked: {reason}"),
            _ => " panicked".to_owned(),
        },
        (Progress::Running, _) => " is still running".to_owned(),
        (Progress::Cancelled, _) => " was cancelled".to_owned(),
        _ => String::new(),
    };
    format!("{function}({arguments}){ending}")
}

impl fmt::Display for Call {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let _busy = Busy::enter();
        formatter.pad(&show(self.function, self.row(), false))
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::panic::UnwindSafe for Call {}
impl std::panic::RefUnwindSafe for Call {}
