//! Inline assembly for what Rust cannot express: the thread's base register, access to memory that no sanitizer checks,
//! and the instruction cache.

use std::arch::asm;

/// Reads the word at `offset` from this thread's base register. It calls nothing, as any callee could be patched.
///
/// # Safety
/// `offset` came from `reserve_tls`.
#[inline(always)]
pub(crate) unsafe fn read_tls(offset: isize) -> usize {
    let value;
    // SAFETY: the caller vouches that the word exists on every thread.
    unsafe {
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        asm!("mov {}, fs:[{}]", out(reg) value, in(reg) offset, options(nostack, readonly, preserves_flags));
        #[cfg(all(target_arch = "x86_64", not(target_os = "linux")))]
        asm!("mov {}, gs:[{}]", out(reg) value, in(reg) offset, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("ldr {}, [{}, {}]", out(reg) value, in(reg) thread_base(), in(reg) offset, options(nostack, readonly));
    }
    value
}

/// Sets the word that [`read_tls`] reads.
///
/// # Safety
/// `offset` came from `reserve_tls`.
#[inline(always)]
pub(crate) unsafe fn write_tls(offset: isize, value: usize) {
    // SAFETY: the caller vouches that the word exists on every thread.
    unsafe {
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        asm!("mov fs:[{}], {}", in(reg) offset, in(reg) value, options(nostack, preserves_flags));
        #[cfg(all(target_arch = "x86_64", not(target_os = "linux")))]
        asm!("mov gs:[{}], {}", in(reg) offset, in(reg) value, options(nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("str {}, [{}, {}]", in(reg) value, in(reg) thread_base(), in(reg) offset, options(nostack));
    }
}

/// Reads the word at `address`, which may lie between two variables or be written by another thread. A sanitizer would
/// report an ordinary load in either case.
///
/// # Safety
/// The word is aligned, and in a readable page.
#[inline(always)]
pub(crate) unsafe fn read_any_word(address: usize) -> usize {
    let value;
    // SAFETY: the caller vouches for the page.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, [{}]", out(reg) value, in(reg) address, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("ldr {}, [{}]", out(reg) value, in(reg) address, options(nostack, readonly, preserves_flags));
    }
    value
}

/// The unit in which code is changed at once: any jump on x86_64, and one instruction on aarch64.
#[cfg(not(target_os = "macos"))]
pub(super) type CodeWord = [u8; if cfg!(target_arch = "x86_64") { 8 } else { 4 }];

/// Stores a word of code, sequentially consistently. An atomic type's store would crash under ThreadSanitizer, which
/// keeps a read-only shadow of the executable's code.
///
/// # Safety
/// The word is aligned and writable.
#[cfg(not(target_os = "macos"))]
pub(super) unsafe fn store_code(address: usize, word: CodeWord) {
    // SAFETY: the caller vouches for the word.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "xchg [{}], {}",
            in(reg) address, inout(reg) u64::from_ne_bytes(word) => _, options(nostack, preserves_flags),
        );
        #[cfg(target_arch = "aarch64")]
        asm!("stlr {:w}, [{}]", in(reg) u32::from_ne_bytes(word), in(reg) address, options(nostack, preserves_flags));
    }
}

/// Returns the address that thread words are offsets from.
#[cfg(any(target_os = "linux", target_arch = "aarch64"))]
#[inline(always)]
pub(super) fn thread_base() -> usize {
    let base;
    // SAFETY: the register is readable from user mode. On x86_64 the ELF TLS ABI has `fs:[0]` point at itself.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, fs:[0]", out(reg) base, options(nostack, readonly, preserves_flags));
        #[cfg(all(target_arch = "aarch64", target_os = "linux"))]
        asm!("mrs {}, tpidr_el0", out(reg) base, options(nostack, nomem, preserves_flags));
        #[cfg(all(target_arch = "aarch64", target_os = "macos"))]
        asm!("mrs {0}, tpidrro_el0", "and {0}, {0}, #-8", out(reg) base, options(nostack, nomem, preserves_flags));
    }
    base
}

/// Makes written code visible to instruction fetch on every core, by the sequence in the Arm manual's "Concurrent
/// modification and execution of instructions".
#[cfg(all(target_arch = "aarch64", target_os = "linux"))]
pub(super) fn flush_code(range: std::ops::Range<usize>) {
    /// The architecture's smallest cache line.
    const STEP: usize = 16;
    let lines = range.start / STEP * STEP..range.end;
    // SAFETY: Linux lets user mode maintain the caches for memory that it can read.
    unsafe {
        for line in lines.clone().step_by(STEP) {
            asm!("dc cvau, {}", in(reg) line, options(nostack, preserves_flags));
        }
        asm!("dsb ish", options(nostack, preserves_flags));
        for line in lines.step_by(STEP) {
            asm!("ic ivau, {}", in(reg) line, options(nostack, preserves_flags));
        }
        asm!("dsb ish", "isb", options(nostack, preserves_flags));
    }
}

/// x86_64 keeps its caches coherent, but valgrind must be told to translate the code again. Its client request is a
/// run of rotations that does nothing on a real CPU.
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub(super) fn flush_code(range: std::ops::Range<usize>) {
    const DISCARD_TRANSLATIONS: usize = 0x1002;
    let request = [DISCARD_TRANSLATIONS, range.start, range.len(), 0, 0, 0];
    // SAFETY: the rotations add up to 128 bits and so leave `rdi` as it was.
    unsafe {
        asm!(
            "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") &request, inout("rdx") 0_usize => _, options(nostack),
        );
    }
}
