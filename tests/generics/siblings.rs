//! A patch on one instance does not miss a call to a sibling in silence.

use crate::common::{assert_contains, failure, in_own_process};
use patchling::prelude::*;
use std::path::{Path, PathBuf};

#[test]
fn a_sibling_is_stopped_if_nothing_calls_the_named_instance() {
    fn delete(_path: impl AsRef<Path>) {
        unreachable!("the real function ran");
    }
    let _patch = patch!(delete as fn(&Path) -> _, ());
    let message = failure(|| delete(PathBuf::from("precious")));
    assert_contains(&message, "delete::<PathBuf> was called, but the patch is on ");
    assert_contains(
        &message,
        "which nothing in this executable calls\nhelp: name every instance, as in patch!(delete, ..)",
    );
}

#[test]
fn a_spy_stops_nothing() {
    fn peek<P: AsRef<Path>>(_path: P) -> u8 {
        1
    }
    let _spy = spy!(peek::<&Path>);
    assert_eq!(peek("tea"), 1);
    assert_contains(&failure(|| refute_called!(peek::<&Path>)), "spy!(peek)");
}

fn read<P>(_path: P) -> u8 {
    1
}

#[test]
fn otherwise_it_runs_and_every_verdict_names_it() {
    let expected = expect!(read::<&Path>, 2);
    assert_eq!(read(String::new()), 1);
    let sibling = "read::<String> was called, but the expectation is only on ";
    let refuted = failure(|| refute_called!(read::<&Path>));
    assert_contains(&refuted, "cannot tell whether there was a call to ");
    assert_contains(&refuted, sibling);
    assert_contains(&failure(|| assert_called!(read::<&Path>)), sibling);
    assert_contains(&failure(|| drop(expected)), sibling);
}

#[test]
fn once_the_named_instance_is_called_nothing_is_said() {
    let exit = in_own_process(&[], || {
        let _patch = patch!(read::<&Path>, 2);
        assert_eq!([read(String::new()), read(Path::new("tea"))], [1, 2]);
        refute_called!(read::<&Path>(path) if path == Path::new("rum"));
    });
    exit.assert_success();
    assert_eq!(exit.stderr, "");
}

#[test]
fn the_guards_print_one_warning() {
    let exit = in_own_process(&[], || {
        let _guards = (spy!(read::<&Path>), patch!(read::<&Path>, 2));
        assert_eq!([read(String::new()), read("tea")], [1, 1]);
    });
    exit.assert_success();
    assert_eq!(exit.stderr.matches("warning").count(), 1, "{}", exit.stderr);
    assert_contains(&exit.stderr, "read::<String> was called");
}

#[test]
fn an_instance_that_is_not_text_like_or_has_its_own_patch_is_no_miss() {
    fn load<P>(_path: P) -> u8 {
        1
    }
    let _never_called = patch!(load::<&Path>, 2);
    let _own = patch!(load::<String>, 3);
    assert_eq!([load(5_u8), load(String::new())], [1, 3]);
    refute_called!(load::<&Path>);
}

#[test]
fn a_spy_on_every_instance_does_not_hide_the_miss() {
    fn wipe<P: AsRef<Path>>(_path: P) {}
    let _spy = spy!(wipe);
    let _patch = patch!(wipe::<&Path>, ());
    assert_contains(&failure(|| wipe(String::new())), "which nothing in this executable calls");
}

#[test]
fn another_result_type_is_stopped_if_nothing_calls_the_patchs_own() {
    fn decode<T>(_text: &str) -> Option<T> {
        unreachable!("the real function ran");
    }
    let by_literal = patch!(decode, Some(1));
    let message = failure(|| decode::<u64>("9"));
    assert_contains(&message, "decode::<u64> was called, but the patch is for the result type of ");
    assert_contains(&message, "decode::<i32>, and nothing in this executable calls such an instance\n");
    assert_contains(&message, "help: write the types of the instance that is called, as in patch!(decode::<..>, ..)");
    drop(by_literal);
    let _by_text = patch!(decode, Some(String::new()));
    assert_contains(&failure(|| decode::<u64>("9")), "is for the result type of ");
}

fn query<T: Default>(_sql: impl AsRef<str>) -> T {
    T::default()
}

#[test]
fn another_result_type_runs_if_any_answered_instance_is_called() {
    let _query = patch!(query, 7_u8);
    assert_eq!(query::<u16>("a"), 0);
    let undecided = failure(|| refute_called!(query::<u8>("b")));
    assert_contains(&undecided, "query::<u16, &str> was called, but the patch is only for the result type of ");
    assert_eq!(query::<u8>(String::new()), 7);
    refute_called!(query::<u8>("b"));
}

#[test]
fn a_guard_warns_of_another_result_type() {
    let exit = in_own_process(&[], || {
        let _query = patch!(query, 7_u8);
        assert_eq!(query::<u16>("a"), 0);
    });
    exit.assert_success();
    assert_contains(&exit.stderr, "patchling: warning: at ");
    assert_contains(&exit.stderr, "query::<u16, &str> was called");
}

fn parse<T: Default>() -> T {
    T::default()
}

#[test]
fn every_notices_an_instance_with_another_result_type() {
    let _flags = spy!(every parse::<bool>);
    parse::<u64>();
    assert_contains(&failure(|| refute_called!(every parse::<bool>)), "parse::<u64> was called");
}

#[test]
fn another_result_type_that_has_a_spy_is_no_miss() {
    let _spies = (spy!(every parse::<bool>), spy!(every parse::<u64>));
    parse::<u64>();
    refute_called!(every parse::<bool>);
}

#[test]
fn another_awaited_type_is_a_sibling_too() {
    async fn load<T>(_key: &str) -> Option<T> {
        unreachable!("the real function ran");
    }
    let _load = patch!(load, Some(1));
    assert_contains(&failure(|| pollster::block_on(load::<u64>("a"))), "load::<u64> was called, but the patch is for");
}

#[test]
fn a_result_type_that_was_written_has_no_such_siblings() {
    struct Table<T>(Option<T>);
    impl<T> Table<T> {
        fn first(self) -> Option<T> {
            self.0
        }
    }
    fn make<T: Default>() -> T {
        T::default()
    }
    let _never_called = (patch!(Table::<u8>::first, None), patch!(make::<u8>, 1));
    assert_eq!((Table(Some(2_u16)).first(), make::<u16>()), (Some(2), 0));
    refute_called!(Table::<u8>::first);
    refute_called!(make::<u8>);
}

#[test]
fn never_is_undecided_after_a_siblings_call() {
    let by_text = expect!(read::<&Path>).never();
    read(String::new());
    assert_contains(&failure(|| drop(by_text)), "cannot tell whether there was a call to ");
    let by_result = expect!(query, 7_u8).never();
    query::<u16>("a");
    assert_contains(&failure(|| by_result.verify()), "query::<u16, &str> was called");
    by_result.clear_history();
}
