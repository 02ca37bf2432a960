//! Reports calls of a generic function that a layer cannot take, although its user may have meant them.
//!
//! A *sibling* is an instance that a layer does not answer: a test patches `read::<&str>` or `parse::<i32>`, but the code
//! under test calls `read::<String>` or `parse::<u64>`. An *unproved* instance is one that a layer does mean, and whose
//! types are not known.

use super::chain::Chain;
use crate::callers::keep_full_debug_info;
use crate::dispatch::{EntryPoint, Failure, Frame, Handler};
use crate::instances::{Sibling, Siblings};
use crate::patch::layer::Layer;
use patchling_image::Name;
use std::sync::Arc;

/// Handles one thread's calls of such an instance.
pub(super) struct MissedCalls {
    /// The layers on other instances, which these calls miss.
    pub(super) missed: Vec<Miss>,
    /// The layers that mean this instance and do not know its types, each with the explanation.
    pub(super) unproved: Vec<(Arc<Layer>, &'static str)>,
    /// The layers that do see these calls.
    pub(super) chain: Option<Chain>,
}

/// A layer, and the one of its siblings that is called.
pub(super) struct Miss {
    pub(super) layer: Arc<Layer>,
    pub(super) siblings: &'static Siblings,
    pub(super) sibling: &'static Sibling,
}

impl MissedCalls {
    /// Fails the call if a patch means it, or answers only instances that nothing calls. Otherwise leaves a note in
    /// each layer's log.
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
        for miss @ Miss { layer, siblings, .. } in &self.missed {
            if !layer.is_spy && layer.target.unwinds && !siblings.is_answered_one_called() {
                let message = miss.message(true);
                layer.record_failure(&message);
                return Some(Failure { fail: layer.site.fail, message });
            }
            layer.log.note_stray_call((layer.site.file, layer.site.line), &|| miss.message(false));
        }
        None
    }
}

impl Miss {
    /// Describes the miss. The call `is_stopped` if nothing calls an instance that the layer answers.
    fn message(&self, is_stopped: bool) -> String {
        let (kind, named, example) = (self.layer.kind(), self.layer.target.name, &self.siblings.example);
        let Sibling { name, has_other_result, is_in_doubt, .. } = self.sibling;
        let cause = match (has_other_result, is_stopped) {
            (false, true) => format!("is on {named}, which nothing in this executable calls"),
            (false, false) => format!("is only on {named}"),
            (true, true) => {
                format!("is for the result type of {example}, and nothing in this executable calls such an instance")
            }
            (true, false) => format!("is only for the result type of {example}"),
        };
        let message = format!("{name} was called, but the {kind} {cause}\nhelp: {}", self.advice());
        match (is_in_doubt, has_other_result) {
            (false, _) => message,
            (true, false) => format!("{message}\nhelp: for that, {}", keep_full_debug_info()),
            (true, true) => format!("{message}\nhelp: if the two have one result type, {}", keep_full_debug_info()),
        }
    }

    /// Says which macro call would cover the sibling.
    fn advice(&self) -> String {
        let (layer, written) = (&self.layer, self.layer.site.function);
        let (bare, arguments) = (Name(written).base().0, Name(written).arguments());
        let (name, rest) = match (layer.is_spy, layer.is_expectation) {
            (true, _) => ("spy", ""),
            (_, true) => ("expect", ", .."),
            _ => ("patch", ", .."),
        };
        let patterns = layer.site.patterns;
        if self.sibling.has_other_result {
            return format!(
                "write the types of the instance that is called, as in {name}!({bare}::<..>{patterns}{rest})"
            );
        }
        let every = match (self.siblings.has_bare_name, arguments.is_empty()) {
            (true, _) => bare.to_owned(),
            (false, false) => format!("every {written}"),
            (false, true) => format!("every {written} as fn(..) -> _"),
        };
        format!("name every instance, as in {name}!({every}{patterns}{rest}), and the same in assertions")
    }
}

impl Handler for MissedCalls {
    fn entry(&self) -> EntryPoint {
        self.chain.as_ref().map_or(EntryPoint::Notice, Chain::entry)
    }

    fn handle(&self, call: &mut Frame<'_>) {
        if let Some(Failure { fail, message }) = self.check() {
            fail(message);
        }
        // A generated mock's call may have come through the shim of another test's layer.
        match &self.chain {
            Some(chain) => chain.handle(call),
            None => call.run_original(),
        }
    }

    fn notice(&self) -> Option<Failure> {
        self.check().or_else(|| self.chain.as_ref()?.notice())
    }
}
