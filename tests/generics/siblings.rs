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
