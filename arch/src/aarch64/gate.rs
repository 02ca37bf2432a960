//! Assembles the gate that a hooked function jumps to, which either diverts the call or resumes the function. [`Gate`]
//! describes what it tests. The smaller stubs that lead to a gate or around a gate are assembled here too.

use super::reader::{self, Instruction, Load, Register};
use super::relocator::relocate;
use super::writer::{IP0, IP1, Writer};
use crate::{Code, Error, Gate, GateCode, ThreadBase};

/// The most bytes that [`gate`] or [`moved_stub`] returns.
pub const GATE_SIZE: usize = 256;

/// These temporaries carry no argument. A gate uses them only once it is diverting a call.
const OFFSET: Register = 9;
pub(super) const VALUE: Register = 10;

/// Assembles the gate and the trampoline for the instruction at `site`, to be placed at `address`.
pub fn gate(code: &Code<'_>, site: usize, gate: &Gate, address: usize) -> Result<GateCode, Error> {
    let displaced = reader::decode(code, site)?;
    let kept = (site > code.address).then_some(reader::decode(code, code.address)?);
    let signing = kept.filter(|kept| kept.instruction != Instruction::LandingPad);
    let undo_kept = |out: &mut Writer| signing.inspect(|signing| out.authenticate(signing.word));
    let mut out = Writer::at(address);

    out.thread_base(gate.base, IP0);
    out.set(IP1, gate.table as usize);
    out.load_indexed(IP0, IP0, IP1);
    out.set(IP1, gate.slot);
    out.load_indexed(IP1, IP1, IP0);
    let routed = out.jump_if_set(IP1);

    let mut detour_entry = None;
    if let Some(detour) = gate.detour {
        undo_kept(&mut out);
        detour_entry = Some(out.here());
        out.set(VALUE, detour.context);
        store_word(&mut out, gate.base, detour.word, VALUE);
        out.set(IP0, detour.code);
        out.jump_to(IP0);
    }

    let resume = out.here();
    let around_gate = |target| {
        if target == site || (target == code.address && signing.is_none()) { resume } else { target }
    };
    relocate(&mut out, &displaced, &around_gate)?;

    out.bind(routed);
    undo_kept(&mut out);
    // The thread is marked busy first, so that a signal handler that runs in between leaves the route alone.
    out.set(VALUE, gate.busy as usize);
    store_word(&mut out, gate.base, gate.table, VALUE);
    store_word(&mut out, gate.base, gate.route, IP1);
    out.load(Load::Double, IP0, IP1);
    out.jump_to(IP0);

    let mut trampoline = resume;
    if let Some(signing) = signing {
        trampoline = out.here();
        out.put(signing.word);
        out.jump(resume);
    }
    Ok(GateCode { bytes: out.finish(), resume, trampoline, unrouted: detour_entry.unwrap_or(trampoline) })
}

pub(super) fn store_word(out: &mut Writer, base: ThreadBase, word: i32, value: Register) {
    out.thread_base(base, IP0);
    out.set(OFFSET, word as usize);
    out.store_indexed(value, IP0, OFFSET);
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
    Ok(out.finish())
}

/// Assembles a stub for `address` that jumps on to `target`, for a jump that cannot land on `target` itself.
pub fn pad(address: usize, target: usize) -> Vec<u8> {
    let mut out = Writer::at(address);
    out.jump(target);
    out.finish()
}
