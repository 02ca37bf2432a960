//! Patches that take only some calls.

use crate::common::failure;
use crate::shop::{self, Till, User, price};
use patchling::prelude::*;

#[test]
fn a_call_goes_to_the_newest_patch_that_matches_and_last_to_the_real_function() {
    let _few = patch!(price(_, 1 | 2), 10);
    let _tea = patch!(price("tea", ..), 20);
    assert_eq!([price("tea", 1), price("rum", 1), price("rum", 3)], [20, 10, 9]);
}

#[test]
fn a_guard_sees_bindings_and_local_variables() {
    let (limit, name) = (5, String::from("tea"));
    let _bulk = patch!(price(item, quantity) if quantity > limit && item == name, 0);
    assert_eq!([price("tea", 6), price("tea", 5), price("rum", 6)], [0, 15, 18]);
}

#[test]
fn a_string_is_seen_as_str_and_a_vec_as_a_slice() {
    let user = User { id: 1, name: "ada".into() };
    let _save = patch!(shop::save(User { id: 1, .. }, [7, ..], "urgent"), panics("matched"));
    shop::save(&user, vec![7, 8], "later".into());
    shop::save(&user, vec![], "urgent".into());
    assert_eq!(failure(|| shop::save(&user, vec![7, 8], "urgent".into())), "matched");
}

#[test]
fn a_live_pattern_works_on_a_type_that_is_neither_clone_nor_debug() {
    let _empty = patch!(Till::take(Till { cash: 0 }, _), 99);
    let _rich = patch!(Till::close(till) if till.cash > 50, 0);
    assert_eq!([Till::open(0).take(1), Till::open(1).take(1)], [99, 2]);
    assert_eq!([Till::open(60).close(), Till::open(40).close()], [0, 40]);
}

#[test]
fn a_strict_patch_fails_other_calls_and_shows_their_arguments() {
    let _tea = patch!(price("tea", _), 1).strict();
    assert_eq!(price("tea", 1), 1);
    assert_eq!(
        failure(|| price("rum", 3)),
        r#"unexpected call api::shop::price("rum", 3): it does not match the strict patch api::shop::price("tea", _)"#
    );
}

#[test]
fn a_newer_patch_answers_before_a_strict_one_can_object() {
    let _tea = patch!(price("tea", _), 1).strict();
    let _milk = patch!(price("milk", _), 2);
    assert_eq!(shop::total(), 3);
}

#[test]
fn a_spy_with_patterns_records_only_what_matches() {
    let _spy = spy!(price("milk", _));
    assert_eq!(shop::total(), 10);
    assert_eq!(history!(price(item, _) => item), ["milk"]);
}

#[test]
#[allow(non_camel_case_types)]
fn a_variant_in_lower_case_is_a_pattern_where_it_cannot_be_a_call() {
    #[derive(Clone)]
    enum Event {
        click(u8),
        key(Option<u8>),
    }
    fn handle(_event: Event) {}
    let _handle = spy!(handle);
    handle(Event::click(1));
    handle(Event::key(Some(2)));
    assert_called_once!(handle(Event::click(_)));
    assert_called_once!(handle(Event::key(Some(_))));
    assert_called!(handle(Event::click(1) | Event::key(_)), times = 2);
    assert_called_once!(handle(Event::click(button @ 1..)) if button == 1);
    assert_eq!(assert_called!(handle(| Event::click(button)) => button), 1);
}

#[test]
fn the_letters_of_if_in_a_pattern_are_no_condition() {
    /// Equals only the text that is at its address, and so not a copy that was made for a condition to keep.
    struct Gift(usize);
    impl PartialEq<Gift> for &str {
        fn eq(&self, gift: &Gift) -> bool {
            self.as_ptr() as usize == gift.0
        }
    }
    fn open(_path: impl AsRef<str>) -> bool {
        false
    }
    let path = String::from("gift.txt");
    let gift = Gift(path.as_ptr() as usize);
    let _open = patch!(open(== gift), true);
    assert!(open(path));
}

#[test]
fn a_call_that_is_given_a_closure_is_a_value() {
    fn fill(_cells: [u8; 2]) {}
    let _fill = spy!(fill);
    fill([1, 1]);
    assert_called!(fill(std::array::from_fn::<u8, 2, _>(|_| 1)));
}
