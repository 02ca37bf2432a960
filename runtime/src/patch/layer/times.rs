//! A number of calls, or a range of them.

use std::fmt;
use std::ops::{Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

/// What `.times(..)` and `times = ..` take: a `usize`, or any range of them.
///
/// ```
/// # use patchling::prelude::*;
/// # fn ping() {}
/// let _expected = expect!(ping).times(1..=3);
/// ping();
/// assert_called!(ping, times = ..2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Times {
    pub(crate) least: usize,
    pub(crate) most: usize,
}

impl Times {
    pub(crate) const ONCE: Self = Self { least: 1, most: 1 };
    pub(crate) const ANY: Self = Self { least: 1, most: usize::MAX };
    const EMPTY: Self = Self { least: 1, most: 0 };

    pub(crate) fn contains(self, count: usize) -> bool {
        self.least <= count && count <= self.most
    }

    pub(crate) fn is_empty(self) -> bool {
        self.least > self.most
    }
}

macro_rules! conversions {
    ($($name:pat, $type:ty => $times:expr;)*) => {$(
        impl From<$type> for Times {
            fn from($name: $type) -> Self {
                $times
            }
        }
    )*};
}

conversions! {
    count, usize => Self { least: count, most: count };
    range, Range<usize> => if range.is_empty() { Self::EMPTY } else { Self { least: range.start, most: range.end - 1 } };
    range, RangeInclusive<usize> => Self { least: *range.start(), most: *range.end() };
    range, RangeFrom<usize> => Self { least: range.start, most: usize::MAX };
    range, RangeTo<usize> => Self::from(0..range.end);
    range, RangeToInclusive<usize> => Self { least: 0, most: range.end };
    _, RangeFull => Self { least: 0, most: usize::MAX };
}

/// Formats a count as "1 call" or "2 calls".
pub(crate) fn calls(count: usize) -> String {
    if count == 1 { "1 call".to_owned() } else { format!("{count} calls") }
}

/// The text is worded to follow "expected", as in "expected at least 2 calls".
impl fmt::Display for Times {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.least, self.most) {
            (0, 0) => write!(out, "no call"),
            (1, usize::MAX) => write!(out, "a call"),
            (least, usize::MAX) => write!(out, "at least {}", calls(least)),
            (0, most) => write!(out, "at most {}", calls(most)),
            (least, most) if least == most => write!(out, "exactly {}", calls(least)),
            (least, most) => write!(out, "{least} to {most} calls"),
        }
    }
}
