//! What may be copied into history, judged by a type's name and a value's `Debug` text.
//!
//! A `'static` bound would prove nothing here: inference picks `'static` for any lifetime of a function's parameters.

#![forbid(unsafe_code)]

use std::any::type_name;
use std::fmt::{self, Write};

/// How many bytes of a value's `Debug` text are shown.
pub(super) const TEXT_LIMIT: usize = 200;
/// How many bytes of it are searched for a channel.
const SEARCH_LIMIT: usize = 4096;

pub(super) const HOLDS_CHANNEL: &str = "a copy of a channel's sender would keep the channel open";

/// Why no value of the named type may be kept, if that is so.
pub(super) fn objection(name: &str) -> Option<&'static str> {
    const CHANNELS: [&str; 8] = ["mpsc", "mpmc", "oneshot", "broadcast", "watch", "channel", "flume", "kanal"];
    let is_sender = |path: &str| path.ends_with("Sender") && CHANNELS.iter().any(|module| path.contains(module));
    let names_show_lifetimes = type_name::<std::str::Chars<'_>>().contains('\'');
    // The lifetimes of a `dyn` and of a closure's captures are not in the name.
    if name.contains(['&', '\'', '{']) || name.contains("dyn ") || (!names_show_lifetimes && name.contains("::")) {
        Some("it may hold a borrow")
    } else if name.split(['<', '>', ',', '(', ')', '[', ']', ';']).any(is_sender) {
        Some(HOLDS_CHANNEL)
    } else {
        None
    }
}

/// Whether the name shows all that a value can hold, as it does for std's containers of std's types.
pub(super) fn is_transparent(name: &str) -> bool {
    let known =
        |path: &str| !path.contains("::") || ["std::", "core::", "alloc::"].iter().any(|root| path.starts_with(root));
    name.split(['<', '>', ',', ' ', '(', ')', '[', ']', ';']).all(known)
}

/// Whether a sender of std, crossbeam, tokio, futures or flume shows among a value's fields.
pub(super) fn shows_sender(show: &dyn Fn(&mut fmt::Formatter<'_>) -> fmt::Result) -> bool {
    const MARKS: [&str; 6] =
        ["Sender { .. }", "Sender { chan:", "Sender { shared:", "Sender { closed:", "broadcast::Sender", ": Sender,"];
    let text = bounded(show, SEARCH_LIMIT);
    text.contains("Sender") && MARKS.iter().any(|mark| text.contains(mark))
}

/// What `show` writes, with control characters escaped. It is cut off, and stopped, at `limit` bytes.
pub(super) fn bounded(show: &dyn Fn(&mut fmt::Formatter<'_>) -> fmt::Result, limit: usize) -> String {
    struct Bounded {
        text: String,
        limit: usize,
    }
    impl Write for Bounded {
        fn write_str(&mut self, piece: &str) -> fmt::Result {
            for character in piece.chars() {
                if self.text.len() >= self.limit {
                    return Err(fmt::Error);
                } else if character.is_control() {
                    self.text.extend(character.escape_debug());
                } else {
                    self.text.push(character);
                }
            }
            Ok(())
        }
    }
    let mut out = Bounded { text: String::new(), limit };
    let write = std::panic::AssertUnwindSafe(|| write!(out, "{}", fmt::from_fn(show)));
    match std::panic::catch_unwind(write) {
        Ok(Ok(())) => {}
        Ok(Err(fmt::Error)) => out.text.push('…'),
        Err(_) => out.text.push_str("<Debug panicked>"),
    }
    out.text
}
