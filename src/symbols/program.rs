//! The running executable's symbols and code.

use patchling_image::{Contents, Debug, Symbol};

use crate::os::{self, CodeRegion};
use memmap2::Mmap;
use patchling_arch::{Code, Reference, host as cpu};
use std::{fs::File, ops::Range, sync::LazyLock};

pub(super) struct Program {
    /// Empty if it is stripped, or its file cannot be read.
    pub(super) symbols: Box<[Symbol]>,
    code: Vec<(usize, &'static [u8])>,
    thunks: Vec<Range<usize>>,
    pub(super) debug: Option<Debug>,
    /// A hash table by address, as sorting is slow when it is not optimised. Entries count from 1.
    first: Box<[u32]>,
    next: Box<[u32]>,
}

pub(super) static PROGRAM: LazyLock<Program> = LazyLock::new(Program::load);

fn contents() -> Option<Contents> {
    let path = os::program_path().ok()?;
    let file = File::open(&path).ok()?;
    // SAFETY: a running executable is not written to. A new build replaces the file and leaves this one as it is.
    let mapping = Box::leak(Box::new(unsafe { Mmap::map(&file) }.ok()?));
    patchling_image::read(mapping, &path, os::program_placement())
}

#[inline(always)]
fn bucket(address: usize, buckets: usize) -> usize {
    address / 16 % buckets
}

impl Program {
    fn load() -> Self {
        let Contents { symbols, code, thunks, debug } = contents().unwrap_or_default();
        let symbols: Box<[Symbol]> = symbols.into();
        let (mut first, mut next): (Box<[u32]>, Box<[u32]>) =
            (vec![0; symbols.len() | 1].into(), vec![0; symbols.len()].into());
        let mut index = 0;
        while index < symbols.len() {
            let head = &mut first[bucket(symbols[index].address, symbols.len() | 1)];
            next[index] = *head;
            index += 1;
            *head = index as u32;
        }
        Self { symbols, code, thunks, debug, first, next }
    }

    /// The functions that start at `address`: more than one if they were merged.
    pub(super) fn at(&self, address: usize) -> Vec<&Symbol> {
        let (mut found, mut entry) = (Vec::new(), self.first[bucket(address, self.first.len())] as usize);
        while entry != 0 {
            let symbol = &self.symbols[entry - 1];
            found.extend((symbol.address == address).then_some(symbol));
            entry = self.next[entry - 1] as usize;
        }
        found
    }

    /// The functions whose mangled names start with `prefix`.
    pub(super) fn starting_with(&self, prefix: &str) -> Vec<&Symbol> {
        let (prefix, mut found) = (prefix.as_bytes(), Vec::new());
        let (last, mut index) = (prefix.len().saturating_sub(4), 0);
        while index < self.symbols.len() {
            let name = self.symbols[index].name;
            // Most names are turned away by one byte, with no call.
            if name.len() >= prefix.len() && name[last] == prefix[last] && name.starts_with(prefix) {
                found.push(&self.symbols[index]);
            }
            index += 1;
        }
        found
    }

    pub(super) fn size_at(&self, address: usize) -> Option<usize> {
        self.at(address).iter().map(|symbol| symbol.size).find(|size| *size > 0)
    }

    /// The function at `address` as it was compiled. Only if the file cannot be read is it taken from memory.
    pub(super) fn code(&self, address: usize) -> Option<Code<'static>> {
        let rest = |&(start, bytes): &(usize, &'static [u8])| {
            bytes.get(address.checked_sub(start)?..).filter(|rest| !rest.is_empty())
        };
        let bytes = match self.code.iter().find_map(rest) {
            Some(bytes) => bytes,
            None => CodeRegion::around(address)?.bytes_from(address),
        };
        Some(Code { address, bytes, size: self.size_at(address) })
    }

    /// The code that the function at `address` calls or takes the address of.
    pub(super) fn callees(&self, address: usize) -> Vec<usize> {
        let references = self.code(address).as_ref().map(cpu::references).unwrap_or_default();
        references.into_iter().filter_map(follow).collect()
    }

    /// The function behind `address`,  which may be one of the stubs that the file lists.
    pub(super) fn through_thunks(&self, address: usize) -> usize {
        const THUNK_SIZE: usize = 16;
        let is_thunk = |address| self.thunks.iter().any(|thunks| thunks.contains(&address));
        let is_slot = |reference: &Reference| matches!(reference, Reference::Slot(_));
        let target = || {
            let code = Code { size: Some(THUNK_SIZE), ..self.code(address)? };
            follow(cpu::references(&code).into_iter().find(is_slot)?)
        };
        // A stub that is not bound yet leads to the loader. The program's calls all pass it, so it is hooked itself.
        match if is_thunk(address) { target() } else { None } {
            Some(target) if !is_thunk(target) => self.through_thunks(target),
            _ => address,
        }
    }
}

fn follow(reference: Reference) -> Option<usize> {
    match reference {
        Reference::Direct(address) => Some(address),
        Reference::Slot(slot) if slot.is_multiple_of(8) && os::is_in_program(slot) => {
            // SAFETY: the word is aligned, and in a loaded segment of the program.
            Some(unsafe { (slot as *const usize).read_volatile() })
        }
        Reference::Slot(_) => None,
    }
}
