//! What a copier knows of a type after the type is erased: its traits, whether it may borrow, and whether it is text.

use std::any::TypeId;
use std::ffi::{CString, OsString};
use std::{fmt, path::PathBuf};

pub(super) type Show = unsafe fn(*const u8, &mut fmt::Formatter<'_>) -> fmt::Result;
/// Returns the bytes that a value holds on the heap.
pub(super) type HeapSize = unsafe fn(*const u8) -> usize;

/// What the macro found out about a parameter and its copy.
pub(crate) struct Traits {
    pub(super) is_send: bool,
    pub(super) is_sync: bool,
    /// The `Debug` of the parameter's type, and then of the copy's type.
    pub(super) show: Option<(Show, Show)>,
}

impl Traits {
    pub(crate) const NONE: Self = Self { is_send: false, is_sync: false, show: None };

    #[expect(clippy::extra_unused_type_parameters, reason = "its bounds are the proof")]
    pub(crate) fn send<Owned: Send>(self) -> Self {
        Self { is_send: true, ..self }
    }

    #[expect(clippy::extra_unused_type_parameters, reason = "its bounds are the proof")]
    pub(crate) fn send_and_sync<Owned: Send + Sync>(self) -> Self {
        Self { is_send: true, is_sync: true, ..self }
    }

    pub(crate) fn debug<P: fmt::Debug, Owned: fmt::Debug>(self) -> Self {
        unsafe fn show<T: fmt::Debug>(value: *const u8, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            // SAFETY: a copier shows only values of the type that it was made for.
            unsafe { &*value.cast::<T>() }.fmt(formatter)
        }
        Self { show: Some((show::<P>, show::<Owned>)), ..self }
    }
}

/// Returns a function that measures a value of the type, if the type is one of std's owned kinds of text.
pub(super) fn text_size(owned: TypeId) -> Option<HeapSize> {
    macro_rules! sizes {
        ($($type:ty => $size:expr,)*) => {$(
            if owned == TypeId::of::<$type>() {
                // SAFETY: the caller has a value of the type.
                return Some(|value| $size(unsafe { &*value.cast::<$type>() }));
            }
        )*};
    }
    sizes! {
        String => String::len,
        Vec<u8> => Vec::len,
        PathBuf => PathBuf::capacity,
        OsString => OsString::capacity,
        CString => |text: &CString| text.count_bytes(),
        Option<String> => |text: &Option<String>| text.as_ref().map_or(0, String::len),
    }
    None
}

/// Whether cloning and dropping a `T` runs only std's code.
pub(crate) fn is_plain_text<T>() -> bool {
    text_size(typeid::of::<T>()).is_some()
}
