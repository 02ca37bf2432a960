//! Which instances of a generic function a macro means by the way that it names the function.

#![forbid(unsafe_code)]

use super::text;
use patchling_image::{Name, Owner};

/// Which instances a macro means, where that is more than the example.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selection {
    /// `every f::<T>`
    Every,
    /// A name with no generic arguments. An argument that is text-like in the example was left open, and may be any
    /// type. The other arguments were fixed by something else that the user wrote, and must equal the example's.
    Bare {
        /// How many of the arguments, counted from the last, were not written. An alias may stand for a type's.
        unwritten: usize,
    },
}

impl Selection {
    /// Returns what a name with no generic arguments of its own selects, or `None` if that is one function. `written`
    /// is the name in the macro, and `item` is the example's path.
    pub(crate) fn bare(written: &str, item: &str) -> Option<Self> {
        let (unwritten, open) = open_arguments(Name(written), Name(item))?;
        open.iter().any(|argument| text::is_text_like(argument.0)).then_some(Self::Bare { unwritten })
    }

    /// Returns how many generic arguments of `item`, counted from the last, the bare name `written` does not give.
    pub(super) fn unwritten_arguments(written: &str, item: &str) -> usize {
        open_arguments(Name(written), Name(item)).filter(|(_, open)| !open.is_empty()).map_or(0, |(count, _)| count)
    }

    /// Whether an instance with the generic arguments `other` is selected, where the example has `example`.
    pub(super) fn includes(self, example: &[String], other: &[String]) -> bool {
        let Self::Bare { unwritten } = self else { return true };
        let is_selected = |(from_last, (example, other)): (usize, (&String, &String))| {
            example == other || (from_last < unwritten && text::is_text_like(example))
        };
        example.len() == other.len() && example.iter().zip(other).rev().enumerate().all(is_selected)
    }

    /// Returns how many generic arguments, counted from the last, the compiler must have inferred from the signature.
    pub(super) fn inferred_arguments(self) -> usize {
        if let Self::Bare { unwritten } = self { unwritten } else { 0 }
    }

    /// What messages call the selected instances, given the example's path.
    pub(crate) fn name(self, item: &str) -> String {
        match self {
            Self::Every | Self::Bare { unwritten: usize::MAX } => Name(item).without_arguments(),
            Self::Bare { .. } => Name(item).base().to_string(),
        }
    }
}

/// Returns the generic arguments of `item` that were not `written`, after their count as [`Selection::Bare`] has it.
fn open_arguments<'a>(written: Name<'_>, item: Name<'a>) -> Option<(usize, Vec<Name<'a>>)> {
    let (owner, inherited) = match Some(item).filter(|item| item.has_angle_brackets())?.owner()? {
        Owner { self_type, of_trait: Some(of_trait) } => (of_trait, vec![self_type]),
        _ => item.parent().map(|parent| (parent, parent.arguments()))?,
    };
    // In `Table::find` the arguments of `Table` are open too. An alias of the type, or `Table::<u8>`, fixes them.
    let written_owner = written.parent().filter(|_| !written.has_angle_brackets());
    let is_owner_open = written_owner.is_some_and(|written| written.last_segment() == owner.last_segment());
    let own = item.arguments();
    Some(if is_owner_open { (usize::MAX, [inherited, own].concat()) } else { (own.len(), own) })
}

/// What messages call the instance of the function at `path` that has these generic arguments.
pub(super) fn instance_name(path: &str, arguments: &[String]) -> String {
    format!("{path}::<{}>", Name(&arguments.join(", ")).without_modules())
}
