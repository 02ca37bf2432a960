//! What history keeps of a call.

use crate::common::{assert_contains, failure};
use crate::shop::{self, Till, User, count, price};
use patchling::{Outcome, prelude::*};
use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, mpsc};

#[test]
fn calls_are_listed_by_when_they_began() {
    let _spy = spy!(shop::factorial);
    shop::factorial(3);
    assert_eq!(history!(shop::factorial(n) -> result => (n, result)), [(3, 6), (2, 2), (1, 1), (0, 1)]);
}

#[test]
fn the_whole_history_spans_functions() {
    let _spy = spy!(shop::total, price);
    let _count = patch!(count, 1);
    count();
    shop::total();
    let calls: Vec<String> = patchling::history().iter().map(ToString::to_string).collect();
    assert_eq!(
        calls,
        [
            "api::shop::count() -> 1",
            "api::shop::total() -> 10",
            r#"api::shop::price("tea", 2) -> 6"#,
            r#"api::shop::price("milk", 1) -> 4"#
        ]
    );
}

#[test]
fn a_call_knows_its_function_its_thread_and_its_outcome() {
    let _count =
        patch!(count, sequence([1, panics("down"), || u64::from(history!(count)[2].outcome() == Outcome::Running)]));
    count();
    failure(count);
    assert_eq!(count(), 1);
    let calls = history!(count);
    assert_eq!(
        calls.iter().map(patchling::Call::outcome).collect::<Vec<_>>(),
        [Outcome::Returned, Outcome::Panicked, Outcome::Returned]
    );
    assert_eq!((calls[0].function(), calls[0].thread().id()), ("api::shop::count", std::thread::current().id()));
    assert_eq!(calls[1].to_string(), "api::shop::count() panicked");
}

#[test]
fn a_call_outlives_its_guard() {
    let spy = spy!(price);
    price(&String::from("tea"), 2);
    let call = history!(price).remove(0);
    drop(spy);
    assert_eq!(call.to_string(), r#"api::shop::price("tea", 2) -> 6"#);
}

#[test]
#[allow(clippy::needless_pass_by_value)]
fn borrowed_data_is_copied() {
    fn all(_: &str, _: &[u8], _: &Path, _: Option<&User>, _: &[&str], _: Cow<'_, str>, _: &mut Vec<u8>) {}
    let _spy = spy!(all);
    {
        let (mut text, mut bytes) = (String::from("tea"), vec![1]);
        let user = User { id: 2, name: text.clone() };
        all(&text, &bytes.clone(), Path::new(&text), Some(&user), &[&text], Cow::Borrowed(&text), &mut bytes);
        text.replace_range(.., "XXX");
        bytes[0] = 9;
    }
    assert_called!(all("tea", [1], path, Some(User { id: 2, .. }), ["tea"], text, bytes) if *bytes == [1] && path == Path::new("tea") && text == "tea");
}

#[test]
fn an_argument_is_recorded_as_it_was_before_the_call() {
    fn bump(n: &mut u32) {
        *n += 1;
    }
    let _spy = spy!(bump);
    bump(&mut 1);
    assert_called!(bump(1));
}

#[test]
fn a_clone_that_borrows_is_kept_as_text_and_never_as_a_copy() {
    #[derive(Clone, Debug)]
    struct Token<'a>(&'a str);
    fn lex(_token: Token<'_>) {}
    let _spy = spy!(lex);
    lex(Token(&String::from("word")));
    assert!(history!(lex)[0].to_string().ends_with(r#"lex(Token("word"))"#));
    assert_contains(&failure(|| assert_called!(lex(Token("word")))), "as it may hold a borrow");
}

#[test]
fn a_type_with_no_debug_is_shown_by_its_name() {
    let _spy = spy!(Till::take);
    Till::open(1).take(2);
    assert_called!(Till::take(_, 2) -> 3);
    assert_eq!(history!(Till::take)[0].to_string(), "api::shop::Till::take(<&mut api::shop::Till>, 2) -> 3");
}

#[test]
fn the_variant_of_a_result_or_an_option_is_known_even_if_it_holds_what_cannot_be_copied() {
    fn load(till: Option<Till>) -> Result<u32, Box<dyn std::error::Error>> {
        Ok(till.ok_or("no till")?.cash)
    }
    fn reopen(cash: u32) -> Result<Till, Till> {
        if cash > 0 { Ok(Till::open(cash)) } else { Err(Till::open(0)) }
    }
    let _spy = spy!(load, reopen);
    assert_eq!([load(Some(Till::open(4))).ok(), load(None).ok()], [Some(4), None]);
    assert_called_once!(load(Some(_)) -> Ok(4));
    assert_called_once!(load(None) -> Err(_));
    assert_contains(&failure(|| assert_called!(load(_) -> Err(error) if error.source().is_none())), "was not copied");
    assert_eq!([reopen(1).is_ok(), reopen(2).is_ok(), reopen(0).is_ok()], [true, true, false]);
    assert_eq!(history!(reopen(cash) -> Ok(..) => cash), [1, 2]);
}

#[test]
fn watching_keeps_no_channel_open_even_inside_a_struct() {
    #[derive(Clone, Debug)]
    struct Handle {
        _sender: mpsc::Sender<u8>,
    }
    fn hand_over(_plain: mpsc::Sender<u8>, _wrapped: Handle) {}
    let _spy = spy!(hand_over);
    let (sender, receiver) = mpsc::channel();
    hand_over(sender.clone(), Handle { _sender: sender });
    assert_eq!(receiver.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn watching_does_not_hold_on_to_an_arc() {
    fn share(_value: Arc<String>) {}
    let (_spy, value) = (spy!(share), Arc::new(String::from("tea")));
    share(Arc::clone(&value));
    assert_eq!(Arc::strong_count(&value), 1);
    assert_called!(share(value) if *value == "tea");
}

#[test]
fn a_clone_or_a_debug_that_panics_does_not_disturb_the_call() {
    struct Fragile;
    impl Clone for Fragile {
        fn clone(&self) -> Self {
            panic!("no copy")
        }
    }
    impl std::fmt::Debug for Fragile {
        fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            panic!("no text")
        }
    }
    impl Drop for Fragile {
        fn drop(&mut self) {}
    }
    fn touch(_fragile: &Fragile) -> u8 {
        1
    }
    let _spy = spy!(touch);
    assert_eq!(touch(&Fragile), 1);
    assert!(history!(touch)[0].to_string().ends_with("touch(<Debug panicked>) -> 1"));
}

#[test]
fn history_can_be_cleared_between_phases() {
    let (price_spy, _count_spy) = (spy!(price), spy!(count));
    shop::total();
    count();
    price_spy.clear_history();
    assert_eq!((call_count!(price), call_count!(count)), (0, 1));
    patchling::clear_history();
    price("rum", 1);
    assert_eq!((call_count!(price), call_count!(count)), (1, 0));
}

#[test]
fn a_listener_gets_each_later_call_as_it_completes() {
    let spy = spy!(shop::factorial);
    shop::factorial(0);
    let calls = spy.listen();
    shop::factorial(1);
    drop(spy);
    let heard: Vec<String> = calls.iter().map(|call| call.to_string()).collect();
    assert_eq!(heard, ["api::shop::factorial(0) -> 1", "api::shop::factorial(1) -> 1"]);
}
