//! Types that resemble each other: none is read, dropped or made as another.

use crate::common::{Drops, assert_contains, failure};
use patchling::prelude::*;
use std::cell::Cell;
use std::{convert::Infallible, sync::Arc, time::Duration};

fn seven() -> u32 {
    7
}

#[test]
fn a_reference_to_a_function_item_is_not_read_as_one_to_a_pointer() {
    fn retry<F: Fn() -> u32>(attempt: &F) -> u32 {
        attempt()
    }
    let spy = spy!(every retry::<fn() -> u32>);
    assert_eq!(retry(&seven), 7);
    assert_called_once!(every retry::<fn() -> u32>);
    drop(spy);
    let _patch = patch!(every retry::<fn() -> u32>, |attempt| attempt() + 1);
    assert_eq!(retry(&(seven as fn() -> u32)), 8);
    assert_contains(&failure(|| retry(&seven)), "may be another type than the example's of that name");
}

#[test]
#[cfg_attr(target_env = "msvc", ignore = "a PDB does not tell a box from a reference, so the call is refused")]
fn a_box_of_a_function_item_is_not_freed_as_one_of_a_pointer() {
    #[expect(clippy::boxed_local, reason = "the box is what is tested")]
    fn keep<F>(_work: Box<F>, _more: Vec<F>) -> u8 {
        0
    }
    let _patch = patch!(every keep::<fn() -> u32>, 1);
    assert_eq!(keep(Box::new(seven as fn() -> u32), vec![seven]), 1);
    assert_eq!(keep(Box::new(seven), vec![seven; 3]), 1);
}

#[tokio::test]
async fn an_async_function_takes_a_function_item() {
    async fn retry<F: Fn() -> u32>(attempt: F) -> u32 {
        attempt()
    }
    let patch = patch!(every retry::<fn() -> u32>, 3);
    assert_eq!(retry(seven).await, 3);
    drop(patch);
    let _spy = spy!(every retry::<fn() -> u32>);
    assert_eq!(retry(seven).await, 7);
    assert_called_once!(every retry::<fn() -> u32>(_) -> 7);
}

#[test]
fn a_namesake_with_the_same_layout_is_not_seen_and_has_its_own_destructor() {
    thread_local!(static DROPPED: Cell<u8> = const { Cell::new(0) });
    fn take<T>(_value: T) -> u8 {
        0
    }
    let _patch = {
        struct Same(u8);
        impl Drop for Same {
            fn drop(&mut self) {
                DROPPED.set(1);
            }
        }
        let patch = patch!(every take::<Same>, |same| same.0);
        assert_eq!((take(Same(5)), DROPPED.get()), (5, 1));
        patch
    };
    struct Same(#[expect(dead_code, reason = "it is only passed")] u8);
    impl Drop for Same {
        fn drop(&mut self) {
            DROPPED.set(2);
        }
    }
    assert_contains(&failure(|| take(Same(6))), "may be another type than the example's of that name");
    assert_eq!(DROPPED.get(), 2);
}

#[test]
fn a_result_is_not_made_for_a_namesake() {
    fn make<T: Default>() -> T {
        T::default()
    }
    let _patch = {
        #[derive(Clone, Default)]
        struct Same(u8);
        let patch = patch!(every make::<Same>, Same(9));
        assert_eq!(make::<Same>().0, 9);
        patch
    };
    #[derive(Default)]
    struct Same(u8);
    assert_eq!(make::<Same>().0, 0);
}

trait Job {
    type Output;
    fn run(self) -> Self::Output;
}

macro_rules! job {
    ($name:ident -> $output:ty = $result:expr) => {
        struct $name;
        impl Job for $name {
            type Output = $output;
            fn run(self) -> $output {
                $result
            }
        }
    };
}

job!(Flush -> () = ());

#[test]
fn a_result_with_no_values_is_not_made_from_a_unit() {
    job!(Serve -> Infallible = panic!("real"));
    fn execute<J: Job>(job: J) -> J::Output {
        job.run()
    }
    let _patch = patch!(every execute::<Flush>, ());
    execute(Flush);
    assert_eq!(failure(|| execute(Serve)), "real");
}

#[test]
fn a_guard_is_not_made_from_a_unit() {
    thread_local!(static HELD: Cell<i8> = const { Cell::new(0) });
    struct Guard;
    impl Drop for Guard {
        fn drop(&mut self) {
            HELD.set(HELD.get() - 1);
        }
    }
    job!(Lock -> Guard = {
        HELD.set(HELD.get() + 1);
        Guard
    });
    fn execute<J: Job>(job: J) -> J::Output {
        job.run()
    }
    fn echo<T>(make: fn() -> T) -> T {
        make()
    }
    let _patches = (patch!(every execute::<Flush>, ()), patch!(every echo::<()>, ()));
    echo(|| execute(Flush));
    let guards = (execute(Lock), echo(|| Lock.run()));
    assert_eq!(HELD.get(), 2);
    drop(guards);
    assert_eq!(HELD.get(), 0);
}

#[test]
fn an_associated_type_of_no_size_that_nothing_shows_fails_the_call() {
    job!(Sync -> () = panic!("real"));
    fn execute<J: Job>(job: J) -> J::Output {
        job.run()
    }
    let _all = patch!(every execute::<Flush>, ());
    let message = failure(|| execute(Sync));
    assert_contains(&message, "execute::<Sync> was called, and nothing tells which type it returns");
    assert_contains(&message, "help: name that instance in a macro of its own");
    let _one = patch!(execute::<Sync>, ());
    execute(Sync);
}

#[test]
fn a_declared_result_of_no_size_is_made_for_every_instance() {
    #[derive(Clone, Debug, PartialEq)]
    struct Receipt;
    fn submit<J: Job>(_job: J) {
        panic!("real");
    }
    fn order<T>(_item: T) -> Result<Receipt, Infallible> {
        panic!("real")
    }
    job!(Serve -> Infallible = panic!("real"));
    let _patches = (patch!(every submit::<Flush>, ()), patch!(every order::<()>, Ok(Receipt)));
    submit(Serve);
    assert_eq!(order(Serve), Ok(Receipt));
    assert_called_once!(every submit::<Flush>);
}

#[test]
fn an_associated_type_is_dropped_where_the_example_has_a_reference() {
    trait Store {
        type Key;
    }
    impl Store for u8 {
        type Key = &'static str;
    }
    impl Store for u16 {
        type Key = crate::common::Counted;
    }
    fn put<S: Store>(_store: &S, _key: S::Key) -> bool {
        false
    }
    let (drops, _patch) = (Drops::default(), patch!(every put::<u8>, true));
    assert_eq!((put(&1_u16, drops.value()), drops.count()), (true, 1));
}

#[test]
fn a_patch_elsewhere_does_not_suggest_that_a_plain_type_has_a_destructor() {
    fn record<T>(_name: &str, _value: T) -> bool {
        false
    }
    fn wait(_time: Duration, _share: Arc<u8>) {}
    let _patches = (patch!(wait, ()), patch!(record, true));
    assert!(record("latency", Duration::from_secs(1)));
}
