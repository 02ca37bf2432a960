//! Narrows the symbols down to those that may belong to a type, so that the debug info is asked about few.

use crate::symbols::{program::PROGRAM, workspace::has_several_versions};
use patchling_image::{CollectVec, holds, name};

/// A function's mangled name and its address.
pub(super) type MangledAt = (&'static str, usize);

/// The functions whose mangled names pass a test.
pub(super) fn functions_where(is_wanted: fn(&'static str) -> bool) -> Vec<MangledAt> {
    let symbols = PROGRAM.symbols.matching(|symbol| is_wanted(symbol.mangled()));
    symbols.into_iter().map(|symbol| (symbol.mangled(), symbol.address)).collect_vec()
}

/// Those of `functions` whose names may mention this type, in any mangling scheme.
pub(super) fn mentioning(functions: &[MangledAt], type_name: &str) -> Vec<MangledAt> {
    let is_in_path = |symbol: char| symbol.is_alphanumeric() || "_:{#}".contains(symbol);
    let mut paths = type_name.split(|symbol| !is_in_path(symbol)).filter(|path| path.contains("::"));
    // Each scheme has its own way to write a closure, an impl and a letter beyond ASCII.
    let mut next_word = || {
        let word = paths.next().and_then(|path| path.rsplit("::").find(|segment| !segment.starts_with('{')));
        word.filter(|word| word.is_ascii()).unwrap_or_default()
    };
    let (outer, inner) = (next_word(), next_word());
    // A legacy name leaves out an argument that equals its default. In these crates only an allocator has one.
    let is_inner_kept = (type_name.starts_with("core::") || type_name.starts_with("alloc::")) && inner != "Global";
    let mut found = Vec::new();
    for &(mangled, address) in functions {
        if holds(mangled, outer) && (!is_inner_kept || holds(mangled, inner)) {
            found.push((mangled, address));
        }
    }
    found
}

/// Whether these functions, which the debug info all ties to a type of this name, may belong to different types. Types
/// share a name if they are in two versions of a crate or two blocks of a function, or differ in a function item. A
/// unit compiles a function once, so two in one unit are not copies.
pub(super) fn may_differ(addresses: &[usize], type_name: &str) -> bool {
    let mut units = Vec::new();
    for &address in addresses {
        let unit = PROGRAM.debug.as_ref().and_then(|debug| debug.unit_name(address));
        if units.iter().any(|&(other, known)| other != address && known == unit) {
            return true;
        }
        units.push((address, unit));
    }
    !addresses.is_empty() && name::crates(type_name).into_iter().any(has_several_versions)
}
