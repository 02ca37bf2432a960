//! Fills the rows of a chunk. Each row has one writer, which publishes the arguments and later how the call ended.
//!
//! Every recorded call runs this code. For speed it uses arithmetic on addresses, as `chunk` does.

use super::chunk::{Chunk, HEADER, Header, Progress, VALUE};
use super::copier::{Copier, Copying};
use super::{plan::Plan, value::Value};
use crate::dispatch::{Frame, Output};
use std::sync::{Arc, atomic::Ordering};
use std::{mem::ManuallyDrop, thread::Thread};

/// How a call ends.
#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    Result(&'a Frame<'a>),
    /// The output of the function's future, as its `Observer` is given it.
    Awaited(Output<'a>),
    /// The call returned a future that cannot be followed.
    UnseenResult,
    /// The call panicked with this message.
    Panic(&'a str),
    Without(Progress),
}

/// Hands out the rows of a chunk, each row once.
pub(crate) struct OpenChunk {
    pub(crate) chunk: Arc<Chunk>,
    plan: usize,
    next: usize,
    end: usize,
    row_size: usize,
}

impl OpenChunk {
    pub(crate) fn new(plan: &'static Plan, capacity: usize, describes: bool) -> Self {
        let chunk = Chunk::new(plan, capacity, describes);
        let (next, row_size) = (chunk.start, chunk.row_size);
        Self {
            chunk: Arc::new(chunk),
            plan: plan as *const Plan as usize,
            next,
            end: next + capacity * row_size,
            row_size,
        }
    }

    /// Starts the chunk again, if nothing else can see the chunk and nothing in it must be dropped.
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

    /// Returns the chunk's bytes, without what its values hold on the heap.
    pub(crate) fn size(&self) -> usize {
        self.chunk.layout.size()
    }

    /// Whether the chunk has a row left, and its rows are laid out for `plan`.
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

    /// Only this writer changes the row's progress, so it needs no atomic load.
    #[inline(always)]
    fn progress(&self) -> u8 {
        // SAFETY: the row is in the chunk, which the writer keeps alive.
        unsafe { *((self.row + const { std::mem::offset_of!(Header, progress) }) as *const u8) }
    }

    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        self.progress() == Progress::Running as u8
    }

    /// Publishes the call's arguments, and returns the bytes that their copies hold on the heap.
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

    /// Publishes how the call ended, and returns the bytes that the result's copy holds on the heap.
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
