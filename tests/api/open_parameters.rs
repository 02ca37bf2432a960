//! The types that macros give to a generic function which is named without its type arguments.

use patchling::prelude::*;
use std::collections::HashMap;
use std::{env, fmt::Display, fs, io, net::TcpStream, path::Path, process::Command};

fn render(value: impl Display) -> String {
    value.to_string()
}

fn render_borrowed<T: Display + ?Sized>(value: &T) -> String {
    value.to_string()
}

fn wrap<T>(value: T) -> io::Result<T> {
    if size_of::<T>() == 0 { Err(io::ErrorKind::InvalidInput.into()) } else { Ok(value) }
}

fn retry(attempt: impl Fn() -> u32) -> u32 {
    attempt()
}

#[allow(clippy::trivially_copy_pass_by_ref, reason = "it stands in for a function that takes `&T`")]
fn double(byte: &u8) -> String {
    (*byte * 2).to_string()
}

fn denied<T>() -> io::Result<T> {
    Err(io::ErrorKind::PermissionDenied.into())
}

fn is_denied<T>(result: io::Result<T>) -> bool {
    result.is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
}

#[test]
fn functions_of_std_are_named_bare() {
    let _patches = [
        patch!(fs::read_to_string, |path| Ok(path.to_uppercase())),
        patch!(fs::write("none/a", text) if text.is_empty(), denied()),
        patch!(fs::rename, denied()),
        patch!(fs::copy, |from, to| Ok((from.len() + to.len()) as u64)),
        patch!(fs::remove_file, denied()),
        patch!(fs::File::open, denied()),
        patch!(fs::OpenOptions::open, denied()),
        patch!(TcpStream::connect, denied()),
        patch!(env::var("KEY"), Ok("secret".into())),
    ];
    assert_eq!(fs::read_to_string("none/a").unwrap(), "NONE/A");
    assert_eq!(fs::copy("none/a", "none/b").unwrap(), 12);
    assert_eq!(env::var("KEY").unwrap(), "secret");
    assert!(is_denied(fs::write("none/a", "")) && is_denied(fs::rename("none/a", "none/b")));
    assert!(is_denied(fs::remove_file("none/a")) && is_denied(fs::File::open("none/a")));
    assert!(is_denied(fs::OpenOptions::new().open("none/a")) && is_denied(TcpStream::connect("127.0.0.1:0")));
}

#[test]
fn every_question_about_history_sees_text() {
    let _spies = spy!(Command::new, Command::arg, Path::join);
    Command::new("ls").arg("-l").arg("-a");
    let _joined = Path::new("a").join("b");
    assert_called_once!(Command::new("ls"));
    assert_called_in_order!(Command::new, Command::arg(.., "-l"), Path::join(_, name) if name.len() == 1);
    refute_called!(Command::arg(_, "-r"));
    assert_eq!(call_count!(Command::arg), 2);
    assert_eq!(history!(Command::arg(_, flag) => flag.to_uppercase()), ["-L", "-A"]);
}

#[test]
fn expectations_fakes_and_restore_take_a_bare_name() {
    mod fake_fs {
        pub fn create_dir_all(_path: impl AsRef<std::path::Path>) -> std::io::Result<()> {
            super::denied()
        }
    }
    let _fake = fake!(fs => fake_fs { create_dir_all });
    assert!(is_denied(fs::create_dir_all("")));
    restore!(fs::create_dir_all);
    assert!(fs::create_dir_all("").is_ok());
    let _expected = expect!(render("a"), "b".into());
    assert_eq!(render("a"), "b");
}

#[test]
fn the_original_takes_its_types_from_the_call() {
    let _render = patch!(render, |text| original!(render)(text.len()));
    assert_eq!(render("four"), "4");
}

#[test]
fn a_reference_to_an_open_type_is_text() {
    fn sized<T: Display>(value: &T) -> String {
        value.to_string()
    }
    let _sized = patch!(sized, |text| text.to_uppercase());
    let _get = patch!(HashMap::<String, u32>::get, |map, key| {
        let is_empty = map.is_empty();
        (is_empty && key.starts_with('k')).then_some(&7)
    });
    assert_eq!(sized(&"a"), "A");
    assert_eq!(HashMap::<String, u32>::new().get("key"), Some(&7));
}

#[test]
fn a_closure_sees_text_after_it_has_handed_the_argument_on() {
    let _owned = patch!(render, |text| {
        let copy = std::convert::identity(text);
        copy.to_uppercase()
    });
    let _borrowed = patch!(render_borrowed, |text| {
        std::hint::black_box(text);
        text.to_uppercase()
    });
    assert_eq!([render("a"), render_borrowed("b")], ["A", "B"]);
}

#[test]
#[allow(clippy::too_many_arguments, clippy::many_single_char_names)]
fn open_and_fixed_parameters_mix() {
    fn wide<T: Into<String>>(
        a: T,
        b: u8,
        c: T,
        d: u8,
        e: u8,
        f: u8,
        g: u8,
        h: u8,
        i: u8,
        j: u8,
        k: u8,
        l: impl Display,
    ) -> String {
        format!("{}{}{}{l}", a.into(), c.into(), b + d + e + f + g + h + i + j + k)
    }
    let _wide = patch!(wide(.., "last"), |_, b, c, _, _, _, _, _, _, _, _, l| c.repeat(b.into()) + l.trim());
    assert_eq!(wide("a", 2, "c", 0, 0, 0, 0, 0, 0, 0, 0, "last"), "cclast");
}

#[tokio::test]
async fn async_functions_are_named_bare() {
    let _read = patch!(tokio::fs::read_to_string, async |path| Ok(path.to_uppercase()));
    let _write = patch!(tokio::fs::write(_, "text"), denied());
    assert_eq!(tokio::fs::read_to_string("none/a").await.unwrap(), "NONE/A");
    assert!(is_denied(tokio::fs::write("none/a", "text").await));
}

#[test]
fn a_closure_can_fix_the_type() {
    fn larger<T: Ord + Copy>(one: &T, other: &T) -> T {
        *one.max(other)
    }
    let _stated = patch!(render, |byte: u8| double(&byte));
    let _used = patch!(render_borrowed, |byte| double(byte) + &byte.pow(2).to_string());
    assert_eq!([render(2_u8), render_borrowed(&3_u8)], ["4", "69"]);
    let shared = patch!(larger, |_: &u8, other| other.pow(2));
    assert_eq!(larger(&1_u8, &3), 9);
    drop(shared);
    let _earlier = patch!(larger, |one, other| {
        double(one);
        other.pow(3)
    });
    assert_eq!(larger(&1_u8, &3), 27);
}

#[test]
fn a_value_a_function_or_a_later_step_can_fix_the_type() {
    fn same<T>(value: T) -> T {
        value
    }
    let _same = patch!(same, 3_u8);
    let _wrap = patch!(wrap, Ok(4_u8));
    let _steps = patch!(render_borrowed, sequence([|_| "first".into(), double]));
    assert_eq!((same(0_u8), wrap(0_u8).unwrap()), (3, 4));
    assert_eq!([render_borrowed(&1_u8), render_borrowed(&1_u8)], ["first", "2"]);
    assert_called!(wrap(_) -> Ok(4_u8));
}

#[test]
fn a_variable_keeps_the_type_that_its_use_gave_it() {
    let function = render;
    function(1_u8);
    let _render = patch!(function, "byte".into());
    assert_eq!(render(1_u8), "byte");
}

#[test]
fn every_takes_an_example() {
    let _retry = patch!(every retry as fn(fn() -> u32) -> _, 9);
    let _render = patch!(unchecked every render_borrowed::<u8>(1), "one".into());
    let attempt: fn() -> u32 = || 1;
    assert_eq!((retry(attempt), render_borrowed(&1_u8)), (9, "one".into()));
    assert_called!(every (retry as fn(fn() -> u32) -> _)(_) -> 9);
    assert_called!((every retry as fn(fn() -> u32) -> _)(_) -> 9);
}

#[test]
fn a_function_or_a_module_can_be_called_every() {
    fn every(step: u8) -> u8 {
        step
    }
    mod every {
        pub fn day() -> u8 {
            1
        }
    }
    let _patches = [patch!(every, 5), patch!(every(1), 6), patch!(every::day, 7)];
    assert_eq!([every(0), every(1), every::day()], [5, 6, 7]);
}

#[test]
fn a_dereference_can_fix_the_type() {
    fn triple(byte: u8) -> String {
        (byte * 3).to_string()
    }
    fn sized<T: Display>(value: &T) -> String {
        value.to_string()
    }
    let stated = patch!(render_borrowed, |value| {
        let byte: u8 = *value;
        triple(byte)
    });
    assert_eq!(render_borrowed(&1_u8), "3");
    drop(stated);
    let _passed = patch!(render_borrowed, |value| triple(*value));
    assert_eq!(render_borrowed(&2_u8), "6");
    let _still_open = patch!(sized, |text| String::from(*text));
    assert_eq!(sized(&"a"), "a");
    let _needed = patch!(sized, |text| std::convert::identity(*text).to_uppercase());
    assert_eq!(sized(&"b"), "B");
}
