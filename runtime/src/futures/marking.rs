//! How a ticket for the future of an `async fn` shows that it is one, and holds its number.
//!
//! One byte of a real future is its state: 0 before it is polled, 1 once it has returned, 2 once it has panicked, and
//! a small number for each `.await`. Which byte that is, is not known.

/// The most bits that a number has.
const NUMBER_BITS: usize = 56;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marking {
    /// Every byte has its top bit set, as no state has. The future's own code must never see one.
    TopBit,
    /// Every byte is 1 or 2. Should the future's own code see one, it takes it for a future that has ended: a poll
    /// panics, and a drop does nothing. A real future that has ended could look like one, unless it has many bytes.
    Ended,
}

impl Marking {
    /// The least size for [`Self::Ended`].
    pub(super) const LEAST_FOR_ENDED: usize = 8;

    /// The value of a byte that stands for zero, and how many bits of the number a byte holds.
    const fn digits(self) -> (u8, usize) {
        match self {
            Self::TopBit => (0x80, 7),
            Self::Ended => (1, 1),
        }
    }

    /// The number that marks a ticket which is kept under its address. Those below it are issued.
    pub(super) fn pinned_number(self, size: usize) -> usize {
        (1 << NUMBER_BITS.min(self.digits().1.saturating_mul(size))) - 1
    }

    /// The number of the ticket at `future`, if it is one.
    ///
    /// # Safety
    /// `future` has `size` readable bytes.
    pub(super) unsafe fn read(self, future: *const u8, size: usize) -> Option<usize> {
        let (zero, bits) = self.digits();
        let highest = (1 << bits) - 1;
        let mut number = 0;
        for index in (0..size).rev() {
            // SAFETY: the byte is in bounds. It may be padding, so the read is one that the compiler cannot reason
            // about.
            let digit = unsafe { future.add(index).read_volatile() }.wrapping_sub(zero);
            if index < NUMBER_BITS / bits && digit <= highest {
                number = number << bits | usize::from(digit);
            } else if digit != highest {
                return None;
            }
        }
        Some(number)
    }

    /// # Safety
    /// `future` has `size` writable bytes.
    pub(super) unsafe fn write(self, future: *mut u8, size: usize, number: usize) {
        let (zero, bits) = self.digits();
        let highest = (1 << bits) - 1;
        // SAFETY: the caller vouches for the bytes.
        unsafe {
            future.write_bytes(zero + highest, size);
            for index in 0..size.min(NUMBER_BITS / bits) {
                future.add(index).write(zero + ((number >> (bits * index)) as u8 & highest));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_back_and_any_byte_of_a_running_future_spoils_it() {
        let mut random = fastrand::Rng::with_seed(5);
        for marking in [Marking::TopBit, Marking::Ended].repeat(200) {
            let mut bytes = vec![0; random.usize(1..80)];
            let (size, number) = (bytes.len(), random.usize(..=marking.pinned_number(bytes.len())));
            // SAFETY: the vector has `size` bytes.
            unsafe {
                marking.write(bytes.as_mut_ptr(), size, number);
                assert_eq!(marking.read(bytes.as_ptr(), size), Some(number));
                assert!(marking == Marking::TopBit || bytes.iter().all(|byte| matches!(byte, 1 | 2)));
                bytes[random.usize(..size)] = [0, 3, 4, 100][random.usize(..4)];
                assert_eq!(marking.read(bytes.as_ptr(), size), None);
            }
        }
    }
}
