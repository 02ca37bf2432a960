//! Builds a vtable for a trait of which nothing is known.
//!
//! A vtable has a drop entry, a size and an alignment, and then entries of two kinds: methods, and pointers to the
//! vtables of supertraits, which an upcast reads. Until a macro names its method, an entry could be either. So it
//! points at a *blank*, which is both. Read as a vtable, a blank describes a mock object and is full of pointers to
//! another blank. Called, it panics: its drop entry is an address chosen so that the same bytes are a jump.
//!
//! ```text
//! blank - 16   jmp to the stub
//! blank        drop entry, and as code: jmp blank - 16
//! blank + 8    size, alignment, entries
//! after those  a stub that panics, and tells which entry was called
//! ```

use super::memory::{self, BLOCK};
use crate::os;
use crate::rustc::vtable::{FIRST_METHOD, WORD};
use crate::thread::tls;
use patchling_arch::{Detour, host};
use std::alloc::Layout;
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many entries are filled. Zeros follow, so that a call of a later one faults.
pub(super) const ENTRIES: usize = 4096;
/// Each entry before this index has a blank of its own, which can become a supertrait's vtable. The later entries share
/// one blank.
pub(super) const OWN_BLANKS: usize = 128;
/// A supertrait's methods all come before the pointer to its vtable, which bounds their number. This many entries are
/// added for the supertrait's own pointers.
const SPARE_ENTRIES: usize = 64;
const OWN_BLANK_ENTRIES: usize = OWN_BLANKS + SPARE_ENTRIES;
/// How far before a blank its first word jumps.
const LEAD: usize = 16;
const STUB_SIZE: usize = 96;
const BLANK_SIZE: usize = LEAD + OWN_BLANK_ENTRIES * WORD + STUB_SIZE;
/// The memory for one trait: a stub for each entry, the blanks that lead to methods, those that panic, and zeros.
const CODE_SIZE: usize = 16 * BLOCK;

/// The drop entry of every mock object, or zero before the first.
static DROP_ENTRY: AtomicUsize = AtomicUsize::new(0);

pub(super) fn is_mock_drop_entry(drop_entry: usize) -> bool {
    drop_entry != 0 && drop_entry == DROP_ENTRY.load(Ordering::Acquire)
}

/// A vtable is made and changed only under the lock of the registry.
pub(super) struct Vtable {
    pub(super) address: usize,
    header: [usize; FIRST_METHOD],
    code: usize,
}

/// The entry through which a blank was called.
#[derive(Clone, Copy)]
pub(super) enum Called {
    Entry(usize),
    /// An entry that shares its blank: one past [`OWN_BLANKS`], or one in a supertrait's vtable.
    Unknown,
}

/// The fact that the entry at `pointer` points at a supertrait's vtable, whose entry `slot` leads to `target`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) pointer: usize,
    pub(super) slot: usize,
    pub(super) target: Target,
}

/// Each index is that of an entry in the mocked trait's own vtable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Method(usize),
    /// If the slot holds any method, it holds this one. But the slot may hold a pointer, and `pointer` a method.
    MethodUnlessPointer(usize),
    /// The vtable that this entry points at.
    Vtable(usize),
    /// The mocked trait's own vtable, which starts with the supertrait's.
    Start,
}

/// Returns the address of code that jumps to `drop`. As code, the bytes of that address are a jump back by [`LEAD`].
fn drop_entry(drop: usize) -> Result<usize, os::Error> {
    if DROP_ENTRY.load(Ordering::Acquire) == 0 {
        let within = host::JUMP_BACK % BLOCK as u32;
        let address = memory::map_code(host::JUMP_BACK - within, 2 * BLOCK)? + within as usize;
        // SAFETY: the memory has just been mapped.
        unsafe { memory::write(address, &stub(address, drop, 0)) }?;
        DROP_ENTRY.store(address, Ordering::Release);
    }
    Ok(DROP_ENTRY.load(Ordering::Acquire))
}

/// Code for `address` that jumps to `code`, with `context` in `tls::DETOUR_CONTEXT`.
fn stub(address: usize, code: usize, context: usize) -> Vec<u8> {
    let bytes =
        host::detour_stub(address, os::THREAD_BASE, Detour { code, word: tls::DETOUR_CONTEXT.offset(), context });
    assert!(bytes.len() <= STUB_SIZE);
    bytes
}

impl Vtable {
    /// # Safety
    /// `drop` is the same each time, and drops an object of this `layout`. `unpatched` can take a call of any method.
    pub(super) unsafe fn new(drop: usize, layout: Layout, unpatched: usize) -> Result<Self, os::Error> {
        /// Each trait's code is at another place in its 4 GiB, so that the first try finds room.
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let header = [drop_entry(drop)?, layout.size(), layout.align()];
        let code = memory::map_code((COUNT.fetch_add(1, Ordering::Relaxed) * CODE_SIZE) as u32, CODE_SIZE)?;
        let vtable = Self { address: os::map_zeros(CODE_SIZE)?, header, code };

        let start = vtable.blank(FIRST_METHOD) - LEAD;
        let mut blanks = Vec::new();
        for index in FIRST_METHOD..=OWN_BLANKS {
            let length = if index < OWN_BLANKS { OWN_BLANK_ENTRIES } else { ENTRIES };
            let (blank, context) = (vtable.blank(index), vtable.address + index * WORD);
            let own_stub = blank + length * WORD;
            blanks.append(&mut vtable.blank_bytes(blank, own_stub, length));
            blanks.append(&mut stub(own_stub, unpatched, context));
            blanks.resize(own_stub + STUB_SIZE - start, 0);
        }
        // SAFETY: the memory has just been mapped.
        unsafe { memory::write(start, &blanks) }?;
        for index in 0..ENTRIES {
            vtable.set(index, header.get(index).copied().unwrap_or(vtable.blank(index.min(OWN_BLANKS))));
        }
        Ok(vtable)
    }

    /// Which entry was called, given what a blank's stub has left in `tls::DETOUR_CONTEXT`.
    pub(super) fn called_entry(&self, context: usize) -> Option<Called> {
        match context.checked_sub(self.address)? / WORD {
            index @ ..OWN_BLANKS => Some(Called::Entry(index)),
            OWN_BLANKS => Some(Called::Unknown),
            _ => None,
        }
    }

    fn stub(&self, index: usize) -> usize {
        self.code + index * STUB_SIZE
    }

    fn blank(&self, index: usize) -> usize {
        self.stub(ENTRIES) + (OWN_BLANKS + index) * BLANK_SIZE + LEAD
    }

    /// A blank for `address`, with its lead. It has `length` entries, and a call of it goes to `target`.
    fn blank_bytes(&self, address: usize, target: usize, length: usize) -> Vec<u8> {
        let mut bytes = host::pad(address - LEAD, target);
        bytes.resize(LEAD, 0);
        bytes.extend_from_slice(self.header.map(usize::to_ne_bytes).as_flattened());
        bytes.extend_from_slice(&self.blank(OWN_BLANKS).to_ne_bytes().repeat(length - FIRST_METHOD));
        bytes
    }

    fn entry(&self, index: usize) -> &AtomicUsize {
        assert!(index < ENTRIES);
        // SAFETY: the table has that many words, and is never unmapped.
        unsafe { &*(self.address as *const AtomicUsize).add(index) }
    }

    fn set(&self, index: usize, value: usize) {
        self.entry(index).store(value, Ordering::Release);
    }

    /// Leads the calls of an entry to `code`, which finds `context` in `tls::DETOUR_CONTEXT`.
    ///
    /// # Safety
    /// The entry is a method's, has not been bound before, and `code` can be called as that method.
    pub(super) unsafe fn bind(&self, index: usize, code: usize, context: usize) -> Result<(), os::Error> {
        assert!((FIRST_METHOD..ENTRIES).contains(&index));
        // SAFETY: nothing leads to the stub yet.
        unsafe { memory::write(self.stub(index), &stub(self.stub(index), code, context)) }?;
        self.set(index, self.stub(index));
        Ok(())
    }

    /// Returns the vtable that the entry at `pointer` points at. If the entry shares its blank, it is given its own
    /// vtable.
    ///
    /// # Safety
    /// The entry is a pointer.
    unsafe fn supertrait(&self, pointer: usize) -> usize {
        if self.entry(pointer).load(Ordering::Relaxed) == self.blank(OWN_BLANKS) {
            let words = vec![self.blank(OWN_BLANKS); pointer + SPARE_ENTRIES].leak();
            words[..FIRST_METHOD].copy_from_slice(&self.header);
            self.set(pointer, words.as_mut_ptr() as usize);
        }
        self.entry(pointer).load(Ordering::Relaxed)
    }

    /// Fills an entry of a supertrait's vtable, unless that has been done.
    ///
    /// # Safety
    /// `vtable` is an entry's own blank or comes from [`Self::supertrait`]. It has that `slot`, and `value` is right
    /// for it.
    unsafe fn fill(&self, vtable: usize, slot: usize, value: usize) -> Result<(), os::Error> {
        let address = vtable + slot * WORD;
        // SAFETY: the entry is one aligned word, and only the holder of the lock writes to it.
        unsafe {
            if *(address as *const usize) != self.blank(OWN_BLANKS) {
                return Ok(());
            } else if (self.code..self.code + CODE_SIZE).contains(&address) {
                return memory::write(address, &value.to_ne_bytes());
            }
            AtomicUsize::from_ptr(address as *mut usize).store(value, Ordering::Release);
        }
        Ok(())
    }

    /// Fills an entry of a supertrait's vtable.
    ///
    /// # Safety
    /// What the link says is true, and if it leads to a method, that method is bound.
    pub(super) unsafe fn link(&self, Link { pointer, slot, target }: Link) -> Result<(), os::Error> {
        // SAFETY: the caller's promise is passed on, and a supertrait's vtable has that many entries.
        unsafe {
            let value = match target {
                Target::MethodUnlessPointer(index) => return self.link_by_blank(pointer, slot, index),
                _ if pointer >= ENTRIES || slot >= pointer + SPARE_ENTRIES => return Ok(()),
                Target::Method(index) => self.stub(index),
                Target::Vtable(other) => self.supertrait(other),
                Target::Start => self.address,
            };
            self.fill(self.supertrait(pointer), slot, value)
        }
    }

    /// Fills a slot that may yet be read as a pointer, with a blank that leads to the method at `index` when called.
    ///
    /// # Safety
    /// As for [`Self::link`].
    unsafe fn link_by_blank(&self, pointer: usize, slot: usize, index: usize) -> Result<(), os::Error> {
        if pointer >= OWN_BLANKS || index >= OWN_BLANKS || slot >= OWN_BLANK_ENTRIES {
            return Ok(());
        }
        let blank = self.blank(index) - OWN_BLANKS * BLANK_SIZE;
        // SAFETY: there is room for this blank before the other blanks, and nothing leads to it while it is zero.
        unsafe {
            if *(blank as *const usize) == 0 {
                memory::write(blank - LEAD, &self.blank_bytes(blank, self.stub(index), OWN_BLANK_ENTRIES))?;
            }
            self.fill(self.blank(pointer), slot, blank)
        }
    }
}
