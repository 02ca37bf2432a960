//! Reads a whole function to tell what it refers to, whether it looks optimised, and whether it could be a copy of
//! another function. From the answers, `patchling` decides whether a patch would reach every caller.

use super::reader::{self, Flow};
use crate::evidence::{self, Indicator};
use crate::{Code, Reference, Style};
use iced_x86::{Instruction, Mnemonic, OpKind, Register};
use std::ops::Range;

/// Returns the addresses that the function spans: by its size if that is known, and otherwise as far as it was read.
fn extent(code: &Code<'_>, body: &[Instruction]) -> Range<usize> {
    let read_to = body.last().map_or(code.address, |last| last.next_ip() as usize);
    code.address..code.size.map_or(read_to, |size| code.address + size)
}

/// Returns the addresses outside the function that its code uses.
pub fn references(code: &Code<'_>) -> Vec<Reference> {
    let body = reader::body(code);
    let inside = extent(code, &body);
    let reference = |instruction: &Instruction| {
        let operand = instruction.memory_displacement64() as usize;
        match (reader::flow(instruction), instruction.memory_base(), instruction.mnemonic()) {
            (Flow::Call(target) | Flow::Jump(target), ..) if !inside.contains(&target) => {
                Some(Reference::Direct(target))
            }
            (_, Register::RIP, Mnemonic::Lea) => Some(Reference::Direct(operand)),
            (_, Register::RIP, Mnemonic::Mov | Mnemonic::Call | Mnemonic::Jmp) => Some(Reference::Slot(operand)),
            (_, _, Mnemonic::Mov) => Some(Reference::Direct(instruction.try_immediate(1).ok()? as usize)),
            _ => None,
        }
    };
    body.iter().filter_map(reference).collect()
}

/// Returns the address of the word that the code jumps through, if that jump is all it does. A no-op may come first, as
/// room for hot patching.
pub fn thunk_slot(address: usize, bytes: &[u8]) -> Option<usize> {
    let code = Code { address, bytes, size: None };
    let mut first = reader::decode(&code, address).ok()?.instruction;
    let is_own_address = first.op0_register() == first.memory_base()
        && first.memory_displacement64() == 0
        && first.memory_index() == Register::None;
    if first.mnemonic() == Mnemonic::Nop || first.mnemonic() == Mnemonic::Lea && is_own_address {
        first = reader::decode(&code, first.next_ip() as usize).ok()?.instruction;
    }
    (first.mnemonic() == Mnemonic::Jmp && first.memory_base() == Register::RIP)
        .then(|| first.memory_displacement64() as usize)
}

/// Returns where the entry at `offset` leads, if it is in a table of jumps such as an incremental link makes. `section`
/// starts at `address`. A function that is only a jump is not taken for an entry, as padding follows it.
pub fn jump_table_target(address: usize, section: &[u8], offset: usize) -> Option<usize> {
    const JUMP: u8 = 0xE9;
    const SIZE: usize = 5;
    let target = |index: isize| {
        let start = offset.checked_add_signed(index * SIZE as isize)?;
        let [JUMP, distance @ ..] = *section.get(start..)?.first_chunk::<SIZE>()? else { return None };
        let target = (start + SIZE).checked_add_signed(i32::from_le_bytes(distance) as isize)?;
        (target < section.len()).then_some(address + target)
    };
    // A single jump before this entry could be the end of another function, so two are needed.
    target(0).filter(|_| target(1).is_some() || (target(-1).is_some() && target(-2).is_some()))
}

/// Returns a bit for each register that survives calls, at any width. `rbp` is left out, as it may be the frame
/// pointer.
fn preserved(register: Register) -> u32 {
    use Register::*;
    match register {
        RBX | EBX | BX | BL => 1 << 0,
        R12 | R12D | R12W | R12L => 1 << 1,
        R13 | R13D | R13W | R13L => 1 << 2,
        R14 | R14D | R14W | R14L => 1 << 3,
        R15 | R15D | R15W | R15L => 1 << 4,
        _ => 0,
    }
}

/// Whether `body` ends as an unoptimised assertion does: a call that is given a static's address, as a panic is given
/// its location, and then only the return. A function that lends its stack to a callee has no tail call to miss.
fn ends_in_call_before_return(body: &[Instruction]) -> bool {
    let is_call = |instruction: &Instruction| matches!(reader::flow(instruction), Flow::Call(_) | Flow::IndirectCall);
    let takes_address_in = |instruction: &Instruction, bases: &[Register]| {
        instruction.mnemonic() == Mnemonic::Lea && bases.contains(&instruction.memory_base())
    };
    let lends_stack = |instruction: &Instruction| {
        instruction.op0_register() != Register::RBP
            && (instruction.op1_register() == Register::RSP
                || takes_address_in(instruction, &[Register::RSP, Register::RBP]))
    };
    let is_epilogue = |instruction: &Instruction| match instruction.mnemonic() {
        Mnemonic::Pop => matches!(instruction.op0_register(), Register::RAX | Register::RBP),
        Mnemonic::Add => instruction.op0_register() == Register::RSP,
        mnemonic => matches!(mnemonic, Mnemonic::Nop | Mnemonic::Ud2 | Mnemonic::Int3 | Mnemonic::Ret),
    };
    let Some(call) = body.iter().rposition(is_call) else { return false };
    let (before, after) = (&body[..call], &body[call + 1..]);
    after.iter().all(is_epilogue)
        && after.iter().any(|instruction| instruction.mnemonic() == Mnemonic::Ret)
        && before.iter().rev().take(2).any(|instruction| takes_address_in(instruction, &[Register::RIP]))
        && !before.iter().any(lends_stack)
}

/// Whether the function looks optimised.
pub fn style(code: &Code<'_>) -> Style {
    let body = reader::body(code);
    let inside = extent(code, &body);
    // A frame that is both realigned and of varying size, as AddressSanitizer makes them, is addressed from `rbx`.
    let has_base_pointer = body
        .iter()
        .any(|instruction| instruction.mnemonic() == Mnemonic::And && instruction.op0_register() == Register::RSP)
        && body.iter().any(|instruction| {
            (instruction.op0_register(), instruction.op1_register()) == (Register::RBX, Register::RSP)
        });
    let base_pointer = if has_base_pointer { Register::RBX } else { Register::RBP };
    // Only the comparison lies between the call and the branch.
    let is_on_result = |branch: &Instruction| {
        let before = &body[..body.partition_point(|other| other.ip() < branch.ip())];
        matches!(before, [.., call, _] if matches!(reader::flow(call), Flow::Call(_) | Flow::IndirectCall))
    };
    let indicator = |instruction: &Instruction| {
        let on_stack = matches!(instruction.memory_base(), Register::RSP | Register::RBP)
            || instruction.memory_base() == base_pointer;
        let place = instruction.memory_displacement64() as i64;
        Some(
            match (reader::flow(instruction), instruction.mnemonic(), instruction.op0_kind(), instruction.op1_kind()) {
                (Flow::Jump(target), ..) if !inside.contains(&target) => Indicator::OnlyOptimised,
                (Flow::Jump(target), ..) if target == instruction.next_ip() as usize => Indicator::JumpToNext,
                (Flow::Jump(_), ..) => Indicator::Jump,
                (Flow::Branch(_), ..) if is_on_result(instruction) => Indicator::BranchOnResult,
                (Flow::Branch(_), ..) => Indicator::Branch,
                (Flow::Stop, Mnemonic::Jmp, ..) if instruction.memory_base() == Register::RIP => {
                    Indicator::OnlyOptimised
                }
                (Flow::Call(_) | Flow::IndirectCall | Flow::Stop, ..) => Indicator::Call,
                // A linker leaves such padding only where it has shortened an access to a thread-local.
                (_, Mnemonic::Nop, OpKind::Memory, _) if instruction.next_ip().is_multiple_of(16) => {
                    Indicator::OnlyOptimised
                }

                (_, Mnemonic::Lea | Mnemonic::Nop, ..) => return None,
                (_, _, OpKind::Memory, _) if on_stack => Indicator::Store(place),
                (_, Mnemonic::Mov, _, OpKind::Memory) if on_stack => Indicator::Load(place),
                _ => return None,
            },
        )
    };
    let indicators = |instruction: &Instruction| {
        let reads =
            (preserved(instruction.op1_register()) | preserved(instruction.memory_base())) & !preserved(base_pointer);
        let written = instruction.op0_register();
        let is_late = matches!(written, Register::R11 | Register::R11D | Register::R11W | Register::R11L);
        [
            Some(Indicator::Preserved { reads, writes: preserved(written) }),
            is_late.then_some(Indicator::LateScratch),
            indicator(instruction),
        ]
    };
    let ending = ends_in_call_before_return(&body).then_some(Indicator::CallBeforeReturn);
    evidence::style(body.iter().flat_map(indicators).flatten().chain(ending))
}

/// Returns a digest that is equal for two compilations of one function with the same settings. It leaves out moves
/// between registers and the stack, and whatever depends on where the function or its callees are.
pub fn fingerprint(code: &Code<'_>) -> u64 {
    let part = |instruction: &Instruction| {
        let immediate = instruction.try_immediate(instruction.op_count().saturating_sub(1)).ok();
        let is_plumbing = instruction.memory_base() == Register::RIP
            || instruction.op0_register() == Register::RSP
            || matches!(reader::flow(instruction), Flow::Jump(_) | Flow::Call(_) | Flow::IndirectCall)
            || matches!(instruction.mnemonic(), Mnemonic::Nop | Mnemonic::Push | Mnemonic::Pop | Mnemonic::Lea)
            || (instruction.mnemonic() == Mnemonic::Mov && immediate.is_none());
        (!is_plumbing).then(|| (instruction.mnemonic() as u64) << 48 ^ immediate.unwrap_or(0))
    };
    evidence::digest(reader::body(code).iter().filter_map(part))
}

/// Calls `visit` with every address that `code`, which may be a whole section, could be calling or taking, with the
/// address of the next instruction. Nothing is decoded, for speed, so bytes that only look like such an operand count
/// too.
pub fn scan(code: &Code<'_>, visit: &mut dyn FnMut(Reference, usize)) {
    const CALL: u8 = 0xE8;
    const JUMP: u8 = 0xE9;
    /// The bits of a ModRM byte that choose an operand relative to the instruction pointer.
    const RELATIVE: (u8, u8) = (0b1100_0111, 0b0000_0101);
    let mut rest = code.bytes;
    let mut next = code.address + 4;
    while let [first, later @ ..] = rest {
        rest = later;
        next += 1;
        let is_branch = *first == CALL || *first == JUMP;
        if (is_branch || *first & RELATIVE.0 == RELATIVE.1)
            && let [a, b, c, d, ..] = *later
        {
            let target = next.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]) as isize);
            visit(Reference::Direct(target), next);
            if !is_branch {
                visit(Reference::Slot(target), next);
            }
        }
    }
}
