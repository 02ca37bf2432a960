//! A `Debug` that history runs poisons no lazy value, and leaves no cell borrowed.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::cell::{Cell, LazyCell, OnceCell, RefCell};
use std::fmt::{self, Debug};
use std::sync::{LazyLock, Mutex};

fn publish(_page: &dyn Debug) {}

/// A test of a lazy value whose initialiser would be stopped, as it prints.
macro_rules! lazy_test {
    ($name:ident, $lazy:ty) => {
        #[test]
        fn $name() {
            let (_spy, starts) = (spy!(publish), Cell::new(0));
            let lazy = RefCell::new(<$lazy>::new(|| {
                starts.set(starts.get() + 1);
                println!("loading");
                7
            }));
            let page = fmt::from_fn(|out| write!(out, "page {}", **lazy.borrow()));
            publish(&page);
            publish(&fmt::from_fn(|out| write!(out, "{}", <$lazy>::force_mut(&mut lazy.borrow_mut()))));
            assert_eq!(starts.get(), 0);
            assert_eq!(**lazy.borrow_mut(), 7);
            publish(&page);
            assert_contains(&history!(publish)[2].to_string(), "publish(page 7)");
        }
    };
}

lazy_test!(a_debug_does_not_start_a_lazy_cell, LazyCell<u8, _>);
lazy_test!(a_debug_does_not_start_a_lazy_lock, LazyLock<u8, _>);
lazy_test!(a_debug_does_not_start_once_cells_unsync_lazy, once_cell::unsync::Lazy<u8, _>);
lazy_test!(a_debug_does_not_start_once_cells_sync_lazy, once_cell::sync::Lazy<u8, _>);

#[test]
fn a_debug_does_not_wait_for_the_lazy_value_that_its_caller_is_making() {
    static PAGE: once_cell::sync::Lazy<u8> = once_cell::sync::Lazy::new(|| {
        publish(&fmt::from_fn(|out| PAGE.fmt(out).and(write!(out, "{}", *PAGE))));
        7
    });
    let _spy = spy!(publish);
    assert_eq!(*PAGE, 7);
    assert_called_once!(publish);
}

#[test]
fn a_once_cell_that_a_debug_began_to_fill_stays_empty() {
    let (_spy, cell, lock) = (spy!(publish), OnceCell::new(), Mutex::new(1));
    let held = lock.lock().unwrap();
    publish(&fmt::from_fn(|out| cell.get_or_init(|| *lock.lock().unwrap()).fmt(out)));
    drop(held);
    assert_eq!(*cell.get_or_init(|| 2), 2);
}

#[test]
fn a_clone_may_start_a_lazy_value() {
    struct Page(LazyCell<u8>);
    struct Copied(Option<Page>, u8);
    impl Clone for Copied {
        fn clone(&self) -> Self {
            Self(None, self.0.as_ref().map_or(self.1, |page| *page.0))
        }
    }
    fn store(_page: &Copied) {}
    let (_spy, page) = (spy!(store), Copied(Some(Page(LazyCell::new(|| 7))), 0));
    store(&page);
    assert_called!(store(Copied(_, 7)));
    assert_contains(&failure(|| assert_called!(store(Copied(_, 8)))), "did not match");
}
