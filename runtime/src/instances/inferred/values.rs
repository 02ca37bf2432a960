//! How a value is passed and dropped, for the types that are known without debug info: primitives and text-like types.

use crate::dispatch::Slot;
use crate::instances::{member::TypedDrop, text::Text};
use crate::rustc::convention::{Class, Sampler};
use patchling_image::{Form, Name};
use std::any::type_name;

/// The name of a type that is not known.
pub(super) const UNNAMED: &str = "_";

/// What is known of a parameter's type.
#[derive(Clone, Copy)]
pub(super) struct Value {
    pub(super) name: &'static str,
    pub(super) size: usize,
    pub(super) align: usize,
    /// `None` if it is not known how the type is passed.
    pub(super) class: Option<Class>,
    /// `None` if it is not known how the type is dropped.
    pub(super) drop: Option<TypedDrop>,
}

impl Value {
    pub(super) const UNKNOWN: Self = Self { name: UNNAMED, size: 0, align: 1, class: None, drop: None };

    pub(super) fn sampled(name: &'static str, sampler: Sampler, drop: TypedDrop) -> Self {
        Self { name, size: sampler.size, align: sampler.align, class: sampler.class(), drop: Some(drop) }
    }

    /// Returns what is known of a type, given only its name.
    pub(super) fn named(name: &'static str) -> Self {
        let text = || Text::named(name).and_then(|text| Some((text.sampler()?, text.destructor())));
        match (primitive(Name(name)).map(|sampler| (sampler, None)).or_else(text), Name(name).form()) {
            (Some((sampler, drop)), _) => Self::sampled(name, sampler, drop),
            (_, Form::Array(Name("u8"), size)) => {
                Self { name, size, align: 1, class: Some(Class::Memory), drop: Some(None) }
            }
            (_, Form::Shared(pointee) | Form::Mutable(pointee)) if is_sized(pointee) => {
                Self::sampled(name, Sampler::of::<&u8>(), None)
            }
            // A reference to any other type may be one word or two.
            (_, Form::Shared(_) | Form::Mutable(_)) => Self { name, drop: Some(None), ..Self::UNKNOWN },
            _ => Self { name, ..Self::UNKNOWN },
        }
    }

    /// Returns what is known of a `Box` of a sized type.
    ///
    /// # Safety
    /// `glue` is the type's drop glue, and takes a pointer as any function does.
    pub(super) unsafe fn boxed(name: &'static str, glue: usize) -> Self {
        // SAFETY: the caller's promise is passed on.
        Self::sampled(
            name,
            Sampler::of::<Box<u8>>(),
            Some(unsafe { std::mem::transmute::<usize, unsafe fn(Slot)>(glue) }),
        )
    }

    pub(super) fn is_named(&self) -> bool {
        self.name != UNNAMED
    }
}

fn primitive(name: Name<'_>) -> Option<Sampler> {
    macro_rules! samplers {
        ($($type:ty),*) => { [$((type_name::<$type>(), Sampler::of::<$type>())),*] };
    }
    let all = samplers!((), bool, char, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64);
    all.into_iter().find(|(known, _)| *known == name.0).map(|(_, sampler)| sampler)
}

/// Whether the type is known to be sized.
pub(super) fn is_sized(name: Name<'_>) -> bool {
    primitive(name).is_some()
        || Text::named(name.0).is_some()
        || matches!(name.form(), Form::Shared(_) | Form::Mutable(_) | Form::Array(..))
}

/// Whether the type is a primitive or text-like, or a reference to such a type. It may be unsized.
pub(crate) fn is_known(name: Name<'_>) -> bool {
    primitive(without_references(name)).is_some() || crate::instances::text::is_text_like(name.0)
}

pub(super) fn without_references(name: Name<'_>) -> Name<'_> {
    if let Form::Shared(pointee) | Form::Mutable(pointee) = name.form() { without_references(pointee) } else { name }
}
