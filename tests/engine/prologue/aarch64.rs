//! The number is in `x0` to `x3`.

use super::{Function, call, check};
use crate::common::{assert_contains, failure, on_another_thread};
use patchling::prelude::*;
use std::arch::global_asm;

naked!(double: "add x0, x0, x0", "ret");

prologues! {
    a_stack_frame ["stp x29, x30, [sp, #-16]!", "add x0, x0, #1", "ldp x29, x30, [sp], #16", "ret"] [(1, 2)];
    a_lone_return ["ret"] [(3, 3)];
    bti ["hint #34", "add x0, x0, #2", "ret"] [(1, 3)];
    paciasp ["hint #25", "stp x29, x30, [sp, #-16]!", "add x0, x0, #3", "ldp x29, x30, [sp], #16", "hint #29", "ret"] [(1, 4)];
    bti_and_then_paciasp ["hint #34", "hint #25", "add x0, x0, #4", "hint #29", "ret"] [(1, 5)];
    adr ["adr x1, 2f", "ldr w0, [x1]", "ret", "2: .word 40"] [(0, 40)];
    a_literal_load ["ldr x0, 2f", "ret", "2: .quad 0x1122334455667788"] [(0, 0x1122_3344_5566_7788)];
    a_literal_load_of_a_word ["ldr w0, 2f", "ret", "2: .word -1", ".word 7"] [(0, u32::MAX as u64)];
    a_signed_literal_load ["ldrsw x0, 2f", "ret", "2: .word -2"] [(0, -2_i64 as u64)];
    a_literal_load_of_a_float ["ldr d0, 2f", "fmov x0, d0", "ret", "2: .quad 41"] [(0, 41)];
    a_literal_load_of_a_vector ["ldr q0, 2f", "mov x0, v0.d[1]", "ret", "2: .quad 1, 42"] [(0, 42)];
    a_literal_prefetch ["prfm pldl1keep, 2f", "2: ret"] [(6, 6)];
    a_branch_to_another_function ["b {}", sym double] [(4, 8)];
    a_conditional_branch ["b.al 2f", "brk #1", "2: add x0, x0, #6", "ret"] [(1, 7)];
    cbz ["cbz x0, 2f", "mov x0, #1", "ret", "2: mov x0, #2", "ret"] [(0, 2), (9, 1)];
    cbnz ["cbnz w0, 2f", "mov x0, #1", "ret", "2: mov x0, #2", "ret"] [(0, 1), (9, 2)];
    tbz ["tbz x0, #33, 2f", "mov x0, #1", "ret", "2: mov x0, #2", "ret"] [(1, 2), (1 << 33, 1)];
    a_loop_back_to_the_first_instruction ["2: add x0, x0, #2", "subs x1, x1, #1", "b.ne 2b", "ret"] [(1, 3), (5, 15)];
}

#[test]
fn adrp() {
    // `adrp x0, .`, which assemblers spell in different ways.
    naked!(function: ".inst 0x90000000", "ret");
    check(function, &[(0, function as Function as usize as u64 & !0xFFF)]);
}

#[test]
fn a_displaced_call_returns_into_its_function_so_that_unwinders_find_it() {
    naked!(return_address: "mov x0, x30", "ret");
    // The call overwrites the way back, so `caller` keeps it in a register that nothing in between touches.
    naked!(function: "bl {}", "ret x9", sym return_address);
    naked!(caller: "mov x9, x30", "b {}", sym function);
    let inside = function as Function as usize as u64 + 4;
    assert_eq!(call(caller, 0), inside);
    let patch = patch!(extern "C" function(_, _, _, _), 7);
    assert_eq!((call(caller, 0), on_another_thread(|| call(caller, 0))), (7, inside));
    drop(patch);
    assert_eq!(on_another_thread(|| call(caller, 0)), inside);
}

unsafe extern "C" {
    fn patchling_straddler(a: u64, b: u64, c: u64, d: u64) -> u64;
}

global_asm!(
    ".text", ".balign 4096", ".skip 4092", ".globl {0}", "{0}:", "hint #34", "add x0, x0, #8", "ret",
    sym patchling_straddler,
);

#[test]
fn a_prologue_that_crosses_a_page_boundary() {
    assert_eq!(patchling_straddler as Function as usize % 4096, 4092);
    check(patchling_straddler, &[(1, 9)]);
}

#[test]
fn a_breakpoint_is_refused_and_left_as_it_is() {
    naked!(breakpoint: "brk #0", "ret");
    // SAFETY: code can be read.
    let code = || unsafe { (breakpoint as *const [u32; 2]).read_volatile() };
    let before = code();
    let message = failure(|| spy!(extern "C" breakpoint(_, _, _, _)));
    assert_contains(
        &message,
        "::breakpoint: a debugger's breakpoint is on its first instruction\nhelp: move the breakpoint to a later line",
    );
    assert_eq!(code(), before);
}
