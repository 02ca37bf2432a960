//! Recognises the compilation units whose calls no test means to patch: those of the toolchain's crates, of patchling
//! and of its dependencies. A copy or an inlined call in one of them is no reason to refuse a patch.

#![forbid(unsafe_code)]

use super::program::PROGRAM;

/// Whether the debug info's unit of this name is ignored. A unit's name is its crate's root file, then `/@/`, then an
/// object's name, which mostly starts with the crate's.
pub(super) fn is_ignored(unit: &str) -> bool {
    const TOOLCHAIN: [&str; 3] = ["library/", "/rustc/", "/rust/deps/"];
    const CRATES: &str = "patchling_runtime patchling_arch patchling_image corosensei edit_distance gimli goblin \
                          iced_x86 mach2 memmap2 pdb2 region rustc_demangle scroll";
    const OWN_FOLDERS: [&str; 3] = ["runtime/src/", "arch/src/", "image/src/"];
    let workspace = env!("CARGO_MANIFEST_DIR").trim_end_matches("runtime");
    let (root, object) = unit.rsplit_once("/@/").unwrap_or((unit, ""));
    let name = object.split(['.', '-']).next().unwrap_or_default();
    starts_with_any(unit, &TOOLCHAIN)
        || root.contains(&format!("/library/{name}/"))
        || CRATES.split(' ').any(|own| own == name)
        || root.strip_prefix(workspace).is_some_and(|rest| starts_with_any(rest, &OWN_FOLDERS))
}

/// Whether the code at `address` is known to be in an ignored unit.
pub(super) fn is_ignored_at(address: usize) -> bool {
    PROGRAM.debug.as_ref().and_then(|debug| debug.unit_name(address)).is_some_and(is_ignored)
}

fn starts_with_any(text: &str, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| text.starts_with(prefix))
}
