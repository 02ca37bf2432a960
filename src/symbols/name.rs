//! Takes mangled names and paths apart.

#![forbid(unsafe_code)]

use rustc_demangle::try_demangle;

const STD_CRATES: [&str; 3] = ["std", "core", "alloc"];

/// A Rust symbol.
pub(super) struct Name {
    /// As a person would write it.
    pub(super) path: String,
    /// The part of the mangled name that all of its copies share.
    pub(super) stem: &'static str,
    /// Whether equal stems prove equal functions, as they do in the v0 scheme. The legacy scheme leaves out generic
    /// arguments and the crate's version.
    pub(super) is_exact: bool,
    /// In the v0 scheme: whether it was compiled by another crate than the one that defines it.
    pub(super) is_instantiated: bool,
}

impl Name {
    pub(super) fn parse(mangled: &'static str) -> Option<Self> {
        const HASH_AND_END: usize = 17;
        let mangled: &'static str = mangled.split(".llvm.").next()?;
        let path: String = format!("{:#}", try_demangle(mangled).ok()?);
        if !mangled.starts_with("_R") {
            let stem: &'static str = mangled.get(..mangled.len().checked_sub(HASH_AND_END)?)?;
            return stem.ends_with("17h").then_some(Self { path, stem, is_exact: false, is_instantiated: false });
        }
        // The instantiating crate follows the path, as a crate root or a back-reference to one.
        let is_whole = |end: &usize| -> bool { try_demangle(&mangled[..*end]).is_ok() };
        let end: Option<usize> =
            mangled.rmatch_indices(['C', 'B']).map(|(end, _): (usize, &str)| -> usize { end }).take(6).find(is_whole);
        Some(Self {
            path,
            stem: &mangled[..end.unwrap_or(mangled.len())],
            is_exact: true,
            is_instantiated: end.is_some(),
        })
    }

    /// The path of the function that this is the pointer's stand-in for, if it is one.
    pub(super) fn reified(&self) -> Option<&str> {
        self.path
            .strip_suffix("{{reify.shim}}")
            .or_else(|| -> Option<&str> { Some(self.path.rsplit_once("::{shim:reify")?.0) })
    }
}

/// The crates that a path mentions, other than the standard library's.
pub(super) fn crates(path: &str) -> Vec<&str> {
    let mut crates: Vec<&str> = Vec::new();
    for word in path.split(|symbol: char| -> bool { !symbol.is_alphanumeric() && symbol != '_' && symbol != ':' }) {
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
pub(super) fn normalised(path: &str) -> String {
    path.replace("<'_>", "").replace("'_, ", "").replace("::<", "<")
}

/// A v0 path such as `<app::db::Pool>::get` as `app::db::Pool::get`. Others are left as they are.
pub(super) fn plain(path: &str) -> String {
    match path.strip_prefix('<').and_then(|rest: &str| -> Option<(&str, &str)> { rest.rsplit_once(">::") }) {
        Some((owner, method)) if !owner.contains(" as ") => format!("{owner}::{method}"),
        _ => path.to_owned(),
    }
}
