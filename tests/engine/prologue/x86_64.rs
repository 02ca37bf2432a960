//! The number is in `rcx` and `rdx`.

use super::{Function, call, check};
use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::arch::global_asm;

static FORTY: u64 = 40;
static DOUBLE: Function = double;

naked!(double: "lea rax, [rcx + rcx]", "ret");

prologues! {
    a_one_byte_push ["push rbp", "mov rbp, rsp", "lea rax, [rcx + 1]", "pop rbp", "ret"] [(1, 2)];
    a_run_of_pushes ["push rbp", "push r15", "push rbx", "mov rax, rcx", "pop rbx", "pop r15", "pop rbp", "ret"] [(3, 3)];
    a_two_byte_instruction ["xor eax, eax", "add rax, rcx", "add rax, rdx", "ret"] [(2, 4)];
    a_three_byte_instruction ["mov rax, rcx", "imul rax, rdx", "ret"] [(3, 9)];
    a_four_byte_stack_frame ["sub rsp, 24", "mov [rsp], rcx", "mov rax, [rsp]", "add rsp, 24", "ret"] [(4, 4)];
    a_ten_byte_instruction ["movabs rax, 0x1122334455667788", "ret"] [(0, 0x1122_3344_5566_7788)];
    a_function_shorter_than_a_jump ["mov eax, ecx", "ret", ".balign 16, 0xCC"] [(5, 5)];
    endbr64 ["endbr64", "lea rax, [rcx + 2]", "ret"] [(1, 3)];
    a_rip_relative_load ["mov rax, [rip + {}]", "add rax, rcx", "ret", sym FORTY] [(2, 42)];
    a_rip_relative_address ["lea rax, [rip + {}]", "mov rax, [rax]", "ret", sym FORTY] [(0, 40)];
    a_rip_relative_operand_before_an_immediate ["imul rax, [rip + {}], 3", "ret", sym FORTY] [(0, 120)];
    a_call ["call {}", "inc rax", "ret", sym double] [(4, 9)];
    a_call_through_memory ["call [rip + {}]", "inc rax", "ret", sym DOUBLE] [(4, 9)];
    a_jump_to_another_function ["jmp {}", sym double] [(4, 8)];
    a_jump_through_memory ["jmp [rip + {}]", sym DOUBLE] [(4, 8)];
    a_short_jump ["jmp 2f", "ud2", "2: lea rax, [rcx + 6]", "ret"] [(1, 7)];
    a_conditional_branch ["jrcxz 2f", "mov eax, 1", "ret", "2: mov eax, 2", "ret"] [(0, 2), (9, 1)];
    a_loop_instruction ["loop 2f", "mov eax, 1", "ret", "2: mov rax, rcx", "ret"] [(1, 1), (9, 8)];
    a_short_instruction_whose_landings_are_all_taken ["mov edx, ecx", "mov eax, 1", "add eax, edx", "ret", ".skip 16, 0xF4"] [(2, 3)];
    a_one_byte_instruction_whose_landing_is_taken ["cdq", ".byte 0xB8, 0, 0, 0, 0", "lea rax, [rcx + 3]", "ret"] [(2, 5)];
    a_loop_back_to_the_first_instruction ["2: add rdx, 2", "dec rcx", "jnz 2b", "mov rax, rdx", "ret"] [(1, 3), (5, 15)];
    a_loop_back_into_the_bytes_of_the_jump ["xor eax, eax", "2: add eax, ecx", "dec ecx", "jnz 2b", "ret"] [(4, 10)];
}

#[test]
fn a_function_that_is_a_lone_return() {
    naked!(function: "ret", ".balign 16, 0xCC");
    let patch = patch!(extern "C" function(_, _, _, _), 7);
    assert_eq!(call(function, 0), 7);
    drop(patch);
    let _spy = spy!(extern "C" function(_, _, _, _));
    call(function, 1);
    assert_called_once!(extern "C" function(1, _, _, _));
}

#[test]
fn a_displaced_call_returns_into_its_function_so_that_unwinders_find_it() {
    naked!(return_address: "mov rax, [rsp]", "ret");
    naked!(function: "call {}", "ret", sym return_address);
    check(function, &[(0, function as Function as usize as u64 + 5)]);
}

unsafe extern "C" {
    fn patchling_straddler(a: u64, b: u64, c: u64, d: u64) -> u64;
}

global_asm!(
    ".text", ".balign 4096", ".skip 4093, 0xCC", ".globl {0}", "{0}:", "lea rax, [rcx + 0x1234]", "ret",
    ".balign 16, 0xCC",
    sym patchling_straddler,
);

#[test]
fn a_first_instruction_that_crosses_a_page_boundary() {
    assert_eq!(patchling_straddler as Function as usize % 4096, 4093);
    check(patchling_straddler, &[(1, 0x1235)]);
}

#[test]
fn two_tiny_functions_side_by_side_are_patched_apart() {
    naked!(pair: "mov eax, ecx", "ret", "lea eax, [rcx + 1]", "ret", ".balign 16, 0xCC");
    // SAFETY: the second function starts after the first one's three bytes.
    let second = unsafe { std::mem::transmute::<usize, Function>(pair as Function as usize + 3) };
    check(pair, &[(5, 5)]);
    check(second, &[(5, 6)]);
    check(pair, &[(5, 5)]);
}

#[test]
fn an_instruction_that_cannot_be_moved_is_refused_and_left_as_it_is() {
    naked!(transaction: "xbegin 2f", "2: ret");
    naked!(breakpoint: "int3", "ret");
    naked!(garbage: ".byte 0x06", "ret");
    for (function, name, cause) in [
        (transaction as Function, "transaction", "its first instruction (xbegin) cannot be moved"),
        (breakpoint, "breakpoint", "a debugger's breakpoint is on its first instruction"),
        (garbage, "garbage", "it does not start with a valid instruction"),
    ] {
        // SAFETY: code can be read.
        let code = || unsafe { (function as *const [u8; 8]).read_volatile() };
        let before = code();
        assert_contains(&failure(|| spy!(extern "C" function(_, _, _, _))), &format!("::{name}: {cause}\nhelp: "));
        assert_eq!(code(), before);
    }
}
