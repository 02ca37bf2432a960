//! Answers questions about a type of which only the name is known.

use crate::symbols::{program::PROGRAM, search::may_be_function, workspace::has_several_versions};
use patchling_image::holds;
use patchling_image::name::{self, last_segment};

/// Whether no two types can have this name. They can if it mentions an item of a crate that is linked in two versions,
/// or one that is declared inside a function, whose other blocks may declare the same.
pub(crate) fn is_only_type_named(type_name: &str) -> bool {
    for mut path in name::paths(type_name) {
        while let Some((parent, _)) = path.rsplit_once("::") {
            if parent.is_empty() || last_segment(parent) == "_" || may_be_function(parent) {
                return false;
            }
            path = parent;
        }
    }
    !name::crates(type_name).into_iter().any(has_several_versions)
}

/// Whether some function downcasts to a type that mentions all the named one does, and so may be it or hold it.
pub(crate) fn is_downcast_to(type_name: &str) -> bool {
    let wanted = name::paths(type_name);
    for symbol in PROGRAM.symbols.matching(|symbol| holds(symbol.mangled(), "downcast")) {
        let mentioned = name::paths(PROGRAM.identity(symbol.address).map_or("", |function| function.name));
        // The debug info writes the impls and closures in a path in its own way.
        let is_mentioned = |path: &&str| mentioned.iter().any(|other| last_segment(other) == last_segment(path));
        if wanted.iter().all(|path| path.ends_with("::") || is_mentioned(path)) {
            return true;
        }
    }
    false
}
