//! Reports calls of a generic function that a layer cannot take, although its user may have meant them.
//!
//! A *sibling* is another instance than the one that a layer names: a test patches `read::<&str>`, but the code under
//! test calls `read::<String>`. An *unproved* instance is one that a layer does mean, and whose types are not known.

use super::chain::Chain;
use crate::callers::keep_full_debug_info;
use crate::dispatch::{EntryPoint, Failure, Frame, Function, Handler};
use crate::instances::Siblings;
use crate::patch::layer::Layer;
use patchling_image::Name;
use std::sync::Arc;

/// Handles one thread's calls of such an instance.
pub(super) struct MissedCalls {
    pub(super) function: &'static Function,
    /// The layers on other instances, which these calls miss.
    pub(super) missed: Vec<(Arc<Layer>, &'static Siblings)>,
    /// The layers that mean this instance and do not know its types, each with the explanation.
    pub(super) unproved: Vec<(Arc<Layer>, &'static str)>,
    /// The layers that do see these calls.
    pub(super) chain: Option<Chain>,
}

impl MissedCalls {
    /// Fails the call if a patch means it, or is on an instance that nothing calls. Otherwise leaves a note in each
    /// layer's log.
    fn check(&self) -> Option<Failure> {
        for (layer, explanation) in &self.unproved {
            if !layer.is_spy {
                let message =
                    format!("the {} on {} cannot answer a call: {explanation}", layer.kind(), layer.target.name);
                layer.record_failure(&message);
                return Some(Failure { fail: layer.site.fail, message });
            }
            layer.log.note_lost_call(explanation);
        }
        for (layer, siblings) in &self.missed {
            let Some(sibling) = siblings.name_of(self.function) else { continue };
            let (kind, named) = (layer.kind(), layer.target.name);
            let advice = || advice(layer, siblings);
            if !layer.is_spy && layer.target.unwinds && !siblings.is_named_one_called() {
                let message = format!(
                    "{sibling} was called, but the {kind} is on {named}, which nothing in this executable calls\n{}",
                    advice()
                );
                layer.record_failure(&message);
                return Some(Failure { fail: layer.site.fail, message });
            }
            layer
                .log
                .note_stray_call(&|| format!("{sibling} was called, but the {kind} is only on {named}\n{}", advice()));
        }
        None
    }
}

/// Returns a `help:` line with the macro call that would cover every instance.
fn advice(layer: &Layer, siblings: &Siblings) -> String {
    let written = layer.site.function;
    let (bare, arguments) = (Name(written).base().0, Name(written).arguments());
    let every = match (siblings.has_bare_name, arguments.is_empty()) {
        (true, _) => bare.to_owned(),
        (false, false) => format!("every {written}"),
        (false, true) => format!("every {written} as fn(..) -> _"),
    };
    let (name, rest) = match (layer.is_spy, layer.is_expectation) {
        (true, _) => ("spy", ""),
        (_, true) => ("expect", ", .."),
        _ => ("patch", ", .."),
    };
    let patterns = layer.site.patterns;
    let advice =
        format!("help: name every instance, as in {name}!({every}{patterns}{rest}), and the same in assertions");
    if siblings.are_in_doubt { format!("{advice}\nhelp: for that, {}", keep_full_debug_info()) } else { advice }
}

impl Handler for MissedCalls {
    fn entry(&self) -> EntryPoint {
        self.chain.as_ref().map_or(EntryPoint::Notice, Chain::entry)
    }

    fn handle(&self, call: &mut Frame<'_>) {
        if let Some(Failure { fail, message }) = self.check() {
            fail(message);
        }
        self.chain.as_ref().expect("only a chain has a shim").handle(call);
    }

    fn notice(&self) -> Option<Failure> {
        self.check().or_else(|| self.chain.as_ref()?.notice())
    }
}
