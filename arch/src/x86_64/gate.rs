//! Assembles the gate that a hooked function jumps to, which either diverts the call or resumes the function. [`Gate`]
//! describes what it tests. The smaller stubs that lead to a gate or around a gate are assembled here too.

use super::reader;
use super::relocator::relocate;
use super::writer::Writer;
use crate::{Code, Error, Gate, GateCode};

/// Assembles the gate and the trampoline for the instruction at `site`, to be placed at `address`.
pub fn gate(code: &Code<'_>, site: usize, gate: &Gate, address: usize) -> Result<GateCode, Error> {
    let displaced = reader::decode(code, site)?;
    let kept = &code.bytes[..site - code.address];
    let pushes = count_pushes(code, site)?;
    let mut out = Writer::at(address);

    out.set_scratch(gate.slot);
    out.add_word_to_scratch(gate.base, gate.table);
    let routed = out.load_scratch_and_jump_if_set();

    let mut detour_entry = None;
    if let Some(detour) = gate.detour {
        out.discard(pushes);
        detour_entry = Some(out.here());
        out.set_scratch(detour.context);
        out.store_scratch(gate.base, detour.word);
        out.jump(detour.code);
    }

    let resume = out.here();
    // A loop to the function's start may skip the kept instructions only if they push nothing.
    let around_gate = |target| {
        if target == site || (target == code.address && pushes == 0) { resume } else { target }
    };
    relocate(&mut out, &displaced, &around_gate)?;

    out.bind(routed);
    out.discard(pushes);
    // The thread is marked busy first, so that a signal handler that runs in between leaves the route alone.
    out.store_constant(gate.base, gate.table, gate.busy);
    out.store_scratch(gate.base, gate.route);
    out.jump_through_scratch();

    let mut trampoline = resume;
    if !kept.is_empty() {
        trampoline = out.here();
        out.put(kept);
        out.jump(resume);
    }
    Ok(GateCode { bytes: out.bytes, resume, trampoline, unrouted: detour_entry.unwrap_or(trampoline) })
}

/// Returns how many words the instructions before `site` have pushed, which the gate discards when it diverts a call.
fn count_pushes(code: &Code<'_>, site: usize) -> Result<u8, Error> {
    let mut address = code.address;
    let mut pushes = 0;
    while address < site {
        let decoded = reader::decode(code, address)?;
        pushes += u8::from(reader::grows_stack(&decoded.instruction));
        address = decoded.end();
    }
    Ok(pushes)
}

/// Assembles the instruction at `from` for `address`. If it loops back, it is led around the gate of `site`.
pub fn moved_stub(
    code: &Code<'_>,
    from: usize,
    site: usize,
    gate: &GateCode,
    address: usize,
) -> Result<Vec<u8>, Error> {
    let mut out = Writer::at(address);
    let around_gate = |target| gate.bypass(code.address, site, target);
    relocate(&mut out, &reader::decode(code, from)?, &around_gate)?;
    Ok(out.bytes)
}

/// Assembles a stub for `address` that jumps on to `target`, for a jump that cannot land on `target` itself.
pub fn pad(address: usize, target: usize) -> Vec<u8> {
    let mut out = Writer::at(address);
    out.jump(target);
    out.bytes
}
