//! The path of a method of a `dyn` type, as `type_name` gives it.

#![forbid(unsafe_code)]

use patchling_image::{Form, Name};

/// The parts of `<dyn Trait as Owner>::name`.
#[derive(Clone, Copy)]
pub(super) struct MethodPath {
    pub(super) dyn_type: &'static str,
    /// The trait that declares the method.
    pub(super) owner: Name<'static>,
    pub(super) name: &'static str,
}

impl MethodPath {
    pub(super) fn parse(item: &'static str) -> Option<Self> {
        let (owner, method) = Name(item).split_qualifier()?;
        // Only lifetimes can follow the name, as `#[async_trait]` adds them.
        let path = Self { dyn_type: owner.self_type.0, owner: owner.of_trait?, name: method.base().0 };
        matches!(owner.self_type.form(), Form::Dyn(_)).then_some(path)
    }

    /// Whether a supertrait declares the method. The `dyn` type's name may add associated types to its own trait's.
    pub(super) fn is_inherited(&self) -> bool {
        let rest = self.dyn_type["dyn ".len()..].strip_prefix(self.owner.0);
        !rest.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '<']))
    }

    pub(super) fn is_same_method(&self, other: &Self) -> bool {
        self.owner == other.owner && self.name == other.name
    }
}
