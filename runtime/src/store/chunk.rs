//! A block of recorded calls, so that a call costs no allocation of its own.
//!
//! Each row has one writer, who fills it in two steps and publishes each. Readers need no lock. Rows are reached by
//! arithmetic on addresses, as each slice or pointer method would be a call in the profile that tests run in.

use super::copier::{Copier, Copying};
use super::plan::{Plan, Stored};
use super::value::Value;
use crate::dispatch::{Frame, Output};
use crate::thread::Busy;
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
    Awaited(Output<'a>),
    /// It returned a future that cannot be followed.
    UnseenResult,
    /// It panicked with this message.
    Panic(&'a str),
    Without(Progress),
}

/// The start of a row. A [`Value`] for each argument follows, and then one for the result.
struct Header {
    /// Zero until the row is published, then a `Progress`.
    progress: AtomicU8,
    order: u64,
    /// The id of the function that was called. A generic function's history has the calls of all its instances.
    function: u32,
    /// Uninitialised unless `has_caller`.
    caller: ManuallyDrop<Thread>,
    has_caller: bool,
}

const HEADER: usize = size_of::<Header>();
const VALUE: usize = size_of::<Value>();
const _: () = assert!(align_of::<Header>() == align_of::<Value>());

/// Any thread may use a chunk, as each value that may not cross threads is `Confined`, which checks the thread.
pub(crate) struct Chunk {
    plan: &'static Plan,
    /// Whether values that are not copied get their `Debug` text.
    describes: bool,
    start: usize,
    layout: Layout,
    row_size: usize,
    /// Whether any row holds something that must be dropped.
    owns_memory: AtomicBool,
}

/// Hands out the rows of a chunk, each once.
pub(crate) struct OpenChunk {
    pub(crate) chunk: Arc<Chunk>,
    plan: usize,
    next: usize,
    end: usize,
    row_size: usize,
}

impl OpenChunk {
    pub(crate) fn new(plan: &'static Plan, capacity: usize, describes: bool) -> Self {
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
        let chunk = Arc::new(Chunk { plan, describes, start, layout, row_size, owns_memory: AtomicBool::new(false) });
        Self { chunk, plan: plan as *const Plan as usize, next: start, end: start + capacity * row_size, row_size }
    }

    /// Starts the chunk again, if nothing else can see it and nothing in it must be dropped.
    #[inline(always)]
    pub(crate) fn rewind(&mut self) -> bool {
        let Some(chunk) = Arc::get_mut(&mut self.chunk) else { return false };
        if *chunk.owns_memory.get_mut() {
            return false;
        }
        // SAFETY: these rows are the chunk's, and there is no writer or reader.
        unsafe { (chunk.start as *mut u8).write_bytes(0, self.next - chunk.start) };
        self.next = chunk.start;
        true
    }

    pub(crate) fn used(&self) -> usize {
        (self.next - self.chunk.start) / self.row_size
    }

    /// The chunk's bytes, without what its values hold on the heap.
    pub(crate) fn size(&self) -> usize {
        self.chunk.layout.size()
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
        RowWriter { chunk: Arc::clone(&self.chunk), row }
    }
}

/// The right to fill one row. It is two words, so that it moves in registers.
pub(crate) struct RowWriter {
    pub(crate) chunk: Arc<Chunk>,
    row: usize,
}

impl RowWriter {
    pub(crate) fn index(&self) -> usize {
        (self.row - self.chunk.start) / self.chunk.row_size
    }

    /// Only this writer changes it, so it needs no atomic load.
    #[inline(always)]
    fn progress(&self) -> u8 {
        // SAFETY: the row is in the chunk, which the writer keeps alive.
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
        let chunk = &*self.chunk;
        let mut copying = Copying { describes: chunk.describes, bytes: 0 };
        let mut cell = self.row + HEADER;
        let mut copiers: &[Copier] = &chunk.plan.parameters;
        let (mut slots, function, mismatches): (&[_], _, &[_]) = match (arguments, copiers) {
            (Some(frame), [_, ..]) => (frame.arguments(chunk.plan.frame_type), frame.function.id, frame.mismatches),
            (Some(frame), []) => (&[], frame.function.id, &[]),
            (None, _) => (&[], usize::MAX, &[]),
        };
        let header = self.row as *mut Header;
        // SAFETY: the row is this writer's and unpublished, and the frame has checked the plan's types.
        unsafe {
            while let [copier, more_copiers @ ..] = copiers {
                let [slot, more_slots @ ..] = slots else { unreachable!("each parameter has a slot") };
                if *slot as usize == 0 {
                    (cell as *mut Value).write(Value::Mismatched(&mismatches[mismatches.len() - copiers.len()]));
                } else {
                    (copier.keep)(copier, *slot, cell as *mut ManuallyDrop<Value>, &mut copying);
                }
                (copiers, slots, cell) = (more_copiers, more_slots, cell + VALUE);
            }
            (*header).function = function as u32;
            (*header).order = order;
            if let Some(caller) = caller {
                ((*header).caller, (*header).has_caller) = (ManuallyDrop::new(caller.clone()), true);
                chunk.owns_memory.store(true, Ordering::Relaxed);
            }
            if copying.bytes > 0 {
                chunk.owns_memory.store(true, Ordering::Relaxed);
            }
            (*header).progress.store(Progress::Running as u8, Ordering::Release);
        }
        copying.bytes
    }

    /// Whether values that are not copied get their text. A panic's message is then kept too.
    #[inline(always)]
    pub(crate) fn is_described(&self) -> bool {
        let chunk = &*self.chunk;
        chunk.describes || chunk.plan.is_listed
    }

    #[inline(never)]
    fn end_in_panic(&mut self, message: &str) -> usize {
        let chunk = &*self.chunk;
        chunk.owns_memory.store(true, Ordering::Relaxed);
        // SAFETY: the result's cell is this writer's and unpublished.
        unsafe {
            ((self.row + chunk.row_size - VALUE) as *mut Value).write(Value::Panic(message.into()));
            (*(self.row as *const Header)).progress.store(Progress::Panicked as u8, Ordering::Release);
        }
        1 + message.len()
    }

    /// Publishes how the call ended, and gives the bytes that the result's copy holds on the heap.
    #[inline(always)]
    pub(crate) fn end(&mut self, ending: Ending<'_>) -> usize {
        assert!(self.is_running());
        let chunk = &*self.chunk;
        let mut copying = Copying { describes: chunk.describes, bytes: 0 };
        let (result, progress) = match ending {
            Ending::Result(frame) => (frame.result(chunk.plan.frame_type), Progress::Returned),
            Ending::Awaited(output) => (output.slot(chunk.plan.frame_type), Progress::Returned),
            Ending::Panic(message) => return self.end_in_panic(message),
            Ending::UnseenResult => (std::ptr::null_mut(), Progress::Returned),
            Ending::Without(Progress::Returned) => unreachable!("a call that returned has a result"),
            Ending::Without(progress) => (std::ptr::null_mut(), progress),
        };
        // SAFETY: the result's cell is this writer's and unpublished, and the copier was made for this result.
        unsafe {
            if let Progress::Returned = progress {
                let Some(copier) = &chunk.plan.result else { unreachable!("a typed plan has a result") };
                let cell = (self.row + chunk.row_size - VALUE) as *mut ManuallyDrop<Value>;
                if result as usize == 0 {
                    *cell = ManuallyDrop::new(Value::Unfollowed);
                } else {
                    (copier.keep)(copier, result, cell, &mut copying);
                }
                if copying.bytes > 0 {
                    chunk.owns_memory.store(true, Ordering::Relaxed);
                }
            }
            (*(self.row as *const Header)).progress.store(progress as u8, Ordering::Release);
        }
        copying.bytes
    }
}

/// A published row, as it was when it was looked up.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    chunk: &'a Chunk,
    address: usize,
    pub(crate) progress: Progress,
}

impl Chunk {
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

    /// The id of the function that was called, if its arguments were seen.
    pub(crate) fn function(self) -> usize {
        // SAFETY: the row is published.
        unsafe { (*(self.address as *const Header)).function as usize }
    }

    /// The calling thread, unless it is the one whose history this is.
    pub(crate) fn caller(self) -> Option<&'a Thread> {
        let header = self.address as *const Header;
        // SAFETY: the row is published.
        unsafe { if (*header).has_caller { Some(&(*header).caller) } else { None } }
    }

    /// How many arguments were recorded, if any types were known.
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
        // Every call that history forgets comes here, so it steps through the cells and does not look each up.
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
