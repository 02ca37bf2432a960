//! Comparing with a value, verifying midway, closures that run once, and other forms that users try first.

use crate::common::{Counted, Drops, assert_contains, failure};
use patchling::prelude::*;
use std::time::{Duration, Instant, SystemTime};

fn charge(item: &str, cents: u32) -> u32 {
    u32::try_from(item.len()).unwrap() * cents
}

#[test]
fn an_assertion_compares_with_values_that_it_only_borrows() {
    let (item, cents) = (String::from("tea"), 2);
    let _spy = spy!(charge);
    charge("tea", 2);
    assert_called!(charge(== item, == cents) -> == 3 * cents);
    assert_called!(charge(== &item, n) -> u32::pow(6, 1) if n == cents);
    refute_called!(charge(== item.to_uppercase(), _));
    let message = failure(|| assert_called!(charge(== "tea", == cents + 1)));
    assert_contains(&message, r#"charge(== "tea", == cents + 1) (where cents + 1 is 3), but its only call"#);
}

#[test]
fn a_patch_keeps_the_values_that_it_compares_with() {
    #[derive(Debug, PartialEq)]
    struct Order(u8);
    fn ship(_: &Order, _: Duration) -> bool {
        false
    }
    let order = Order(1);
    let expected = expect!(ship(== order, Duration::from_secs(2)), true).times(2);
    assert!(ship(&Order(1), Duration::from_secs(2)));
    assert_contains(&failure(|| expected.verify()), "(where order is Order(1) and Duration::from_secs(2) is 2s)");
    assert!(ship(&Order(1), Duration::new(2, 0)));
    expected.verify();
}

#[test]
fn verify_raises_a_panic_that_the_code_under_test_has_caught() {
    let strict = patch!(charge("tea", _), 1).strict();
    strict.verify();
    failure(|| charge("rum", 1));
    assert_contains(&failure(|| strict.verify()), "does not match the strict patch");
    drop(strict);
    let closure = patch!(charge, |_, cents| 100 / cents);
    failure(|| charge("tea", 0));
    assert_contains(&failure(|| closure.verify()), "failed earlier in this test: it panicked");
    assert_eq!(charge("tea", 50), 2);
}

#[test]
fn every_unmet_guard_is_reported() {
    let message = failure(|| {
        let _tea = expect!(charge("tea", _), 1);
        let _rum = expect!(charge("rum", _), 2);
    });
    assert_contains(&message, r#"charge("rum", _), but it had"#);
    assert_contains(&message, r#"also unmet so far: expected exactly 1 call to api::small_forms::charge("tea", _)"#);
}

#[test]
fn nested_steps_are_taken_in_turn() {
    let calls = || [0; 7].map(|_| charge("", 0));
    let _sequence = patch!(charge, sequence([1, sequence([2, 3]), cycle(4..6), 6]));
    assert_eq!(calls(), [1, 2, 3, 4, 5, 6, 6]);
    let _ends_in_cycle = patch!(charge, sequence([1, cycle([2, 3])]));
    assert_eq!(calls(), [1, 2, 3, 2, 3, 2, 3]);
    let _cycle = patch!(charge, cycle([1, sequence([2, 3])]));
    assert_eq!(calls(), [1, 2, 3, 1, 2, 3, 1]);
}

#[test]
fn a_future_meets_an_expectation_only_once_it_is_awaited() {
    async fn save() {}
    let expected = expect!(save);
    let future = save();
    assert_contains(&failure(|| expected.verify()), "but it had 1 call, whose future was never awaited");
    pollster::block_on(future);
    expected.verify();
}

#[test]
fn a_closure_gives_away_what_it_owns_once_and_what_is_copy_every_time() {
    fn open(_: u8) -> Option<(Counted, u8)> {
        None
    }
    let drops = Drops::default();
    let (owned, number) = (drops.value(), 7);
    let _once = patch!(open, move |_| Some((owned, number)));
    assert_eq!(open(0).unwrap().1, 7);
    assert_eq!(drops.count(), 1);
    assert_contains(&failure(|| open(0)), "can run only once, as it gave `owned` away");
    let cents = 3;
    let _always = patch!(charge, move |_, _| cents);
    assert_eq!([charge("", 0), charge("", 0)], [3, 3]);
}

#[test]
fn an_unsafe_or_a_c_function_is_replaced_by_one_of_its_kind() {
    extern "C" fn sum(a: i64, b: i64) -> i64 {
        a + b
    }
    extern "C" fn product(a: i64, b: i64) -> i64 {
        a * b
    }
    fn safe(a: i64, b: i64) -> i64 {
        a - b
    }
    let (pointer, value): (extern "C" fn(i64, i64) -> i64, _) = (product, 5);
    let _patch = patch!(extern "C" sum(_, _), sequence([product, pointer, safe, value]));
    assert_eq!([0; 4].map(|_| sum(3, 4)), [12, 12, -1, 5]);
}

#[test]
fn history_and_failures_have_the_reason_for_a_panic() {
    fn divide(by: u8) -> u8 {
        8 / by
    }
    let _spy = spy!(divide);
    failure(|| divide(0));
    divide(2);
    let calls = history!(divide);
    assert_eq!([calls[0].panic_message(), calls[1].panic_message()], [Some("attempt to divide by zero"), None]);
    assert_contains(&failure(|| refute_called!(divide)), "divide(0) panicked: attempt to divide by zero");
}

#[test]
fn the_drops_of_a_type_are_watched_and_its_fields_are_dropped_all_the_same() {
    struct Lease(u8, #[expect(dead_code, reason = "it is only dropped")] Counted);
    impl Drop for Lease {
        fn drop(&mut self) {
            assert_ne!(self.0, 2);
        }
    }
    let drops = Drops::default();
    let _spy = spy!(<Lease as Drop>::drop);
    let _patch = patch!(<Lease as Drop>::drop(Lease(2, _)), ());
    drop(vec![Lease(1, drops.value()), Lease(2, drops.value())]);
    assert_called!(<Lease as Drop>::drop, times = 2);
    assert_eq!(drops.count(), 2);
}

#[test]
fn elapsed_follows_a_patched_now() {
    let (instant, time, hour) = (Instant::now(), SystemTime::now(), Duration::from_hours(1));
    let clocks = (patch!(Instant::now, instant + hour), patch!(SystemTime::now, time + hour));
    assert_eq!((instant.elapsed(), time.elapsed().unwrap()), (hour, hour));
    assert!((time + 2 * hour).elapsed().is_err());
    let own = patch!(Instant::elapsed, Duration::ZERO);
    assert_eq!(instant.elapsed(), Duration::ZERO);
    drop((own, clocks));
    assert!(instant.elapsed() < hour);
}

#[test]
fn a_failure_names_the_functions_of_std_that_hide_the_patched_one() {
    let _spy = spy!(std::env::var_os);
    assert!(std::env::var("PATCHLING_UNSET").is_err());
    assert_contains(&failure(|| assert_called!(std::env::var_os)), "such as those in env::var,");
}

#[test]
fn what_the_compiler_does_in_place_is_refused() {
    use std::ops::{Add, Index, Shl};
    for message in [
        failure(|| patch!(<u32 as Add>::add, 0)),
        failure(|| patch!(<u8 as Shl<u32>>::shl, 0)),
        failure(|| patch!(<f64 as PartialOrd>::lt, true)),
        failure(|| patch!(<[u8] as Index<usize>>::index, &0)),
        failure(|| patch!(<[u8]>::len, 0)),
    ] {
        assert_contains(&message, "the compiler does that in place");
    }
    let _duration = patch!(<Duration as Add>::add, Duration::ZERO);
    assert_eq!(Duration::MAX + Duration::MAX, Duration::ZERO);
}

#[test]
fn a_captured_mutable_reference_is_lent_to_each_call_unless_it_may_be_kept() {
    fn next_id() -> u32 {
        0
    }
    fn bump(count: &mut u32) -> u32 {
        *count += 1;
        *count
    }
    fn keep(count: &'static mut u32) -> u32 {
        *count
    }
    fn same(count: &mut u32) -> &mut u32 {
        count
    }
    fn slot() -> &'static mut u32 {
        Box::leak(Box::new(0))
    }
    let (lent, kept, returned) = (slot(), slot(), slot());
    let _lent = patch!(next_id, move || bump(lent));
    assert_eq!((next_id(), next_id()), (1, 2));
    let _kept = patch!(next_id, move || keep(kept));
    assert_eq!(next_id(), 0);
    assert_contains(&failure(next_id), "help: give `&mut *kept`");
    *returned = 5;
    let _returned = patch!(slot, move || same(returned));
    assert_eq!(*slot(), 5);
}

#[test]
fn a_variable_is_given_away_to_a_generic_function_or_to_a_captured_closure() {
    fn name() -> String {
        String::new()
    }
    let (first, second, mut seen) = ("a".to_owned(), "b".to_owned(), String::new());
    let mut append = move |text: String| {
        seen += &text;
        seen.clone()
    };
    let _steps = patch!(name, sequence([move || std::convert::identity(first), move || append(second)]));
    assert_eq!([name(), name()], ["a", "b"]);
}

#[test]
fn a_function_that_is_given_a_variable_may_take_its_result_type_from_the_patched_function() {
    fn empty<T: Default>(_reason: String) -> T {
        T::default()
    }
    fn first_word(text: &str) -> std::cell::Cell<&str> {
        std::cell::Cell::new(text)
    }
    let reason = String::new();
    let _word = patch!(first_word, move |_| empty(reason));
    assert_eq!(first_word("tea").get(), "");
}

mod text_literals {
    use crate::common::{assert_contains, failure};
    use patchling::prelude::*;
    use std::ffi::{OsStr, OsString};
    use std::path::{Path, PathBuf};
    use std::{borrow::Cow, sync::Arc};

    /// Holds bytes as `bytes::Bytes` does.
    #[derive(Clone, Debug)]
    struct Body(Vec<u8>);

    impl AsRef<[u8]> for Body {
        fn as_ref(&self) -> &[u8] {
            &self.0
        }
    }

    #[test]
    fn a_literal_matches_any_type_that_holds_text() {
        #[expect(clippy::too_many_arguments, reason = "each is of another type")]
        fn take(
            _: &Path,
            _: PathBuf,
            _: &OsStr,
            _: OsString,
            _: Vec<u8>,
            _: Body,
            _: Cow<'_, str>,
            _: Arc<Path>,
        ) -> u8 {
            0
        }
        let call = |text: &str| {
            let (path, body) = (Path::new(text), Body(text.into()));
            take(path, text.into(), text.as_ref(), text.into(), text.into(), body, text.into(), path.into())
        };
        let _patch = patch!(take("a", "a" | "b", "a", "a", "a", "a", "a", "a"), 1);
        assert_eq!([call("a"), call("b")], [1, 0]);
        assert_called_once!(take("b", "b", "b", "b", "b", "b", "b", "b") -> 0);
        refute_called!(take("a", .., "b"));
    }

    #[test]
    fn a_path_is_compared_by_its_components_and_other_text_exactly() {
        fn open(_path: PathBuf, _name: &OsStr) {}
        let _spy = spy!(open);
        open(Path::new("notes").join("a.txt"), OsStr::new("notes/"));
        assert_called!(open("notes/a.txt", "notes/"));
        refute_called!(open(_, "notes"));
    }

    #[test]
    fn a_literal_matches_at_any_depth() {
        #[derive(Clone, Debug)]
        struct Request {
            url: String,
            file: Option<PathBuf>,
        }
        fn send(request: &Request) -> Result<String, u8> {
            if request.url.is_empty() { Err(0) } else { Ok(format!("{} {}", request.url, request.file.is_some())) }
        }
        let _patch = patch!(send(Request { url: "/down", .. }), Err(5));
        assert_eq!(send(&Request { url: "/down".into(), file: None }), Err(5));
        send(&Request { url: "/up".into(), file: Some("a.txt".into()) }).unwrap();
        assert_called!(send(Request { url: "/up", file: Some("a.txt" | "b.txt") }) -> Ok("/up true"));
        let message = failure(|| assert_called!(send(Request { url: "/up", .. }) -> Ok("other")));
        assert_contains(&message, "its result");
    }

    #[test]
    fn a_literal_among_other_alternatives_is_a_plain_pattern() {
        fn greet(_name: Option<&str>) -> u8 {
            0
        }
        let _patch = patch!(greet(Some("ann") | None), 1);
        assert_eq!([greet(Some("ann")), greet(None), greet(Some("bob"))], [1, 1, 0]);
    }

    #[test]
    fn a_literal_still_fixes_an_open_type() {
        fn first<T: Copy>(pair: (T, u8)) -> u8 {
            pair.1
        }
        let _patch = patch!(first(("tea", _)), 9);
        assert_eq!([first(("tea", 1)), first(("rum", 1))], [9, 1]);
    }
}

#[test]
fn a_call_or_a_variable_is_compared_at_any_depth() {
    use std::time::Duration;
    #[derive(Clone, Debug)]
    struct Lease {
        holder: String,
        length: Option<Duration>,
    }
    fn keep(_lease: &Lease, _limits: (u8, Duration)) -> u8 {
        0
    }
    let (holder, minutes) = (String::from("ann"), 2);
    let lease = |seconds| Lease { holder: "ann".into(), length: Some(Duration::from_secs(seconds)) };
    let _patch = patch!(keep(Lease { length: Some(Duration::from_secs(minutes * 60)), .. }, _), 1);
    assert_eq!([120, 3].map(|seconds| keep(&lease(seconds), (1, Duration::from_millis(seconds)))), [1, 0]);
    assert_called_once!(keep(Lease { holder: == holder, .. }, (1, Duration::from_millis(3))));
    refute_called!(keep(_, (2, Duration::from_millis(3))));
}

#[test]
fn a_function_with_no_parameters_needs_no_parentheses() {
    extern "C" fn version() -> u32 {
        std::hint::black_box(1)
    }
    let _patch = patch!(extern "C" version, 2);
    assert_eq!(version(), 2);
    assert_called_once!(extern "C" version -> 2);
}

#[test]
fn the_condition_and_the_result_come_in_either_order() {
    fn half(number: u32) -> Option<u32> {
        number.is_multiple_of(2).then_some(number / 2)
    }
    let _spy = spy!(half);
    assert_eq!([3, 4].map(half), [None, Some(2)]);
    assert_called!(half(n) if n > 2 -> None, times = 1);
    assert_eq!(history!(half(n) if n > 2 && rest > 0 -> Some(rest) => n + rest), [6]);
    assert_called!(half(n) -> None if [n].map(|n| -> bool { n == 3 })[0]);
}

#[test]
fn a_variable_is_the_awaited_value_of_an_impl_future() {
    fn boxed() -> impl Future<Output = u64> {
        Box::pin(async { 1 })
    }
    fn block() -> impl Future<Output = String> {
        let name = String::from("real");
        async { name }
    }
    let (left, name) = (5_u64, String::from("ann"));
    let _patches = (patch!(boxed, left), patch!(block, name));
    assert_eq!(pollster::block_on(async { (boxed().await, block().await) }), (5, "ann".to_owned()));
}
