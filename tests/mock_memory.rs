//! Mock objects give their memory back. This has a binary of its own, as it replaces the allocator.

use patchling::{mock, prelude::*};
use std::alloc::{GlobalAlloc, Layout, System};
use std::{cell::Cell, fmt::Debug, fmt::Display, sync::Arc};

thread_local!(static BYTES: Cell<isize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes each call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(address, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

trait Session: Debug + Display {
    fn close(self: Box<Self>);
}

#[test]
fn a_mock_is_freed_once_however_it_ends() {
    let new = mock::<dyn Session>;
    let _first = new();
    let _close = patch!(<dyn Session>::close, ()).history_limit(0);
    let round = || {
        new().close();
        drop((new(), new() as Box<dyn Display>, Arc::<dyn Session>::from(new())));
        BYTES.get()
    };
    let [_, _, before, .., after] = [(); 20].map(|()| round());
    assert_eq!(before, after);
}
