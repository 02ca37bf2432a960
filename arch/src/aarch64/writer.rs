//! Encodes the few aarch64 instructions that gates are made of. Constants are loaded from literals after the code.

use super::reader::{B, Field, IMM19, IMM26, Load, RM, RN, RT, Register, SIZE};
use crate::ThreadBase;

/// `x16` and `x17`, which a linker's veneer may overwrite between any call and its callee.
pub(super) const IP0: Register = 16;
pub(super) const IP1: Register = 17;
pub(super) const LINK: Register = 30;
/// `xzr`, in the instructions that are written here.
pub(super) const ZERO: Register = 31;

pub(super) struct Writer {
    start: usize,
    words: Vec<u32>,
    /// Each literal load that was written, and the value that it must load.
    literals: Vec<(Label, usize)>,
}

/// An instruction whose distance field is not yet filled in.
pub(super) struct Label {
    index: usize,
    offset: Field,
}

/// Encodes `B target`, if the target is within 128 MiB.
pub(super) fn branch(address: usize, target: usize) -> Option<u32> {
    let words = target.wrapping_sub(address) as isize / SIZE as isize;
    let word = IMM26.set(B.bits, words as u32);
    (IMM26.signed(word) == words).then_some(word)
}

impl Writer {
    pub(super) fn at(start: usize) -> Self {
        Self { start, words: Vec::new(), literals: Vec::new() }
    }

    pub(super) fn here(&self) -> usize {
        self.start + self.words.len() * SIZE
    }

    pub(super) fn put(&mut self, word: u32) {
        self.words.push(word);
    }

    pub(super) fn forward(&mut self, word: u32, offset: Field) -> Label {
        self.put(word);
        Label { index: self.words.len() - 1, offset }
    }

    pub(super) fn bind(&mut self, label: Label) {
        self.words[label.index] = label.offset.set(self.words[label.index], (self.words.len() - label.index) as u32);
    }

    /// Returns the code, followed by its literals.
    pub(super) fn finish(mut self) -> Vec<u8> {
        for (label, value) in std::mem::take(&mut self.literals) {
            if !self.here().is_multiple_of(8) {
                self.put(0);
            }
            self.bind(label);
            self.words.extend([value as u32, (value >> 32) as u32]);
        }
        self.words.into_iter().flat_map(u32::to_le_bytes).collect()
    }

    /// `LDR register, =value`
    pub(super) fn set(&mut self, register: Register, value: usize) {
        const LDR_LITERAL: u32 = 0x5800_0000;
        let label = self.forward(RT.set(LDR_LITERAL, register), IMM19);
        self.literals.push((label, value));
    }

    /// Jumps anywhere. Beyond the reach of `B` it is a `RET`, which needs no `BTI` at its target.
    pub(super) fn jump(&mut self, target: usize) {
        const RET: u32 = 0xD65F_0000;
        match branch(self.here(), target) {
            Some(word) => self.put(word),
            None => {
                self.set(IP1, target);
                self.put(RN.set(RET, IP1));
            }
        }
    }

    /// `BR register`
    pub(super) fn jump_to(&mut self, register: Register) {
        const BR: u32 = 0xD61F_0000;
        self.put(RN.set(BR, register));
    }

    /// `CBNZ register`
    pub(super) fn jump_if_set(&mut self, register: Register) -> Label {
        const CBNZ: u32 = 0xB500_0000;
        self.forward(RT.set(CBNZ, register), IMM19)
    }

    /// `MOV to, from`
    pub(super) fn copy(&mut self, to: Register, from: Register) {
        const ORR_WITH_ZERO: u32 = 0xAA00_03E0;
        self.put(RM.set(RT.set(ORR_WITH_ZERO, to), from));
    }

    /// `LDR to, [base]`, or the form of it that `load` names.
    pub(super) fn load(&mut self, load: Load, to: Register, base: Register) {
        let opcode = match load {
            Load::Word => 0xB940_0000,
            Load::Double => 0xF940_0000,
            Load::SignedWord => 0xB980_0000,
            Load::Prefetch => 0xF980_0000,
            Load::FloatWord => 0xBD40_0000,
            Load::FloatDouble => 0xFD40_0000,
            Load::Vector => 0x3DC0_0000,
        };
        self.put(RN.set(RT.set(opcode, to), base));
    }

    /// `LDR to, [base, index]`
    pub(super) fn load_indexed(&mut self, to: Register, base: Register, index: Register) {
        const LDR_REGISTER: u32 = 0xF860_6800;
        self.put(RM.set(RN.set(RT.set(LDR_REGISTER, to), base), index));
    }

    /// `STR from, [base, index]`
    pub(super) fn store_indexed(&mut self, from: Register, base: Register, index: Register) {
        const STR_REGISTER: u32 = 0xF820_6800;
        self.put(RM.set(RN.set(RT.set(STR_REGISTER, from), base), index));
    }

    /// `MRS register, tpidr_el0`. Apple's kernels may keep a CPU number in the low bits of `tpidrro_el0`.
    pub(super) fn thread_base(&mut self, base: ThreadBase, register: Register) {
        const MRS_TPIDR: u32 = 0xD53B_D040;
        const MRS_TPIDRRO: u32 = 0xD53B_D060;
        const CLEAR_LOW_THREE_BITS: u32 = 0x927D_F000;
        match base {
            ThreadBase::Primary => self.put(RT.set(MRS_TPIDR, register)),
            ThreadBase::Alternate => {
                self.put(RT.set(MRS_TPIDRRO, register));
                self.put(RN.set(RT.set(CLEAR_LOW_THREE_BITS, register), register));
            }
        }
    }

    /// Writes the `AUTIASP` or `AUTIBSP` that undoes the `PACIASP` or `PACIBSP` in `signing`.
    pub(super) fn authenticate(&mut self, signing: u32) {
        const AUTHENTICATES: Field = Field::bits(7, 7);
        self.put(AUTHENTICATES.set(signing, 1));
    }
}
