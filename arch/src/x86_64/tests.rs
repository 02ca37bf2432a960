//! Checks the x86_64 module on any host, by decoding the code that it generates.

use super::reader::{self, Flow};
use super::relocator::relocate;
use super::writer::Writer;
use super::*;
use crate::{Code, Detour, Diversion, Error, FramePlace, Gate, Source, ThreadBase};
use iced_x86::{Instruction, Mnemonic, OpKind, Register};

const AT: usize = 0x5555_0000_1000;

fn code(bytes: &[u8]) -> Code<'_> {
    Code { address: AT, bytes, size: None }
}

/// What running some code did: its ordinary instructions, the return address it pushed, and where it left.
#[derive(Debug, Default, PartialEq)]
struct Trace {
    ran: Vec<String>,
    pushed: Option<u64>,
    exit: Option<usize>,
}

fn operands(instruction: &Instruction) -> String {
    let registers: Vec<_> = (0..instruction.op_count()).map(|n| instruction.op_register(n)).collect();
    let immediates: Vec<_> = (0..instruction.op_count()).map(|n| instruction.try_immediate(n).ok()).collect();
    let memory = (instruction.memory_base(), instruction.memory_index(), instruction.memory_displacement64());
    format!("{registers:?} {immediates:?} {memory:?} {:?}", instruction.segment_prefix())
}

fn condition(instruction: &Instruction) -> String {
    format!("{:?}", instruction.mnemonic())
}

fn in_place(instruction: &Instruction, taken: bool) -> Trace {
    let next = instruction.next_ip();
    let ran = vec![format!("{:?} {}", instruction.code(), operands(instruction))];
    match reader::flow(instruction) {
        Flow::Next => Trace { ran, pushed: None, exit: Some(next as usize) },
        Flow::Stop => Trace { ran, pushed: None, exit: None },
        Flow::Jump(target) => Trace { exit: Some(target), ..Trace::default() },
        Flow::Branch(target) => {
            let exit = Some(if taken { target } else { next as usize });
            Trace { ran: vec![condition(instruction)], pushed: None, exit }
        }
        Flow::Call(target) => Trace { ran: vec![], pushed: Some(next), exit: Some(target) },
        Flow::IndirectCall => Trace { ran: vec![operands(instruction)], pushed: Some(next), exit: None },
    }
}

/// Follows relocated code. `calls` says that pushes are the emulation of a call.
fn moved(stub: &Code, taken: bool, calls: bool) -> Trace {
    let mut trace = Trace::default();
    let mut address = stub.address;
    loop {
        if !(stub.address..stub.address + stub.bytes.len()).contains(&address) {
            return Trace { exit: Some(address), ..trace };
        }
        let instruction = reader::decode(stub, address).unwrap().instruction;
        address = instruction.next_ip() as usize;
        let literal = instruction.is_ip_rel_memory_operand() && instruction.memory_displacement64() == address as u64;
        match (reader::flow(&instruction), instruction.mnemonic()) {
            (Flow::Jump(target), _) => address = target,
            (Flow::Branch(target), _) => {
                trace.ran.push(condition(&instruction));
                address = if taken { target } else { address };
            }
            (_, Mnemonic::Jmp) if literal => address = usize::from_le_bytes(*stub.from(address).first_chunk().unwrap()),
            (_, Mnemonic::Push) if calls && instruction.op0_kind() == OpKind::Immediate32to64 => {
                trace.pushed = Some(instruction.immediate32().into());
            }
            (_, Mnemonic::Mov) if calls => {
                *trace.pushed.as_mut().unwrap() |= u64::from(instruction.immediate32()) << 32
            }
            (_, Mnemonic::Push) if calls => trace.ran.push(operands(&instruction)),
            (flow, _) if calls => {
                assert_eq!(instruction.op0_register(), Register::R11);
                if flow == Flow::Stop {
                    return trace;
                }
            }
            (flow, _) => {
                trace.ran.push(format!("{:?} {}", instruction.code(), operands(&instruction)));
                if flow == Flow::Stop {
                    return trace;
                }
            }
        }
    }
}

#[test]
fn a_random_instruction_does_the_same_when_it_is_moved() {
    let starts: [&[u8]; 10] =
        [&[], &[], &[0x48], &[0x0F], &[0x48, 0x8B, 0x05], &[0xFF], &[0xC7, 0x05], &[0xE8], &[0xE3], &[0x0F, 0x84]];
    let mut random = fastrand::Rng::with_seed(86);
    let (mut checked, mut relative, mut branches, mut calls) = (0, 0, 0, 0);
    for _ in 0..20_000 {
        let mut bytes = starts[random.usize(..starts.len())].to_vec();
        bytes.extend((0..15).map(|_| random.u8(..)));
        let Ok(decoded) = reader::decode(&code(&bytes), AT) else { continue };
        let address = AT.wrapping_add_signed(random.i64(-(1 << 31)..1 << 31) as isize);
        let mut out = Writer::at(address);
        match relocate(&mut out, &decoded, &|target| target) {
            Ok(()) => {}
            Err(Error::OutOfReach) => {
                assert!(decoded.instruction.ip_rel_memory_address().abs_diff(address as u64) > (1 << 31) - 16);
                continue;
            }
            Err(error) => {
                let mnemonic = decoded.instruction.mnemonic();
                let eip = decoded.instruction.memory_base() == Register::EIP;
                assert!(eip || matches!(mnemonic, Mnemonic::Int3 | Mnemonic::Xbegin | Mnemonic::Call), "{error}");
                continue;
            }
        }
        let is_call = matches!(decoded.flow(), Flow::Call(_) | Flow::IndirectCall);
        for taken in [false, true] {
            let stub = Code { address, bytes: &out.bytes, size: None };
            assert_eq!(moved(&stub, taken, is_call), in_place(&decoded.instruction, taken), "{:02x?}", decoded.bytes);
        }
        checked += 1;
        relative += usize::from(decoded.instruction.is_ip_rel_memory_operand());
        branches += usize::from(matches!(decoded.flow(), Flow::Branch(_)));
        calls += usize::from(is_call);
    }
    assert!(checked > 10_000 && relative > 1000 && branches > 1000 && calls > 1000);
}

#[test]
fn a_random_jump_lands_where_it_is_sent_and_changes_no_later_instruction() {
    let mut random = fastrand::Rng::with_seed(64);
    let mut checked = 0;
    for _ in 0..5000 {
        let bytes: Vec<_> = (0..24).map(|_| random.u8(..0xCC)).collect();
        let code = Code { address: AT + random.usize(..8), bytes: &bytes, size: None };
        let Ok(first) = reader::decode(&code, code.address) else { continue };
        for jump in jumps(&code, code.address).unwrap() {
            let target = random.usize(jump.landing.clone());
            let written = encode(&jump, target);
            assert!(written.len() <= first.bytes.len() && code.address % 8 + written.len() <= 8);
            let after = [&written, &bytes[written.len()..]].concat();
            let decoded = reader::decode(&Code { bytes: &after, ..code }, code.address).unwrap();
            assert_eq!(decoded.flow(), Flow::Jump(target));
            assert_eq!(landing(code.address, &after[..jump.span.len()]), target);
            checked += 1;
        }
    }
    assert!(checked > 5000);
}

#[test]
fn endbr64_stays_and_pushes_may() {
    let bytes = [0xF3, 0x0F, 0x1E, 0xFA, 0x55, 0x48, 0x89, 0xE5, 0x5D, 0xC3];
    let sites: Vec<_> = diversions(&code(&bytes)).unwrap().iter().map(|found| found.site - AT).collect();
    assert_eq!(sites, [4, 5]);
}

#[test]
fn a_loop_to_the_first_instruction_is_found_and_the_next_function_is_not_read() {
    // dec rdi; jnz start; ret; jmp start
    let bytes = [0x48, 0xFF, 0xCF, 0x75, 0xFB, 0xC3, 0xEB, 0xF8];
    assert_eq!(diversions(&code(&bytes)).unwrap(), [Diversion { site: AT, moved: vec![AT + 3] }]);
}

#[test]
fn only_instructions_that_follow_on_from_the_site_are_evicted() {
    // xor eax, eax; inc eax; ret; and the next function's nop
    let bytes = [0x31, 0xC0, 0xFF, 0xC0, 0xC3, 0x90];
    let found = evictions(&code(&bytes), &Diversion { site: AT, moved: vec![] });
    assert_eq!(found.into_iter().map(|found| found.moved).collect::<Vec<_>>(), [vec![AT + 2], vec![AT + 2, AT + 4]]);
}

#[test]
fn the_largest_gate_fits_its_bound() {
    // endbr64; three pushes; a conditional jump
    let bytes = [0xF3, 0x0F, 0x1E, 0xFA, 0x41, 0x57, 0x41, 0x56, 0x41, 0x55, 0x0F, 0x84, 0, 1, 0, 0];
    let detour = Some(Detour { code: 0x1000, word: -24, context: 1 });
    let spec = Gate { base: ThreadBase::Primary, table: -8, route: -16, busy: 1 << 20, slot: 0x7000, detour };
    assert!(gate(&code(&bytes), AT + 10, &spec, 0x7f00_0000_0000).unwrap().bytes.len() <= GATE_SIZE);
}

#[test]
fn a_scan_finds_calls_jumps_addresses_and_slots() {
    use crate::Reference::{Direct, Slot};
    let instructions: [&[u8]; 4] = [
        &[0xE8, 0x10, 0, 0, 0],             // call +16
        &[0xE9, 0xF6, 0xFF, 0xFF, 0xFF],    // jmp -10
        &[0x48, 0x8D, 0x3D, 0x20, 0, 0, 0], // lea rdi, [rip + 32]
        &[0xFF, 0x15, 0x30, 0, 0, 0],       // call [rip + 48]
    ];
    let mut found = Vec::new();
    scan(&code(&instructions.concat()), &mut |reference, next| found.push((reference, next - AT)));
    let either = |target, next| [(Direct(AT + target), next), (Slot(AT + target), next)];
    assert_eq!(found, [[(Direct(AT + 21), 5), (Direct(AT), 10)], either(49, 17), either(71, 23)].concat());
}

#[test]
fn each_entry_of_a_jump_table_is_followed_and_a_function_that_only_jumps_is_not() {
    let jump = |from: usize, to: usize| [&[0xE9][..], &(to as i32 - from as i32 - 5).to_le_bytes()].concat();
    // A table of three, a function that ends in a jump, one that is a jump, padding, and two jumps out of the section.
    let parts = [jump(0, 16), jump(5, 22), jump(10, 27), vec![0xCC, 0x90], jump(17, 0), jump(22, 16), vec![0xCC]];
    let section = [parts.concat(), jump(28, 999), jump(33, 999)].concat();
    let target = |offset| jump_table_target(AT, &section, offset).map(|target| target - AT);
    assert_eq!([0, 5, 10].map(target), [Some(16), Some(22), Some(27)]);
    assert_eq!([1, 16, 22, 28, 37].map(target), [None; 5]);
}

#[test]
fn a_base_pointer_is_no_value_that_an_optimiser_has_kept() {
    use crate::Style;
    // and rsp, -32; mov rbx, rsp
    let frame: &[u8] = &[0x48, 0x83, 0xE4, 0xE0, 0x48, 0x89, 0xE3];
    // call; mov [rbx + 8], rax; mov rcx, [rbx + 8]; ret
    let reloads: &[u8] = &[0xE8, 0, 1, 0, 0, 0x48, 0x89, 0x43, 0x08, 0x48, 0x8B, 0x4B, 0x08, 0xC3];
    // call; mov rax, r14; ret
    let keeps: &[u8] = &[0xE8, 0, 1, 0, 0, 0x4C, 0x89, 0xF0, 0xC3];
    assert_eq!(style(&code(&[frame, reloads].concat())), Style::Unoptimised);
    assert_eq!(style(&code(&[frame, keeps].concat())), Style::Optimised);
    assert_eq!(style(&code(reloads)), Style::Optimised);
}

#[test]
fn a_register_that_is_kept_for_want_of_others_shows_no_optimiser() {
    use crate::Style;
    // mov [rsp + 8], r9; mov rbx, rdx; call
    let before: &[u8] = b"\x4C\x89\x4C\x24\x08\x48\x89\xD3\xE8\0\x01\0\0";
    // mov r11, [rsp + 8], and the same for rax
    let (crowded, roomy): (&[u8], &[u8]) = (b"\x4C\x8B\x5C\x24\x08", b"\x48\x8B\x44\x24\x08");
    // je +0
    let branch: &[u8] = b"\x74\0";
    // mov [rdi], rbx; ret
    let after: &[u8] = b"\x48\x89\x1F\xC3";
    assert_eq!(style(&code(&[before, crowded, after].concat())), Style::Unclear);
    assert_eq!(style(&code(&[before, roomy, after].concat())), Style::Optimised);
    assert_eq!(style(&code(&[before, crowded, branch, after].concat())), Style::Optimised);
}

#[test]
fn a_lone_assertion_looks_optimised_only_if_its_panic_comes_last() {
    use crate::Style;
    // push rax; cmp edi, 3
    let compare: &[u8] = b"\x50\x83\xFF\x03";
    // lea rdx, [rip]; call +0x100
    let panic: &[u8] = b"\x48\x8D\x15\0\0\0\0\xE8\0\x01\0\0";
    // pop rax; ret
    let leave: &[u8] = b"\x58\xC3";
    assert_eq!(style(&code(&[compare, b"\x77\x0C", panic, leave].concat())), Style::Unclear);
    assert_eq!(style(&code(&[compare, b"\x76\x02", leave, panic].concat())), Style::Optimised);
}

#[test]
fn a_branch_on_what_a_call_returns_shows_no_optimiser() {
    use crate::Style;
    // test al, 1; jne +0; ret
    let branch: &[u8] = b"\xA8\x01\x75\0\xC3";
    assert_eq!(style(&code(branch)), Style::Optimised);
    assert_eq!(style(&code(&[b"\xE8\0\x01\0\0", branch].concat())), Style::Unclear);
}

/// `r8`, in the host's calling convention.
const R8: Source = Source::Integer(if cfg!(windows) { 2 } else { 4 });

#[test]
fn a_trace_follows_arguments_into_the_frame_until_an_instruction_that_it_does_not_know() {
    // push rbp; mov rbp, rsp; mov rax, r8; shr rax, 16; mov [rbp - 1], al; movsd [rbp - 16], xmm1
    let known = b"\x55\x48\x89\xE5\x4C\x89\xC0\x48\xC1\xE8\x10\x88\x45\xFF\xF2\x0F\x11\x4D\xF0";
    // xor eax, eax; mov [rbp - 24], r8
    let trace = trace(&code(&[known, &b"\x31\xC0\x4C\x89\x45\xE8"[..]].concat()), None);
    let origins = [-1, -13, -24].map(|offset| trace.origin(FramePlace::Frame(offset), 0));
    assert_eq!(origins, [Some((R8, 2)), Some((Source::Float(1), 3)), None]);
}

#[test]
fn a_trace_passes_a_sanitizers_checks_and_calls_only_if_it_knows_the_callee() {
    // cmp al, 0; je +2; ud2; lea rdi, [rsp - 32]; mov rsi, r8; mov edx, 24; call AT + 64
    let code = code(b"\x3C\0\x74\x02\x0F\x0B\x48\x8D\x7C\x24\xE0\x4C\x89\xC6\xBA\x18\0\0\0\xE8\x28\0\0\0");
    let is_copied = |names| trace(&code, names).is_copied_from_pointer(FramePlace::Stack(-32));
    assert!(is_copied(Some(&|target| (target == AT + 64).then_some("memcpy"))));
    assert!(!is_copied(Some(&|_| None)) && !is_copied(None));
}

#[test]
fn a_later_call_is_traced_to_the_argument_that_was_kept_in_the_frame() {
    use crate::{Reference, TracedCall};
    // sub rsp, 24; mov [rsp], r8; call AT + 64; lea rdi, [rsp]; mov rcx, rdi; mov rax, [rip + 16]; call rax; ret
    let bytes =
        b"\x48\x83\xEC\x18\x4C\x89\x04\x24\xE8\x33\0\0\0\x48\x8D\x3C\x24\x48\x89\xF9\x48\x8B\x05\x10\0\0\0\xFF\xD0\xC3";
    let entry = [Some(Source::Integer(0)), Some(Source::Integer(1))];
    let first = TracedCall { callee: Reference::Direct(AT + 64), arguments: entry };
    // On Windows `rcx` is the first register and `rdx` the second, and elsewhere `rdi` and `rsi` are.
    let second = TracedCall { callee: Reference::Slot(AT + 43), arguments: [Some(R8), None] };
    assert_eq!(trace_calls(&Code { size: Some(bytes.len()), ..code(bytes) }), [first, second]);
}
