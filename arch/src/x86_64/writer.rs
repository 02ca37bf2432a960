//! Encodes the few instructions that gates are made of. They use only `r11`, which no calling convention passes a
//! value in or preserves.

use crate::ThreadBase;

pub(super) const JMP_REL32: u8 = 0xE9;
const JMP_REL32_SIZE: usize = 5;
const JMP_VIA_NEXT_QUAD: [u8; 6] = [0xFF, 0x25, 0, 0, 0, 0];
const JNZ_REL8: u8 = 0x75;

pub(super) struct Writer {
    start: usize,
    pub(super) bytes: Vec<u8>,
}

/// A short forward jump whose target is not yet known.
pub(super) struct Label(usize);

/// Returns the 32-bit displacement from the end of an instruction to `target`.
pub(super) fn displacement(end: usize, target: usize) -> Option<i32> {
    i32::try_from(target.wrapping_sub(end) as isize).ok()
}

impl Writer {
    pub(super) fn at(start: usize) -> Self {
        Self { start, bytes: Vec::with_capacity(super::GATE_SIZE) }
    }

    pub(super) fn here(&self) -> usize {
        self.start + self.bytes.len()
    }

    pub(super) fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Jumps anywhere, changing no register and no flag.
    pub(super) fn jump(&mut self, target: usize) {
        match displacement(self.here() + JMP_REL32_SIZE, target) {
            Some(near) => {
                self.put(&[JMP_REL32]);
                self.put(&near.to_le_bytes());
            }
            None => {
                self.put(&JMP_VIA_NEXT_QUAD);
                self.put(&target.to_le_bytes());
            }
        }
    }

    /// Writes a jump with an 8-bit displacement, of the kind that `opcode` encodes.
    pub(super) fn forward(&mut self, opcode: &[u8]) -> Label {
        self.put(opcode);
        self.put(&[0]);
        Label(self.bytes.len())
    }

    pub(super) fn bind(&mut self, label: Label) {
        let distance = i8::try_from(self.bytes.len() - label.0).expect("a gate's short jumps span under 128 bytes");
        self.bytes[label.0 - 1] = distance as u8;
    }

    /// `mov r11, value`
    pub(super) fn set_scratch(&mut self, value: usize) {
        self.put(&[0x49, 0xBB]);
        self.put(&value.to_le_bytes());
    }

    /// `add r11, thread[word]`
    pub(super) fn add_word_to_scratch(&mut self, base: ThreadBase, word: i32) {
        self.thread_word(base, [0x4C, 0x03, 0x1C], word);
    }

    /// `mov thread[word], r11`
    pub(super) fn store_scratch(&mut self, base: ThreadBase, word: i32) {
        self.thread_word(base, [0x4C, 0x89, 0x1C], word);
    }

    /// `mov qword thread[word], value`
    pub(super) fn store_constant(&mut self, base: ThreadBase, word: i32, value: i32) {
        self.thread_word(base, [0x48, 0xC7, 0x04], word);
        self.put(&value.to_le_bytes());
    }

    fn thread_word(&mut self, base: ThreadBase, opcode: [u8; 3], word: i32) {
        const FS: u8 = 0x64;
        const GS: u8 = 0x65;
        const NO_BASE_NO_INDEX: u8 = 0x25;
        self.put(&[if base == ThreadBase::Primary { FS } else { GS }]);
        self.put(&opcode);
        self.put(&[NO_BASE_NO_INDEX]);
        self.put(&word.to_le_bytes());
    }

    /// `mov r11, [r11]; test r11, r11; jnz`
    pub(super) fn load_scratch_and_jump_if_set(&mut self) -> Label {
        self.put(&[0x4D, 0x8B, 0x1B, 0x4D, 0x85, 0xDB]);
        self.forward(&[JNZ_REL8])
    }

    /// `jmp [r11]`
    pub(super) fn jump_through_scratch(&mut self) {
        self.put(&[0x41, 0xFF, 0x23]);
    }

    /// `jmp r11`
    pub(super) fn jump_to_scratch(&mut self) {
        self.put(&[0x41, 0xFF, 0xE3]);
    }

    /// `pop r11`
    pub(super) fn pop_scratch(&mut self) {
        self.put(&[0x41, 0x5B]);
    }

    /// `push low; mov dword [rsp + 4], high`
    pub(super) fn push(&mut self, value: usize) {
        let bytes = value.to_le_bytes();
        self.put(&[0x68]);
        self.put(&bytes[..4]);
        self.put(&[0xC7, 0x44, 0x24, 0x04]);
        self.put(&bytes[4..]);
    }

    /// `lea rsp, [rsp + 8 * words]`
    pub(super) fn discard(&mut self, words: u8) {
        if words > 0 {
            self.put(&[0x48, 0x8D, 0x64, 0x24, 8 * words]);
        }
    }
}
