//! Tells a failing test which of its patches had no call, as the real function has then often run in a patch's place.

use super::layer::{Layer, LayerState};
use crate::rustc::std_names::{hidden_callers, trait_path};
use crate::supervise;
use patchling_image::Name;
use std::io::{Read, Write};

/// Prints one line if the layer was meant to take a call and has not. The thread is panicking.
pub(super) fn report(layer: &Layer) {
    let state = layer.state.lock();
    let LayerState { was_reached, has_matched, wanted, .. } = *state;
    drop(state);
    let had_call = if layer.has_pattern { has_matched } else { was_reached };
    let wants_call = !layer.is_spy && (!layer.is_expectation || wanted.least > 0);
    // The unwind that stops a `Debug` or a `Clone` is no failure.
    if had_call || !wants_call || !layer.is_in_force() || supervise::purpose().is_some() {
        return;
    }
    let causes = if was_reached { vec!["its patterns matched none of the calls".to_owned()] } else { causes(layer) };
    let causes: String = causes.iter().map(|cause| format!("; {cause}")).collect();
    let (kind, title, site) = (layer.kind(), layer.title(), layer.site);
    let line = format!("patchling: the {kind} on {title} at {}:{} had no call{causes}", site.file, site.line);
    // Patterns may have been written on several lines.
    let line = line.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    // Only the printing macros reach the output that the harness captures. They panic if standard error is a closed
    // pipe, and a panic that left a destructor now would abort the process.
    let _ = std::panic::catch_unwind(|| eprintln!("{line}"));
}

/// Returns the likely reasons why no call reached the layer.
fn causes(layer: &Layer) -> Vec<String> {
    let history = layer.log.snapshot();
    if let Some(note) = history.stray_call {
        return note.lines().take(1).map(str::to_owned).collect();
    } else if history.total > 0 {
        return vec!["the function's calls came earlier, or another patch took them".to_owned()];
    } else if layer.target.follows_mock() {
        return Vec::new();
    }
    let is_widened = |state: &LayerState| {
        state.reach.as_ref().is_some_and(|reach| reach.descendants || reach.everyone || !reach.allowed.is_empty())
    };
    let may_miss_threads = layer.owner().has_started_threads() && !is_widened(&layer.state.lock());
    let threads = may_miss_threads.then(|| "a call on another thread is not seen without .inherited()".to_owned());
    let callers = bypassing_methods(Name(layer.target.path)).or_else(|| hidden_callers(layer.target.name));
    let in_std =
        callers.map(|callers| format!("std's {callers} may not go through it, so patch the one that is called"));
    in_std.into_iter().chain(threads).collect()
}

/// Returns the methods that std's own readers and writers may implement with no call of `method`.
fn bypassing_methods(method: Name<'_>) -> Option<&'static str> {
    let owner = method.owner()?;
    let of_trait = owner.of_trait.filter(|_| owner.self_type.pointee().unwrap_or(owner.self_type).is_in_std())?;
    let [reads, writes] = [Name::of::<dyn Read>(), Name::of::<dyn Write>()].map(|name| trait_path(name) == of_trait);
    match method.last_segment() {
        "read" if reads => Some("read_to_string, read_to_end and read_exact"),
        "write" if writes => Some("write_all and write_fmt, which write! calls,"),
        "write_all" if writes => Some("write_fmt, which write! calls,"),
        _ => None,
    }
}
