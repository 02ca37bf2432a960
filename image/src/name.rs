//! Demangles Rust symbols, and takes paths apart so that those from symbols and from `type_name` can be compared.

#![forbid(unsafe_code)]

use crate::CollectVec;
use rustc_demangle::try_demangle;

const STD_CRATES: [&str; 3] = ["std", "core", "alloc"];

/// How a symbol is named, which decides how much its name proves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// Rust's `_ZN` mangling. Its path leaves out generic arguments and the crate's version.
    Legacy,
    /// Rust's `_R` mangling. Equal stems prove equal functions.
    V0,
    /// A PDB's description, which has the generic arguments and leaves out the version. It is written between two
    /// `#`, and followed by the mangled name if the PDB has one.
    Described,
}

/// A Rust symbol's name, demangled.
pub struct Name {
    /// The function's path, as a person would write it.
    pub path: String,
    /// The part of the mangled name that all of its copies share.
    pub stem: &'static str,
    /// How it was mangled.
    pub scheme: Scheme,
    /// In the v0 scheme: whether it was compiled by another crate than the one that defines it.
    pub is_instantiated: bool,
}

impl Name {
    /// Demangles a name. Gives `None` for that of a C function.
    pub fn parse(mangled: &'static str) -> Option<Self> {
        const HASH_AND_END: usize = 17;
        if let Some((description, linked)) = mangled.strip_prefix('#').and_then(|rest| rest.split_once('#')) {
            let path = Self::parse(linked).map_or_else(|| readable(description), |name| name.path);
            let stem = &mangled[..mangled.len() - linked.len()];
            return Some(Self { path, stem, scheme: Scheme::Described, is_instantiated: false });
        }
        let mangled = mangled.split(".llvm.").next()?;
        let path = format!("{:#}", try_demangle(mangled).ok()?);
        if !mangled.starts_with("_R") {
            let stem = mangled.get(..mangled.len().checked_sub(HASH_AND_END)?)?;
            return stem.ends_with("17h").then_some(Self {
                path,
                stem,
                scheme: Scheme::Legacy,
                is_instantiated: false,
            });
        }
        // The instantiating crate follows the path, as a crate root or a back-reference to one.
        let end = mangled
            .rmatch_indices(['C', 'B'])
            .map(|(end, _)| end)
            .take(6)
            .find(|&end| try_demangle(&mangled[..end]).is_ok());
        Some(Self {
            path,
            stem: &mangled[..end.unwrap_or(mangled.len())],
            scheme: Scheme::V0,
            is_instantiated: end.is_some(),
        })
    }

    /// If this is a shim that the compiler made to serve as a function's pointer, the path of that function.
    pub fn reified(&self) -> Option<&str> {
        self.path.strip_suffix("{{reify.shim}}").or_else(|| Some(self.path.rsplit_once("::{shim:reify")?.0))
    }
}

/// A symbol's name for a function in a PDB, and the description within it. A C function keeps its own name.
#[cfg(target_env = "msvc")]
pub(crate) fn described(description: &str, linked: Option<&'static [u8]>) -> (&'static [u8], &'static str) {
    let linked = std::str::from_utf8(linked.unwrap_or_default()).unwrap_or_default();
    let is_rust = if linked.is_empty() {
        description.contains("::")
    } else {
        linked.starts_with("_ZN") || linked.starts_with("_R")
    };
    let name = if is_rust {
        ["#", description, "#", linked].concat()
    } else {
        if linked.is_empty() { description } else { linked }.to_owned()
    }
    .leak();
    (name.as_bytes(), if is_rust { &name[1..=description.len()] } else { name })
}

/// A description with closures and async bodies, such as `closure$0`, written as other names have them.
fn readable(description: &str) -> String {
    match split_arguments(description).0.rsplit_once("::") {
        Some((parent, last)) if ["closure$", "async_fn$", "async_block$"].iter().any(|kind| last.starts_with(kind)) => {
            format!("{}::{{{{closure}}}}", readable(parent))
        }
        _ => description.to_owned(),
    }
}

/// What follows the last `::` of a path.
pub fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or_default()
}

/// Each path of several segments that a name mentions.
pub fn paths(name: &str) -> Vec<&str> {
    let mut paths =
        name.split(|symbol: char| !symbol.is_alphanumeric() && symbol != '_' && symbol != ':').collect_vec();
    paths.retain(|path| path.contains("::"));
    paths
}

/// The crates that a path mentions, other than the standard library's.
pub fn crates(path: &str) -> Vec<&str> {
    let mut crates = Vec::new();
    for word in paths(path) {
        if let Some((root, _)) = word.split_once("::")
            && !root.is_empty()
            && !STD_CRATES.contains(&root)
            && !crates.contains(&root)
        {
            crates.push(root);
        }
    }
    crates
}

/// A path in a form that is the same whether it came from `type_name` or from a symbol, if it names all that the
/// other does.
pub fn normalised(path: &str) -> String {
    path.replace("<'_>", "").replace("'_, ", "").replace("::<", "<")
}

/// A v0 path such as `<app::db::Pool>::get` as `app::db::Pool::get`. Others are left as they are.
pub fn plain(path: &str) -> String {
    match path.strip_prefix('<').and_then(|rest| rest.rsplit_once(">::")) {
        Some((owner, method)) if !owner.contains(" as ") => format!("{owner}::{method}"),
        _ => path.to_owned(),
    }
}

/// A path with every list of generic arguments left out. The brackets of `<Type as Trait>` stay.
pub fn without_arguments(path: &str) -> String {
    let path = path.replace("::<", "<");
    let mut kept = String::new();
    let mut depth = 0;
    let mut previous = '<';
    for letter in path.chars() {
        match letter {
            '<' if depth > 0 || previous.is_alphanumeric() || previous == '_' => depth += 1,
            '>' if depth > 0 && previous != '-' => depth -= 1,
            _ if depth == 0 => kept.push(letter),
            _ => {}
        }
        previous = letter;
    }
    kept
}

/// A function's path for a message. The types inside it lose their modules, and long lists of them are left out.
pub fn shortened(path: &str) -> String {
    const LONGEST: usize = 72;
    let (own, rest) = path.split_at(path.find('<').unwrap_or(path.len()));
    let short = own.to_owned()
        + &if own.is_empty() && rest.matches('<').count() == 1 { rest.to_owned() } else { short_type(rest) };
    if short.len() > LONGEST && short.contains('<') { without_arguments(&short) } else { short }
}

/// A type's name without its modules, as rustc's messages have it. A closure keeps the name of its function.
pub fn short_type(name: &str) -> String {
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:{}#".contains(letter);
    let mut short = String::new();
    for piece in name.replace(", alloc::alloc::Global>", ">").split_inclusive(|letter| !is_in_path(letter)) {
        let named = piece.split("::{").next().unwrap_or(piece);
        // What follows a `>` is a method, and keeps its colons.
        let start = named.rfind("::").filter(|_| !piece.starts_with("::")).map_or(0, |colons| colons + 2);
        short += &piece[start..];
    }
    short.replace("'_, ", "").replace("<'_>", "")
}

/// Splits a function's path into what comes before its own generic arguments, and those.
pub fn split_arguments(path: &str) -> (&str, Vec<&str>) {
    let mut arguments = Vec::new();
    let Some(inside) = path.strip_suffix('>') else { return (path, arguments) };
    let mut end = inside.len();
    let mut depth = 0;
    for (place, letter) in inside.char_indices().rev() {
        match letter {
            '<' | ',' if depth == 0 => {
                arguments.insert(0, inside[place + 1..end].trim());
                end = place;
                if letter == '<' {
                    break;
                }
            }
            '>' if inside[..place].ends_with('-') => {}
            '>' | ')' | ']' => depth += 1,
            '<' | '(' | '[' => depth -= 1,
            _ => {}
        }
    }
    (path[..end].trim_end().trim_end_matches("::"), arguments)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shortened_path_keeps_its_own_modules_only() {
        assert_eq!(shortened("std::fs::read<&std::path::PathBuf>"), "std::fs::read<&PathBuf>");
        assert_eq!(shortened("<app::Till as app::Stock>::level"), "<app::Till as app::Stock>::level");
        assert_eq!(
            shortened("a::Query<'_, b::Db, b::c::Arguments<'_>>::all<a::f::{{closure}}>"),
            "a::Query<Db, Arguments>::all<f::{{closure}}>"
        );
        assert_eq!(shortened(&format!("a::Query<{}>::all<u8>", "b::Column, ".repeat(20))), "a::Query::all");
    }

    #[test]
    fn a_described_closure_is_named_as_a_mangled_one_is() {
        for mangled in ["#a::f::closure$0#", "#a::f::async_fn$0<a::B<u8>,ref$<str$> >#"] {
            assert_eq!(Name::parse(mangled).unwrap().path, "a::f::{{closure}}");
        }
    }

    #[test]
    fn generic_arguments_are_split_off_at_their_own_commas() {
        assert_eq!(split_arguments("a::B<u8>::f"), ("a::B<u8>::f", vec![]));
        assert_eq!(split_arguments("f::<&str>"), ("f", vec!["&str"]));
        let path = "<A<u8> as T>::f<fn(u8, u8) -> u8, (u8, [u8; 2]), B<u8, u8>>";
        assert_eq!(split_arguments(path), ("<A<u8> as T>::f", vec!["fn(u8, u8) -> u8", "(u8, [u8; 2])", "B<u8, u8>"]));
        assert_eq!(without_arguments(path), "<A as T>::f");
    }
}
