//! How a ticket is marked for a future that is not the compiler's own, such as a struct behind an `impl Future`.
//!
//! Such a type may have any bytes, so a ticket is a fixed pattern with a number in a few of its bytes. Three things
//! limit which bytes serve:
//!
//! - A small value is moved field by field, which loses its padding and most bits of a `bool`.
//! - An enum around the future may keep its tag in a *niche*, a field of the future with values to spare. That field
//!   must have a real value. Both limits are found by trying bytes out on the type itself.
//! - A real future leaves some bytes as it finds them, and may be built where a ticket once lay. So only the bytes that it
//!   always writes can tell it from a ticket. The debug info says which they are.

use crate::program::types::{ByteRole, roles_in};
use patchling_image::Type;
use std::hint::black_box;
use std::mem::{ManuallyDrop, MaybeUninit};

/// So many bytes of the pattern make it all but impossible for a real future to look like a ticket.
const ENOUGH_EVIDENCE: usize = 4;
const MOST_DIGITS: usize = 3;
/// A larger value is always moved as plain memory.
const LARGEST_IN_REGISTERS: usize = 32;
/// These are far from any tag. Together they make no address, length, `char` or count of nanoseconds.
const PATTERN: [u8; 7] = [0xB7, 0xA9, 0xBD, 0xAB, 0xB3, 0xA7, 0xB9];

/// Code that tries bytes out as a value of one type.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// Moves the value as the program would, from the first place to the second.
    pass: unsafe fn(*const u8, *mut u8),
    /// Whether enums that hold the value would still find it there.
    is_held: unsafe fn(*const u8) -> bool,
}

#[expect(dead_code, reason = "only its layout matters")]
#[rustfmt::skip]
enum Among<F> {
    Held(F),
    A, B, C, D, E, G, H, I, J, K, L, M, N, O, P, Q,
}

impl Trial {
    pub(super) const fn of<F>() -> Self {
        Self { pass: pass::<F>, is_held: is_held::<F> }
    }

    /// Returns which bytes survive a move. A lost byte could come out right by chance, so its complement is tried too.
    ///
    /// # Safety
    /// `bytes` are as many as the type's.
    unsafe fn kept(self, bytes: &[u8]) -> Vec<bool> {
        let mut is_kept = vec![true; bytes.len()];
        for flip in [0, u8::MAX].into_iter().filter(|_| bytes.len() <= LARGEST_IN_REGISTERS) {
            let given: Vec<_> = bytes.iter().map(|byte| byte ^ flip).collect();
            let mut moved = vec![0; bytes.len()];
            // SAFETY: both have the type's size. A byte may be padding, which a volatile read tolerates.
            unsafe {
                (self.pass)(given.as_ptr(), moved.as_mut_ptr());
                (0..bytes.len())
                    .for_each(|place| is_kept[place] &= moved.as_ptr().add(place).read_volatile() == given[place]);
            }
        }
        is_kept
    }
}

unsafe fn pass<F>(from: *const u8, to: *mut u8) {
    fn identity<T>(value: T) -> T {
        value
    }
    // SAFETY: the caller has room for an `F` in both places. The value is only moved.
    unsafe {
        to.cast::<ManuallyDrop<F>>()
            .write_unaligned(identity(black_box(from.cast::<ManuallyDrop<F>>().read_unaligned())))
    }
}

unsafe fn is_held<F>(bytes: *const u8) -> bool {
    /// An enum that is no larger than `F` has its tag in a niche of it.
    unsafe fn finds<F, Outer>(bytes: *const u8, is_held: fn(&Outer) -> bool) -> bool {
        if size_of::<Outer>() != size_of::<F>() {
            return true;
        }
        let mut outer = MaybeUninit::<Outer>::uninit();
        // SAFETY: the sizes are equal, and only the tag is read.
        unsafe {
            outer.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(bytes, size_of::<F>());
            is_held(black_box(&*outer.as_ptr()))
        }
    }
    type Deep<F> = Among<Among<Among<F>>>;
    // SAFETY: the caller's promise is passed on.
    unsafe {
        finds::<F, Option<F>>(bytes, Option::is_some)
            && finds::<F, Among<F>>(bytes, |outer| matches!(outer, Among::Held(_)))
            && finds::<F, Deep<F>>(bytes, |outer| matches!(outer, Among::Held(Among::Held(Among::Held(_)))))
    }
}

/// The tickets of one type.
pub(super) struct Pattern {
    bytes: Box<[u8]>,
    /// The places of the bytes that every ticket has in common, and that survive a move.
    fixed: Box<[usize]>,
    /// The places of the bytes that hold its number, lowest first.
    digits: Box<[usize]>,
    /// Whether the fixed bytes alone tell a ticket. If not, its number must be in use too.
    pub(super) is_conclusive: bool,
}

impl Pattern {
    /// Returns `None` if the type has too few bytes that can be used.
    ///
    /// # Safety
    /// `trial` is for the type that is `described`.
    pub(super) unsafe fn find(trial: Trial, described: &Type) -> Option<Self> {
        const WIDTHS: [usize; 5] = [1, 2, 4, 8, 16];
        let size = described.size;
        let mut bytes: Vec<_> = PATTERN.into_iter().cycle().take(size).collect();
        // SAFETY: the bytes are as many as the type's.
        let (is_held, is_kept) =
            (|bytes: &[u8]| unsafe { (trial.is_held)(bytes.as_ptr()) }, unsafe { trial.kept(&bytes) });
        (0..size).filter(|&place| !is_kept[place]).for_each(|place| bytes[place] = 0);
        if is_held(&bytes) {
            return Self::with_digits(bytes, &is_kept, described, &is_held);
        }
        // The niche is wherever a small number makes the enums find the future.
        for width in WIDTHS {
            for value in 0..4_u128 {
                for start in (0..size.saturating_sub(width - 1)).step_by(width) {
                    let mut candidate = bytes.clone();
                    candidate[start..start + width].copy_from_slice(&value.to_le_bytes()[..width]);
                    if is_held(&candidate)
                        && let Some(pattern) = Self::with_digits(candidate, &is_kept, described, &is_held)
                    {
                        return Some(pattern);
                    }
                }
            }
        }
        None
    }

    /// Picks the bytes for the number, and counts the evidence that is left.
    fn with_digits(
        mut bytes: Vec<u8>,
        is_kept: &[bool],
        described: &Type,
        is_held: &dyn Fn(&[u8]) -> bool,
    ) -> Option<Self> {
        let roles = roles_in(described, &bytes)?;
        let mut fixed: Vec<_> = (0..bytes.len()).filter(|&place| is_kept[place]).collect();
        let weight = |place: usize, byte: u8| match roles[place] {
            ByteRole::UnusedTag => ENOUGH_EVIDENCE,
            ByteRole::Data if PATTERN.contains(&byte) => 1,
            _ => 0,
        };
        let mut evidence: usize = fixed.iter().map(|&place| weight(place, bytes[place])).sum();
        let mut digits = Vec::<usize>::new();
        for &place in &fixed {
            let original = bytes[place];
            let left = evidence - weight(place, original);
            // With no two digits side by side, a niche of several bytes always has a fixed one.
            let is_spare = matches!(roles[place], ByteRole::Data | ByteRole::Unwritten)
                && digits.len() < MOST_DIGITS
                && digits.last().is_none_or(|last| last + 1 < place)
                && left + usize::from(digits.is_empty()) >= ENOUGH_EVIDENCE;
            let takes = |value| {
                bytes[place] = value;
                is_held(&bytes)
            };
            if is_spare && (0..=u8::MAX).all(takes) {
                digits.push(place);
                evidence = left;
            }
            bytes[place] = original;
        }
        fixed.retain(|place| !digits.contains(place));
        let is_conclusive = evidence >= ENOUGH_EVIDENCE;
        (!digits.is_empty()).then(|| Self {
            bytes: bytes.into(),
            fixed: fixed.into(),
            digits: digits.into(),
            is_conclusive,
        })
    }

    pub(super) fn numbers(&self) -> usize {
        1 << (u8::BITS as usize * self.digits.len())
    }

    /// The number of the ticket at `future`, if it is one.
    ///
    /// # Safety
    /// `future` points at a value of the type.
    pub(super) unsafe fn read(&self, future: *const u8) -> Option<usize> {
        // SAFETY: the byte is in bounds. It may be padding, so the read is one that the compiler cannot reason about.
        let byte = |place: usize| unsafe { future.add(place).read_volatile() };
        let is_ticket = self.fixed.iter().all(|&place| byte(place) == self.bytes[place]);
        is_ticket
            .then(|| self.digits.iter().rev().fold(0, |number, &place| number << u8::BITS | usize::from(byte(place))))
    }

    /// # Safety
    /// `future` has room for a value of the type.
    pub(super) unsafe fn write(&self, future: *mut u8, number: usize) {
        // SAFETY: the bytes are as many as the type's, and each digit is one of them.
        unsafe {
            future.copy_from_nonoverlapping(self.bytes.as_ptr(), self.bytes.len());
            for (&place, digit) in self.digits.iter().zip(number.to_le_bytes()) {
                future.add(place).write(digit);
            }
        }
    }
}
