//! A block of recorded calls, so that a call costs no allocation of its own.
//!
//! Each row has one writer, who fills it in two steps and publishes each. Readers need no lock.

use super::keeper::{Keeper, Plan, Stored, Value};
use crate::dispatch::{Busy, Frame, Output, Slot};
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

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

struct Header {
    /// Zero until the row is published, then a `Progress`.
    progress: AtomicU8,
    order: UnsafeCell<u64>,
    caller: UnsafeCell<MaybeUninit<Option<std::thread::Thread>>>,
}

pub(crate) struct Sheet {
    plan: &'static Plan,
    headers: Box<[Header]>,
    /// For each row, its arguments and then its result.
    cells: Box<[UnsafeCell<MaybeUninit<Value>>]>,
    width: usize,
}

// SAFETY: a value that may not cross threads is `Confined`, which checks the thread. A cell is read only after its one
// write has been published.
unsafe impl Send for Sheet {}
// SAFETY: as above.
unsafe impl Sync for Sheet {}

/// Hands out the rows of a sheet, each once.
pub(crate) struct Pen {
    pub(crate) sheet: Arc<Sheet>,
    pub(crate) plan: &'static Plan,
    used: usize,
    capacity: usize,
}

impl Pen {
    pub(crate) fn new(plan: &'static Plan, capacity: usize) -> Self {
        let width: usize = plan.parameters.len() + 1;
        // SAFETY: all zeros is an unpublished header, and a cell may be uninitialised.
        let sheet: Sheet = unsafe {
            let headers: Box<[Header]> = Box::new_zeroed_slice(capacity).assume_init();
            Sheet { plan, headers, cells: Box::new_uninit_slice(capacity * width).assume_init(), width }
        };
        Self { sheet: Arc::new(sheet), plan, used: 0, capacity }
    }

    #[inline(always)]
    pub(crate) fn used(&self) -> usize {
        self.used
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.used == self.capacity
    }

    /// The sheet's bytes, without what its values hold on the heap.
    pub(crate) fn size(&self) -> usize {
        self.capacity * (size_of::<Header>() + self.sheet.width * size_of::<Value>())
    }

    #[inline(always)]
    pub(crate) fn claim(&mut self) -> RowWriter {
        let (sheet, index): (&Sheet, usize) = (&self.sheet, self.used);
        self.used += 1;
        RowWriter {
            header: &sheet.headers[index],
            cells: &raw const sheet.cells[index * sheet.width] as *mut Value,
            plan: self.plan,
            index,
            step: 0,
            sheet: Arc::clone(&self.sheet),
        }
    }
}

/// The right to fill one row.
pub(crate) struct RowWriter {
    pub(crate) sheet: Arc<Sheet>,
    pub(crate) index: usize,
    header: *const Header,
    cells: *mut Value,
    plan: &'static Plan,
    step: u8,
}

// SAFETY: the pointers are into the sheet, which it keeps alive.
unsafe impl Send for RowWriter {}

impl RowWriter {
    /// Publishes the call's arguments, and gives the bytes that their copies hold on the heap.
    #[inline(always)]
    pub(crate) fn begin(
        &mut self,
        order: u64,
        caller: Option<std::thread::Thread>,
        arguments: Option<&Frame<'_>>,
    ) -> usize {
        assert!(self.step == 0);
        let (mut index, mut bytes): (usize, usize) = (0, 0);
        let slots: &[Slot] = if let Some(frame) = arguments { frame.arguments() } else { &[] };
        let keepers: &[Keeper] = &self.plan.parameters;
        // SAFETY: the row is this writer's and unpublished, and the plan was made from this function's signature.
        unsafe {
            while index < keepers.len() {
                let keeper: &Keeper = &keepers[index];
                self.put(index, (keeper.keep)(keeper, slots[index], &mut bytes));
                index += 1;
            }
            *(&raw const (*self.header).order as *mut u64) = order;
            *(&raw const (*self.header).caller as *mut MaybeUninit<Option<std::thread::Thread>>) =
                MaybeUninit::new(caller);
            (*self.header).progress.store(Progress::Running as u8, Ordering::Release);
        }
        self.step = 1;
        bytes
    }

    /// Publishes how the call ended, and gives the bytes that the result's copy holds on the heap.
    #[inline(always)]
    pub(crate) fn end(&mut self, ending: Ending<'_>) -> usize {
        assert!(self.step == 1);
        let mut bytes: usize = 0;
        let (result, progress): (Option<Slot>, Progress) = match ending {
            Ending::Result(frame) => (Some(frame.result()), Progress::Returned),
            Ending::Awaited(output) => (Some(output.slot()), Progress::Returned),
            Ending::Without(Progress::Returned) => unreachable!("a call that returned has a result"),
            Ending::Without(progress) => (None, progress),
        };
        // SAFETY: the result's cell is this writer's and unpublished, and the keeper was made for this result.
        unsafe {
            if let Some(result) = result {
                let Some(keeper): &Option<Keeper> = &self.plan.result else {
                    unreachable!("a typed plan has a result")
                };
                self.put(self.plan.parameters.len(), (keeper.keep)(keeper, result, &mut bytes));
            }
            (*self.header).progress.store(progress as u8, Ordering::Release);
        }
        self.step = 2;
        bytes
    }

    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        self.step == 1
    }

    #[inline(always)]
    unsafe fn put(&mut self, column: usize, value: Value) {
        // SAFETY: the caller names an unpublished cell of this row.
        unsafe {
            *((self.cells as usize + column * size_of::<Value>()) as *mut MaybeUninit<Value>) = MaybeUninit::new(value)
        };
    }
}

/// A published row, as it was when it was looked up.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    index: usize,
    pub(crate) progress: Progress,
}

impl Sheet {
    pub(crate) fn row(&self, index: usize) -> Option<Row<'_>> {
        match self.headers[index].progress.load(Ordering::Acquire) {
            0 => None,
            // SAFETY: nothing but a `Progress` is stored.
            progress => {
                Some(Row { sheet: self, index, progress: unsafe { std::mem::transmute::<u8, Progress>(progress) } })
            }
        }
    }
}

impl<'a> Row<'a> {
    pub(crate) fn order(self) -> u64 {
        // SAFETY: the row is published.
        unsafe { *self.sheet.headers[self.index].order.get() }
    }

    /// The calling thread, unless it is the one whose history this is.
    pub(crate) fn caller(self) -> Option<&'a std::thread::Thread> {
        // SAFETY: the row is published.
        unsafe { (*self.sheet.headers[self.index].caller.get()).assume_init_ref().as_ref() }
    }

    /// How many arguments were recorded, if any types were known.
    pub(crate) fn arity(self) -> Option<usize> {
        self.sheet.plan.result.as_ref().map(|_: &Keeper| -> usize { self.sheet.width - 1 })
    }

    pub(crate) fn argument(self, position: usize) -> Option<Stored<'a>> {
        Some(self.cell(position, self.sheet.plan.parameters.get(position)?))
    }

    pub(crate) fn result(self) -> Option<Stored<'a>> {
        let keeper: &Keeper = self.sheet.plan.result.as_ref()?;
        (self.progress == Progress::Returned).then(|| -> Stored<'a> { self.cell(self.sheet.width - 1, keeper) })
    }

    fn cell(self, column: usize, keeper: &'a Keeper) -> Stored<'a> {
        // SAFETY: the callers name only cells that have been published.
        Stored {
            value: unsafe { (*self.sheet.cells[self.index * self.sheet.width + column].get()).assume_init_ref() },
            keeper,
        }
    }
}

impl Drop for Sheet {
    fn drop(&mut self) {
        let _busy: Busy = Busy::enter();
        let mut index: usize = 0;
        while index < self.headers.len() {
            let header: &Header = &self.headers[index];
            // SAFETY: no writer is left. What was published is initialised, and is read out once.
            unsafe {
                let progress: u8 = *(&raw const header.progress as *const u8);
                let caller: *mut Option<std::thread::Thread> =
                    &raw const header.caller as *mut Option<std::thread::Thread>;
                if progress != 0 && (*caller).is_some() {
                    *caller = None;
                }
                let columns: usize =
                    if progress == 0 { 0 } else { self.width - (progress != Progress::Returned as u8) as usize };
                let mut column: usize = 0;
                while column < columns {
                    let value: *const Value = &raw const self.cells[index * self.width + column] as *const Value;
                    if !matches!(*value, Value::Inline(_)) {
                        let keeper: Option<&Keeper> = self.plan.parameters.get(column).or(self.plan.result.as_ref());
                        keeper.expect("every value has a keeper").discard(value.read());
                    }
                    column += 1;
                }
            }
            index += 1;
        }
    }
}
