//! Panics pass through patched functions, and every argument is dropped once.

use crate::common::{Counted, Drops, failure};
use patchling::{Outcome, prelude::*};

fn consume(_first: Counted, fails: bool, _last: Counted) -> u32 {
    assert!(!fails, "the real function failed");
    1
}

/// How many of its two arguments one call has dropped.
fn drops_of_a_call(fails: bool) -> usize {
    let drops = Drops::default();
    let _ = std::panic::catch_unwind(|| consume(drops.value(), fails, drops.value()));
    drops.count()
}

#[test]
fn a_panic_unwinds_through_a_spy() {
    let (_spy, drops) = (spy!(consume), Drops::default());
    assert_eq!(failure(|| consume(drops.value(), true, drops.value())), "the real function failed");
    assert_eq!((drops.count(), history!(consume)[0].outcome()), (2, Outcome::Panicked));
}

#[test]
fn a_panic_unwinds_through_a_function_that_another_thread_has_patched() {
    let _patch = patch!(consume, 2);
    assert_eq!(crate::common::on_another_thread(|| drops_of_a_call(true)), 2);
}

#[test]
fn arguments_drop_once_whatever_answers() {
    let behaviours: [fn() -> Patch; 9] = [
        || spy!(consume),
        || patch!(consume, 2),
        || patch!(consume, |_, _, _| 2),
        || patch!(consume, |_kept, _, _| panic!("the closure failed")),
        || patch!(consume, consume),
        || patch!(consume, panics("down")),
        || patch!(consume, throws(1)),
        || patch!(consume(_, true, _), 2).strict(),
        || patch!(consume(_, fails, _) if [true][usize::from(!fails)], 2),
    ];
    for (index, install) in behaviours.into_iter().enumerate() {
        let _guard = install();
        assert_eq!([drops_of_a_call(false), drops_of_a_call(true)], [2, 2], "behaviour {index}");
    }
}

#[test]
fn a_closure_can_keep_an_owned_argument() {
    let (drops, mut kept) = (Drops::default(), Vec::new());
    let patch = patch!(consume, move |first, _, _| {
        kept.push(first);
        2
    });
    consume(drops.value(), false, drops.value());
    assert_eq!(drops.count(), 1);
    drop(patch);
    assert_eq!(drops.count(), 2);
}

#[test]
fn a_patch_answers_a_destructor_that_runs_during_a_panic() {
    fn release() -> u32 {
        1
    }
    struct Resource;
    impl Drop for Resource {
        fn drop(&mut self) {
            release();
        }
    }
    let _patch = patch!(release, 2);
    failure(|| {
        let _resource = Resource;
        panic!("down");
    });
    assert_called_once!(release() -> 2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_backtrace_from_a_closure_shows_the_caller() {
    fn trace() -> String {
        String::new()
    }
    fn the_caller() -> String {
        trace()
    }
    let _patch = patch!(trace, || std::backtrace::Backtrace::force_capture().to_string());
    crate::common::assert_contains(&the_caller(), "the_caller");
}
