//! Makes the borrow checker reject a replacement that keeps an argument for longer than the real function may.

#![forbid(unsafe_code)]

pub(super) mod extents;
pub(super) mod hidden;
pub(super) mod late_bound;
pub(super) mod lent;
pub(super) mod outlives;
pub(super) mod type_parts;
