//! Whole failure messages, and the line that they are reported at.

use crate::common::{failing_line, failure};
use crate::shop::{self, count, price, total};
use patchling::prelude::*;

#[test]
fn no_match_lists_the_calls() {
    let _spy = spy!(price);
    total();
    assert_eq!(
        failure(|| assert_called!(price("rum", _))),
        r#"expected a call to api::shop::price("rum", _), but none of 2 calls matched

    1  api::shop::price("tea", 2) -> 6
    2  api::shop::price("milk", 1) -> 4"#
    );
}

#[test]
fn a_wrong_count_marks_the_matches() {
    let _spy = spy!(price);
    total();
    assert_eq!(
        failure(|| assert_called!(price(_, n) if n > 1, times = 2..=3)),
        r#"expected 2 to 3 calls to api::shop::price(_, n) if n > 1, but 1 of 2 calls matched

  > 1  api::shop::price("tea", 2) -> 6
    2  api::shop::price("milk", 1) -> 4"#
    );
}

#[test]
fn a_pattern_is_shown_as_it_was_written() {
    let _spy = spy!(price);
    let message = failure(|| assert_called!(price(item, 1..=2) -> 0 | 1 if item.len() < usize::from(u8::MAX)));
    assert!(
        message.starts_with(
            "expected a call to api::shop::price(item, 1..=2) -> 0 | 1 if item.len() < usize::from(u8::MAX), "
        ),
        "{message}"
    );
}

#[test]
fn a_refutation_marks_what_it_found() {
    let _spy = spy!(price);
    total();
    assert_eq!(
        failure(|| refute_called!(price("milk", _))),
        r#"expected no call to api::shop::price("milk", _), but 1 of 2 calls matched

    1  api::shop::price("tea", 2) -> 6
  > 2  api::shop::price("milk", 1) -> 4"#
    );
}

#[test]
fn no_call_at_all_mentions_other_threads_only_if_they_could_be_the_cause() {
    let never = "expected exactly 1 call to api::shop::count, but it was never called";
    let spy = spy!(count);
    assert_eq!(failure(|| assert_called_once!(count)), never);
    std::thread::spawn(|| ()).join().unwrap();
    assert_eq!(
        failure(|| assert_called_once!(count)),
        "expected exactly 1 call to api::shop::count, but it was never called\n\n\
         note: calls on other threads are not seen without .inherited()"
    );
    let _spy = spy.inherited();
    assert_eq!(failure(|| assert_called_once!(count)), never);
}

#[test]
fn a_near_miss_says_what_differs() {
    let _spy = spy!(price);
    total();
    let (quantity, item) = (3, "tea");
    let note = |message: String| message.split_once("note: ").map(|(_, note)| note.to_owned());
    let notes = [
        failure(|| assert_called!(price("tea", == quantity))),
        failure(|| assert_called!(price(== item, 2) -> 7)),
        failure(|| assert_called!(price("rum", 9))),
    ];
    let expected = [Some("call 1 differs only in argument 2"), Some("call 1 differs only in its result"), None];
    assert_eq!(notes.map(note), expected.map(|note| note.map(str::to_owned)));
}

#[test]
fn a_long_name_is_shortened_and_said_once() {
    fn fetch<T>(_: u8) {}
    type Row = std::collections::BTreeMap<String, Vec<std::path::PathBuf>>;
    let _spy = spy!(fetch::<Option<String>>, fetch::<(Row, Row)>);
    fetch::<Option<String>>(1);
    fetch::<(Row, Row)>(1);
    assert_eq!(
        failure(|| refute_called!(fetch::<(Row, Row)>)),
        "expected no call to api::messages::a_long_name_is_shortened_and_said_once::fetch, but 1 of 1 call matched\n\n  \
         > 1  fetch(1)"
    );
    assert!(
        history!(fetch::<Option<String>>)[0].function().ends_with("fetch<core::option::Option<alloc::string::String>>")
    );
}

#[test]
fn an_unwatched_function_can_be_neither_asserted_nor_refuted() {
    let message = "cannot tell whether api::shop::total was called: this thread does not watch it\n\
                   help: hold a guard from before the calls, as in `let _spy = spy!(total);` (`let _ =` drops it at once)";
    assert_eq!([failure(|| refute_called!(total)), failure(|| call_count!(total))], [message; 2]);
}

#[test]
fn a_wrong_order_shows_how_far_it_got() {
    let _spy = spy!(price, count);
    price("tea", 1);
    count();
    assert_eq!(
        failure(|| assert_called_in_order!(count(), price("tea", _))),
        r#"expected api::shop::count(), then api::shop::price("tea", _), but there was no call to api::shop::price("tea", _) after call 2

    1  api::shop::price("tea", 1) -> 3
  > 2  api::shop::count() -> 100"#
    );
}

#[test]
fn a_pattern_on_what_was_not_copied_suggests_expect() {
    let _spy = spy!(shop::Till::close);
    shop::Till::open(1).close();
    assert_eq!(
        failure(|| assert_called!(shop::Till::close(shop::Till { cash: 1 }))),
        "cannot match api::shop::Till::close(shop::Till { cash: 1 }): argument 1, of type api::shop::Till, was not \
         copied into history, as it is not `Clone`, or is a shared handle to something that is not\n\
         help: write `_` for it, or use expect!, whose patterns see the live arguments"
    );
}

#[test]
fn a_long_history_shows_its_ends_and_its_matches() {
    let _spy = spy!(price);
    (1..=1000).for_each(|quantity| assert_eq!(price("", quantity), 0));
    let message = failure(|| refute_called!(price(_, 500)));
    let lines: Vec<&str> = message.lines().collect();
    assert_eq!(lines.len(), 25, "{message}");
    assert_eq!(
        lines[12..15],
        ["    … 489 not shown", r#"  >  500  api::shop::price("", 500) -> 0"#, "    … 490 not shown"]
    );
}

#[test]
fn a_long_argument_is_cut_short() {
    let _spy = spy!(price);
    price(&"é".repeat(10_000), 1);
    assert_eq!(history!(price)[0].to_string(), format!(r#"api::shop::price("{}…, 1) -> 20000"#, "é".repeat(100)));
}

#[test]
fn control_characters_are_escaped() {
    struct Raw;
    impl std::fmt::Debug for Raw {
        fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            out.write_str("a\n\x1b[2J")
        }
    }
    fn show(_raw: Raw) {}
    let _spy = spy!(show);
    show(Raw);
    assert!(history!(show)[0].to_string().ends_with(r"show(a\n\u{1b}[2J)"));
}

#[test]
fn every_failure_is_reported_at_the_line_of_its_macro() {
    let _spy = spy!(price);
    assert_eq!(failing_line(|| assert_called!(price)), line!());
    assert_eq!(failing_line(|| assert_called_in_order!(price, price)), line!());
    assert_eq!(failing_line(|| refute_called!(count)), line!());
    assert_eq!(failing_line(|| patch!(count, sequence([]))), line!());
    assert_eq!(failing_line(|| drop(expect!(count))), line!());
    assert_eq!(failing_line(|| (patch!(count, panics("down")), count())), line!());
    assert_eq!(failing_line(|| (patch!(price("tea", _), 1).strict(), total())), line!());
    assert_eq!(failing_line(|| spy!(count).times(1)), line!());
}
