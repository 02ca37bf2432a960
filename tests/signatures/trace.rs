//! Notes what one call does on this thread: what is seen of its arguments, and how often each value is dropped.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt::Debug;

#[derive(Default)]
pub struct Trace {
    pub real_calls: usize,
    /// The text of each argument that was looked at, by position.
    pub seen: BTreeMap<usize, String>,
    /// For each kind of value, how many more were made than dropped.
    pub live: BTreeMap<String, isize>,
}

/// A block of memory that a sample owns. The address is zero in an unused entry.
#[derive(Clone, Copy)]
struct Block {
    address: usize,
    frees: isize,
}

const UNUSED: Block = Block { address: 0, frees: 0 };

thread_local! {
    static TRACE: RefCell<Trace> = RefCell::default();
    static BLOCKS: [Cell<Block>; 128] = const { [const { Cell::new(UNUSED) }; 128] };
}

/// Returns what has been noted, and starts anew.
pub fn take_trace() -> Trace {
    let mut trace = TRACE.take();
    let blocks = BLOCKS.with(|blocks| blocks.each_ref().map(|block| block.replace(UNUSED)));
    for (index, block) in blocks.iter().take_while(|block| block.address != 0).enumerate() {
        trace.live.insert(format!("heap block {index}"), 1 - block.frees);
    }
    trace.live.retain(|_, live| *live != 0);
    trace
}

pub fn note_real_call() {
    TRACE.with_borrow_mut(|trace| trace.real_calls += 1);
}

pub fn see(position: usize, argument: &impl Debug) {
    let text = format!("{argument:?}");
    TRACE.with_borrow_mut(|trace| trace.seen.insert(position, text));
}

pub fn take_seen() -> BTreeMap<usize, String> {
    TRACE.with_borrow_mut(|trace| std::mem::take(&mut trace.seen))
}

pub fn pass_on<T>(_argument: T) {}

/// Notes that a `T` was made, or with a `change` of -1 that one was dropped.
pub fn count<T>(change: isize) {
    TRACE.with_borrow_mut(|trace| *trace.live.entry(std::any::type_name::<T>().to_owned()).or_default() += change);
}

/// Counts how often the block of memory around `content` is freed.
pub fn watch<T: ?Sized>(content: &T) {
    if size_of_val(content) > 0 {
        let block = Block { address: (content as *const T).addr(), frees: 0 };
        BLOCKS.with(|blocks| blocks.iter().find(|entry| entry.get().address == 0).expect("there is room").set(block));
    }
}

/// Shows the drops of std's own types. It never frees a watched block, so that a second drop is counted and harmless.
struct CountingAllocator;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

// SAFETY: every request goes to the system's allocator, except that some blocks are never freed.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let freed = block.addr()..block.addr() + layout.size();
        let mut is_watched = false;
        let _ = BLOCKS.try_with(|blocks| {
            for entry in blocks.iter().take_while(|entry| entry.get().address != 0) {
                if freed.contains(&entry.get().address) {
                    entry.update(|block| Block { frees: block.frees + 1, ..block });
                    is_watched = true;
                }
            }
        });
        if !is_watched {
            // SAFETY: the caller's promise is passed on.
            unsafe { System.dealloc(block, layout) }
        }
    }
}
