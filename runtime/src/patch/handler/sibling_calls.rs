//! Keeps a patch on one instance of a generic function from missing a sibling in silence.
//!
//! A *stray* call is one to a sibling, made where the patch is in force.

use super::chain::Chain;
use crate::dispatch::{EntryPoint, Failure, Frame, Function, Handler};
use crate::instances::Siblings;
use crate::patch::layer::Layer;
use patchling_image::name;
use std::sync::Arc;

/// Handles one thread's calls of a sibling that none of its patches answers.
pub(super) struct SiblingCalls {
    pub(super) function: &'static Function,
    /// The layers that they miss.
    pub(super) missed: Vec<(Arc<Layer>, &'static Siblings)>,
    /// The spies that see the calls all the same.
    pub(super) chain: Option<Chain>,
}

impl SiblingCalls {
    /// Stops a call that a patch must have been meant for, and notes any other in the histories that lack it.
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
                layer.remember(&message);
                return Some(Failure { fail: layer.site.fail, message });
            }
            layer
                .log
                .note_stray_call(&|| format!("{sibling} was called, but the {kind} is only on {named}\n{}", advice()));
        }
        None
    }
}

/// The line to write instead.
fn advice(layer: &Layer, siblings: &Siblings) -> String {
    let written = layer.site.function;
    let (bare, arguments) = name::split_arguments(written);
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
