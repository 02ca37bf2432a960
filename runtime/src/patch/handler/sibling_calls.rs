//! Reports calls that miss a layer because they go to a *sibling*: another instance of the same generic function.
//!
//! For example, a test patches `parse::<u8>`, but the code under test calls `parse::<u16>`.

use super::chain::Chain;
use crate::dispatch::{EntryPoint, Failure, Frame, Function, Handler};
use crate::instances::Siblings;
use crate::patch::layer::Layer;
use patchling_image::Name;
use std::sync::Arc;

/// Handles one thread's calls of a sibling for which the thread has no patch.
pub(super) struct SiblingCalls {
    pub(super) function: &'static Function,
    /// The layers on other instances, which these calls miss.
    pub(super) missed: Vec<(Arc<Layer>, &'static Siblings)>,
    /// The spies that do record these calls.
    pub(super) chain: Option<Chain>,
}

impl SiblingCalls {
    /// Fails the call if a patch is on an instance that nothing calls. Otherwise leaves a note in each layer's log.
    fn check(&self) -> Option<Failure> {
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
    format!(
        "help: name every instance, as in {name}!({every}{}{rest}), and the same in assertions",
        layer.site.patterns
    )
}

impl Handler for SiblingCalls {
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
