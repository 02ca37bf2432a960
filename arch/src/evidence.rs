//! Weighs what a function's machine code shows of how it was compiled and what it calls.
//!
//! Each CPU's `inspect` module reduces instructions to the terms that are defined here, so that the judgement is the
//! same for all CPUs.

/// An address that a function calls, jumps to or takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// The instruction has the address itself.
    Direct(usize),
    /// The instruction has the address of a word that holds the target, as in a table of imports.
    Slot(usize),
}

/// Whether a function looks optimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// The function has waste that no optimiser leaves.
    Unoptimised,
    /// The function has something that only an optimiser makes.
    Optimised,
    /// The function would look the same either way, as very small functions do.
    Unclear,
}

/// What one instruction contributes to a [`Style`].
#[derive(Clone, Copy)]
pub(crate) enum Indicator {
    /// A jump to the very next instruction, which any optimiser would remove.
    JumpToNext,
    /// A tail call, or padding before a loop.
    OnlyOptimised,
    /// The callee-saved registers that the instruction reads and those that it may write, as a bit each.
    Preserved { reads: u32, writes: u32 },
    /// A write to a register that unoptimised code takes only when it has nearly run out of scratch registers.
    LateScratch,
    /// A conditional jump.
    Branch,
    /// A conditional jump on what a call has just returned. Unoptimised code has nothing to store for that either.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "on aarch64 such code has other waste"))]
    BranchOnResult,
    /// A call that only the function's return follows, and that an optimiser would have made a tail call. It would
    /// have put a call that never returns, such as a failed assertion's, after the return.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "on aarch64 such code has other waste"))]
    CallBeforeReturn,
    /// A jump within the function.
    Jump,
    /// A call or a return. Even optimised code may have to reload afterwards what it stored before.
    Call,
    /// A store to the stack, at this offset.
    Store(i64),
    /// A load from the stack, at this offset.
    Load(i64),
}

/// What a run of instructions with no branch or jump does with its registers.
#[derive(Default)]
struct Block {
    keeps_across_call: bool,
    is_crowded: bool,
}

impl Block {
    /// Unoptimised code gives out registers one block at a time, and takes a callee-saved register only when it has no
    /// scratch register left. It then keeps that register across calls as an optimiser would, as when a function moves
    /// many parameters around a `memcpy`.
    fn shows_optimiser(&self) -> bool {
        self.keeps_across_call && !self.is_crowded
    }
}

/// Unoptimised code loads from the stack what it has just stored there. Optimised code keeps values in registers across
/// calls by choice, or branches without touching the stack. Code that does both or neither is unclear.
pub(crate) fn style(indicators: impl Iterator<Item = Indicator>) -> Style {
    let mut reloads = false;
    let mut keeps = false;
    let mut keeps_by_choice = false;
    let mut branches = false;
    let mut spills = false;
    let mut jumps = false;
    let mut calls_before_return = false;
    let mut stored = Vec::new();
    let mut block = Block::default();
    let mut unwritten_since_call = 0;
    for indicator in indicators {
        match indicator {
            Indicator::JumpToNext => return Style::Unoptimised,
            Indicator::OnlyOptimised => return Style::Optimised,
            Indicator::Preserved { reads, writes } => {
                block.keeps_across_call |= reads & unwritten_since_call != 0;
                keeps |= block.keeps_across_call;
                unwritten_since_call &= !writes;
            }
            Indicator::LateScratch => block.is_crowded = true,
            Indicator::Branch => branches = true,
            Indicator::BranchOnResult => {}
            Indicator::CallBeforeReturn => calls_before_return = true,
            Indicator::Jump => {
                stored.clear();
                jumps = true;
            }
            Indicator::Call => {
                stored.clear();
                unwritten_since_call = u32::MAX;
            }
            Indicator::Store(place) => {
                stored.push(place);
                spills = true;
            }
            Indicator::Load(place) => reloads |= stored.contains(&place),
        }
        if matches!(indicator, Indicator::Branch | Indicator::BranchOnResult | Indicator::Jump) {
            keeps_by_choice |= std::mem::take(&mut block).shows_optimiser();
        }
    }
    let branches_tightly = branches && !jumps && !calls_before_return;
    let looks_optimised = keeps_by_choice || block.shows_optimiser() || (!spills && (keeps || branches_tightly));
    match (reloads, looks_optimised) {
        (true, false) if !keeps => Style::Unoptimised,
        (false, true) => Style::Optimised,
        _ => Style::Unclear,
    }
}

/// Folds the parts of a fingerprint into one number.
pub(crate) fn digest(parts: impl Iterator<Item = u64>) -> u64 {
    const FNV_PRIME: u64 = 0x100_0000_01B3;
    parts.fold(0, |digest, part| (digest ^ part).wrapping_mul(FNV_PRIME))
}
