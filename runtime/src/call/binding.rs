//! Connects an answer or a matcher, which knows only its own types, to the function that it is installed on.

use crate::dispatch::FrameType;
use std::any::TypeId;

/// Returns the type id of a function's parameters and result, ignoring lifetimes.
pub(crate) type SignatureId = fn() -> TypeId;

pub(crate) fn signature_id<Args, R>() -> TypeId {
    typeid::of::<(Args, R)>()
}

/// A hooked function, with the types that a macro named it by.
#[derive(Clone, Copy)]
pub(crate) struct Binding {
    frame_type: FrameType,
    signature: SignatureId,
}

impl Binding {
    /// # Safety
    /// `frame_type` is for a function that has this signature.
    pub(crate) unsafe fn new(frame_type: FrameType, signature: SignatureId) -> Self {
        Self { frame_type, signature }
    }

    /// Returns proof that code made for `signature` may read the function's frames. Panics if the signatures differ.
    pub(super) fn frame_type_for(&self, signature: SignatureId) -> FrameType {
        let is_same = signature as usize == self.signature as usize || signature() == (self.signature)();
        assert!(is_same, "a behaviour was made for another function");
        self.frame_type
    }
}
