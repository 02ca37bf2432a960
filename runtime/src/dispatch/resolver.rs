//! The resolver, to which a gate jumps when the route is stale or has no typed shim.
//!
//! The resolver knows no signature. So it saves every register that can carry an argument, asks [`resolve`] where the
//! call goes, and jumps there with the registers and the stack as it found them.

use super::function::{Function, Head};
use super::registers::Registers;
use super::route::{EntryPoint, Failure, Route};
use super::routing;
use super::supervised::{self, RawCall};
use crate::thread::{Busy, tls};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{arch::naked_asm, convert::Infallible};

pub(super) fn address() -> usize {
    resolver as *const () as usize
}

/// Returns the code that is to receive the call: a shim, the real function, or what a supervisor has chosen.
extern "C" fn resolve(frame: *const usize, vectors: *const u128) -> usize {
    let busy = Busy::from_gate();
    // SAFETY: the resolver passes these two, and is still running.
    let registers = || unsafe { Registers::saved_at(frame, vectors) };
    let head = tls::ROUTE.get() as *const Head;
    crate::os::sanitizer::receive(head as usize);
    // SAFETY: a table's word points at a `Function` or at a `Route` that the thread holds, and both start with a head.
    let route = unsafe {
        if (*head).is_stale_mark {
            let function = &*head.cast::<Function>();
            let fresh = if supervised::is_on() {
                let Registers { integers: [first_argument, ..], return_address, .. } = registers();
                if let Some(code) = supervised::SUPERVISOR.wait()(RawCall { function, first_argument, return_address })
                {
                    return code;
                }
                routing::for_supervised_call(function)
            } else if function.is_linked() {
                match refresh_instance(function) {
                    Ok(fresh) => fresh,
                    Err(payload) => return raise_instead(Box::new(move || resume_unwind(payload))),
                }
            } else {
                routing::refresh(function)
            };
            let Some(fresh) = fresh else { return function.original };
            &*fresh
        } else {
            &*head.cast::<Route>()
        }
    };
    let shim = match route.entry {
        EntryPoint::Typed(shim) => shim,
        EntryPoint::Selective { shim, takes } if takes(registers().return_address) => shim,
        EntryPoint::Selective { .. } => return route.function.original,
        EntryPoint::Untyped { shim, .. } => {
            route.registers.set(Some(Box::new(registers())));
            shim
        }
        EntryPoint::Notice => {
            let Some(Failure { fail, message }) = route.handler.notice() else { return route.function.original };
            return raise_instead(Box::new(move || fail(message)));
        }
    };
    tls::ROUTE.set(route as *const Route as usize);
    busy.hand_on();
    shim
}

/// Works out the route of a generic function's instance. That builds an adapter from the debug info, and a panic there
/// must fail one test and not end the process.
fn refresh_instance(function: &'static Function) -> std::thread::Result<Option<*const Route>> {
    // The stale mark has been cleared by then, and without it the next call would pass the patch by.
    catch_unwind(AssertUnwindSafe(|| routing::refresh(function))).inspect_err(|_| routing::reroute(function))
}

/// Panics when it is called.
type PendingPanic = Box<dyn FnOnce() -> Infallible>;

/// Returns code that panics in place of the function that was called. Nothing can unwind through the resolver itself.
fn raise_instead(panic: PendingPanic) -> usize {
    fn raise() -> ! {
        let _busy = Busy::enter();
        // SAFETY: `raise_instead` has just left the box there.
        let panic = *unsafe { Box::from_raw(tls::DETOUR_CONTEXT.get() as *mut PendingPanic) };
        match panic() {}
    }
    tls::DETOUR_CONTEXT.set(Box::into_raw(Box::new(panic)) as usize);
    raise as *const () as usize
}

/// Picks the unwind directive for the target. No panic unwinds through the resolver, but a handler may walk the stack.
#[cfg(all(target_arch = "x86_64", unix))]
macro_rules! unwind_info {
    (unix: $unix:literal, windows: $windows:literal) => {
        $unix
    };
}
#[cfg(windows)]
macro_rules! unwind_info {
    (unix: $unix:literal, windows: $windows:literal) => {
        $windows
    };
}

/// Saves the argument registers of both the System V and the Windows convention, and leaves the 32 bytes of shadow
/// space that Windows needs.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
unsafe extern "C" fn resolver() {
    naked_asm!(
        unwind_info!(unix: ".cfi_startproc /* {this} */", windows: ".seh_proc {this}"),
        "push rbp",
        unwind_info!(unix: ".cfi_def_cfa_offset 16\n.cfi_offset rbp, -16", windows: ".seh_pushreg rbp"),
        "mov rbp, rsp",
        unwind_info!(unix: ".cfi_def_cfa_register rbp", windows: ".seh_setframe rbp, 0\n.seh_endprologue"),
        ".irp register, rax, rdi, rsi, rdx, rcx, r8, r9, r10", "push \\register", ".endr",
        "sub rsp, 32 + 8 * 16",
        "and rsp, -16",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps [rsp + 32 + 16 * \\n], xmm\\n", ".endr",
        "mov rdi, rbp", "mov rcx, rbp",
        "lea rsi, [rsp + 32]", "mov rdx, rsi",
        "call {resolve}",
        "mov r11, rax",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movaps xmm\\n, [rsp + 32 + 16 * \\n]", ".endr",
        "lea rsp, [rbp - 8 * 8]",
        ".irp register, r10, r9, r8, rcx, rdx, rsi, rdi, rax", "pop \\register", ".endr",
        "pop rbp",
        "jmp r11",
        unwind_info!(unix: ".cfi_endproc", windows: ".seh_endproc"),
        this = sym resolver,
        resolve = sym resolve,
    )
}

/// Saves `x0` to `x8` and `q0` to `q7`. It starts with `BTI c`, as gates reach it through a register.
#[cfg(target_arch = "aarch64")]
#[unsafe(naked)]
unsafe extern "C" fn resolver() {
    naked_asm!(
        ".cfi_startproc",
        "hint #34",
        "stp x29, x30, [sp, #-224]!",
        ".cfi_def_cfa_offset 224", ".cfi_offset x30, -216", ".cfi_offset x29, -224",
        "mov x29, sp",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8", "str x\\n, [sp, #16 + 8 * \\n]", ".endr",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "str q\\n, [sp, #96 + 16 * \\n]", ".endr",
        "mov x0, sp",
        "add x1, sp, #96",
        "bl {resolve}",
        "mov x16, x0",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "ldr q\\n, [sp, #96 + 16 * \\n]", ".endr",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8", "ldr x\\n, [sp, #16 + 8 * \\n]", ".endr",
        "ldp x29, x30, [sp], #224",
        "br x16",
        ".cfi_endproc",
        resolve = sym resolve,
    )
}
