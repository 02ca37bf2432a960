//! Works out from a Rust function's symbol what kind of function it is, and which crate compiled it.
//!
//! The search for copies and the checks for inlining both depend on these facts.

#![forbid(unsafe_code)]

use super::build::Build;
use super::program::{PROGRAM, is_linked_after_patchling};
use super::{style, workspace};
use patchling_arch::Style;
use patchling_image::Symbol;
use patchling_image::name::{self, Name, Scheme};

/// A function that is to be patched, and has a Rust symbol.
pub(super) struct Candidate {
    pub(super) symbol: &'static Symbol,
    pub(super) name: Name,
    /// Its path as `type_name` gives it. `None` if the macro was given a function pointer.
    pub(super) item: Option<&'static str>,
    /// Whether the macro named it by its path, so that the macro's crate took its address.
    pub(super) is_named: bool,
    /// Whether crates share its instances, as they do those of generics, closures and drop glue.
    pub(super) is_generic: bool,
    /// Whether its symbol's path says all that `item` does, generic arguments included.
    pub(super) has_full_path: bool,
}

impl Candidate {
    pub(super) fn new(symbol: &'static Symbol, name: Name, item: Option<&'static str>) -> Self {
        let has_full_path = item.is_some_and(|item| name::normalised(item) == name::normalised(&name.path));
        let is_synthetic = name.path.ends_with('}') || name.path.starts_with("core::ptr::drop_");
        let has_arguments = match name.scheme {
            Scheme::Legacy => !has_full_path,
            Scheme::V0 => name.stem.starts_with("_RI") || has_generic_owner(&name.path),
            Scheme::Described => name.stem.contains('<'),
        };
        Self { symbol, name, item, is_named: item.is_some(), is_generic: has_arguments || is_synthetic, has_full_path }
    }

    /// Whether its path mentions no crate outside the standard library.
    pub(super) fn is_std(&self) -> bool {
        name::crates(&self.name.path).is_empty()
    }

    /// Whether it is defined, and so compiled, by the crate that uses the macro.
    pub(super) fn is_local(&self, build: &Build) -> bool {
        if self.symbol.is_exported == Some(true) || !name::crates(&self.name.path).contains(&build.crate_name()) {
            return false;
        }
        // An integration test may have the name of the library that it tests, and then the name alone does not tell.
        let is_name_shared = build.may_share_name && workspace::is_package_under_test(build.crate_name());
        !is_name_shared || self.is_generic || PROGRAM.starting_with(self.name.stem).len() == 1
    }

    /// Whether its code comes ready-made with the standard library, so that other crates can only call it.
    pub(super) fn is_precompiled(&self, build: &Build) -> bool {
        self.is_std()
            && !self.may_be_instance()
            && !build.has_lto
            && self.symbol.is_exported.unwrap_or(is_linked_after_patchling(self.symbol.address))
    }

    /// Whether it may have been compiled by a crate that uses it, as an instance of a generic function is.
    fn may_be_instance(&self) -> bool {
        if self.name.scheme == Scheme::V0 {
            return self.name.is_instantiated || self.is_generic;
        }
        // A legacy name with no `item` to compare it to always counts as generic, so a pointer's code is consulted.
        self.is_generic && (self.is_named || style::of_function(self.symbol.address) != Style::Optimised)
    }
}

/// Whether a v0 path such as `<alloc::vec::Vec<u8>>::push` is a method of a type with generic arguments.
fn has_generic_owner(path: &str) -> bool {
    path.get(1..).is_some_and(|rest| rest.contains(['<', '[', '&']))
}
