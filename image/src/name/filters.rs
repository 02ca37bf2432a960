//! Quick tests on mangled names, which narrow the symbols down to the few that are worth demangling.
//!
//! They run unoptimised on every symbol, so they use slice patterns and indices where they can.

use super::mangling::{Demangled, Scheme, encode};
use super::syntax::Name;
use crate::scan::holds;
use crate::symbol::Symbol;
use std::ffi::CStr;

/// `17h`, a hash of 16 digits and `E`.
const LEGACY_SUFFIX: usize = 20;

impl Symbol {
    /// Returns `None` for a C function.
    pub fn demangled(&self) -> Option<Demangled> {
        Demangled::parse(self.mangled())
    }

    /// Returns the mangled name without the hash that ends a legacy name.
    #[inline(always)]
    pub fn without_hash(&self) -> &'static [u8] {
        let name = if let Ok(name) = CStr::from_bytes_until_nul(self.name) { name.to_bytes() } else { self.name };
        match name {
            [.., b'E'] if name.len() > LEGACY_SUFFIX => name.split_at(name.len() - LEGACY_SUFFIX).0,
            _ => name,
        }
    }

    /// Whether this may be the body of an `async fn` or an `async` block. Mangled names do not tell it from a closure.
    pub fn may_be_async_body(&self) -> bool {
        let mangled = self.mangled();
        match mangled.as_bytes() {
            [b'#', ..] => holds(mangled, "::async_"),
            [b'_', b'R', b'N', b'C', ..] => true,
            // A closure's `}`, written `$u7d$`, would stand before the hash.
            name @ [b'_', b'Z', .., b'E']
                if name.len() > LEGACY_SUFFIX && name[name.len() - LEGACY_SUFFIX - 1] != b'$' =>
            {
                false
            }
            [b'_', b'Z', ..] => holds(mangled, "closure$u7d$$u7d$17h"),
            _ => false,
        }
    }

    /// Whether a legacy name or a PDB's description has a closure in it.
    pub fn mentions_closure(&self) -> bool {
        holds(self.mangled(), "closure$")
    }

    /// Whether this may be the method of an `impl Drop`.
    pub fn may_be_drop_method(&self) -> bool {
        let mangled = self.mangled();
        match mangled.as_bytes() {
            [b'#', ..] => holds(mangled, "::impl$") && (holds(mangled, "::drop<") || holds(mangled, "::drop#")),
            [b'_', b'R', b'N', b'v', b'X', ..] => holds(mangled, "4Drop4drop"),
            [b'_', b'Z', ..] => holds(mangled, "Drop$") && holds(mangled, "$4drop17h"),
            _ => false,
        }
    }

    /// Whether this is a legacy name that starts as `<krate::Type as Trait>` does.
    #[inline(always)]
    pub fn is_legacy_impl_in(&self, krate: &[u8]) -> bool {
        // The impl is one segment, whose length has two or three digits.
        match self.name {
            [b'_', b'Z', b'N', _, _, b'_', b'$', b'L', b'T', b'$', path @ ..]
            | [b'_', b'Z', b'N', _, _, _, b'_', b'$', b'L', b'T', b'$', path @ ..] => {
                matches!(path, [first, ..] if *first == krate[0])
                    && path.strip_prefix(krate).is_some_and(|rest| rest.starts_with(b".."))
            }
            _ => false,
        }
    }

    /// Whether this is a legacy name in `core` or `alloc`, or of a trait's method. Most symbols are one of these.
    #[inline(always)]
    pub fn is_legacy_core_or_impl(&self) -> bool {
        matches!(
            self.name,
            [b'_', b'Z', b'N', b'4', b'c', b'o', b'r', b'e', ..]
                | [b'_', b'Z', b'N', b'5', b'a', b'l', b'l', b'o', b'c', ..]
                | [b'_', b'Z', b'N', _, _, b'_', b'$', ..]
                | [b'_', b'Z', b'N', _, _, _, b'_', b'$', ..]
        )
    }

    /// Whether this is a v0 name or a PDB's description that starts in `krate`, and so may end in generic arguments.
    pub fn may_be_instance_in(&self, krate: &[u8]) -> bool {
        /// A v0 name has its first crate within this many bytes, after some tags and a hash.
        const V0_START: usize = 32;
        match self.name {
            [b'#', description @ ..] => description.starts_with(krate),
            name @ [b'_', b'R', ..] => {
                let mut start = 2;
                while start < V0_START && start < name.len() && name[start] != 0 {
                    if name[start] == krate[0] && name[start..].starts_with(krate) {
                        return true;
                    }
                    start += 1;
                }
                false
            }
            _ => false,
        }
    }
}

impl<'a> Name<'a> {
    /// Returns two words, which may be empty, that every symbol which mentions this type has in any scheme.
    pub fn words_in_symbols(self) -> [&'a str; 2] {
        let is_in_path = |letter: char| letter.is_alphanumeric() || "_:{#}".contains(letter);
        let mut paths = self.0.split(|letter| !is_in_path(letter)).filter(|path| path.contains("::"));
        // Each scheme has its own way to write a closure, an impl and a letter beyond ASCII.
        let word_in = |path: Option<&'a str>| {
            let word = path.and_then(|path| path.rsplit("::").find(|segment| !segment.starts_with('{')));
            word.filter(|word| word.is_ascii()).unwrap_or_default()
        };
        let (outer, inner) = (paths.next(), paths.next());
        // A legacy name leaves out an argument that equals its default. No type of std has a default for its first
        // argument, and a `Result` has no default at all.
        let is_in_first = || self.arguments().first().is_some_and(|first| first.0.contains("::"));
        let is_inner_kept = self.is_in_std()
            && !self.last_segment().starts_with('{')
            && (self.is_instance_of::<Result<(), ()>>() || is_in_first());
        [word_in(outer), word_in(inner.filter(|_| is_inner_kept))]
    }
}

/// Picks out the instances of one module's generic functions, in one scheme.
pub struct ModuleFilter {
    /// What their mangled names start with.
    pub prefix: String,
    /// In the v0 scheme: the module's path, which follows the crate's hash.
    after_hash: Option<String>,
}

impl ModuleFilter {
    /// Returns the filter for each scheme.
    pub fn all(module: &[&str]) -> [Self; 3] {
        let plain = |scheme: Scheme| Self { prefix: scheme.prefix(module), after_hash: None };
        let v0 = Self { prefix: format!("_RINv{}C", "Nt".repeat(module.len() - 1)), after_hash: Some(encode(module)) };
        [plain(Scheme::Legacy), v0, plain(Scheme::Described)]
    }

    /// If the symbol is in the module, returns the rest of its name, which starts with the function's own.
    pub fn function_name(&self, symbol: &Symbol) -> Option<&'static str> {
        let mut name = symbol.mangled().strip_prefix(&self.prefix)?;
        if let Some(module) = &self.after_hash {
            name = name.split_once('_')?.1.strip_prefix(module)?;
        }
        Some(name.trim_start_matches(|letter: char| letter.is_ascii_digit()))
    }
}

#[cfg(test)]
mod tests {
    use super::Name;

    #[test]
    fn an_argument_that_may_be_a_default_is_not_looked_for_in_symbols() {
        assert_eq!(Name("alloc::map::HashMap<u8, u8, alloc::hash::RandomState>").words_in_symbols(), ["HashMap", ""]);
        assert_eq!(Name("alloc::rcs::arc::Arc<app::User, alloc::alloc::Global>").words_in_symbols(), ["Arc", "User"]);
        assert_eq!(Name::of::<Result<u8, String>>().words_in_symbols(), ["Result", "String"]);
    }
}
