//! A block of recorded calls, so that a call costs no allocation of its own.
//!
//! Each row has one `RowWriter`, which fills and publishes it in two steps. Readers need no lock. Rows are reached by
//! arithmetic on addresses, as each slice or pointer method would be a call in the profile that tests run in.

use super::copier::Copier;
use super::plan::{Plan, Stored};
use super::value::Value;
use crate::thread::Busy;
use std::alloc::{self, Layout};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::thread::Thread;

/// How far a row's call has got.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Progress {
    Running = 1,
    Returned,
    Panicked,
    Cancelled,
    /// The call was seen to begin and was not followed further.
    Unfollowed,
}

/// The start of a row. A [`Value`] for each argument follows, and then one for the result.
pub(super) struct Header {
    /// This is zero until the row is published, and then a `Progress`.
    pub(super) progress: AtomicU8,
    pub(super) order: u64,
    /// The id of the function that was called. A generic function's history has the calls of all its instances.
    pub(super) function: u32,
    /// The calling thread, which is initialised only if `has_caller` is set.
    pub(super) caller: ManuallyDrop<Thread>,
    pub(super) has_caller: bool,
}

pub(super) const HEADER: usize = size_of::<Header>();
pub(super) const VALUE: usize = size_of::<Value>();
const _: () = assert!(align_of::<Header>() == align_of::<Value>());

/// Any thread may use a chunk, as each value that may not cross threads is `Confined`, which checks the thread.
pub(crate) struct Chunk {
    pub(super) plan: &'static Plan,
    /// Whether values that are not copied get their `Debug` text.
    pub(super) describes: bool,
    pub(super) start: usize,
    pub(super) layout: Layout,
    pub(super) row_size: usize,
    /// Whether any row holds something that must be dropped.
    pub(super) owns_memory: AtomicBool,
}

/// A published row, as it was when it was looked up.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    chunk: &'a Chunk,
    address: usize,
    pub(crate) progress: Progress,
}

impl Chunk {
    #[inline(always)]
    pub(super) fn new(plan: &'static Plan, capacity: usize, describes: bool) -> Self {
        let row_size = HEADER + (plan.parameters.len() + 1) * VALUE;
        let Ok(layout) = Layout::from_size_align(capacity * row_size, align_of::<Header>()) else {
            unreachable!("a chunk is small")
        };
        assert!(capacity > 0);
        // SAFETY: the size is not zero. All zeros is an unpublished row.
        let start = unsafe { alloc::alloc_zeroed(layout) } as usize;
        if start == 0 {
            alloc::handle_alloc_error(layout);
        }
        Self { plan, describes, start, layout, row_size, owns_memory: AtomicBool::new(false) }
    }

    pub(crate) fn row(&self, index: usize) -> Option<Row<'_>> {
        assert!(index * self.row_size < self.layout.size());
        let address = self.start + index * self.row_size;
        // SAFETY: the row is in the chunk, and nothing but zero or a `Progress` is stored in that byte.
        unsafe {
            match (*(address as *const Header)).progress.load(Ordering::Acquire) {
                0 => None,
                progress => Some(Row { chunk: self, address, progress: std::mem::transmute::<u8, Progress>(progress) }),
            }
        }
    }
}

impl<'a> Row<'a> {
    pub(crate) fn order(self) -> u64 {
        // SAFETY: the row is published.
        unsafe { (*(self.address as *const Header)).order }
    }

    /// Returns the id of the function that was called, if its arguments were seen.
    pub(crate) fn function(self) -> usize {
        // SAFETY: the row is published.
        unsafe { (*(self.address as *const Header)).function as usize }
    }

    /// Returns the calling thread, unless that thread owns the history.
    pub(crate) fn caller(self) -> Option<&'a Thread> {
        let header = self.address as *const Header;
        // SAFETY: the row is published.
        unsafe { if (*header).has_caller { Some(&(*header).caller) } else { None } }
    }

    /// Returns how many arguments were recorded, if the function's types were known.
    pub(crate) fn arity(self) -> Option<usize> {
        self.chunk.plan.result.as_ref().map(|_| self.chunk.plan.parameters.len())
    }

    pub(crate) fn argument(self, position: usize) -> Option<Stored<'a>> {
        Some(self.cell(position, self.chunk.plan.parameters.get(position)?))
    }

    pub(crate) fn result(self) -> Option<Stored<'a>> {
        match (&self.chunk.plan.result, self.progress) {
            (Some(copier), Progress::Returned) => Some(self.cell(self.chunk.plan.parameters.len(), copier)),
            _ => None,
        }
    }

    /// Why the call panicked, if that was kept. A cell that was never written holds no message.
    pub(crate) fn panic_message(self) -> Option<&'a str> {
        // SAFETY: the result's cell is published with the call's end, and all zeros is a value too.
        let cell = || unsafe { &*((self.address + self.chunk.row_size - VALUE) as *const Value) };
        match (self.progress == Progress::Panicked).then(cell) {
            Some(Value::Panic(message)) => Some(message),
            _ => None,
        }
    }

    fn cell(self, column: usize, copier: &'a Copier) -> Stored<'a> {
        // SAFETY: the callers name only cells that have been published.
        Stored { value: unsafe { &*((self.address + HEADER + column * VALUE) as *const Value) }, copier }
    }

    /// Drops what the row holds.
    ///
    /// # Safety
    /// Nothing else can see the row, now or later.
    unsafe fn discard(self) {
        // Every call that history forgets comes here. For speed, this steps through the cells and works out their
        // addresses itself, rather than calling `cell` and `panic_message`.
        let mut cell = self.address + HEADER;
        let mut copiers: &[Copier] = &self.chunk.plan.parameters;
        // SAFETY: what was published is initialised, and was made by the plan's copiers.
        unsafe {
            while let [copier, more_copiers @ ..] = copiers {
                copier.discard((cell as *const Value).read());
                (copiers, cell) = (more_copiers, cell + VALUE);
            }
            match (self.progress, &self.chunk.plan.result) {
                (Progress::Returned, Some(copier)) => copier.discard((cell as *const Value).read()),
                (Progress::Panicked, _) => drop((cell as *const Value).read()),
                _ => {}
            }
            let header = self.address as *mut Header;
            if (*header).has_caller {
                ManuallyDrop::drop(&mut (*header).caller);
            }
        }
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let rows = if *self.owns_memory.get_mut() { self.layout.size() / self.row_size } else { 0 };
        // SAFETY: no writer or reader is left, and the rows were allocated with this layout.
        unsafe {
            for index in 0..rows {
                if let Some(row) = self.row(index) {
                    row.discard();
                }
            }
            alloc::dealloc(self.start as *mut u8, self.layout);
        }
    }
}
