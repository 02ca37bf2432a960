//! Every macro, and [`Patch`].
//!
//! ```
//! use patchling::prelude::*;
//!
//! let _pid: Patch = patch!(std::process::id, 7);
//! assert_eq!(std::process::id(), 7);
//! ```

pub use crate::{
    Patch, assert_any_call, assert_called, assert_called_async, assert_called_in_order, assert_called_once, call_count,
    called, expect, expose, fake, history, original, patch, refute_any_call, refute_called, refute_called_once,
    restore, spy, suite_patches,
};
