//! Reads a function's attributes from its source file, for what leaves no trace in the executable.

#![forbid(unsafe_code)]

use patchling_image::Identity;

/// Whether the function is marked `#[inline(always)]`. Even unoptimised, a call with constant arguments can be
/// folded to its result, and the debug info then shows no inlining.
pub(super) fn is_always_inlined(function: &Identity) -> bool {
    let source = std::fs::read_to_string(&function.file).unwrap_or_default();
    let mut lines: Vec<_> = source.lines().take(function.line as usize).map(str::trim_start).collect();
    let fn_line = lines.pop();
    let attributes_and_comments = lines
        .into_iter()
        .rev()
        .take_while(|line| line.starts_with("//") || (line.starts_with("#[") && line.ends_with(']')));
    fn_line.into_iter().chain(attributes_and_comments).any(|line| line.starts_with("#[inline(always)]"))
}
