//! Any text-like argument is seen as any other, where that loses nothing.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

fn take<T>(_value: T) -> usize {
    0
}

/// Passes "tea" in every type, and gives the sum of the results.
fn take_all() -> usize {
    let (text, path, os, bytes) = ("tea", Path::new("tea"), OsStr::new("tea"), &b"tea"[..]);
    macro_rules! forms {
        ($($value:ident: $type:ty),*) => {
            0 $(+ take($value) + take($value.to_owned()) + take(&$value.to_owned()) + take(&mut $value.to_owned())
                + take(&&$value) + take(Box::<$type>::from($value)) + take(Box::new($value.to_owned()))
                + take(Cow::Borrowed($value)) + take(&Cow::<$type>::Owned($value.to_owned()))
                + take(Arc::<$type>::from($value)))*
        };
    }
    forms!(text: str, path: Path, os: OsStr, bytes: [u8]) + take(b"tea") + take(*b"tea")
}
const FORMS: usize = 42;

#[test]
fn a_bare_name_sees_them_all_as_str() {
    let _patch = patch!(take("tea"), |text| text.len());
    assert_eq!(take_all(), 3 * FORMS);
    assert_eq!(take(String::from("rum")), 0);
    assert_called!(take("tea") -> 3, times = FORMS);
}

#[test]
fn the_example_may_be_any_of_them() {
    macro_rules! check {
        ($($type:ty => |$value:ident| $test:expr;)*) => {$({
            let _patch = patch!(every take::<$type>, |$value| usize::from($test));
            assert_eq!(take_all(), FORMS, stringify!($type));
        })*};
    }
    check! {
        String => |text| text == "tea";
        &Path => |path| path == Path::new("tea");
        PathBuf => |path| path.as_os_str() == "tea";
        &&OsString => |os| *os == "tea";
        Cow<'_, str> => |text| text == "tea";
        Box<[u8]> => |bytes| *bytes == *b"tea";
        [u8; 3] => |bytes| bytes == *b"tea";
    }
}

#[test]
fn what_a_closure_keeps_outlives_the_callers_string() {
    fn register(_name: impl Into<Cow<'static, str>> + 'static) {}
    let kept = Arc::new(Mutex::new(Vec::new()));
    let keeper = Arc::clone(&kept);
    let patch = patch!(register, move |name| keeper.lock().unwrap().push(name));
    for name in ["first", "other", "first"] {
        register(String::from(name));
    }
    drop(patch);
    let _reuse = [String::from("xxxxx"), String::from("yyyyy")];
    assert_eq!(*kept.lock().unwrap(), ["first", "other", "first"]);
}

#[test]
fn a_result_may_borrow_from_an_argument_behind_a_reference() {
    fn first_word<T: AsRef<str> + ?Sized>(_text: &T) -> &str {
        ""
    }
    let _patch = patch!(first_word, |text| &text[..3]);
    let text = String::from("tea time");
    assert_eq!(first_word(&text).as_ptr(), text.as_ptr());
}

#[test]
fn bytes_that_are_not_utf8_are_never_shown_as_str() {
    let _value = patch!(take, 1);
    assert_eq!(take(vec![0xFF_u8]), 1);
    assert_contains(&failure(|| assert_called!(take("tea"))), "a Vec<u8> whose content does not fit &str");
    let _closure = patch!(take, |text| text.len());
    assert_contains(&failure(|| take(vec![0xFF_u8])), "Vec<u8>");
    let _bytes = patch!(every take::<&[u8]>, |bytes| bytes[0].into());
    assert_eq!(take(vec![0xFF_u8]), 255);
}

#[cfg(unix)]
#[test]
fn a_path_that_is_not_utf8_is_seen_as_another_kind_of_path() {
    use std::os::unix::ffi::OsStrExt;
    let _patch = patch!(every take::<&Path>, |path| path.as_os_str().len());
    assert_eq!(take(OsStr::from_bytes(b"\xFF\xFE").to_owned()), 2);
}
