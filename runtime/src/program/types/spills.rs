//! Traces the entry code of a function of this program, to tell which argument each of its variables is filled from.

use crate::program::PROGRAM;
pub(crate) use patchling_arch::Source;
use patchling_arch::{Code, FramePlace, Trace, host as cpu};
use patchling_image::Storage;
use std::ops::Range;

/// A [`Trace`] whose methods take the debug info's description of a variable.
pub(crate) struct Spills(Trace);

impl Spills {
    pub(crate) fn of(address: usize) -> Self {
        let code = PROGRAM.code(address).unwrap_or(Code { address, bytes: &[], size: None });
        Self(cpu::trace(&code, crate::os::sanitizer::is_present().then_some(&sanitizer_function)))
    }

    pub(crate) fn origin(&self, variable: Storage, byte: usize) -> Option<(Source, usize)> {
        self.0.origin(place(variable)?, byte)
    }

    pub(crate) fn is_copied_from_pointer(&self, variable: Storage) -> bool {
        place(variable).is_some_and(|place| self.0.is_copied_from_pointer(place))
    }

    pub(crate) fn has_stored(&self, wanted: Source) -> bool {
        self.0.has_stored(wanted)
    }

    pub(super) fn starts_within(&self, variable: Storage, distances: Range<isize>) -> bool {
        place(variable).is_some_and(|place| self.0.starts_within(place, distances))
    }
}

fn sanitizer_function(address: usize) -> Option<&'static str> {
    let mut names = PROGRAM.at(address).into_iter().map(|symbol| symbol.mangled());
    names.find_map(|name| name.strip_prefix("__asan_").or(name.strip_prefix("__tsan_")))
}

fn place(variable: Storage) -> Option<FramePlace> {
    match variable {
        Storage::Stack(offset) => Some(FramePlace::Stack(offset)),
        Storage::Frame(offset) => Some(FramePlace::Frame(offset)),
        Storage::Base(offset) => Some(FramePlace::Base(offset)),
        Storage::Guarded { slot, offset } => Some(FramePlace::Guarded(slot, offset)),
        Storage::Unknown | Storage::Indirect => None,
    }
}
