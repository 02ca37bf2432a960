//! A `Debug` or a `Clone` that history runs can neither hang the program nor leave a trace in it.

use crate::common::{PATIENCE, assert_contains, failure, in_own_process};
use patchling::prelude::*;
use std::cell::RefCell;
use std::fmt::{self, Debug, Formatter};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{LazyLock, Mutex, RwLock, mpsc};

/// Fails where `body` would hang.
fn in_time(body: impl FnOnce() + Send + 'static) {
    let (done, is_done) = mpsc::channel();
    std::thread::spawn(move || (body(), done.send(())));
    is_done.recv_timeout(PATIENCE).expect("it hung or panicked");
}

/// A test of a `Debug` that reads through a lock, while its caller holds that lock and while it does not.
macro_rules! lock_test {
    ($name:ident, $lock:ty, |$held:ident| $hold:expr, $read:expr) => {
        #[test]
        fn $name() {
            struct Cache($lock);
            impl Debug for Cache {
                fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
                    let $held = &self.0;
                    write!(out, "cache of {}", *$read)
                }
            }
            fn touch(_cache: &dyn Debug) {}
            in_time(|| {
                let (_spy, cache) = (spy!(touch), Cache(<$lock>::new(7)));
                let $held = &cache.0;
                let guard = $hold;
                touch(&cache);
                drop(guard);
                touch(&cache);
                let calls = history!(touch);
                assert_contains(&calls[0].to_string(), "touch(<&dyn core::fmt::Debug>)");
                assert_contains(&calls[1].to_string(), "touch(cache of 7)");
            });
        }
    };
}

lock_test!(a_debug_never_waits_for_a_mutex, Mutex<u8>, |lock| lock.lock().unwrap(), lock.lock().unwrap());
lock_test!(a_debug_never_waits_to_read, RwLock<u8>, |lock| lock.write().unwrap(), lock.read().unwrap());
lock_test!(a_debug_never_waits_to_write, RwLock<u8>, |lock| lock.read().unwrap(), lock.write().unwrap());
lock_test!(a_debug_never_waits_for_parking_lot, parking_lot::Mutex<u8>, |lock| lock.lock(), lock.lock());
lock_test!(a_debug_never_waits_to_read_from_parking_lot, parking_lot::RwLock<u8>, |lock| lock.write(), lock.read());

#[test]
fn a_debug_that_spins_is_stopped() {
    struct Stuck;
    impl Debug for Stuck {
        fn fmt(&self, _: &mut Formatter<'_>) -> fmt::Result {
            loop {
                std::thread::yield_now();
            }
        }
    }
    fn touch(_stuck: Stuck) {}
    in_time(|| {
        let _spy = spy!(touch);
        touch(Stuck);
        assert_called_once!(touch);
    });
}

#[test]
fn a_debug_that_is_stopped_releases_its_other_locks_unpoisoned() {
    struct Pair(Mutex<u8>, Mutex<u8>);
    impl Debug for Pair {
        fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
            write!(out, "{} {}", self.0.lock().unwrap(), self.1.lock().unwrap())
        }
    }
    fn touch(_pair: &Pair) {}
    in_time(|| {
        let (_spy, pair) = (spy!(touch), Pair(Mutex::new(1), Mutex::new(2)));
        let _second = pair.1.lock();
        touch(&pair);
        assert_eq!(*pair.0.try_lock().unwrap(), 1);
    });
}

#[test]
fn a_debug_does_not_start_a_lazy_value() {
    static STARTS: AtomicUsize = AtomicUsize::new(0);
    struct Pool(LazyLock<usize>);
    impl Debug for Pool {
        fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
            write!(out, "{}", *self.0)
        }
    }
    fn touch(_pool: &Pool) {}
    let _spy = spy!(touch);
    touch(&Pool(LazyLock::new(|| STARTS.fetch_add(1, SeqCst))));
    assert_eq!(STARTS.load(SeqCst), 0);
}

struct Account(Mutex<u32>);

impl Clone for Account {
    fn clone(&self) -> Self {
        Self(Mutex::new(*self.0.lock().unwrap()))
    }
}

#[test]
fn a_clone_that_needs_its_callers_lock_is_given_up_and_the_assertion_says_so() {
    fn audit(_account: &Account) {}
    in_time(|| {
        let (spy, account) = (spy!(audit), Account(Mutex::new(5)));
        let guard = account.0.lock();
        (0..20).for_each(|_| audit(&account));
        drop(guard);
        let check = || assert_called!(audit(account) if *account.0.lock().unwrap() == 5);
        assert_contains(&failure(check), "its `Clone` needs a lock that was held");
        spy.clear_history();
        audit(&account);
        check();
    });
}

#[test]
fn a_clone_waits_for_a_lock_that_another_thread_holds_for_a_moment() {
    static ATTEMPTS: AtomicUsize = AtomicUsize::new(0);
    struct Eager(Account);
    impl Clone for Eager {
        fn clone(&self) -> Self {
            ATTEMPTS.fetch_add(1, SeqCst);
            Self(self.0.clone())
        }
    }
    fn audit(_account: &Eager) {}
    let (_spy, account) = (spy!(audit), Eager(Account(Mutex::new(5))));
    let (locked, is_locked) = mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let _guard = account.0.0.lock();
            locked.send(()).unwrap();
            while ATTEMPTS.load(SeqCst) < 2 {
                std::thread::yield_now();
            }
        });
        is_locked.recv().unwrap();
        audit(&account);
    });
    assert_called!(audit(account) if *account.0.0.lock().unwrap() == 5);
}

#[test]
fn a_panic_in_a_debug_or_a_clone_is_neither_raised_nor_printed() {
    struct Id(RefCell<u8>);
    impl Debug for Id {
        fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
            write!(out, "{}", self.0.borrow())
        }
    }
    impl Clone for Id {
        fn clone(&self) -> Self {
            Self(self.0.clone())
        }
    }
    fn touch(_id: &Id) -> u8 {
        1
    }
    let exit = in_own_process(&[], || {
        let (_spy, id) = (spy!(touch), Id(RefCell::new(1)));
        let _borrowed = id.0.borrow_mut();
        assert_eq!(touch(&id), 1);
        std::panic::set_hook(Box::new(|_| {}));
        assert_contains(&failure(|| assert_called!(touch(id) if *id.0.borrow() == 1)), "its `Clone` panicked");
    });
    assert_eq!((exit.code, exit.stderr.as_str()), (Some(0), ""));
}

#[test]
fn a_debug_prints_nothing() {
    struct Loud;
    #[expect(clippy::print_in_format_impl, reason = "that is the fault")]
    impl Debug for Loud {
        fn fmt(&self, _: &mut Formatter<'_>) -> fmt::Result {
            eprintln!("formatting");
            Ok(())
        }
    }
    fn touch(_loud: Loud) {}
    let exit = in_own_process(&[], || _ = (spy!(touch), touch(Loud)));
    assert_eq!((exit.code, exit.stderr.as_str()), (Some(0), ""));
}

#[test]
fn a_debug_reaches_neither_a_patch_nor_the_function_beneath_it() {
    static REAL: AtomicUsize = AtomicUsize::new(0);
    fn size() -> usize {
        REAL.fetch_add(1, SeqCst)
    }
    struct Bucket;
    impl Debug for Bucket {
        fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
            write!(out, "{} files", size())
        }
    }
    fn touch(_bucket: &Bucket) {}
    let _guards = [spy!(touch), expect!(size, sequence([1, 2]))];
    touch(&Bucket);
    assert_eq!((size(), call_count!(size), REAL.load(SeqCst)), (1, 1, 0));
}

#[test]
fn a_clone_sees_patches_and_uses_none_of_them_up() {
    fn stamp() -> u8 {
        0
    }
    struct Letter(u8);
    impl Clone for Letter {
        fn clone(&self) -> Self {
            Self(stamp())
        }
    }
    fn post(_letter: &Letter) {}
    let _guards = [spy!(post), expect!(stamp, sequence([5, 6]))];
    post(&Letter(1));
    assert_called!(post(Letter(5)));
    assert_eq!((stamp(), call_count!(stamp)), (5, 1));
}

#[test]
fn a_debug_may_call_the_method_that_is_watched() {
    struct Queue;
    impl Queue {
        fn len(&self) -> usize {
            3
        }
    }
    impl Debug for Queue {
        fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
            write!(out, "{} jobs", self.len())
        }
    }
    let _spy = spy!(Queue::len);
    Queue.len();
    assert_eq!(call_count!(Queue::len), 1);
    assert_contains(&history!(Queue::len)[0].to_string(), "len(3 jobs) -> 3");
}

#[test]
fn a_debug_leaves_errno_alone() {
    struct Noisy;
    impl Debug for Noisy {
        fn fmt(&self, _: &mut Formatter<'_>) -> fmt::Result {
            errno::set_errno(errno::Errno(9));
            Ok(())
        }
    }
    fn fail() -> Noisy {
        errno::set_errno(errno::Errno(2));
        Noisy
    }
    let _spy = spy!(fail);
    fail();
    assert_eq!(errno::errno().0, 2);
}
