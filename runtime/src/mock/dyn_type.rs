//! Tells whether the `dyn` type whose method a macro names is the type that a test has mocked.

#![forbid(unsafe_code)]

use super::{outline::Outline, vtable::Vtable};
use crate::program::types::namesakes::is_only_type_named;
use crate::rustc::std_names::without_auto_traits;
use patchling_image::{Form, Name};
use std::sync::{Arc, OnceLock};
use std::{any::TypeId, pin::Pin, rc::Rc};

/// Lists the [`dyn_id`] of the `dyn` type that a macro names, with and without each of `Send`, `Sync` and `Unpin`.
pub type Relatives = fn() -> [TypeId; 8];

/// Returns the id that tells a `dyn` type from all others.
pub fn dyn_id<T: ?Sized>() -> TypeId {
    typeid::of::<&T>()
}

pub(super) fn is_dyn<T: ?Sized>() -> bool {
    size_of::<&T>() == size_of::<[usize; 2]>() && matches!(Name::of::<T>().form(), Form::Dyn(_))
}

/// The ids of the pointers to a type that a method can take as `self`. The first is the type's [`dyn_id`].
pub(super) type Receivers = [TypeId; 10];

pub(super) fn receivers_of<T: ?Sized>() -> Receivers {
    macro_rules! plain_and_pinned {
        ($($pointer:ty),*) => { [$(typeid::of::<$pointer>(), typeid::of::<Pin<$pointer>>()),*] };
    }
    plain_and_pinned!(&T, &mut T, Box<T>, Arc<T>, Rc<T>)
}

/// A `dyn` type that has been mocked. The mocks of all tests share its vtable.
pub(crate) struct Trait {
    /// The type's name without auto traits, such as `dyn shop::Ledger`.
    pub(crate) name: &'static str,
    pub(super) receivers: Receivers,
    pub(super) vtable: Vtable,
    pub(super) outline: Outline,
    /// Whether no other trait can have that name. Finding out takes a search of all symbols.
    pub(super) has_unique_name: OnceLock<bool>,
}

/// What a macro can tell of the `dyn` type whose method it names.
#[derive(Clone, Copy)]
pub(super) struct NamedType {
    pub(super) name: &'static str,
    /// The type of the method's `self`.
    pub(super) receiver: Option<TypeId>,
    /// They are absent if the macro does not spell the type out, as when it uses an alias.
    pub(super) relatives: Option<Relatives>,
}

impl NamedType {
    /// Whether `mocked` is of the same trait, whatever its auto traits. Two traits can share a name, and a mistake
    /// would run one trait's method with the other's arguments.
    pub(super) fn covers(&self, mocked: &Trait) -> bool {
        self.is(mocked)
            || self.relatives.is_some_and(|relatives| relatives().contains(&mocked.receivers[0]))
            || self.has_name_of(mocked) && *mocked.has_unique_name.get_or_init(|| is_only_type_named(Name(mocked.name)))
    }

    pub(super) fn has_name_of(&self, mocked: &Trait) -> bool {
        mocked.name == without_auto_traits(self.name)
    }

    /// Whether `mocked` is this very type, with the same auto traits.
    pub(super) fn is(&self, mocked: &Trait) -> bool {
        self.receiver.is_some_and(|receiver| mocked.receivers.contains(&receiver))
    }
}
