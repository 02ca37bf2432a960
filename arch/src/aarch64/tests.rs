//! Checks the aarch64 module on any host, in part by running original and relocated code in a small emulator.

use super::reader::decode;
use super::relocator::relocate;
use super::writer::Writer;
use super::*;
use crate::{Code, Detour, Diversion, Gate, ThreadBase};

const AT: usize = 0x5555_0000_1000;

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// A model of the CPU that shares no code with the reader. Memory outside the code holds a hash of its address.
#[derive(Debug, PartialEq)]
struct Machine {
    x: [u64; 32],
    /// Loads into other registers, and instructions that the model passes over.
    effects: Vec<(u32, u32, u64)>,
    pc: u64,
}

fn signed(word: u32, low: u32, width: u32) -> u64 {
    (i64::from(word) << (64 - low - width) >> (64 - width)) as u64
}

impl Machine {
    fn run(address: usize, code: &[u8], taken: bool) -> Self {
        let x = std::array::from_fn(|n| if n == 31 { 0 } else { 0x1000 * (n as u64 + 1) });
        let mut machine = Machine { x, effects: vec![], pc: address as u64 };
        let at = |place: u64| code.get(place.wrapping_sub(address as u64) as usize..).unwrap_or_default();
        let read = |place| at(place).first_chunk().map_or(place.wrapping_mul(0x9E37), |b| u64::from_le_bytes(*b));
        while let Some(word) = at(machine.pc).first_chunk() {
            machine.step(u32::from_le_bytes(*word), taken, &read);
            machine.x[31] = 0;
            if code.len() == 4 {
                break;
            }
        }
        machine
    }

    fn step(&mut self, word: u32, taken: bool, read: &dyn Fn(u64) -> u64) {
        let pc = self.pc;
        let (t, n) = ((word & 31) as usize, (word >> 5 & 31) as usize);
        let far = |low, width| pc.wrapping_add(signed(word, low, width) << 2);
        self.pc += 4;
        let mut load = |kind, place, x: &mut [u64; 32]| match kind {
            0 => x[t] = read(place) as u32 as u64,
            1 => x[t] = read(place),
            2 => x[t] = read(place) as i32 as u64,
            _ => self.effects.push((kind, t as u32, place)),
        };
        let loads = [0xB940_0000, 0xF940_0000, 0xB980_0000, 0xF980_0000, 0xBD40_0000, 0xFD40_0000, 0x3DC0_0000];
        if word & 0x3B00_0000 == 0x1800_0000 {
            load(word >> 30 | (word >> 26 & 1) << 2, far(5, 19), &mut self.x);
        } else if let Some(kind) = loads.iter().position(|load| word & 0xFFFF_FC00 == *load) {
            load(kind as u32, self.x[n], &mut self.x);
        } else if word & 0x7C00_0000 == 0x1400_0000 {
            self.x[30] = if word >> 31 == 1 { pc + 4 } else { self.x[30] };
            self.pc = far(0, 26);
        } else if word >> 24 == 0x54 || word & 0x7C00_0000 == 0x3400_0000 {
            let width = if word & 0x7E00_0000 == 0x3600_0000 { 14 } else { 19 };
            self.effects.push((8, word & !(((1 << width) - 1) << 5), 0));
            self.pc = if taken { far(5, width) } else { self.pc };
        } else if word & 0x1F00_0000 == 0x1000_0000 {
            let distance = signed(word, 5, 19) << 2 | u64::from(word >> 29 & 3);
            self.x[t] =
                if word >> 31 == 0 { pc.wrapping_add(distance) } else { (pc & !0xFFF).wrapping_add(distance << 12) };
        } else if word & 0xFF9F_FC1F == 0xD61F_0000 {
            self.pc = self.x[n];
            self.x[30] = if word >> 21 & 3 == 1 { pc + 4 } else { self.x[30] };
        } else if word & 0xFFE0_FFE0 == 0xAA00_03E0 {
            self.x[t] = self.x[(word >> 16 & 31) as usize];
        } else {
            self.effects.push((9, word, 0));
        }
    }
}

#[test]
fn a_random_instruction_does_the_same_when_it_is_moved() {
    // Each class as its fixed bits and its free ones: B and BL, B.cond, CBZ and TBZ, ADR and ADRP, loads, BLR, ADD.
    let classes = [
        (0x1400_0000, 0x83FF_FFFF),
        (0x5400_0000, 0x00FF_FFFF),
        (0x3400_0000, 0x83FF_FFFF),
        (0x1000_0000, 0xE0FF_FFFF),
        (0x1800_0000, 0xC4FF_FFFF),
        (0xD63F_0000, 0x0000_03E0),
        (0x9100_0000, 0x007F_FFFF),
    ];
    let mut random = fastrand::Rng::with_seed(64);
    for _ in 0..20_000 {
        let (fixed, free) = classes[random.usize(..classes.len())];
        let word = fixed | (random.u32(..) & free);
        let code = word.to_le_bytes();
        let address = (AT - NEAR + random.usize(..2 * NEAR)) & !3;
        let mut out = Writer::at(address);
        let decoded = decode(&Code { address: AT, bytes: &code, size: None }, AT).unwrap();
        if relocate(&mut out, &decoded, &|target| target).is_err() {
            assert_eq!(word >> 24, 0xDC, "only the unallocated load is refused");
            continue;
        }
        let stub = out.finish();
        for taken in [false, true] {
            let expected = Machine::run(AT, &code, taken);
            let mut actual = Machine::run(address, &stub, taken);
            for scratch in [16, 17] {
                if expected.x[scratch] == 0x1000 * (scratch as u64 + 1) {
                    actual.x[scratch] = expected.x[scratch];
                }
            }
            assert_eq!(actual, expected, "{word:#010x}");
        }
    }
}

#[test]
fn a_jump_reaches_both_ends_of_its_range() {
    let nop = bytes(&[0xD503_201F]);
    let jump = &jumps(&Code { address: AT, bytes: &nop, size: None }, AT).unwrap()[0];
    for target in [jump.landing.start, jump.landing.end - 4] {
        assert_eq!(Machine::run(AT, &encode(jump, target), false).pc, target as u64);
        assert_eq!(landing(AT, &encode(jump, target)), target);
    }
}

#[test]
fn bti_and_paciasp_stay_first_and_a_loop_after_them_is_found() {
    for first in [0xD503_245F, 0xD503_233F, 0xD503_237F] {
        // subs x0, x0, #1; b.ne back; ret
        let code = bytes(&[first, 0xF100_0400, 0x54FF_FFE1, 0xD65F_03C0]);
        let found = diversions(&Code { address: AT, bytes: &code, size: None }).unwrap();
        assert_eq!(found, [Diversion { site: AT + 4, moved: vec![AT + 8] }]);
    }
}

#[test]
fn the_largest_gate_fits_its_bound() {
    let code = bytes(&[0xD503_233F, 0x5400_0101]);
    let detour = Some(Detour { code: 0x1000, word: 24, context: 1 });
    let spec = Gate { base: ThreadBase::Alternate, table: 8, route: 16, busy: 1 << 20, slot: 0x7000, detour };
    let built = gate(&Code { address: AT, bytes: &code, size: None }, AT + 4, &spec, 0x7f00_0000_0004).unwrap();
    assert!(built.bytes.len() <= GATE_SIZE);
}

#[test]
fn a_scan_finds_calls_jumps_addresses_and_slots() {
    use crate::Reference::{Direct, Slot};
    let words = [
        0x9400_0004, // bl +16
        0x17FF_FFFF, // b -4
        0xB000_0008, // adrp x8, +1 page
        0x9100_8100, // add x0, x8, #32
        0xF940_0901, // ldr x1, [x8, #16]
        0x9100_8120, // add x0, x9, #32
        0x1000_0042, // adr x2, +8
    ];
    let mut found = Vec::new();
    scan(&Code { address: AT, bytes: &bytes(&words), size: None }, &mut |reference, next| {
        found.push((reference, next - AT))
    });
    let page = AT + 4096;
    assert_eq!(
        found,
        [(Direct(AT + 16), 4), (Direct(AT), 8), (Direct(page + 32), 16), (Slot(page + 16), 20), (Direct(AT + 32), 28)]
    );
}

#[test]
fn a_trace_follows_arguments_into_the_frame_until_a_call() {
    use crate::{FramePlace::Stack, Source};
    // sub sp, sp, #48; stp x0, x1, [sp]; lsr x8, x2, #16; strb w8, [sp, #16]; str d1, [sp, #24]; bl; str x3, [sp, #32]
    let code = bytes(&[0xD100_C3FF, 0xA900_07E0, 0xD350_FC48, 0x3900_43E8, 0xFD00_0FE1, 0x9400_0004, 0xF900_13E3]);
    let trace = trace(&Code { address: AT, bytes: &code, size: None }, None);
    let expected = [(Source::Integer(1), 3), (Source::Integer(2), 2), (Source::Float(1), 0), (Source::Stack(1), 0)];
    assert_eq!([11, 16, 24, 56].map(|offset| trace.origin(Stack(offset), 0)), expected.map(Some));
    assert!(!trace.has_stored(Source::Integer(3)));
}

#[test]
fn a_later_call_is_traced_to_the_argument_that_was_kept_in_the_frame() {
    use crate::{Reference, Source, TracedCall};
    // sub sp, sp, #48; str x3, [sp, #32]; bl AT + 72; add x0, sp, #32; bl AT + 80; ret
    let code = bytes(&[0xD100_C3FF, 0xF900_13E3, 0x9400_0010, 0x9100_83E0, 0x9400_0010, 0xD65F_03C0]);
    let calls = trace_calls(&Code { address: AT, bytes: &code, size: Some(code.len()) });
    assert_eq!(
        calls[1..],
        [TracedCall { callee: Reference::Direct(AT + 80), arguments: [Some(Source::Integer(3)), None] }]
    );
}

#[test]
fn a_register_that_is_kept_for_want_of_others_shows_no_optimiser() {
    use crate::Style;
    let style_with = |register: u32| {
        // str x3, [sp, #32]; mov x19, x2; bl; ldr register, [sp, #32]; mov x0, x19; ret
        let code = bytes(&[0xF900_13E3, 0xAA02_03F3, 0x9400_0010, 0xF940_13E0 | register, 0xAA13_03E0, 0xD65F_03C0]);
        style(&Code { address: AT, bytes: &code, size: Some(code.len()) })
    };
    assert_eq!([style_with(15), style_with(8)], [Style::Unclear, Style::Optimised]);
}
