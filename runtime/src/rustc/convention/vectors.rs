//! Recognises SIMD vectors, and finds out from samples how the compiler at hand passes them.
//!
//! Older compilers pass every vector by pointer, and newer compilers pass the small ones in vector registers. Each way
//! is tried when a vector is first met. If neither fits, only the arguments that hold vectors have no known place.

use super::assign::WORD;
use super::check::{ONE_WORD, agrees};
use super::model::{Class, Scalar};
use super::results::is_returned_as;
use crate::program::types::layout;
use crate::rustc::std_names::{self, Vector};
use patchling_image::{Field, Kind, Members, Name, Type};
use std::mem::{MaybeUninit, transmute_copy};
use std::sync::LazyLock;

/// What a type's description shows of whether it is a vector. The debug info describes a vector as a struct that holds
/// one array, and has no `repr`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    Vector,
    /// It is aligned as a small vector is, which `repr(align)` would also explain.
    VectorOrAligned,
}

/// Returns `None` for a type that is not a vector.
pub(super) fn likeness(record: &Type) -> Option<Likeness> {
    let Members::Struct(fields) = record.size.is_power_of_two().then(|| layout::members(record))?? else { return None };
    let [Field { of_type: array @ Type { kind: Kind::Array(..), .. }, .. }] = fields[..] else { return None };
    let (name, is_overaligned) = (Name(record.name), record.align > array.align);
    if std_names::is_in_vector_module(name) || (name.is_in_std() && is_overaligned) {
        Some(Likeness::Vector)
    } else {
        (is_overaligned && record.size == size_of::<Vector>()).then_some(Likeness::VectorOrAligned)
    }
}

/// Whether a value of this type may have a vector among its own bytes.
pub(super) fn may_be_within(whole: &Type) -> bool {
    let is_in_any = |fields: &[Field]| fields.iter().any(|field| may_be_within(&field.of_type));
    match whole.kind {
        Kind::Array(element, _) => layout::describe(element).is_none_or(|element| may_be_within(&element)),
        Kind::Record(_) if likeness(whole).is_some() => true,
        Kind::Record(_) => match layout::members(whole) {
            Some(Members::Struct(fields) | Members::Union(fields)) => is_in_any(&fields),
            Some(Members::Enum { variants, .. }) => variants.iter().any(|variant| is_in_any(&variant.fields)),
            None => true,
        },
        _ => false,
    }
}

/// The class of a vector of this size, if a sample has shown it.
pub(super) fn class_of(size: usize) -> Option<Class> {
    #[cfg(target_arch = "aarch64")]
    use std::arch::aarch64::uint32x2_t;
    #[cfg(target_arch = "x86_64")]
    use std::arch::x86_64::{__m256i, __m512i};
    static CLASSES: LazyLock<Vec<(usize, Class)>> = LazyLock::new(|| {
        #[cfg(target_arch = "aarch64")]
        let sampled = [sample::<uint32x2_t>(), sample::<Vector>()];
        #[cfg(target_arch = "x86_64")]
        let sampled = [sample::<Vector>(), sample::<__m256i>(), sample::<__m512i>()];
        sampled.into_iter().flatten().collect()
    });
    CLASSES.iter().find(|sampled| sampled.0 == size).map(|sampled| sampled.1)
}

/// Whether samples have shown that a struct, an enum or an array that holds a vector is passed as other aggregates are.
/// A type that only wraps a vector has that vector's class instead.
pub(super) fn are_holders_memory() -> bool {
    static VERDICT: LazyLock<bool> = LazyLock::new(|| {
        let arguments = agrees!((
            a: [Vector; 1] = [numbered(1)] => Class::Memory,
            b: (Vector, Vector) = (numbered(2), numbered(3)) => Class::Memory,
            c: (Vector, u128) = (numbered(4), 5) => Class::Memory,
            d: InC<Vector> = InC(numbered(6)) => Class::Memory,
            e: Tagged<Vector> = Tagged::Second(numbered(7)) => Class::Memory,
            f: usize = 8 => ONE_WORD,
        ) -> usize => ONE_WORD);
        arguments
            && is_returned_as::<[Vector; 1]>(Class::Memory)
            && is_returned_as::<(Vector, Vector)>(Class::Memory)
            && is_returned_as::<Option<Vector>>(Class::Memory)
    });
    *VERDICT
}

#[repr(C)]
struct InC<V>(V);

/// Its tag is as wide as a vector, so that it has no padding.
#[repr(u128)]
#[expect(dead_code, reason = "only its bytes are compared")]
enum Tagged<V> {
    First(V),
    Second(V),
}

/// Returns a vector whose bytes differ from each other, and from those of a vector with another `number`.
fn numbered<V>(number: u8) -> V {
    let bytes: [u8; 64] = std::array::from_fn(|index| (index as u8).wrapping_mul(13).wrapping_add(number));
    // SAFETY: this is called only for vectors, which are no larger than the array, and for which any bits are valid.
    unsafe { transmute_copy(&bytes) }
}

/// Returns the class that explains a call of the ABI `$abi` with more vectors than there are registers.
macro_rules! class_in_call {
    ($abi:literal, $vector:ty) => {
        [false, true].into_iter().map(|is_in_register| Class::Vector { is_in_register }).find(|&class| {
            let fits = class == Class::Vector { is_in_register: false } || size_of::<$vector>() <= 2 * WORD;
            fits && agrees!(extern $abi (
                a: usize = 1 => ONE_WORD,
                b: $vector = numbered(2) => class,
                c: f64 = 3.5 => Class::Scalar(Scalar::float(0, 8)),
                d: ($vector,) = (numbered(4),) => class,
                e: MaybeUninit<$vector> = MaybeUninit::new(numbered(5)) => class,
                f: $vector = numbered(6) => class,
                g: $vector = numbered(7) => class,
                h: $vector = numbered(8) => class,
                i: $vector = numbered(9) => class,
                j: f64 = 10.5 => Class::Scalar(Scalar::float(0, 8)),
                k: $vector = numbered(11) => class,
                l: usize = 12 => ONE_WORD,
            ) -> usize => ONE_WORD)
        })
    };
}

/// Returns the size and the class of the vector `V`.
fn sample<V>() -> Option<(usize, Class)> {
    Some((size_of::<V>(), class_in_call!("Rust", V)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_samples_show_how_this_compiler_passes_vectors() {
        assert!(class_of(size_of::<Vector>()).is_some());
        assert!(are_holders_memory());
    }

    #[test]
    fn a_vector_of_a_size_with_no_sample_has_no_class() {
        assert!(class_of(4).is_none());
    }

    /// C's convention passes vectors as newer compilers do for Rust's.
    #[test]
    fn vectors_in_registers_are_recognised_and_read_whole() {
        assert!(class_in_call!("C", Vector) == Some(Class::Vector { is_in_register: !cfg!(windows) }));
    }
}
