//! A block of recorded calls, so that a call costs no allocation of its own.
//!
//! Each row has one writer, who fills it in two steps and publishes each. Readers need no lock. Rows are reached by
//! arithmetic on addresses, as each slice or pointer method would be a call in the profile that tests run in.

use super::keeper::{Keeper, Plan, Stored, Value};
use crate::dispatch::{Busy, Frame, Output};
use std::alloc::{self, Layout};
use std::mem::ManuallyDrop;
use std::sync::Arc;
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

/// How a call ends.
#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    Result(&'a Frame<'a>),
    /// The output of the function's future, as its `Observer` is given it.
    Awaited(&'a Output),
    Without(Progress),
}

/// The start of a row. A [`Value`] for each argument follows, and then one for the result.
struct Header {
    /// Zero until the row is published, then a `Progress`.
    progress: AtomicU8,
    order: u64,
    /// Uninitialised unless `has_caller`.
    caller: ManuallyDrop<Thread>,
    has_caller: bool,
}

const HEADER: usize = size_of::<Header>();
const VALUE: usize = size_of::<Value>();
const _: () = assert!(align_of::<Header>() == align_of::<Value>());

/// A value that may not cross threads is `Confined`, which checks the thread, so a sheet may.
pub(crate) struct Sheet {
    plan: &'static Plan,
    start: usize,
    layout: Layout,
    row_size: usize,
    /// Whether any row holds something that must be dropped.
    owns_memory: AtomicBool,
}

/// Hands out the rows of a sheet, each once.
pub(crate) struct Pen {
    pub(crate) sheet: Arc<Sheet>,
    plan: usize,
    next: usize,
    end: usize,
    row_size: usize,
}

impl Pen {
    pub(crate) fn new(plan: &'static Plan, capacity: usize) -> Self {
        let row_size = HEADER + (plan.parameters.len() + 1) * VALUE;
        let Ok(layout) = Layout::from_size_align(capacity * row_size, align_of::<Header>()) else {
            unreachable!("a sheet is small")
        };
        assert!(capacity > 0);
        // SAFETY: the size is not zero. All zeros is an unpublished row.
        let start = unsafe { alloc::alloc_zeroed(layout) } as usize;
        if start == 0 {
            alloc::handle_alloc_error(layout);
        }
        let sheet = Arc::new(Sheet { plan, start, layout, row_size, owns_memory: AtomicBool::new(false) });
        Self { sheet, plan: plan as *const Plan as usize, next: start, end: start + capacity * row_size, row_size }
    }

    /// Starts the sheet again, if nothing else can see it and nothing in it must be dropped.
    #[inline(always)]
    pub(crate) fn rewind(&mut self) -> bool {
        let Some(sheet) = Arc::get_mut(&mut self.sheet) else { return false };
        if *sheet.owns_memory.get_mut() {
            return false;
        }
        // SAFETY: these rows are the sheet's, and there is no writer or reader.
        unsafe { (sheet.start as *mut u8).write_bytes(0, self.next - sheet.start) };
        self.next = sheet.start;
        true
    }

    pub(crate) fn used(&self) -> usize {
        (self.next - self.sheet.start) / self.row_size
    }

    /// The sheet's bytes, without what its values hold on the heap.
    pub(crate) fn size(&self) -> usize {
        self.sheet.layout.size()
    }

    /// Whether it has a row left, and its rows are laid out for `plan`.
    #[inline(always)]
    pub(crate) fn takes(&self, plan: &Plan) -> bool {
        self.next < self.end && self.plan == plan as *const Plan as usize
    }

    #[inline(always)]
    pub(crate) fn claim(&mut self) -> RowWriter {
        let row = self.next;
        assert!(row < self.end);
        self.next += self.row_size;
        RowWriter { sheet: Arc::clone(&self.sheet), row }
    }
}

/// The right to fill one row. It is two words, so that it moves in registers.
pub(crate) struct RowWriter {
    pub(crate) sheet: Arc<Sheet>,
    row: usize,
}

impl RowWriter {
    pub(crate) fn index(&self) -> usize {
        (self.row - self.sheet.start) / self.sheet.row_size
    }

    /// Only this writer changes it, so it needs no atomic load.
    #[inline(always)]
    fn progress(&self) -> u8 {
        // SAFETY: the row is in the sheet, which the writer keeps alive.
        unsafe { *((self.row + const { std::mem::offset_of!(Header, progress) }) as *const u8) }
    }

    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        self.progress() == Progress::Running as u8
    }

    /// Publishes the call's arguments, and gives the bytes that their copies hold on the heap.
    #[inline(always)]
    pub(crate) fn begin(&mut self, order: u64, caller: &Option<Thread>, arguments: Option<&Frame<'_>>) -> usize {
        assert!(self.progress() == 0);
        let (sheet, mut bytes, mut cell) = (&self.sheet, 0, self.row + HEADER);
        let mut keepers: &[Keeper] = &sheet.plan.parameters;
        let mut slots = if let Some(frame) = arguments { frame.arguments() } else { &[] };
        let header = self.row as *mut Header;
        // SAFETY: the row is this writer's and unpublished, and the plan was made from this function's signature.
        unsafe {
            while let [keeper, more_keepers @ ..] = keepers {
                let [slot, more_slots @ ..] = slots else { unreachable!("each parameter has a slot") };
                (keeper.keep)(keeper, *slot, cell as *mut ManuallyDrop<Value>, &mut bytes);
                (keepers, slots, cell) = (more_keepers, more_slots, cell + VALUE);
            }
            (*header).order = order;
            if let Some(caller) = caller {
                ((*header).caller, (*header).has_caller) = (ManuallyDrop::new(caller.clone()), true);
                sheet.owns_memory.store(true, Ordering::Relaxed);
            }
            if bytes > 0 {
                sheet.owns_memory.store(true, Ordering::Relaxed);
            }
            (*header).progress.store(Progress::Running as u8, Ordering::Release);
        }
        bytes
    }

    /// Publishes how the call ended, and gives the bytes that the result's copy holds on the heap.
    #[inline(always)]
    pub(crate) fn end(&mut self, ending: Ending<'_>) -> usize {
        assert!(self.is_running());
        let (sheet, mut bytes) = (&self.sheet, 0);
        let (result, progress) = match ending {
            Ending::Result(frame) => (frame.result(), Progress::Returned),
            Ending::Awaited(output) => (output.slot(), Progress::Returned),
            Ending::Without(Progress::Returned) => unreachable!("a call that returned has a result"),
            Ending::Without(progress) => (std::ptr::null_mut(), progress),
        };
        // SAFETY: the result's cell is this writer's and unpublished, and the keeper was made for this result.
        unsafe {
            if let Progress::Returned = progress {
                let Some(keeper) = &sheet.plan.result else { unreachable!("a typed plan has a result") };
                (keeper.keep)(
                    keeper,
                    result,
                    (self.row + sheet.row_size - VALUE) as *mut ManuallyDrop<Value>,
                    &mut bytes,
                );
                if bytes > 0 {
                    sheet.owns_memory.store(true, Ordering::Relaxed);
                }
            }
            (*(self.row as *const Header)).progress.store(progress as u8, Ordering::Release);
        }
        bytes
    }
}

/// A published row, as it was when it was looked up.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    address: usize,
    pub(crate) progress: Progress,
}

impl Sheet {
    pub(crate) fn row(&self, index: usize) -> Option<Row<'_>> {
        assert!(index * self.row_size < self.layout.size());
        let address = self.start + index * self.row_size;
        // SAFETY: the row is in the sheet, and nothing but zero or a `Progress` is stored in that byte.
        unsafe {
            match (*(address as *const Header)).progress.load(Ordering::Acquire) {
                0 => None,
                progress => Some(Row { sheet: self, address, progress: std::mem::transmute::<u8, Progress>(progress) }),
            }
        }
    }
}

impl<'a> Row<'a> {
    pub(crate) fn order(self) -> u64 {
        // SAFETY: the row is published.
        unsafe { (*(self.address as *const Header)).order }
    }

    /// The calling thread, unless it is the one whose history this is.
    pub(crate) fn caller(self) -> Option<&'a Thread> {
        let header = self.address as *const Header;
        // SAFETY: the row is published.
        unsafe { if (*header).has_caller { Some(&(*header).caller) } else { None } }
    }

    /// How many arguments were recorded, if any types were known.
    pub(crate) fn arity(self) -> Option<usize> {
        self.sheet.plan.result.as_ref().map(|_| self.sheet.plan.parameters.len())
    }

    pub(crate) fn argument(self, position: usize) -> Option<Stored<'a>> {
        Some(self.cell(position, self.sheet.plan.parameters.get(position)?))
    }

    pub(crate) fn result(self) -> Option<Stored<'a>> {
        match (&self.sheet.plan.result, self.progress) {
            (Some(keeper), Progress::Returned) => Some(self.cell(self.sheet.plan.parameters.len(), keeper)),
            _ => None,
        }
    }

    fn cell(self, column: usize, keeper: &'a Keeper) -> Stored<'a> {
        // SAFETY: the callers name only cells that have been published.
        Stored { value: unsafe { &*((self.address + HEADER + column * VALUE) as *const Value) }, keeper }
    }
}

impl Drop for Sheet {
    fn drop(&mut self) {
        let _busy = Busy::enter();
        let rows = if *self.owns_memory.get_mut() { self.layout.size() / self.row_size } else { 0 };
        // SAFETY: no writer or reader is left. What was published is initialised, and is read out once.
        unsafe {
            for row in (0..rows).filter_map(|index| self.row(index)) {
                let arguments = |position| row.argument(position);
                for Stored { value, keeper } in (0..).map_while(arguments).chain(row.result()) {
                    keeper.discard(std::ptr::read(value));
                }
                drop(row.caller().map(|caller| std::ptr::read(caller)));
            }
            alloc::dealloc(self.start as *mut u8, self.layout);
        }
    }
}
