//! Finds the functions that the compiler made for the future of an `async fn` or an `async` block.

use super::namesakes::{self, MangledAt};
use super::{glue, layout};
use crate::symbols::program::PROGRAM;
use patchling_image::{Members, Type, holds, name::last_segment, type_name};
use std::sync::LazyLock;

/// The code of one future type.
pub(crate) struct FutureCode {
    /// The address of a copy of its resume function. Zero if the program never polls it.
    pub(crate) poll: usize,
    /// The address of a copy of its drop glue, if the program has one.
    pub(crate) drop: Option<usize>,
    /// The type that it gives. Only the resume function tells, so without one this is empty.
    pub(crate) output: &'static str,
    pub(crate) output_size: usize,
}

/// Closures and resume functions, which mangled names do not tell apart.
static BODIES: LazyLock<Vec<MangledAt>> = LazyLock::new(|| {
    namesakes::functions_where(|mangled| match mangled.as_bytes() {
        [b'#', ..] => holds(mangled, "::async_"),
        [b'_', b'R', b'N', b'C', ..] => true,
        // A closure's `}`, as `$u7d$`, would stand before the hash.
        [b'_', b'Z', .., b'E'] if mangled.len() > 21 && mangled.as_bytes()[mangled.len() - 21] != b'$' => false,
        [b'_', b'Z', ..] => holds(mangled, "closure$u7d$$u7d$17h"),
        _ => false,
    })
});

impl FutureCode {
    /// `None` for any other type, and for a future whose code cannot be told from that of another with its name.
    pub(super) fn of(future: &Type) -> Option<Self> {
        let path = type_name::split(future.name).0;
        let own = last_segment(path);
        if !layout::is_coroutine(future.name) || !(own.starts_with("{async_fn_") || own.starts_with("{async_block_")) {
            return None;
        }
        // The type `f::{async_fn_env#0}<T>` is resumed by the function `f::{async_fn#0}<T>`.
        let body = [&path[..path.len() - own.len()], &own.replace("_env#", "#"), &future.name[path.len()..]].concat();
        let debug = PROGRAM.debug.as_ref()?;
        let mut copies = Vec::new();
        for (_, address) in namesakes::mentioning(&BODIES, path) {
            if debug.body_path(address).is_some_and(|found| found == body) {
                copies.push(address);
            }
        }
        if namesakes::may_differ(&copies, future.name) {
            return None;
        }
        let drop = glue::copies(future)?.first().copied();
        let (output, output_size) = copies.iter().find_map(|&poll| output_of(poll)).unwrap_or_default();
        Some(Self { poll: copies.first().copied().unwrap_or(0), drop, output, output_size })
    }
}

/// The name and the size of the `T` in a resume function's `Poll<T>`.
fn output_of(poll: usize) -> Option<(&'static str, usize)> {
    let result = PROGRAM.debug.as_ref()?.prototype(poll)?.result;
    let Members::Enum { variants, .. } = layout::members(&result)? else { return None };
    let ready = variants.iter().find_map(|variant| variant.fields.first())?;
    Some((type_name::split(result.name).1.first()?, ready.of_type.size))
}
