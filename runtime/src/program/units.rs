//! Recognises the compilation units whose calls no test means to patch: those of the toolchain's crates, of patchling
//! and of its dependencies. A copy or an inlined call in one of them is no reason to refuse a patch.

#![forbid(unsafe_code)]

use super::index::PROGRAM;

/// The parts of a compilation unit's name, which is its crate's root file, then `/@/`, then an object's name.
pub(crate) struct Unit<'a> {
    pub(crate) root: &'a str,
    /// The start of the object's name. It is the crate's name, unless the build is incremental.
    pub(crate) crate_name: &'a str,
}

impl<'a> Unit<'a> {
    pub(crate) fn parse(unit: &'a str) -> Self {
        let (root, object) = unit.rsplit_once("/@/").unwrap_or((unit, ""));
        Self { root, crate_name: object.split(['.', '-']).next().unwrap_or_default() }
    }
}

/// Whether a PDB's unit, which has no root file, is an object from the library of this crate.
pub(crate) fn is_library_in_pdb(unit: &str, crate_name: &str) -> bool {
    unit.starts_with(&format!("/@/{crate_name}-"))
}

/// Whether the debug info's unit of this name is ignored.
pub(crate) fn is_ignored(unit: &str) -> bool {
    const TOOLCHAIN: [&str; 3] = ["library/", "/rustc/", "/rust/deps/"];
    const CRATES: &str = "patchling_runtime patchling_arch patchling_image corosensei edit_distance gimli goblin \
                          iced_x86 mach2 memmap2 pdb2 region rustc_demangle scroll";
    const OWN_FOLDERS: [&str; 3] = ["runtime/src/", "arch/src/", "image/src/"];
    let starts_with_any = |text: &str, prefixes: [&str; 3]| prefixes.iter().any(|prefix| text.starts_with(prefix));
    let workspace = env!("CARGO_MANIFEST_DIR").trim_end_matches("runtime");
    let Unit { root, crate_name } = Unit::parse(unit);
    starts_with_any(unit, TOOLCHAIN)
        || root.contains(&format!("/library/{crate_name}/"))
        || CRATES.split(' ').any(|own| own == crate_name)
        || root.strip_prefix(workspace).is_some_and(|rest| starts_with_any(rest, OWN_FOLDERS))
}

/// Whether the code at `address` is known to be in an ignored unit.
pub(crate) fn is_ignored_at(address: usize) -> bool {
    PROGRAM.unit_name(address).is_some_and(is_ignored)
}
