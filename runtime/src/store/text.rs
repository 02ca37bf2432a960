//! A value's `Debug` text, cut to a length that suits a failure message.

#![forbid(unsafe_code)]

use crate::supervise::{self, Purpose, Stop};
use crate::thread::Busy;
use std::fmt::{self, Write};

/// How many bytes of the text are shown.
const LIMIT: usize = 200;

/// Takes text up to the limit, and then fails, which ends a derived `Debug` early.
struct Bounded {
    text: String,
    is_cut: bool,
}

impl Write for Bounded {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let _busy = Busy::enter();
        let room = LIMIT.saturating_sub(self.text.len());
        if piece.len() <= room {
            self.text.push_str(piece);
            return Ok(());
        }
        self.text.push_str(&piece[..piece.ceil_char_boundary(room)]);
        self.is_cut = true;
        Err(fmt::Error)
    }
}

/// Returns what `show` writes, with control characters escaped, or `None` if finishing it could disturb the program.
pub(crate) fn describe(show: &dyn Fn(&mut fmt::Formatter<'_>) -> fmt::Result) -> Option<String> {
    let mut out = Bounded { text: String::new(), is_cut: false };
    let mut has_failed = false;
    match supervise::run(Purpose::Describe, &mut || has_failed = write!(out, "{}", fmt::from_fn(show)).is_err()) {
        // A `Debug` that unwraps its writes panics at the limit.
        Ok(_) | Err(Stop::Panicked) if has_failed || out.is_cut => out.text.push('…'),
        Ok(_) => {}
        Err(Stop::Panicked) => out.text.push_str("<Debug panicked>"),
        Err(Stop::Blocked | Stop::Effect | Stop::Unstoppable) => return None,
    }
    let mut text = String::with_capacity(out.text.len());
    for character in out.text.chars() {
        if character.is_control() { text.extend(character.escape_debug()) } else { text.push(character) }
    }
    Some(text)
}
