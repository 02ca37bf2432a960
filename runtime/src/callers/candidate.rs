//! Works out from a Rust function's symbol what kind of function it is, and which crate compiled it.
//!
//! The search for copies and the checks for inlining both depend on these facts.

use crate::cargo;
use crate::program::{PROGRAM, style};
use crate::rustc::{Build, drop::glue, is_linked_after_patchling};
use patchling_image::{Demangled, Name, Scheme, Symbol};

/// A function that is to be patched, and has a Rust symbol.
pub(super) struct Candidate {
    pub(super) symbol: &'static Symbol,
    pub(super) demangled: Demangled,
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
    pub(super) fn new(symbol: &'static Symbol, demangled: Demangled, item: Option<&'static str>) -> Self {
        let has_full_path = item.is_some_and(|item| Name(item).is_same(demangled.name()));
        let is_synthetic = demangled.is_anonymous() || glue::is_glue(demangled.name());
        let is_generic = is_synthetic || demangled.is_generic().unwrap_or(!has_full_path);
        Self { symbol, demangled, item, is_named: item.is_some(), is_generic, has_full_path }
    }

    /// The crates that its path mentions, other than the standard library's.
    pub(super) fn crates(&self) -> Vec<&str> {
        self.demangled.name().crates()
    }

    /// Whether its path mentions no crate outside the standard library.
    pub(super) fn is_std(&self) -> bool {
        self.crates().is_empty()
    }

    /// Whether it is defined, and so compiled, by the crate that uses the macro.
    pub(super) fn is_local(&self, build: &Build) -> bool {
        if self.symbol.is_exported == Some(true) || !self.crates().contains(&build.crate_name()) {
            return false;
        }
        // An integration test may have the name of the library that it tests, and then the name alone does not tell.
        let is_name_shared = build.may_share_name && cargo::is_package_under_test(build.crate_name());
        !is_name_shared || self.is_generic || PROGRAM.starting_with(self.demangled.stem).len() == 1
    }

    /// Whether the way in which the macro's crate got the function rules out copies. That crate has compiled a private
    /// instance because no other crate has one, or it links to the only exported function, or it defines the function.
    pub(super) fn is_only_copy(&self, build: &Build) -> bool {
        self.is_named && (self.symbol.is_exported == Some(!self.is_generic) || self.is_local(build))
    }

    /// Returns the symbols in the other of Rust's two mangling schemes that could be copies or instances of it. Each
    /// crate names what it compiles in its own scheme.
    pub(super) fn namesakes_in_other_scheme(&self, build: &Build) -> Vec<&'static Symbol> {
        let other = match self.demangled.scheme {
            own if own == Scheme::Described || !build.has_other_scheme_than(own) => return Vec::new(),
            Scheme::Legacy => Scheme::V0,
            _ => Scheme::Legacy,
        };
        let (identifier, mut symbols) = (self.demangled.identifier(), PROGRAM.starting_with(&other.prefix(&[])));
        symbols.retain(|symbol| {
            !symbol.is_inside_std
                && symbol.mangled().contains(&identifier)
                && symbol.demangled().is_some_and(|other| self.demangled.may_match_across_schemes(&other))
        });
        symbols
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
        if self.demangled.scheme == Scheme::V0 {
            return self.demangled.is_instantiated || self.is_generic;
        }
        // A legacy name with no `item` to compare it to always counts as generic, so a pointer's code is consulted.
        self.is_generic && (self.is_named || !style::is_optimised(self.symbol.address))
    }
}
