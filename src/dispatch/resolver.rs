//! Where a gate leads when the route is stale or has no shim. It knows no signature, so it saves every register that
//! can carry an argument, asks Rust where to go, and jumps there with the stack as it found it.

use super::route::{Head, Route};
use super::words::{self, Busy};
use super::{Function, thread};
use std::arch::naked_asm;

pub(super) fn address() -> usize {
    resolver as *const () as usize
}

extern "C" fn resolve() -> usize {
    let busy = Busy::from_gate();
    let mut route = words::ROUTE.get() as *const Route;
    // SAFETY: a table's word points at a `Function` or at a `Route` that the thread holds, and both start with a head.
    unsafe {
        if (*route.cast::<Head>()).is_stale_mark {
            let function = &*route.cast::<Function>();
            match thread::refresh(function) {
                Some(fresh) => route = fresh,
                None => return function.original,
            }
        }
        if (*route).head.code == address() {
            (*route).handler.notice();
            return (*route).function.original;
        }
        // A shim expects the thread as a gate leaves it.
        crate::os::set_errno(words::ERRNO.get() as i32);
        std::mem::forget(busy);
        words::ROUTE.set(route as usize);
        (*route).head.code
    }
}

/// Saves the argument registers of both the System V and the Windows convention, and leaves Windows its 32 bytes.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
unsafe extern "C" fn resolver() {
    naked_asm!(
        "push rbp",
        "mov rbp, rsp",
        ".irp register, rax, rdi, rsi, rdx, rcx, r8, r9, r10", "push \\register", ".endr",
        "sub rsp, 32 + 8 * 16",
        "and rsp, -16",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps [rsp + 32 + 16 * \\n], xmm\\n", ".endr",
        "call {resolve}",
        "mov r11, rax",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps xmm\\n, [rsp + 32 + 16 * \\n]", ".endr",
        "lea rsp, [rbp - 8 * 8]",
        ".irp register, r10, r9, r8, rcx, rdx, rsi, rdi, rax", "pop \\register", ".endr",
        "pop rbp",
        "jmp r11",
        resolve = sym resolve,
    )
}

/// Saves `x0` to `x8` and `q0` to `q7`. It starts with `BTI c`, as gates reach it through a register.
#[cfg(target_arch = "aarch64")]
#[unsafe(naked)]
unsafe extern "C" fn resolver() {
    naked_asm!(
        "hint #34",
        "stp x29, x30, [sp, #-224]!",
        "mov x29, sp",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8", "str x\\n, [sp, #16 + 8 * \\n]", ".endr",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "str q\\n, [sp, #96 + 16 * \\n]", ".endr",
        "bl {resolve}",
        "mov x16, x0",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "ldr q\\n, [sp, #96 + 16 * \\n]", ".endr",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8", "ldr x\\n, [sp, #16 + 8 * \\n]", ".endr",
        "ldp x29, x30, [sp], #224",
        "br x16",
        resolve = sym resolve,
    )
}
