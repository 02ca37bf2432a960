//! Demangles the names of Rust symbols, and says what each scheme of naming proves.

use super::syntax::Name;
use rustc_demangle::try_demangle;

/// How a symbol is named, which decides how much its name proves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// Rust's `_ZN` mangling. Its path leaves out generic arguments and the crate's version.
    Legacy,
    /// Rust's `_R` mangling. Equal stems prove equal functions.
    V0,
    /// A PDB's description, which has the generic arguments and leaves out the version. This crate writes it between
    /// two `#`, followed by the mangled name if the PDB has one.
    Described,
}

impl Scheme {
    /// Returns the scheme of a symbol's name, or `None` for the name of a C function.
    #[inline(always)]
    pub fn of(name: &[u8]) -> Option<Self> {
        match name {
            [b'_', b'Z', b'N', ..] => Some(Self::Legacy),
            [b'_', b'R', ..] => Some(Self::V0),
            [b'#', ..] => Some(Self::Described),
            _ => None,
        }
    }

    /// Returns what the names of all functions in `module` start with. A v0 name has a hash before its path.
    pub fn prefix(self, module: &[&str]) -> String {
        match self {
            Self::Legacy => format!("_ZN{}", encode(module)),
            Self::V0 => "_R".to_owned(),
            Self::Described => module.iter().fold("#".to_owned(), |prefix, segment| prefix + segment + "::"),
        }
    }
}

/// Writes each segment after its length, as both of Rust's schemes do.
pub(super) fn encode(segments: &[&str]) -> String {
    segments.iter().map(|segment| format!("{}{segment}", segment.len())).collect()
}

/// A Rust symbol's name, demangled.
pub struct Demangled {
    /// The function's path, as a person would write it.
    pub path: String,
    /// The part of the mangled name that all copies of the function share.
    pub stem: &'static str,
    /// How it was mangled.
    pub scheme: Scheme,
    /// In the v0 scheme: whether it was compiled by another crate than the one that defines it.
    pub is_instantiated: bool,
}

impl Demangled {
    /// Returns `None` for the name of a C function.
    pub fn parse(mangled: &'static str) -> Option<Self> {
        const HASH_AND_END: usize = 17;
        if let Some((description, linked)) = mangled.strip_prefix('#').and_then(|rest| rest.split_once('#')) {
            let path = Self::parse(linked).map_or_else(|| readable(Name(description)), |name| name.path);
            let stem = &mangled[..mangled.len() - linked.len()];
            return Some(Self { path, stem, scheme: Scheme::Described, is_instantiated: false });
        }
        let mangled = mangled.split(".llvm.").next()?;
        let path = format!("{:#}", try_demangle(mangled).ok()?);
        if !mangled.starts_with("_R") {
            let stem = mangled.get(..mangled.len().checked_sub(HASH_AND_END)?).filter(|stem| stem.ends_with("17h"))?;
            return Some(Self { path, stem, scheme: Scheme::Legacy, is_instantiated: false });
        }
        // The instantiating crate follows the path, as a crate root or a back-reference to one.
        let mut ends = mangled.rmatch_indices(['C', 'B']).map(|(end, _)| end).take(6);
        let end = ends.find(|&end| try_demangle(&mangled[..end]).is_ok());
        let stem = &mangled[..end.unwrap_or(mangled.len())];
        Some(Self { path, stem, scheme: Scheme::V0, is_instantiated: end.is_some() })
    }

    /// The function's path.
    pub fn name(&self) -> Name<'_> {
        Name(&self.path)
    }

    /// If this is a shim that the compiler made to serve as a function's pointer, returns the path of that function.
    pub fn reified(&self) -> Option<Name<'_>> {
        self.path.strip_suffix("{{reify.shim}}").or_else(|| Some(self.path.rsplit_once("::{shim:reify")?.0)).map(Name)
    }

    /// Whether this is a closure, an async body or a shim, which the compiler names in braces.
    pub fn is_anonymous(&self) -> bool {
        self.path.ends_with('}')
    }

    /// Whether the function, or the type that it is a method of, has generic arguments. A legacy name does not tell.
    pub fn is_generic(&self) -> Option<bool> {
        let has_generic_owner = || self.path.get(1..).is_some_and(|rest| rest.contains(['<', '[', '&']));
        match self.scheme {
            Scheme::Legacy => None,
            Scheme::V0 => Some(self.stem.starts_with("_RI") || has_generic_owner()),
            Scheme::Described => Some(self.stem.contains('<')),
        }
    }

    /// Returns the function's own name as both of Rust's schemes encode it. For a closure or an async body, it is
    /// the name of the function around it.
    pub fn identifier(&self) -> String {
        encode(&[&self.words().0.pop().unwrap_or_default()])
    }

    /// Returns what the names of all instances of this generic function start with, in its own scheme.
    pub fn instance_prefix(&self) -> &'static str {
        let (stem, identifier) = (self.stem, self.identifier());
        match self.scheme {
            Scheme::Legacy => stem,
            Scheme::Described => stem.split('<').next().unwrap_or(stem),
            // The generic arguments of an impl or a trait come before the function's identifier.
            Scheme::V0 => match stem.find(&identifier).filter(|_| !self.path.starts_with('<')) {
                Some(start) => &stem[..start + identifier.len()],
                None => stem.get(.."_RNvM".len()).unwrap_or(stem),
            },
        }
    }

    /// Whether `other`, which is in the same scheme, could be an instance of the same generic function.
    pub fn may_be_instance_with(&self, other: &Self) -> bool {
        // A blanket impl's instances differ in the type before the trait.
        let outline = |name: Name<'_>| match name.split_qualifier() {
            Some((owner, rest)) if let Some(of_trait) = owner.of_trait => [of_trait, rest].map(Name::without_arguments),
            _ => [String::new(), name.without_arguments()],
        };
        // A PDB has a mangled name only for an instance that is public, and the two spell an impl in different ways.
        let description = |name: &Self| Name(name.stem).without_arguments();
        outline(self.name()) == outline(other.name())
            || (self.scheme == Scheme::Described && description(self) == description(other))
    }

    /// Whether `other` is in the other of Rust's two schemes, and could be this function or another instance of it.
    pub fn may_match_across_schemes(&self, other: &Self) -> bool {
        let (legacy, v0) = if other.scheme == Scheme::Legacy { (other, self) } else { (self, other) };
        let ((legacy_words, legacy_closures), (v0_words, v0_closures)) = (legacy.words(), v0.words());
        // Before the function's name comes a module, a type or a trait, or an impl, which the schemes write differently.
        let has_same_owner = || legacy_words.iter().rev().nth(1).is_none_or(|owner| v0_words.contains(owner));
        // Drop glue is the one function whose legacy name has an argument. Its first path is the same in both schemes.
        let dropped = legacy.name().arguments().first().and_then(|argument| argument.0.split('<').next());
        let dropped_path = dropped.and_then(|dropped| dropped.split("::{").next()?.rsplit_once("::"));
        other.scheme != self.scheme
            && dropped_path.is_none_or(|(_, own_name)| v0.path.contains(own_name))
            && other.reified().is_none()
            && (legacy_words.last(), legacy_closures) == (v0_words.last(), v0_closures)
            && (legacy.path.contains("<impl ") || has_same_owner())
    }

    /// Returns the words of the path without its generic arguments, and how many closures follow them.
    fn words(&self) -> (Vec<String>, usize) {
        let path = self.name().without_arguments();
        let named = path.split("::{").next().unwrap_or_default();
        let words = named.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        (words.filter(|word| !word.is_empty()).map(str::to_owned).collect(), path.matches("::{").count())
    }
}

/// Returns the symbol's name for a function in a PDB, and the description within it. A C function keeps its own name.
#[cfg(target_env = "msvc")]
pub(crate) fn described(description: &str, linked: Option<&'static [u8]>) -> (&'static [u8], &'static str) {
    let linked = std::str::from_utf8(linked.unwrap_or_default()).unwrap_or_default();
    let is_rust = if linked.is_empty() { description.contains("::") } else { Scheme::of(linked.as_bytes()).is_some() };
    if is_rust {
        let name = ["#", description, "#", linked].concat().leak();
        (name.as_bytes(), &name[1..=description.len()])
    } else {
        let name = if linked.is_empty() { description } else { linked }.to_owned().leak();
        (name.as_bytes(), name)
    }
}

/// Writes the closures and async bodies in a PDB's description, such as `closure$0`, as a mangled name has them.
fn readable(description: Name<'_>) -> String {
    let is_closure =
        ["closure$", "async_fn$", "async_block$"].iter().any(|kind| description.last_segment().starts_with(kind));
    match description.parent() {
        Some(parent) if is_closure => format!("{}::{{{{closure}}}}", readable(parent)),
        _ => description.0.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_described_closure_is_named_as_a_mangled_one_is() {
        for mangled in ["#a::f::closure$0#", "#a::f::async_fn$0<a::B<u8>,ref$<str$> >#"] {
            assert_eq!(Demangled::parse(mangled).unwrap().path, "a::f::{{closure}}");
        }
    }

    #[test]
    fn a_public_and_a_private_instance_in_a_pdb_may_be_of_one_method() {
        let public = "#a::impl$5::note<ref$<str$> >#_ZN27_$LT$a..M$u20$as$u20$a..R$GT$4note17h0123456789abcdefE";
        let may_be = |other| Demangled::parse(public).unwrap().may_be_instance_with(&Demangled::parse(other).unwrap());
        assert!(may_be("#a::impl$5::note<u8>#") && !may_be("#a::impl$5::note_all<u8>#"));
    }
}
