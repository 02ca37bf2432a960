//! Describes the function that a macro such as `patch!` asks to have located.

use crate::{program::past_jump_thunk, rustc::Build};

/// What a macro knows about the function that it names.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The function's address, past any jump thunk.
    pub(crate) address: usize,
    /// The function's path as `type_name` gives it. `None` if the macro was given a function pointer.
    pub(crate) item: Option<&'static str>,
    /// The address of a function in the macro's crate that does nothing but call the requested function. Its machine
    /// code shows whether such a call is inlined.
    pub(crate) caller: Option<usize>,
    /// Whether the function has Rust's calling convention.
    pub(crate) is_rust: bool,
    /// Whether the user accepts that callers may be missed.
    pub(crate) unchecked: bool,
    /// Whether calls may be missed if the function is `#[inline(always)]`, as a module spy is known to miss them.
    pub(crate) allows_always_inlined: bool,
    /// How the crate that uses the macro was compiled.
    pub(crate) build: Build,
}

impl Request {
    /// A request for a Rust function that is known by its address alone.
    pub(crate) fn for_pointer(address: usize, build: Build) -> Self {
        Self {
            address: past_jump_thunk(address),
            item: None,
            caller: None,
            is_rust: true,
            unchecked: false,
            allows_always_inlined: false,
            build,
        }
    }
}
