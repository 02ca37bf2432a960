//! Answers questions about a type of which only the name is known. Several types can have one name.

use crate::cargo;
use crate::program::{PROGRAM, search::may_be_function};
use patchling_image::{Name, Symbol, holds};
use std::iter::successors;

/// A function's mangled name and its address.
pub(crate) type MangledAt = (&'static str, usize);

/// Returns the functions whose symbols pass a test.
pub(crate) fn functions_where(is_wanted: fn(&Symbol) -> bool) -> Vec<MangledAt> {
    PROGRAM.symbols.matching(is_wanted).into_iter().map(|symbol| (symbol.mangled(), symbol.address)).collect()
}

/// Returns the `functions` whose names may mention this type, so that the debug info is asked about only a few.
pub(crate) fn mentioning(functions: &[MangledAt], of_type: Name<'_>) -> Vec<MangledAt> {
    let [outer, inner] = of_type.words_in_symbols();
    functions.iter().filter(|(mangled, _)| holds(mangled, outer) && holds(mangled, inner)).copied().collect()
}

/// Whether these functions, which the debug info all ties to a type of this name, may belong to different types. Types
/// share a name if they are in two versions of a crate or two blocks of a function, or differ in a function item. A
/// unit compiles a function once, so two functions in one unit are not copies of each other.
pub(crate) fn may_differ(addresses: &[usize], of_type: Name<'_>) -> bool {
    let units: Vec<_> = addresses.iter().map(|&address| (address, PROGRAM.unit_name(address))).collect();
    units.iter().any(|one| units.iter().any(|other| one.0 != other.0 && one.1 == other.1))
        || (!addresses.is_empty() && cargo::mentions_several_versions(of_type))
}

/// Whether no other type can have this name. Another can if the name mentions a crate that is linked in two versions,
/// or an item that is declared inside a function, whose other blocks may declare the same item.
pub(crate) fn is_only_type_named(of_type: Name<'_>) -> bool {
    let paths = of_type.paths().filter(|path| !path.is_in_std());
    let mut scopes = paths.flat_map(|path| successors(Some(path.0), |path| Some(path.rsplit_once("::")?.0)).skip(1));
    let is_block =
        |scope: Name<'_>| scope.last_segment() == "_" || (scope.parent().is_some() && may_be_function(scope));
    !scopes.any(|scope| scope.is_empty() || is_block(Name(scope))) && !cargo::mentions_several_versions(of_type)
}

/// Whether some function downcasts to a type that mentions every path in this name, and so may be this type or hold it.
pub(crate) fn is_downcast_to(of_type: Name<'_>) -> bool {
    PROGRAM.symbols.matching(|symbol| holds(symbol.mangled(), "downcast")).into_iter().any(|symbol| {
        let function = Name(PROGRAM.identity(symbol.address).map_or("", |function| function.name));
        // The debug info writes the impls and closures in a path in its own way.
        let is_mentioned = |path: Name<'_>| {
            function.paths().any(|other| !other.0.ends_with("::") && other.last_segment() == path.last_segment())
        };
        of_type.paths().all(|path| path.0.ends_with("::") || is_mentioned(path))
    })
}
