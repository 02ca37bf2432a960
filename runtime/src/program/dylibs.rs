//! Finds the Rust dylibs that the program has loaded, and indexes each as the executable is indexed.
//!
//! A `cdylib` is no Rust dylib: it shares no Rust code with the program, and counts as a C library. The toolchain's own
//! dylib of std is left out too, as calls within std are never promised to reach a patch.

use super::index::{PROGRAM, Program, map, past_jump_thunk};
use crate::os::{self, CodeRegion, Library};
use std::{env::consts::DLL_PREFIX, sync::LazyLock};

/// A library of the crate type `dylib`. It also holds the rlibs that its crate depends on, and sometimes std.
pub(crate) struct Dylib {
    pub(crate) file_name: String,
    pub(crate) crate_name: String,
    pub(crate) index: Program,
    library: Library,
}

static DYLIBS: LazyLock<Vec<Dylib>> =
    LazyLock::new(
        || if is_std_linked_in() { Vec::new() } else { os::libraries().into_iter().filter_map(read).collect() },
    );

/// Whether the executable is known to hold std. A program has std once and every dylib needs it, so such a program has
/// no Rust dylib, and its libraries need not be opened.
fn is_std_linked_in() -> bool {
    let in_std = past_jump_thunk(std::env::temp_dir as *const () as usize);
    // An executable at a low address is not position independent, and its pointers to imports lead to its own stubs.
    os::is_in_program(in_std) && os::import_target(in_std).is_none() && u32::try_from(in_std).is_err()
}

fn read(library: Library) -> Option<Dylib> {
    let Library { path, placement } = &library;
    let file_name = path.file_name()?.to_str()?.to_owned();
    let crate_name = file_name.strip_prefix(DLL_PREFIX)?.split(['-', '.']).next()?.to_owned();
    let file = (crate_name != "std").then(|| map(path).ok())??;
    let mut contents =
        patchling_image::is_rust_dylib(file).then(|| patchling_image::read(file, path, *placement))??;
    // A later build may have replaced the file, and its symbols would then lead to the wrong code.
    if !contents.code.iter().all(|&(start, bytes)| ends_as_in_memory(start, bytes)) {
        (contents.symbols, contents.debug) = (Vec::new(), None);
    }
    Some(Dylib { file_name, crate_name, index: Program::new(contents), library })
}

/// Whether the last `bytes` of a section are what is loaded there. Code that has grown or shrunk moves those bytes.
fn ends_as_in_memory(start: usize, bytes: &[u8]) -> bool {
    const COMPARED: usize = 256;
    let skipped = bytes.len().saturating_sub(COMPARED);
    let is_same = |region: CodeRegion| region.bytes_from(start + skipped).starts_with(&bytes[skipped..]);
    bytes.is_empty() || CodeRegion::around(start + skipped).is_some_and(is_same)
}

/// The Rust dylibs that were loaded when this was first asked. Most programs have none.
pub(crate) fn dylibs() -> &'static [Dylib] {
    &DYLIBS
}

/// The Rust dylib that has code at `address`.
pub(crate) fn dylib_at(address: usize) -> Option<&'static Dylib> {
    match dylibs() {
        [] => None,
        all => all.iter().find(|dylib| dylib.index.has_code_at(address)),
    }
}

/// The index of the Rust dylib that has code at `address`, or else that of the executable.
pub(crate) fn index_at(address: usize) -> &'static Program {
    if let Some(dylib) = dylib_at(address) { &dylib.index } else { &PROGRAM }
}

/// The index of the executable, and then that of each Rust dylib that has not been unloaded.
pub(crate) fn indexes() -> impl Iterator<Item = &'static Program> {
    let loaded = os::libraries();
    let dylibs = dylibs().iter().filter(move |dylib| loaded.contains(&dylib.library));
    [&*PROGRAM].into_iter().chain(dylibs.map(|dylib| &dylib.index))
}
