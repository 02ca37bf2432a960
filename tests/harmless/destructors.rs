//! Destructors run as often as they would unwatched. One that the library runs sees patches like any other code.

use crate::common::{in_own_process, on_another_thread};
use patchling::prelude::*;
use std::cell::{Cell, RefCell};

thread_local!(static REAL_DELETES: Cell<u32> = const { Cell::new(0) });

fn delete_bucket() {
    REAL_DELETES.set(REAL_DELETES.get() + 1);
}

#[derive(Clone)]
struct Bucket(u8);

impl Drop for Bucket {
    fn drop(&mut self) {
        delete_bucket();
    }
}

/// How many buckets `body` deletes, none of them really.
fn deletes(body: fn()) -> usize {
    let _delete = patch!(delete_bucket, ());
    body();
    assert_eq!(REAL_DELETES.get(), 0);
    call_count!(delete_bucket)
}

fn hook(_number: u8) {}

#[test]
fn a_value_that_nothing_examines_is_dropped_once() {
    fn fill(_bucket: &mut Bucket, _number: u8) {}
    let count = deletes(|| {
        let _spy = spy!(fill);
        let mut bucket = Bucket(0);
        (1..=3).for_each(|number| fill(&mut bucket, number));
        assert_called!(fill(_, 2));
    });
    assert_eq!(count, 1);
}

#[test]
fn whatever_a_patch_holds_is_dropped_under_the_other_patches() {
    fn open() -> Bucket {
        Bucket(0)
    }
    let holders: [fn(); 6] = [
        || drop(patch!(open, Bucket(1))),
        || drop(patch!(hook, throws(Bucket(1)))),
        || drop(patch!(open, sequence(std::iter::once(Bucket(1))))),
        || {
            let bucket = Bucket(1);
            drop(patch!(hook, move |_| _ = &bucket));
        },
        || {
            let bucket = Bucket(1);
            drop(patch!(hook(number) if number == { &bucket }.0, ()));
        },
        || {
            let bucket = Bucket(1);
            drop(patch!(hook, ()).allow(move |_| { &bucket }.0 == 0));
        },
    ];
    assert_eq!(holders.map(deletes), [1; 6]);
}

#[test]
fn a_copy_for_an_assertion_is_dropped_under_the_other_patches() {
    fn lend(_bucket: &Bucket) {}
    fn give(_bucket: Bucket) {}
    let lent = deletes(|| {
        let _spy = spy!(lend);
        lend(&Bucket(1));
        assert_called!(lend(Bucket(1)));
    });
    let given = deletes(|| {
        let _spy = spy!(give);
        give(Bucket(1));
        assert_called!(give(Bucket(1)));
    });
    assert_eq!((lent, given), (2, 3));
}

#[test]
fn a_copy_is_dropped_before_the_patch_on_the_method_that_its_destructor_calls() {
    #[derive(Clone)]
    struct Session(u8);
    impl Session {
        fn close(&self) {
            delete_bucket();
        }
    }
    impl Drop for Session {
        fn drop(&mut self) {
            self.close();
        }
    }
    for limit in [1, 1000] {
        let _close = patch!(Session::close, ()).history_limit(limit);
        (0..100).for_each(|_| drop(Session(1)));
        assert_called!(Session::close(Session(1)));
    }
    assert_eq!(REAL_DELETES.get(), 0);
}

#[test]
fn patches_that_end_together_drop_what_they_hold_first() {
    let bucket = Bucket(1);
    patch!(hook, move |_| _ = &bucket).keep();
    patch!(delete_bucket, ()).keep();
    patchling::restore_all();
    assert_eq!(REAL_DELETES.get(), 0);
}

#[test]
fn the_clone_of_a_patchs_value_sees_patches_but_not_its_own() {
    struct Lease;
    fn lease() -> Lease {
        Lease
    }
    impl Clone for Lease {
        fn clone(&self) -> Self {
            delete_bucket();
            lease()
        }
    }
    assert_eq!(deletes(|| _ = (patch!(lease, Lease), lease(), lease())), 2);
}

#[test]
fn a_predicate_sees_patches() {
    fn is_worker() -> bool {
        false
    }
    fn level() -> u8 {
        0
    }
    let _worker = patch!(is_worker, true).inherited();
    let _level = patch!(level, 1).allow(|_| is_worker());
    assert_eq!(on_another_thread(level), 1);
}

thread_local!(static JOURNAL: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

#[derive(Clone)]
struct Entry(u8);

impl Drop for Entry {
    fn drop(&mut self) {
        JOURNAL.with_borrow_mut(|journal| journal.push(self.0));
    }
}

#[test]
fn a_kept_patch_drops_its_copies_while_thread_locals_are_there() {
    fn write(_entries: &[Entry]) {}
    let exit = in_own_process(&[], || {
        let test = || {
            spy!(write).keep();
            write(&[Entry(1), Entry(2)]);
            assert_called!(write([Entry(1), _]));
        };
        std::thread::spawn(test).join().unwrap();
    });
    assert_eq!((exit.code, exit.stderr.as_str()), (Some(0), ""));
}

#[test]
fn a_kept_closure_whose_capture_panics_as_its_thread_ends_does_not_abort() {
    let exit = in_own_process(&[], || {
        let test = || {
            let entry = Entry(1);
            patch!(hook, move |_| _ = &entry).keep();
            drop(Entry(2));
        };
        std::thread::spawn(test).join().unwrap();
    });
    exit.assert_success();
}
