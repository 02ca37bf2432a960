//! Chooses the instruction to replace, and the jump to replace it with.
//!
//! A jump takes five bytes and most first instructions are shorter. The displacement bytes that lie beyond the
//! instruction are left as they are (instruction punning), which narrows down where the jump can land.

use super::reader::{self, Flow};
use super::writer::JMP_REL32;
use crate::model::{self, Code, Diversion, Error, Jump};
use iced_x86::{Code as Opcode, Mnemonic};

/// How far a stub may be from its function, so that a displacement from the stub still reaches what the function refers
/// to.
pub const NEAR: usize = 1 << 30;

const DISPLACEMENT_SIZE: usize = 4;
/// The `cs` override, which a jump ignores. Each prefix moves the displacement on by a byte, to other landings.
const IGNORED_PREFIX: u8 = 0x2E;
const MOST_PREFIXES: usize = 3;
const MOST_DIVERSIONS: usize = 4;
const INT3: u8 = 0xCC;

/// Returns the places at which the function can be diverted, best first.
///
/// `endbr64` stays, as indirect calls must land on it. The later diversions also leave leading pushes in place, because
/// a one-byte instruction has only one landing, which may be taken.
pub fn diversions(code: &Code<'_>) -> Result<Vec<Diversion>, Error> {
    let mut decoded = reader::decode(code, code.address)?;
    if decoded.instruction.mnemonic() == Mnemonic::Endbr64 {
        decoded = reader::decode(code, decoded.end())?;
    }
    let mut known_branches = None;
    let mut diversions = Vec::new();
    loop {
        let branches: &[(usize, usize)] = match known_branches {
            None if reader::grows_stack(&decoded.instruction) => &[],
            _ => known_branches.get_or_insert_with(|| branches(code)),
        };
        let Some(diversion) = model::diversion(code.address, decoded.address(), branches) else { break };
        diversions.push(diversion);
        if diversions.len() == MOST_DIVERSIONS || !matches!(decoded.instruction.code(), Opcode::Push_r64 | Opcode::Nopd)
        {
            break;
        }
        match reader::decode(code, decoded.end()) {
            Ok(next) => decoded = next,
            Err(_) => break,
        }
    }
    Ok(diversions)
}

/// Returns each direct jump or branch in the function, as `(address, target)`.
fn branches(code: &Code<'_>) -> Vec<(usize, usize)> {
    let target = |instruction| match reader::flow(instruction) {
        Flow::Jump(target) | Flow::Branch(target) => Some((instruction.ip() as usize, target)),
        _ => None,
    };
    reader::body(code).iter().filter_map(target).collect()
}

/// Returns the jumps that can replace the instruction at `site`, best first.
pub fn jumps(code: &Code<'_>, site: usize) -> Result<Vec<Jump>, Error> {
    let decoded = reader::decode(code, site)?;
    let bytes = code.from(site);
    let mut writable = decoded.bytes.len();
    if matches!(decoded.flow(), Flow::Jump(_) | Flow::Stop) {
        // Nothing runs the padding after an instruction that never falls through.
        while writable < 8 && bytes.get(writable) == Some(&INT3) {
            writable += 1;
        }
    }
    writable = writable.min(8 - site % 8);

    let mut jumps = Vec::new();
    for lead in 1..=writable.min(1 + MOST_PREFIXES) {
        let Some(present) = bytes.get(lead..lead + DISPLACEMENT_SIZE) else { break };
        let free = (writable - lead).min(DISPLACEMENT_SIZE);
        let end = site + lead + DISPLACEMENT_SIZE;
        let (lowest, choices) = if free == DISPLACEMENT_SIZE {
            (Some(end.saturating_sub(NEAR)), 2 * NEAR)
        } else {
            let mut fixed = [0; DISPLACEMENT_SIZE];
            fixed[free..].copy_from_slice(&present[free..]);
            (end.checked_add_signed(i32::from_le_bytes(fixed) as isize), 1 << (8 * free))
        };
        if let Some(lowest) = lowest {
            jumps.push(Jump { span: site..end, written: lead + free, landing: lowest..lowest + choices });
        }
    }
    Ok(jumps)
}

/// Returns the bytes to store at the start of `jump` to make it land on `landing`.
pub fn encode(jump: &Jump, landing: usize) -> Vec<u8> {
    assert!(jump.landing.contains(&landing), "{jump:x?} cannot land on {landing:#x}");
    let mut bytes = vec![IGNORED_PREFIX; jump.span.len() - DISPLACEMENT_SIZE - 1];
    bytes.push(JMP_REL32);
    bytes.extend((landing.wrapping_sub(jump.span.end) as i32).to_le_bytes());
    bytes.truncate(jump.written);
    bytes
}

/// Returns where the jump that `bytes` make up at `address` lands.
pub fn landing(address: usize, bytes: &[u8]) -> usize {
    let displacement = *bytes.last_chunk().expect("a jump ends in its displacement");
    (address + bytes.len()).wrapping_add_signed(i32::from_le_bytes(displacement) as isize)
}

/// A fallback for when none of the [`jumps`] at `site` can land on free memory. Returns a full jump in the padding
/// after the function, which can land anywhere near, and the two-byte jump to store at `site` that leads there.
pub fn hop(code: &Code<'_>, site: usize) -> Option<(Jump, Vec<u8>)> {
    const JMP_REL8: u8 = 0xEB;
    const ALIGNMENT: usize = 16;
    let last = *reader::body(code).last()?;
    let start = last.next_ip() as usize;
    let span = start..start + 1 + DISPLACEMENT_SIZE;
    let mut end = start;
    while !end.is_multiple_of(ALIGNMENT) {
        let filler = reader::decode(code, end).ok()?;
        end = matches!(filler.instruction.mnemonic(), Mnemonic::Nop | Mnemonic::Int3).then(|| filler.end())?;
    }
    let distance = i8::try_from(start.checked_sub(site + 2)?).ok()?;
    let has_room = span.end <= end && reader::decode(code, site).ok()?.bytes.len() >= 2 && site % 8 < 7;
    (has_room && matches!(reader::flow(&last), Flow::Jump(_) | Flow::Stop)).then(|| {
        let landing = start.saturating_sub(NEAR)..start + NEAR;
        (Jump { written: span.len(), span, landing }, vec![JMP_REL8, distance as u8])
    })
}

/// A further fallback. Returns `diversion` again, with one, two or three of the instructions after its site moved too.
/// Their jumps change the bytes that the site's jump takes its displacement from, and so give that jump other landings.
pub fn evictions(code: &Code<'_>, diversion: &Diversion) -> Vec<Diversion> {
    const MOST: usize = 3;
    let body = reader::body(code);
    let site = body.partition_point(|instruction| (instruction.ip() as usize) < diversion.site);
    let mut diversion = diversion.clone();
    let mut diversions = Vec::new();
    for [instruction, next] in body[site..].array_windows().take(MOST) {
        if matches!(reader::flow(instruction), Flow::Jump(_) | Flow::Stop) {
            break;
        } else if let Err(place) = diversion.moved.binary_search(&(next.ip() as usize)) {
            diversion.moved.insert(place, next.ip() as usize);
            diversions.push(diversion.clone());
        }
    }
    diversions
}
