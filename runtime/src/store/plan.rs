//! The copiers of one function, and the values that they have kept.

use super::copier::{Copier, UNEXAMINED};
use super::examined::{self, RESULT};
use super::value::{Value, Variant};
use crate::dispatch::{Frame, FrameType, Slot};
use std::any::TypeId;

/// The reason why the result of a call was not copied, if no ticket could replace the future that the call returned.
pub(crate) const UNWATCHED_FUTURE: &str = "it is the output of a future that cannot be watched";

/// How the calls of one function are kept.
pub(crate) struct Plan {
    pub(super) frame_type: FrameType,
    pub(super) parameters: Box<[Copier]>,
    /// This is `None` if the function's types are not known.
    pub(super) result: Option<Copier>,
    /// Whether dropping the recorded calls may run the user's code.
    pub(crate) has_destructors: bool,
    /// Whether the recorded calls may be handed to the user.
    pub(super) is_listed: bool,
}

impl Plan {
    /// Makes the plan for a function whose types are not known.
    pub(crate) fn untyped() -> Self {
        let parameters = Box::new([]);
        Self { frame_type: FrameType::NONE, parameters, result: None, has_destructors: false, is_listed: false }
    }

    /// `function` is the function's id, as [`examined::function_id`] returns it.
    ///
    /// # Safety
    /// The copiers were made from the signature that `frame_type` is for.
    pub(crate) unsafe fn new(
        frame_type: FrameType,
        function: Option<TypeId>,
        mut parameters: Vec<Copier>,
        mut result: Copier,
    ) -> Self {
        let mut has_destructors = false;
        for (position, copier) in parameters.iter_mut().enumerate().chain([(RESULT, &mut result)]) {
            copier.set_needs(examined::needs(function, position, copier.parameter));
            has_destructors |= copier.has_destructor();
        }
        let is_listed = result.is_listed;
        Self { frame_type, parameters: parameters.into(), result: Some(result), has_destructors, is_listed }
    }

    /// Formats the arguments of a call that is under way.
    pub(crate) fn show_arguments(&self, call: &Frame<'_>) -> String {
        let show = |(position, (copier, slot)): (usize, (&Copier, &Slot))| match slot.is_null() {
            true => format!("<{}>", call.mismatches[position].type_name),
            // SAFETY: the frame has checked the plan's types.
            false => unsafe { copier.describe_live(*slot) }.unwrap_or_else(|| placeholder(copier, None)),
        };
        self.parameters.iter().zip(call.arguments(self.frame_type)).enumerate().map(show).collect::<Vec<_>>().join(", ")
    }
}

/// Returns what is shown for a value that has no text.
fn placeholder(copier: &Copier, variant: Variant) -> String {
    match variant {
        Some("None") => "None".to_owned(),
        Some(variant) => format!("{variant}(..)"),
        None => format!("<{}>", copier.name),
    }
}

/// A value in history, with the copier that made it.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(super) value: &'a Value,
    pub(super) copier: &'a Copier,
}

impl<'a> Stored<'a> {
    fn copy(self) -> Result<*const u8, &'static str> {
        match self.value {
            Value::Inline(bits) => Ok(bits.as_ptr().cast()),
            Value::Boxed(copy) => Ok(*copy),
            Value::Confined(confined) => confined.get(),
            Value::Uncopied(description) => Err(description.reason),
            Value::Skipped(_) | Value::Panic(_) => Err(UNEXAMINED),
            Value::Unfollowed => Err(UNWATCHED_FUTURE),
            Value::Mismatched(mismatch) => Err(&mismatch.reason),
        }
    }

    /// Returns the copy, or the reason why no copy can be seen.
    pub(crate) fn get<Owned>(self) -> Result<&'a Owned, &'static str> {
        let copy = self.copy()?;
        if typeid::of::<Owned>() != self.copier.owned {
            return Err("it was recorded as another type");
        }
        // SAFETY: the types agree but for lifetimes, and a type that has a lifetime is never copied.
        Ok(unsafe { &*copy.cast::<Owned>() })
    }

    /// Whether cloning the copy runs no code of the user's.
    pub(crate) fn is_plain(self) -> bool {
        self.copier.is_plain
    }

    /// Returns the variant of a `Result` or an `Option` that was not copied.
    pub(crate) fn uncopied_variant(self) -> Variant {
        match self.value {
            Value::Uncopied(description) => description.variant,
            Value::Skipped(variant) => *variant,
            _ => None,
        }
    }

    pub(crate) fn text(self) -> String {
        let text = match (self.value, self.copy()) {
            (Value::Confined(confined), _) => confined.text.clone(),
            (Value::Uncopied(description), _) => description.text.clone(),
            (Value::Unfollowed, _) => Some("<a future>".to_owned()),
            (Value::Mismatched(mismatch), _) => Some(format!("<{}>", mismatch.type_name)),
            // SAFETY: this copier made the copy, and any thread may see it.
            (_, copy) => copy.ok().and_then(|copy| unsafe { self.copier.describe_copy(copy) }),
        };
        text.unwrap_or_else(|| placeholder(self.copier, self.uncopied_variant()))
    }
}
