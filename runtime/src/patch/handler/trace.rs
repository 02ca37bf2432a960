//! `PATCHLING_LOG=1`: a line on standard error for each install and each call.

use super::{call_view::CallView, ranked_layer::RankedLayer};
use crate::dispatch::Frame;
use crate::os;
use crate::patch::layer::{Layer, Target};
use crate::thread::ThreadInfo;
use std::sync::LazyLock;

static IS_ON: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("PATCHLING_LOG").is_some_and(|value| !value.is_empty() && value != "0"));

pub(crate) fn is_on() -> bool {
    *IS_ON
}

fn line(text: &str) {
    let thread = ThreadInfo::current();
    let name = thread.as_ref().and_then(|thread| thread.handle().name());
    os::report(&format!("patchling [{}] {text}", name.unwrap_or("unnamed")));
}

fn identify(layer: &Layer) -> String {
    format!("the {} at {}:{}", layer.kind(), layer.site.file, layer.site.line)
}

pub(crate) fn installed(layer: &Layer) {
    line(&format!("install {}: {}", layer.title(), identify(layer)));
}

pub(super) fn call(view: CallView, call: &Frame<'_>, answerer: &str) {
    line(&format!("call {}: answered by {answerer}", view.show(call)));
}

pub(super) fn answered(ranked: &RankedLayer, frame: &Frame<'_>) {
    call(ranked.view, frame, &identify(&ranked.layer));
}

pub(super) fn noticed(target: &Target) {
    line(&format!("call {}(..): answered by the real function", target.name));
}
