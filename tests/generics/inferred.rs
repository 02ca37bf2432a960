//! Signatures that symbols alone could get wrong. These pass with full debug info, and with v0 symbols and less.

use crate::common::*;
use patchling::prelude::*;
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::{env, fs, process::Command, rc::Rc, sync::Arc, time::Duration};

/// Returns the result of `work`, unless it fails for want of debug info.
fn unless_undescribed<T>(work: impl FnOnce() -> T) -> Option<T> {
    let check = |payload: Box<dyn std::any::Any + Send>| {
        let message = payload.downcast::<String>().unwrap();
        assert_contains(&message, "without full debug info");
        assert_contains(&message, "[profile.test]\n    debug = 2");
    };
    catch_unwind(AssertUnwindSafe(work)).map_err(check).ok()
}

#[test]
fn the_functions_of_fs_keep_their_two_paths_apart() {
    let _copy = patch!(fs::copy, |from, to| Ok((10 * from.len() + to.len()) as u64));
    let owned = PathBuf::from("a");
    assert_eq!(fs::copy(&owned, "bb").unwrap(), 12);
    assert_eq!(fs::copy("bb", &owned).unwrap(), 21);
    assert_eq!(fs::copy(owned.clone(), "bb").unwrap(), 12);
    assert_eq!(fs::copy(Path::new("ccc"), owned.clone()).unwrap(), 31);
    assert_eq!(fs::copy(owned, PathBuf::from("dddd")).unwrap(), 14);

    let _write = patch!(fs::write, Ok(()));
    fs::write(String::from("none/a"), b"one").unwrap();
    fs::write(Path::new("none/b"), vec![b't', b'w', b'o']).unwrap();
    fs::write(Cow::from(Path::new("none/c")), *b"three").unwrap();
    assert_called_in_order!(fs::write("none/a", "one"), fs::write("none/b", "two"), fs::write("none/c", "three"));
}

#[test]
fn the_environment_and_a_command_are_seen() {
    let _key = patch!(env::var_os("INFERRED"), Some("1".into()));
    assert!(env::var_os(OsString::from("INFERRED")).is_some() && env::var_os(OsStr::new("INFERRED_NOT")).is_none());

    let _spies = spy!(Command::new, Command::arg, Command::env);
    let (program, flag) = (PathBuf::from("git"), String::from("-v"));
    let mut command = Command::new(&program);
    command.arg(&flag).arg(flag.clone()).env(String::from("KEY"), OsStr::new("value"));
    assert_eq!(command.get_args().collect::<Vec<_>>(), ["-v", "-v"]);
    assert_called!(Command::new("git"));
    assert_called!(Command::arg(_, "-v"), times = 2);
    assert_called!(Command::env(_, "KEY", "value"));
}

#[test]
fn generic_arguments_need_not_be_in_the_order_of_the_parameters() {
    fn join<A: AsRef<str>, B: AsRef<str>>(first: B, second: A) -> String {
        first.as_ref().to_owned() + second.as_ref()
    }
    let _join = patch!(join, |first, second| format!("{second}{first}"));
    let (shared, owned) = (Arc::<str>::from("a"), String::from("b"));
    assert_eq!(join(shared.clone(), &owned), "ba");
    assert_eq!(join(owned, shared.clone()), "ab");
    assert_eq!(join(shared.clone(), "c"), "ca");
    assert_eq!(Arc::strong_count(&shared), 1);
}

#[test]
fn a_declared_reference_is_not_taken_for_the_open_parameter() {
    fn lookup(_key: impl AsRef<str>, _default: &str) -> usize {
        unimplemented!()
    }
    let _lookup = patch!(lookup, |key, default| 10 * key.len() + default.len());
    let key = String::from("a");
    assert_eq!([lookup(&key, "bb"), lookup(Box::<str>::from("a"), "bb"), lookup(key, "bb")], [12; 3]);
}

#[test]
fn a_result_may_borrow_from_the_receiver() {
    struct Settings(String);
    impl Settings {
        fn get(&self, key: impl AsRef<str>) -> Option<&str> {
            self.0.strip_prefix(key.as_ref())
        }
    }
    let _get = patch!(Settings::get(_, "colour"), Some("red"));
    let settings = Settings("size9".into());
    assert_eq!([settings.get(String::from("colour")), settings.get(String::from("size"))], [Some("red"), Some("9")]);
}

#[test]
fn a_static_reference_is_never_dropped_as_the_open_parameter() {
    fn label(kind: &'static str, name: impl Into<String>) -> usize {
        kind.len() + name.into().len()
    }
    let _label = patch!(label, |kind, name| 10 * kind.len() + name.len());
    assert!(unless_undescribed(|| label("a", String::from("bb"))).is_none_or(|answer| answer == 12));
}

#[test]
fn fixed_parameters_of_any_class_keep_their_places() {
    #[expect(clippy::too_many_arguments)]
    fn send(
        wait: Duration,
        scale: f32,
        tries: Option<u32>,
        held: Rc<u8>,
        body: Vec<u8>,
        id: u128,
        to: impl AsRef<str>,
        last: bool,
    ) -> String {
        format!("{wait:?} {scale} {tries:?} {held} {body:?} {id} {} {last}", to.as_ref())
    }
    let held = Rc::new(4);
    let call =
        || send(Duration::from_millis(1500), 2.5, Some(3), held.clone(), vec![5], 6 << 64, Rc::<str>::from("x"), true);
    let real = call();
    let spy = spy!(send);
    assert_eq!(call(), real);
    drop(spy);
    let _send = patch!(send, |wait, scale, tries, held, body, id, to, last| {
        format!("{wait:?} {scale} {tries:?} {held} {body:?} {id} {to} {last}!")
    });
    assert_eq!(call(), real + "!");
    patchling::restore_all();
    assert_eq!(Rc::strong_count(&held), 1);
}

#[test]
fn a_method_of_a_generic_type_is_answered() {
    struct Table<K>(Vec<K>);
    impl<K: AsRef<str>> Table<K> {
        fn has(&self, key: K) -> bool {
            self.0.len() == key.as_ref().len()
        }
    }
    let _has = patch!(Table::has(_, "a"), true);
    assert!(Table(Vec::new()).has(String::from("a")) && !Table(Vec::new()).has(String::from("b")));
}

#[test]
fn a_primitive_argument_is_passed_on_and_answered() {
    fn record<T: ToString>(name: &str, value: T, weight: f64) -> String {
        format!("{name}{}{weight}", value.to_string())
    }
    let spy = spy!(record);
    assert_eq!(
        [record("a", 1_u8, 0.5), record("b", 2.5_f32, 0.5), record("c", 3_u128, 0.5)],
        ["a10.5", "b2.50.5", "c30.5"]
    );
    assert_called!(record("b", _, 0.5));
    drop(spy);
    let _record = patch!(record, |name, _, weight| format!("{name}{weight}"));
    assert_eq!(record("a", 2.5_f32, 1.5), "a1.5");
}

#[test]
fn the_example_is_answered_however_many_readings_its_signature_has() {
    #[expect(clippy::too_many_arguments)]
    fn many<A, B, C>(_: A, _: B, _: C, _: A, _: B, _: C, _: A, _: B, _: C) -> u8 {
        0
    }
    let _many = patch!(many, 1);
    assert_eq!(many("a", "b", "c", "a", "b", "c", "a", "b", "c"), 1);
    assert!(unless_undescribed(|| many(1, "b", "c", 1, "b", "c", 1, "b", "c")).is_none_or(|answer| answer == 1));
}

#[test]
fn a_namesake_in_another_block_is_no_instance() {
    let _guard = {
        fn width(text: impl AsRef<str>) -> usize {
            text.as_ref().len()
        }
        patch!(width, 0)
    };
    fn width(extra: usize, text: impl AsRef<str>) -> usize {
        extra + text.as_ref().len()
    }
    assert_eq!(width(1, String::from("a")), 2);
}

#[test]
fn a_result_that_may_be_the_open_type_is_never_made() {
    fn keep<T: AsRef<str>>(text: T) -> T {
        text
    }
    let _keep = patch!(keep, "patched");
    assert_eq!(keep("real"), "patched");
    assert!(unless_undescribed(|| keep(String::from("real"))).is_none_or(|text| text == "real"));
}

#[test]
fn an_associated_type_is_never_made() {
    trait Measure {
        type Output;
        fn measure(self) -> Self::Output;
    }
    impl Measure for &str {
        type Output = u8;
        fn measure(self) -> u8 {
            1
        }
    }
    impl Measure for String {
        type Output = Vec<u8>;
        fn measure(self) -> Vec<u8> {
            self.into_bytes()
        }
    }
    fn inner<T: Measure>(value: T) -> T::Output {
        value.measure()
    }
    fn measure<T: Measure>(value: T) -> T::Output {
        inner(value)
    }
    let _measure = patch!(every measure::<&str>, 9);
    assert_eq!(measure("a"), 9);
    assert!(unless_undescribed(|| measure(String::from("a"))).is_none_or(|bytes| bytes == b"a"));
}

struct Folder(#[expect(dead_code)] Arc<()>);

impl AsRef<Path> for Folder {
    fn as_ref(&self) -> &Path {
        Path::new("none")
    }
}

#[test]
fn a_reference_to_a_type_of_the_users_is_answered() {
    let _remove = patch!(fs::remove_dir_all, Ok(()));
    let folder = Folder(Arc::default());
    fs::remove_dir_all(&folder).unwrap();
    assert_called_once!(fs::remove_dir_all);
}

#[test]
fn the_real_function_never_runs_in_a_patchs_place() {
    let (_link, _spy) = (patch!(fs::read_link, Ok("to".into())), spy!(fs::read_link::<Folder>));
    let held = Arc::new(());
    if let Some(result) = unless_undescribed(|| fs::read_link(Folder(held.clone()))) {
        assert!(result.is_ok() && Arc::strong_count(&held) == 1);
    }
    let _named = patch!(fs::read_link::<Folder>, Ok("named".into()));
    assert_eq!(fs::read_link(Folder(held)).unwrap(), Path::new("named"));
}

#[test]
fn a_spy_lets_any_call_run_and_never_miscounts() {
    let _metadata = spy!(fs::symlink_metadata);
    fs::symlink_metadata("none").unwrap_err();
    fs::symlink_metadata(Folder(Arc::default())).unwrap_err();
    assert!(unless_undescribed(|| call_count!(fs::symlink_metadata)).is_none_or(|count| count == 2));
}

#[tokio::test]
async fn another_instance_of_an_async_function_is_answered_or_fails() {
    let _read = patch!(tokio::fs::read_to_string, Ok("patched".into()));
    assert_eq!(tokio::fs::read_to_string("none").await.unwrap(), "patched");
    if let Some(future) = unless_undescribed(|| tokio::fs::read_to_string(PathBuf::from("none"))) {
        assert_eq!(future.await.unwrap(), "patched");
    }
}

#[test]
fn a_namesake_is_not_taken_for_the_examples_type() {
    fn label<T>(text: impl AsRef<str>, _value: T) -> usize {
        text.as_ref().len()
    }
    let _patch = {
        struct Same(usize);
        let patch = patch!(label, |text, same: Same| text.len() + same.0);
        assert_eq!(label("tea", Same(2)), 5);
        patch
    };
    struct Same;
    let message = failure(|| label(String::new(), Same));
    assert_contains(&message, "Same");
    assert_contains(&message, "the example's");
}

#[test]
fn an_associated_result_is_not_taken_for_the_examples() {
    fn own<T: ToOwned + ?Sized>(_text: &T) -> T::Owned {
        panic!("real")
    }
    let _patch = patch!(every own::<str>, "tea".to_owned());
    assert_eq!(own("rum"), "tea");
    // With types it is a sibling, and runs. Without, the call fails.
    let message = failure(|| own(&1_u8));
    assert!(message == "real" || message.contains("no associated type"), "{message}");
}

#[test]
fn what_one_macro_cannot_infer_is_not_held_against_another() {
    fn take<T>(_value: T) -> usize {
        0
    }
    drop(patch!(every take::<&[u8]>, 1));
    let _patch = patch!(take, |text| text.len());
    assert_eq!([take(String::from("tea")), take(&b"milk"[..])], [3, 4]);
}
