//! What the macros expand to. Nothing here is part of the API.

mod expose;

pub use crate::assert::{Check, Match, Query, in_order, near_miss};
pub use crate::call::{Ignore, Read, Unread};
pub use crate::callers::{mention, mention_call};
pub use crate::mock::dyn_id;
pub use crate::patch::{Behaviour, Role, install, join, restore, spy_module, suite};
pub use crate::probe::{
    Inferred, Instances, Runs, Scope, Site, Type, is_variable, original_pointer, pointer_signature, signature, type_of,
};
pub use crate::probe::{
    borrowed_argument, call, caller, drop_method, expected, explain, keep, needed, never, queue, replacement,
    same_type, suggest,
};
pub use crate::store::HeldChunks;
pub use crate::thread::UserCode;
pub use expose::expose;
pub use std::option::Option::{None, Some};
pub use std::result::Result::{Err, Ok};

/// Panics at the line of the macro that calls it.
#[track_caller]
pub fn fail(message: String) -> ! {
    std::panic::panic_any(message)
}

/// Marks a guard or a `=>` expression as the user's code, for as long as the result lives.
#[inline(always)]
pub fn user_code() -> UserCode {
    UserCode::enter()
}
