//! The child of a `fork` gets its patches' answers, whatever the other threads were doing.

use patchling::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc;
use std::thread;

/// What `child` gives in a forked process, which is killed if it hangs.
fn in_child(child: fn() -> i32) -> Option<i32> {
    // SAFETY: the child runs only `child` and the library, which is what is being tested.
    unsafe {
        let process = libc::fork();
        if process == 0 {
            libc::alarm(20);
            libc::_exit(child());
        }
        let mut status = 0;
        libc::waitpid(process, &mut status, 0);
        libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status))
    }
}

/// Runs `body` while another thread runs `work` over and over.
fn beside<T>(work: fn(), body: impl FnOnce() -> T) -> T {
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(SeqCst) {
                work();
            }
        });
        let outcome = body();
        is_over.store(true, SeqCst);
        outcome
    })
}

#[test]
fn a_value_and_a_closure_answer_while_a_worker_is_calling_them() {
    fn value() -> i32 {
        0
    }
    fn closure() -> i32 {
        0
    }
    let mut log = Vec::new();
    let _value = patch!(value, 2).inherited().history_limit(10);
    let _closure = patch!(closure, move || {
        log.clear();
        log.extend([1, 2]);
        log.iter().sum()
    });
    let _closure = _closure.inherited().history_limit(10);
    let answers = beside(|| _ = value() + closure(), || [(); 40].map(|()| in_child(|| value() + closure())));
    assert_eq!(answers, [Some(5); 40]);
}

#[test]
fn a_child_can_patch_while_a_worker_is_changing_the_same_functions_patches() {
    fn level() -> i32 {
        0
    }
    let child = || (patch!(level, 6).inherited(), level(), assert_called!(level)).1;
    let answers = beside(|| drop(patch!(level, 1).inherited()), || [(); 40].map(|()| in_child(child)));
    assert_eq!(answers, [Some(6); 40]);
}

#[test]
fn a_child_takes_over_a_closure_in_which_another_thread_is_blocked() {
    fn status(_blocks: bool) -> i32 {
        0
    }
    let ((entered, has_entered), (release, is_released)) = (mpsc::channel(), mpsc::channel::<()>());
    let _status = patch!(status, move |blocks| {
        if blocks {
            entered.send(()).unwrap();
            is_released.recv().ok();
        }
        7
    })
    .inherited();
    let worker = thread::spawn(|| status(true));
    has_entered.recv().unwrap();
    assert_eq!(in_child(|| status(false)), Some(7));
    drop(release);
    assert_eq!(worker.join().unwrap(), 7);
}

#[test]
fn a_command_starts_while_close_is_watched_on_all_of_a_tests_threads() {
    let _close = spy!(extern "C" libc::close(_)).inherited().history_limit(10);
    // With its own PATH, std forks rather than calling `posix_spawn`.
    let start = || std::process::Command::new("true").env("PATH", "/bin:/usr/bin").status().unwrap().success();
    // SAFETY: no file has this number.
    assert_eq!(beside(|| _ = unsafe { libc::close(-1) }, || [(); 40].map(|()| start())), [true; 40]);
}

/// With parking_lot's mutex in the library, the child mostly hangs: it inherits queues that hold the parent's threads.
#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn a_childs_threads_can_patch_at_once_while_the_parents_wait_for_parking_lot() {
    const THREADS: usize = 16;
    fn level() -> i32 {
        0
    }
    let child = || {
        let patch_often = || (0..1500).for_each(|_| drop(patch!(level, 1).inherited()));
        let workers = [(); THREADS].map(|()| thread::spawn(patch_often));
        workers.into_iter().for_each(|worker| worker.join().unwrap());
        level()
    };
    // std takes a lock to start a thread, which another test's thread could hold at the fork.
    let exit = crate::common::in_own_process(&[], || {
        let locks = [const { parking_lot::Mutex::new(()) }; THREADS];
        thread::scope(|scope| {
            let _held = locks.each_ref().map(|lock| lock.lock());
            let (started, has_started) = mpsc::channel();
            for lock in &locks {
                let started = started.clone();
                scope.spawn(move || drop((started.send(()), lock.lock())));
                has_started.recv().unwrap();
            }
            thread::sleep(std::time::Duration::from_millis(50));
            assert_eq!(in_child(child), Some(0));
        });
    });
    exit.assert_success();
}
