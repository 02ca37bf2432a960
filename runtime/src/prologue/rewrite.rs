//! Plans every change to one function before making any change, so that a refusal leaves its code untouched.

use super::error::Error;
use super::space::{Space, WIDE};
use crate::os::{self, CodeRegion};
use crate::thread::FixedMap;
use patchling_arch::{self as arch, Code, Jump, host as cpu};
use std::ops::Range;

/// The most bytes that a jump spans.
const LONGEST_JUMP: usize = 8;
/// Enough to hold any instruction, and the jump that replaces it.
const WINDOW: usize = 32;

/// Every jump that has been written, by its first byte.
pub(super) type Jumps = FixedMap<usize, WrittenJump>;

pub(super) struct WrittenJump {
    end: usize,
    /// The stub that the jump leads to in the end.
    target: usize,
}

/// Assembles a stub for the address that it is given.
pub(super) type BuildStub<'a> = dyn FnMut(usize) -> Result<Vec<u8>, arch::Error> + 'a;

/// A *stub* is a gate or a moved instruction. A *pad* is a jump to a stub, put where a prologue's jump has to land.
pub(super) struct Rewrite<'a> {
    region: &'a CodeRegion,
    code: Code<'a>,
    space: &'a mut Space,
    jumps: &'a mut Jumps,
    /// Each change: its address, its bytes and the jump that they make.
    planned: Vec<(usize, Vec<u8>, WrittenJump)>,
}

fn near(address: usize) -> Range<usize> {
    address.saturating_sub(cpu::NEAR)..address + cpu::NEAR
}

impl<'a> Rewrite<'a> {
    pub(super) fn new(region: &'a CodeRegion, code: Code<'a>, space: &'a mut Space, jumps: &'a mut Jumps) -> Self {
        Self { region, code, space, jumps, planned: Vec::new() }
    }

    /// Writes a new stub within reach of `site`.
    pub(super) fn place_near(&mut self, site: usize, build: &mut BuildStub<'_>) -> Result<usize, Error> {
        self.place(&near(site), build)?.ok_or(Error::NoLanding)
    }

    /// Plans a jump from `site` to a new stub. If the jump has a wide range of landings, it lands on the stub itself.
    pub(super) fn divert_to_new(&mut self, site: usize, build: &mut BuildStub<'_>) -> Result<(), Error> {
        if let Some(jump) = self.jumps_at(site)?.first()
            && jump.landing.len() >= WIDE
            && let Some(stub) = self.place(&jump.landing, build)?
            && self.try_plan(jump, stub, stub)?
        {
            return Ok(());
        }
        let stub = self.place_near(site, build)?;
        self.divert_to(site, stub)
    }

    /// Plans a jump from `site` to `target`, by way of a pad if it cannot land there.
    pub(super) fn divert_to(&mut self, site: usize, target: usize) -> Result<(), Error> {
        for jump in self.jumps_at(site)? {
            if let Some(landing) = self.landing_for(&jump.landing, target)?
                && self.try_plan(&jump, landing, target)?
            {
                return Ok(());
            }
        }
        self.hop(site, target)
    }

    /// Plans a short jump from `site` to a long jump in the padding. The long jump is written first, and not
    /// atomically, so no other jump may be reading its displacement from there.
    fn hop(&mut self, site: usize, target: usize) -> Result<(), Error> {
        let (long, short) = cpu::hop(&self.code, site).ok_or(Error::NoLanding)?;
        let start = long.span.start;
        if !self.overlapping(start, long.span.end).is_empty()
            || self.planned.iter().any(|(_, _, written)| written.end > start)
        {
            return Err(Error::NoLanding);
        }
        let landing = self.landing_for(&long.landing, target)?.ok_or(Error::NoLanding)?;
        let is_planned =
            self.try_plan(&long, landing, target)? && self.try_write(site..site + short.len(), short, target)?;
        if is_planned { Ok(()) } else { Err(Error::NoLanding) }
    }

    /// Makes the planned changes, in order.
    ///
    /// # Safety
    /// Each stub does what the instruction at its site did.
    pub(super) unsafe fn commit(self) -> Result<(), os::Error> {
        for (site, bytes, written) in self.planned {
            // SAFETY: the bytes replace the start of one instruction within one word, and their landing is in place.
            let outcome = unsafe { os::write_code(self.region, site, &bytes) };
            if self.region.bytes_from(site).starts_with(&bytes) {
                self.jumps.insert(site, written);
            }
            outcome?;
        }
        Ok(())
    }

    fn place(&mut self, window: &Range<usize>, build: &mut BuildStub<'_>) -> Result<Option<usize>, Error> {
        let Some(address) = self.space.vacancy(window, cpu::GATE_SIZE)? else { return Ok(None) };
        match build(address) {
            Ok(bytes) => self.space.fill(address, &bytes)?,
            Err(arch::Error::OutOfReach) => return Ok(None),
            Err(error) => return Err(error.into()),
        }
        Ok(Some(address))
    }

    /// Returns an address in `window` that leads to `target`: the target itself, or a new pad.
    fn landing_for(&mut self, window: &Range<usize>, target: usize) -> Result<Option<usize>, Error> {
        if window.contains(&target) {
            Ok(Some(target))
        } else if window.len() >= WIDE {
            self.place(window, &mut |address| Ok(cpu::pad(address, target)))
        } else {
            Ok(self.space.place_pad(window, &|address| cpu::pad(address, target))?)
        }
    }

    fn try_plan(&mut self, jump: &Jump, landing: usize, target: usize) -> Result<bool, Error> {
        self.try_write(jump.span.clone(), cpu::encode(jump, landing), target)
    }

    /// Plans a jump's bytes, unless that would break an earlier jump.
    ///
    /// The jump of a very short function may take its displacement from the first bytes of this function. Changing them
    /// moves that jump's landing, so a pad is put there first.
    fn try_write(&mut self, span: Range<usize>, bytes: Vec<u8>, target: usize) -> Result<bool, Error> {
        let site = span.start;
        self.planned.push((site, bytes, WrittenJump { end: span.end, target }));
        for (span, target) in self.overlapping(site, site) {
            let moved = cpu::landing(span.start, &self.planned_bytes(span.start)[..span.len()]);
            if self.landing_for(&(moved..moved.saturating_add(1)), target)?.is_none() {
                self.planned.pop();
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns the span and the target of each jump that starts before `end` and reaches past `start`.
    fn overlapping(&self, start: usize, end: usize) -> Vec<(Range<usize>, usize)> {
        let jump_at = |first| self.jumps.get(&first).map(|jump| (first..jump.end, jump.target));
        (start - LONGEST_JUMP..end).filter_map(jump_at).filter(|(span, _)| span.end > start).collect()
    }

    fn jumps_at(&self, site: usize) -> Result<Vec<Jump>, arch::Error> {
        cpu::jumps(&Code { address: site, bytes: &self.planned_bytes(site), ..self.code }, site)
    }

    /// Returns the bytes at `address` as they will be after the planned changes.
    fn planned_bytes(&self, address: usize) -> Vec<u8> {
        // An earlier jump may start on the page before the first that the region is known to have.
        let region = CodeRegion::read_only(self.region.range.start.min(address)..self.region.range.end);
        let present = region.bytes_from(address);
        let mut bytes = present[..present.len().min(WINDOW)].to_vec();
        for (site, planned, _) in &self.planned {
            for (index, byte) in planned.iter().enumerate() {
                if let Some(place) = bytes.get_mut((site + index).wrapping_sub(address)) {
                    *place = *byte;
                }
            }
        }
        bytes
    }
}
