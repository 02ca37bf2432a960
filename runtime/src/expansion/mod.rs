//! The items that the macros' expansions refer to. Nothing here is part of the API.

mod expose;

pub use crate::assert::{Check, Match, Query, in_order, near_miss, unless_ruled_out};
pub use crate::call::{Ignore, Read, Unread};
pub use crate::callers::{mention, mention_call};
pub use crate::mock::{Identity, Receiver, RequiredMethod, dyn_id};
pub use crate::patch::{
    Behaviour, Role, in_scope, install, install_in, join, new_identity, restore, spy_module, suite,
};
pub use crate::probe::announce_instance;
pub use crate::probe::{
    Extent, Inferred, Instances, NameOrVariable, Runs, Site, Type, borrowed_argument, call, caller, captured,
    drop_method, expected, explain, keep, lent_parameters, needed, never, original_pointer, pointer_signature, queue,
    replacement, same_type, signature, suggest, text, type_of,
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

/// Lets an `if` condition or a `=>` expression run as the user's code, for as long as the result lives.
#[inline(always)]
pub fn user_code() -> UserCode {
    UserCode::enter()
}
