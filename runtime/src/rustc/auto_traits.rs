//! Tells whether a closure is `Send` or `Sync`, without requiring either.
//!
//! Method lookup cannot ask that, as the compiler works out a closure's captures only after it has picked every method
//! in the enclosing function. `Iterator::fuse` can: it is documented to do nothing to a `FusedIterator`, and std decides
//! that once all types are known. If std stopped doing so, every closure would seem to be neither, which is safe.

use std::{iter::FusedIterator, marker::PhantomData};

/// Yields `None` and then `Some`, although it claims to be fused if `T` is `Send`.
struct Resumes<T> {
    has_paused: bool,
    subject: PhantomData<T>,
}

impl<T> Iterator for Resumes<T> {
    type Item = ();

    fn next(&mut self) -> Option<()> {
        let item = if self.has_paused { Some(()) } else { None };
        self.has_paused = true;
        item
    }
}

impl<T: Send> FusedIterator for Resumes<T> {}

pub(crate) fn is_send<T>() -> bool {
    let mut fused = Resumes::<T> { has_paused: false, subject: PhantomData }.fuse();
    fused.next();
    fused.next().is_some()
}

pub(crate) fn is_send_and_sync<T>() -> bool {
    is_send::<T>() && is_send::<&T>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::Cell, rc::Rc, sync::MutexGuard};

    #[test]
    fn fusing_tells_which_types_are_send_and_sync() {
        assert_eq!([is_send::<u8>(), is_send::<Cell<u8>>(), is_send::<Rc<u8>>()], [true, true, false]);
        assert!(is_send_and_sync::<u8>());
        assert!(!is_send_and_sync::<Cell<u8>>() && !is_send_and_sync::<MutexGuard<'_, u8>>());
    }
}
