//! What history has of one argument or result: a copy, its text, or next to nothing.

use super::confined::Confined;
use crate::dispatch::Mismatch;
use std::mem::MaybeUninit;
use std::sync::Arc;

/// Room for a small copy, such as a number or a `String`.
pub(super) type Bits = MaybeUninit<[u64; 3]>;

/// The name of a variant of `Result` or `Option`. It is known even of a value that was not copied.
pub(super) type Variant = Option<&'static str>;

/// The layout is fixed so that a copier can write a value in place: zeros are the tag of `Inline`, whose bits follow at
/// the next word.
#[repr(C, u8)]
pub(super) enum Value {
    #[expect(dead_code, reason = "it is written in place")]
    Inline(Bits),
    /// A copy that any thread may use.
    Boxed(*mut u8),
    /// A copy that is not `Sync`.
    Confined(Arc<Confined>),
    Uncopied(Box<ShownValue>),
    /// No assertion looks at the value, and no text was made.
    Skipped(Variant),
    /// The message of a panic, which is kept in the result's cell.
    Panic(Box<str>),
    /// The function returned a future whose output could not be watched.
    Unfollowed,
    /// The call was to another instance of a generic function, whose argument cannot be seen as this type.
    Mismatched(&'static Mismatch),
}

pub(super) struct ShownValue {
    pub(super) text: Option<String>,
    /// Why there is no copy, worded to follow "as".
    pub(super) reason: &'static str,
    pub(super) variant: Variant,
}
