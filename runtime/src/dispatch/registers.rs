//! A call's arguments as the CPU has them, for functions whose signature the compiler never showed us.
//!
//! The resolver takes a [`Registers`] from a call, and a [`PreparedCall`] makes the same call again.

use std::arch::naked_asm;
use std::mem::{offset_of, transmute};

/// How many integer registers carry arguments. On Windows an argument's position picks its register of either kind.
pub(crate) const INTEGER_REGISTERS: usize = match (cfg!(windows), cfg!(target_arch = "x86_64")) {
    (true, _) => 4,
    (false, true) => 6,
    (false, false) => 8,
};
/// The most words of arguments on the stack: twelve pairs of `u128`, the caller's location and a word of padding.
pub(crate) const MOST_STACK_WORDS: usize = 50;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Registers {
    pub(crate) integers: [usize; 8],
    /// The vector registers, each of which carries a float or a whole vector.
    pub(crate) vectors: [[usize; 2]; 8],
    /// Where a large result is to be written. On x86_64 this is also the first of the `integers`.
    pub(crate) result_pointer: usize,
    /// The address of the first argument on the stack.
    pub(crate) stack: usize,
    pub(crate) return_address: usize,
}

/// What [`load_and_jump`] reads.
#[repr(C)]
struct JumpState {
    registers: Registers,
    code: usize,
}

impl Registers {
    /// Reads what the resolver has saved.
    ///
    /// # Safety
    /// `frame` is the running resolver's frame pointer, and `vectors` is where it saved the vector registers.
    pub(super) unsafe fn saved_at(frame: *const usize, vectors: *const u128) -> Self {
        let mut registers = Self::default();
        // SAFETY: these are the places that the resolver's code writes, and the caller's return address.
        unsafe {
            for index in 0..INTEGER_REGISTERS {
                registers.integers[index] = match (cfg!(windows), cfg!(target_arch = "x86_64")) {
                    (true, _) => *frame.sub([5, 4, 6, 7][index]),
                    (false, true) => *frame.sub(2 + index),
                    (false, false) => *frame.add(2 + index),
                };
            }
            registers.vectors = *vectors.cast();
            registers.return_address = *frame.add(1);
            (registers.result_pointer, registers.stack) = if cfg!(target_arch = "x86_64") {
                (registers.integers[0], frame.add(if cfg!(windows) { 6 } else { 2 }) as usize)
            } else {
                (*frame.add(10), frame.add(28) as usize)
            };
        }
        registers
    }

    /// Readies a call of `code` with these registers and the first `stack_words` of their stack. The call itself uses
    /// no function that a test could patch.
    ///
    /// # Safety
    /// The stack has at least `stack_words` words of arguments.
    pub(crate) unsafe fn prepare_call(&self, code: usize, stack_words: usize) -> PreparedCall {
        let mut words = [0; 8 + MOST_STACK_WORDS];
        for index in 0..stack_words.min(MOST_STACK_WORDS) {
            // SAFETY: the caller vouches for the stack. A word may be padding, which a volatile read tolerates.
            words[INTEGER_REGISTERS + index] = unsafe { (self.stack as *const usize).add(index).read_volatile() };
        }
        PreparedCall { jump: JumpState { registers: *self, code }, words }
    }
}

pub(crate) struct PreparedCall {
    jump: JumpState,
    /// Filler for the integer registers, and then the words for the stack.
    words: [usize; 8 + MOST_STACK_WORDS],
}

impl PreparedCall {
    /// # Safety
    /// The code takes these arguments, and the compiler returns an `R` in registers. Either the code does too, or it
    /// writes through the result pointer that it was first given, and any bits are a valid `R`.
    pub(crate) unsafe fn make<R>(&self) -> R {
        macro_rules! call {
            ($($word:ident)*) => {{
                let [_, _, $($word),*] = self.words;
                let jump = &raw const self.jump as usize;
                let code = load_and_jump as *const ();
                // SAFETY: the words put the stack in place, and `load_and_jump` the registers.
                unsafe { transmute::<*const (), fn(usize, usize, $($word: usize),*) -> R>(code)(0, jump, $($word),*) }
            }};
        }
        call!(
            a0 a1 a2 a3 a4 a5 a6 a7 b0 b1 b2 b3 b4 b5 b6 b7 c0 c1 c2 c3 c4 c5 c6 c7 d0 d1 d2 d3 d4 d5 d6 d7
            e0 e1 e2 e3 e4 e5 e6 e7 f0 f1 f2 f3 f4 f5 f6 f7 g0 g1 g2 g3 g4 g5 g6 g7
        )
    }
}

/// Loads the argument registers from the [`JumpState`] that the second register points at, and jumps to its `code`.
/// This function has no frame, so unwinding passes it by.
#[unsafe(naked)]
unsafe extern "C" fn load_and_jump() {
    #[cfg(all(target_arch = "x86_64", unix))]
    naked_asm!(
        "mov r11, rsi",
        "mov rdi, [r11]",
        "mov rsi, [r11 + 8]", "mov rdx, [r11 + 16]", "mov rcx, [r11 + 24]", "mov r8, [r11 + 32]", "mov r9, [r11 + 40]",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movups xmm\\n, [r11 + {vectors} + 16 * \\n]", ".endr",
        "jmp qword ptr [r11 + {code}]",
        vectors = const offset_of!(Registers, vectors),
        code = const offset_of!(JumpState, code),
    );
    #[cfg(windows)]
    naked_asm!(
        "mov r11, rdx",
        "mov rcx, [r11]",
        "mov rdx, [r11 + 8]", "mov r8, [r11 + 16]", "mov r9, [r11 + 24]",
        ".irp n, 0, 1, 2, 3", "movups xmm\\n, [r11 + {vectors} + 16 * \\n]", ".endr",
        "jmp qword ptr [r11 + {code}]",
        vectors = const offset_of!(Registers, vectors),
        code = const offset_of!(JumpState, code),
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        "hint #34",
        "mov x17, x1",
        "ldr x8, [x17, #{result_pointer}]",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "ldr x\\n, [x17, #8 * \\n]", "ldr q\\n, [x17, #{vectors} + 16 * \\n]",
        ".endr",
        "ldr x16, [x17, #{code}]",
        "br x16",
        result_pointer = const offset_of!(Registers, result_pointer),
        vectors = const offset_of!(Registers, vectors),
        code = const offset_of!(JumpState, code),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many vector registers carry arguments.
    const COUNT: usize = if cfg!(windows) { 4 } else { 8 };

    /// Writes the vector registers to the address in the first integer register.
    #[unsafe(naked)]
    unsafe extern "C" fn store_vectors() {
        #[cfg(all(target_arch = "x86_64", unix))]
        naked_asm!(".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movups [rdi + 16 * \\n], xmm\\n", ".endr", "ret");
        #[cfg(windows)]
        naked_asm!(".irp n, 0, 1, 2, 3", "movups [rcx + 16 * \\n], xmm\\n", ".endr", "ret");
        #[cfg(target_arch = "aarch64")]
        naked_asm!("hint #34", ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "str q\\n, [x0, #16 * \\n]", ".endr", "ret");
    }

    #[test]
    fn a_call_that_is_passed_on_keeps_whole_vector_registers() {
        let saved: [u128; 8] = std::array::from_fn(|index| (index as u128 + 1) << 64 | (index as u128 + 11));
        let mut received = [0_u128; COUNT];
        let frame = [&raw mut received as usize; 64];
        // SAFETY: the frame reaches far enough both ways, and gives each integer register the address of `received`.
        unsafe {
            let registers = Registers::saved_at(frame.as_ptr().add(16), saved.as_ptr());
            registers.prepare_call(store_vectors as *const () as usize, 0).make::<()>();
        }
        assert_eq!(received, saved[..COUNT]);
    }
}
