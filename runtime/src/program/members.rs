//! Finds the functions of a module or of a type, for `spy!(mod path)`.

#![forbid(unsafe_code)]

use super::dylibs::dylibs;
use super::search::{Missing, absolute_paths, at_most_one, mentioning, mentioning_in, resolve};
use crate::thread::Mutex;
use patchling_image::{Name, Owner};

/// The required methods of `Read`, `BufRead`, `Write`, `Seek` and `Iterator`, on which their other methods are built.
const STREAM_METHODS: [&str; 6] = ["read", "fill_buf", "write", "flush", "seek", "next"];

/// What a module or a type has in the executable. Each function is given by its address and its path.
pub(crate) struct Members {
    /// The path at which the module or the type is defined.
    pub(crate) path: String,
    /// The functions and methods, also those of submodules. Methods of the standard library's traits are left out, as
    /// most are derived. So are this library's own impls for a function's type.
    pub(crate) functions: Vec<(usize, String)>,
    /// The methods of the standard library's traits that read, write or iterate.
    pub(crate) stream_methods: Vec<(usize, String)>,
}

/// Returns the members of the module or the type that `path` names when it is written in `module`.
pub(crate) fn members_of(path: &'static str, module: &'static str) -> Result<&'static Members, Missing> {
    static KNOWN: Mutex<Vec<([&str; 2], &Members)>> = Mutex::new(Vec::new());
    if let Some((_, members)) = KNOWN.lock().iter().find(|(written, _)| *written == [path, module]) {
        return Ok(members);
    }
    let members = Box::leak(Box::new(find(path, module)?));
    KNOWN.lock().push(([path, module], members));
    Ok(members)
}

fn find(path: &str, module: &str) -> Result<Members, Missing> {
    let absolute = absolute_paths(path, module).pop().unwrap_or_default();
    let word = Name(&absolute).last_segment();
    let mut all = mentioning(word)?;
    all.extend(dylibs().iter().flat_map(|dylib| mentioning_in(&dylib.index, word)));
    let (skipped, functions): (Vec<_>, Vec<_>) =
        all.into_iter().map(|it| (it.symbol.address, it.path)).partition(|(_, path)| is_skipped(Name(path)));
    let homes = functions.iter().flat_map(|(_, path)| homes(Name(path)));
    let known: Vec<_> = homes.flat_map(with_ancestors).collect();
    let found = match resolve(path, module, &known)? {
        Some(found) => found.to_owned(),
        None => re_exported(&absolute, &known)?.ok_or(Missing::Unknown(Vec::new()))?.to_owned(),
    };
    let is_member =
        |(_, path): &(usize, String)| self::homes(Name(path)).flat_map(with_ancestors).any(|it| it == found);
    let stream_methods =
        skipped.into_iter().filter(|(_, path)| is_stream_method(Name(path))).filter(is_member).collect();
    Ok(Members { functions: functions.into_iter().filter(is_member).collect(), stream_methods, path: found })
}

/// Returns the module or the type that a function's path leads through, and the type that it is a method of. They
/// differ for an `impl` that is in another module than its type.
fn homes(function: Name<'_>) -> impl Iterator<Item = &str> {
    let owners = [function.split_qualifier().map(|(owner, _)| owner), function.owner()].into_iter().flatten();
    let types = owners.map(|Owner { self_type, .. }| self_type.pointee().unwrap_or(self_type).leading_path().0);
    types.chain(function.leading_path().0.rsplit_once("::").map(|(parent, _)| parent))
}

fn with_ancestors(path: &str) -> impl Iterator<Item = &str> {
    path.match_indices("::").map(|(end, _)| &path[..end]).chain([path])
}

fn implemented_trait(function: Name<'_>) -> Option<Name<'_>> {
    function.split_qualifier().and_then(|(owner, _)| owner.of_trait).or_else(|| function.owner()?.of_trait)
}

fn is_skipped(function: Name<'_>) -> bool {
    implemented_trait(function)
        .is_some_and(|it| it.is_in_std() || it.crates().first() == Some(&env!("CARGO_CRATE_NAME")))
}

fn is_stream_method(function: Name<'_>) -> bool {
    STREAM_METHODS.contains(&function.last_segment()) && implemented_trait(function).is_some_and(Name::is_in_std)
}

/// A symbol has the path of a definition, and a crate often exports `client::Client` as `Client`. This returns the one
/// known path that has the name of `path`, and lies beneath its parent.
fn re_exported<'a>(path: &str, known: &[&'a str]) -> Result<Option<&'a str>, Missing> {
    let Some((parent, name)) = path.rsplit_once("::") else { return Ok(None) };
    let (start, end) = (format!("{parent}::"), format!("::{name}"));
    at_most_one(known.iter().copied().filter(|known| known.starts_with(&start) && known.ends_with(&end)).collect())
}
