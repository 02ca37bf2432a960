//! Which instances of a generic function a macro means by the way that it names the function.

#![forbid(unsafe_code)]

use super::text;
use patchling_image::name;

/// More instances than the one that the macro's types are of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selection {
    /// `every f::<T>`
    Every,
    /// A name with no generic arguments. Those that came out text-like were left open, and may be any type. The rest
    /// were fixed by something else that the user wrote, and must be equal.
    Bare {
        /// How many of the arguments, counted from the last, were not written. An alias may stand for a type's.
        unwritten: usize,
    },
}

impl Selection {
    /// What a name with no generic arguments of its own selects. It was `written` so, and `item` is the example's
    /// path. Gives nothing if that is one function.
    pub(crate) fn bare(written: &str, item: &str) -> Option<Self> {
        if !item.contains('<') {
            return None;
        }
        let (path, own) = name::split_arguments(item);
        let owner = path.rsplit_once("::").map_or("", |(owner, _)| owner);
        let written_owner = written.rsplit("::").nth(1).filter(|_| !written.contains('<'));
        let (owner_path, mut inherited) =
            match owner.strip_prefix('<').and_then(|both| both.strip_suffix('>')?.rsplit_once(" as ")) {
                Some((implementer, of_trait)) => (name::split_arguments(of_trait).0, vec![implementer]),
                None => name::split_arguments(owner),
            };
        let unwritten = if written_owner == Some(name::last_segment(owner_path)) {
            usize::MAX
        } else {
            inherited.clear();
            own.len()
        };
        own.iter().chain(&inherited).any(|argument| text::is_text_like(argument)).then_some(Self::Bare { unwritten })
    }

    /// Whether an instance with the generic arguments `other` is selected, where the example has `example`.
    pub(super) fn includes(self, example: &[String], other: &[String]) -> bool {
        let Self::Bare { unwritten } = self else { return true };
        let is_selected = |(from_last, (example, other)): (usize, (&String, &String))| {
            example == other || (from_last < unwritten && text::is_text_like(example))
        };
        example.len() == other.len() && example.iter().zip(other).rev().enumerate().all(is_selected)
    }

    /// What messages call the selected instances, given the example's path.
    pub(crate) fn name(self, item: &str) -> String {
        match self {
            Self::Every | Self::Bare { unwritten: usize::MAX } => name::without_arguments(item),
            Self::Bare { .. } => name::split_arguments(item).0.to_owned(),
        }
    }
}
