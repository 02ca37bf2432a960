//! Drops a copy on the heap, which runs a destructor of the user's that the program never asked for.

use crate::thread::{self, UserCode, stack};
use std::alloc::Layout;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How to drop the boxed copies of one type.
#[derive(Clone, Copy)]
pub(super) struct BoxDropper {
    /// This is `None` if the type needs no drop.
    drop_in_place: Option<unsafe fn(*mut u8)>,
    layout: Layout,
}

thread_local! {
    /// How many copies this thread is in the middle of dropping.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Whether to stop making copies. A destructor may call a watched function, whose copy pushes an older copy out of
/// history, whose destructor calls the function again.
pub(super) fn is_deep_in_destructors() -> bool {
    DEPTH.get() > 1
}

impl BoxDropper {
    pub(super) fn of<T>() -> Self {
        unsafe fn drop_in_place<T>(copy: *mut u8) {
            // SAFETY: the caller has a `T` there, and does not use it again.
            unsafe { copy.cast::<T>().drop_in_place() }
        }
        // The constant keeps the compiler from making glue for a type that needs none. Such glue would suggest that the
        // type has a destructor, when another test has to drop it from its debug info.
        let drop_in_place = const { if std::mem::needs_drop::<T>() { Some(drop_in_place::<T> as _) } else { None } };
        Self { drop_in_place, layout: Layout::new::<T>() }
    }

    pub(super) fn is_needed(self) -> bool {
        self.drop_in_place.is_some()
    }

    /// Drops a copy in place, with no precautions. That is enough if only std's code runs.
    ///
    /// # Safety
    /// `copy` holds this type, and is not used again.
    pub(super) unsafe fn drop_plain(self, copy: *mut u8) {
        if let Some(drop_in_place) = self.drop_in_place {
            // SAFETY: the caller's promise is passed on.
            unsafe { drop_in_place(copy) };
        }
    }

    /// Drops a copy as the user's code, and frees its box. A panic goes no further, as the copy was not the program's.
    /// Once the thread-locals that a destructor might use are gone, the destructor is not run and the box is leaked.
    ///
    /// # Safety
    /// `copy` came from a box of this type, may be dropped on this thread, and is not used again.
    pub(super) unsafe fn drop_boxed(self, copy: *mut u8, is_plain: bool) {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            if is_plain {
                self.drop_plain(copy);
            } else if self.is_needed() {
                if thread::is_past_destructors() {
                    return;
                }
                DEPTH.set(DEPTH.get() + 1);
                let _ = stack::with_room(|| {
                    catch_unwind(AssertUnwindSafe(|| {
                        let _user_code = UserCode::enter();
                        self.drop_plain(copy);
                    }))
                });
                DEPTH.set(DEPTH.get() - 1);
            }
            if self.layout.size() > 0 {
                std::alloc::dealloc(copy, self.layout);
            }
        }
    }
}
