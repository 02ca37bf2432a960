//! Finds the class of a type that typed code can name, with no debug info, by passing a sample of it to a function.

use super::assign::{Assigner, Place, WORD};
use super::check::with_capture;
use super::model::{Class, Scalar};
use super::read::read;
use crate::dispatch::Registers;
use std::cell::Cell;
use std::mem::{MaybeUninit, transmute};

/// The size of two `u128`. A larger value is always passed by pointer.
const LARGEST_SAMPLE: usize = 32;
/// These follow the sample, and so show how many registers of each kind it has taken.
const MARKERS: (usize, f64) = (0x1122_3344_5566_7708, 2.25);

#[repr(align(32))]
struct Bytes([u8; LARGEST_SAMPLE]);

/// The layout of one type, and code that passes a value of it.
#[derive(Clone, Copy)]
pub struct Sampler {
    pub(crate) size: usize,
    pub(crate) align: usize,
    pass: Option<unsafe fn(&Bytes, *const ())>,
}

/// # Safety
/// A `T` fits in the bytes, and `code` takes any arguments.
unsafe fn pass<T>(bytes: &Bytes, code: *const ()) {
    // SAFETY: any bytes are a `MaybeUninit`, which is passed as a `T` is.
    unsafe {
        let code = transmute::<*const (), fn(MaybeUninit<T>, usize, f64)>(code);
        code(std::ptr::read(&raw const *bytes as *const MaybeUninit<T>), MARKERS.0, MARKERS.1);
    }
}

impl Sampler {
    pub(crate) const fn of<T>() -> Self {
        let pass: Option<unsafe fn(&Bytes, *const ())> = match size_of::<T>() {
            1..=LARGEST_SAMPLE => Some(pass::<T>),
            _ => None,
        };
        Self { size: size_of::<T>(), align: align_of::<T>(), pass }
    }

    /// Returns the class by which the model finds the sample where it arrived, or `None` if no class does.
    pub(crate) fn class(self) -> Option<Class> {
        let Some(pass) = self.pass else { return Some(Class::Memory) };
        let (bytes, found) = (Bytes(std::array::from_fn(|index| 0xC1 + index as u8)), Cell::new(None));
        let inspector = |registers: &Registers| {
            found.set(self.candidates().into_iter().find(|&class| self.has_arrived_as(class, &bytes, registers)));
            None
        };
        // SAFETY: `of` has checked the size, and the capturing function takes any arguments.
        with_capture(&inspector, &mut |code| unsafe { pass(&bytes, code) });
        found.get()
    }

    /// Returns the classes that this layout allows. A pair with narrower halves would also seem to fit the sample of a
    /// wider pair, so the widest come first.
    fn candidates(self) -> Vec<Class> {
        let scalars = [16, 8, 4, 2, 1]
            .into_iter()
            .flat_map(|size| [false, true].map(|is_float| Scalar { offset: 0, size, is_float }));
        let scalars: Vec<_> =
            scalars.filter(|it| it.size <= self.align && (!it.is_float || matches!(it.size, 4 | 8))).collect();
        let mut classes: Vec<_> =
            scalars.iter().filter(|only| only.size == self.size).copied().map(Class::Scalar).collect();
        for (first, second) in scalars.iter().flat_map(|&first| scalars.iter().map(move |&second| (first, second))) {
            let offset = first.size.next_multiple_of(second.size);
            if first.size.max(second.size) == self.align
                && (offset + second.size).next_multiple_of(self.align) == self.size
            {
                classes.push(Class::Pair(first, Scalar { offset, ..second }));
            }
        }
        classes.push(Class::Memory);
        classes
    }

    fn has_arrived_as(self, class: Class, Bytes(sample): &Bytes, registers: &Registers) -> bool {
        let mut assigner = Assigner::new(false);
        let mut arrives = |class, expected: &[u8]| match assigner.place(class, expected.len()) {
            // The pointer is not followed, as the class may be wrong. The markers show that it has taken one register.
            Place::Indirect(_) => true,
            ref place @ Place::Direct(ref pieces) => {
                let mut room = MaybeUninit::zeroed();
                // SAFETY: the caller's frame has more words than these three arguments could take.
                let found = unsafe { std::slice::from_raw_parts(read(place, registers, &mut room), expected.len()) };
                pieces
                    .iter()
                    .map(|piece| piece.offset..piece.offset + piece.size)
                    .all(|part| found[part.clone()] == expected[part])
            }
        };
        let word = |is_float| Class::Scalar(Scalar { offset: 0, size: WORD, is_float });
        arrives(class, &sample[..self.size])
            && arrives(word(false), &MARKERS.0.to_ne_bytes())
            && arrives(word(true), &MARKERS.1.to_ne_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::types::types_at;
    use crate::rustc::convention::class;
    use std::{borrow::Cow, path::PathBuf, rc::Rc, time::Duration};

    #[test]
    fn a_sample_is_placed_as_the_debug_info_says() {
        fn check<T>() {
            fn take<T>(_value: T) {}
            let described = types_at(take::<T> as *const () as usize).unwrap().parameters[0];
            let place = |class| Assigner::new(false).place(class, size_of::<T>());
            let (sampled, modelled) = (Sampler::of::<T>().class().unwrap(), class::of(&described).unwrap().class);
            assert!(place(sampled) == place(modelled), "{}", described.name);
        }
        macro_rules! check {
            ($($type:ty),*) => {$(check::<$type>();)*};
        }
        check!(u8, bool, char, f32, f64, u128, &str, &u8, String, PathBuf, Rc<str>, Cow<'_, str>, Duration, [u8; 3]);
        check!(
            (u8, u8),
            (u8, u64),
            (f32, f32),
            (f64, u32),
            Option<u32>,
            Option<f64>,
            Option<u128>,
            [u64; 2],
            (String, u128)
        );
    }
}
