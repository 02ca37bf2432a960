//! A copy that is not `Sync`, so that only the thread which made it may look at it.
//!
//! If the copy is not `Send` either, only that thread may drop it, though history may belong to another thread. So the
//! thread keeps a list of such copies. It drops each copy that it finds history has released, and drops the remaining
//! copies when it ends.

use super::boxed::BoxDropper;
use crate::thread::{PerThread, ThreadInfo};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

pub(super) struct Confined {
    /// This is null once the copy has been dropped.
    copy: AtomicPtr<u8>,
    destructor: BoxDropper,
    is_send: bool,
    thread: Arc<ThreadInfo>,
    is_in_history: AtomicBool,
    /// The text that is shown for the copy, on any thread.
    pub(super) text: Option<String>,
}

static UNSENDABLE: PerThread<RefCell<Vec<Arc<Confined>>>, 2> =
    PerThread { new: RefCell::default, at_return: drop_all, at_exit: drop_all };

impl Confined {
    /// # Safety
    /// `copy` came from a box of the destructor's type, which this thread made and now gives up.
    pub(super) unsafe fn new(copy: *mut u8, destructor: BoxDropper, is_send: bool, text: Option<String>) -> Arc<Self> {
        let thread = ThreadInfo::current().expect("a thread that has a route has not ended");
        let is_in_history = AtomicBool::new(true);
        let confined = Arc::new(Self { copy: AtomicPtr::new(copy), destructor, is_send, thread, is_in_history, text });
        if !is_send {
            // The list is swept only when it would have to grow, so that each copy pays a fixed share.
            if UNSENDABLE.with(|list| list.borrow().len() == list.borrow().capacity()) == Some(true) {
                drop_where(|confined| !confined.is_in_history.load(Ordering::Acquire));
            }
            UNSENDABLE.with(|list| list.borrow_mut().push(Arc::clone(&confined)));
        }
        confined
    }

    /// Returns the copy, or why this thread cannot see it.
    pub(super) fn get(&self) -> Result<*const u8, &'static str> {
        match self.copy.load(Ordering::Relaxed) {
            _ if !self.thread.is_current() => Err("it is not `Send` and `Sync`, and the call was on another thread"),
            copy if copy.is_null() => Err("it is not `Send`, and was dropped when its thread's function returned"),
            copy => Ok(copy),
        }
    }

    /// History calls this once, when it is done with the copy.
    pub(super) fn release(&self) {
        self.is_in_history.store(false, Ordering::Release);
        if self.is_send || self.thread.is_current() {
            self.drop_copy();
        }
    }

    /// The current thread must be allowed to drop the copy.
    fn drop_copy(&self) {
        let copy = self.copy.swap(std::ptr::null_mut(), Ordering::Relaxed);
        if !copy.is_null() {
            // SAFETY: the swap hands the copy out once. A reader holds the chunk, so history has not released a copy
            // that is being read, and a reader runs on the copy's own thread, so that thread is not ending.
            unsafe { self.destructor.drop_boxed(copy, false) };
        }
    }
}

fn drop_all() {
    drop_where(|_| true);
}

fn drop_where(test: fn(&Confined) -> bool) {
    let unwanted = UNSENDABLE.with(|list| {
        let list = &mut *list.borrow_mut();
        let unwanted: Vec<_> = list.extract_if(.., |confined| test(confined)).collect();
        list.reserve(list.len());
        unwanted
    });
    unwanted.iter().flatten().for_each(|confined| confined.drop_copy());
}
