//! Which instances each way of naming a function means, and how patches on several and on one combine.

use crate::common::{assert_contains, failure, on_another_thread};
use patchling::prelude::*;
use std::path::Path;

fn size<T>(_value: T) -> usize {
    size_of::<T>()
}

fn sizes() -> [usize; 3] {
    [size("tea"), size(String::from("tea")), size(1_u8)]
}

#[test]
fn only_instances_with_the_same_result_are_meant() {
    fn parse<T: Default>(_text: impl AsRef<str>) -> T {
        T::default()
    }
    let _patch = patch!(parse, 7_u8);
    assert_eq!((parse::<u8>("a"), parse::<u8>(String::new()), parse::<u16>(String::new())), (7, 7, 0));
}

#[test]
fn a_type_that_a_closure_fixes_stays_fixed() {
    let _patch = patch!(size, |byte: u8| usize::from(byte) + 100);
    assert_eq!(sizes(), [16, 24, 101]);
}

#[test]
fn a_variable_holds_one_instance_and_a_renamed_import_is_every_one() {
    use size as measure;
    let instance = size::<&str>;
    let by_variable = patch!(instance, 0);
    assert_eq!(sizes(), [0, 24, 1]);
    drop(by_variable);
    let _by_import = patch!(measure, 0);
    assert_eq!(sizes(), [0; 3]);
}

#[test]
fn the_written_arguments_of_a_type_stay_fixed() {
    struct Table<T>(T);
    impl<T> Table<T> {
        fn has(&self, _key: impl AsRef<str>) -> bool {
            false
        }
    }
    type Names = Table<String>;
    let answers = || [Table(String::new()).has("a"), Table(String::new()).has(String::new()), Table(1).has("a")];
    let written = patch!(Table::<String>::has, true);
    assert_eq!(answers(), [true, true, false]);
    drop(written);
    let aliased = patch!(Names::has, true);
    assert_eq!(answers(), [true, true, false]);
    drop(aliased);
    let _every = patch!(every Names::has, true);
    assert_eq!(answers(), [true; 3]);
}

#[test]
fn the_newest_patch_is_asked_first_whether_it_is_on_one_instance_or_on_all() {
    let _older = patch!(size::<u8>, 1000);
    let all = patch!(size, 0);
    let _newer = patch!(size::<String>, |text| size(text) + 5);
    assert_eq!(sizes(), [0, 5, 0]);
    drop(all);
    assert_eq!([size(String::new()), size(1_u8)], [29, 1000]);
}

#[test]
fn a_closure_that_calls_any_instance_reaches_the_real_one() {
    let _patch = patch!(size, |text| size(Path::new(text).to_owned()) + size(1_u16) + original!(size)(1_u8));
    assert_eq!(size("tea"), size_of::<std::path::PathBuf>() + 3);
    assert_called_once!(size);
}

#[test]
fn instances_share_one_count_and_one_sequence() {
    let expected = expect!(size, sequence([7, 8, 9])).times(3);
    assert_eq!(sizes(), [7, 8, 9]);
    assert_contains(
        &failure(|| size(1_u8)),
        "unexpected call generics::selection::size(<u8>): expected exactly 3 calls",
    );
    failure(|| drop(expected));
}

#[test]
fn an_assertion_on_one_instance_counts_only_its_calls() {
    let _spy = spy!(size);
    sizes();
    size(2_u8);
    assert_eq!([call_count!(size), call_count!(every size::<u8>), call_count!(size::<u8>)], [4, 4, 2]);
    assert_called_once!(size::<&str>("tea"));
    refute_called!(size::<u16>);
}

#[test]
fn other_threads_are_reached_only_when_asked() {
    let patch = patch!(size, 0);
    assert_eq!(on_another_thread(sizes), [16, 24, 1]);
    let patch = patch.inherited();
    assert_eq!(on_another_thread(sizes), [0; 3]);
    assert_called!(size, times = 3);
    drop(patch);
    assert_eq!(on_another_thread(sizes), [16, 24, 1]);
}

#[test]
fn restoring_by_the_bare_name_ends_the_patches_on_every_instance() {
    patch!(size, 0).keep();
    patch!(size::<u8>, 9).keep();
    restore!(size::<u8>);
    assert_eq!(sizes(), [0; 3]);
    patch!(size::<u8>, 9).keep();
    restore!(size);
    assert_eq!(sizes(), [16, 24, 1]);
}

#[test]
fn a_fake_replaces_every_instance() {
    mod real {
        pub fn greet(_name: impl AsRef<str>) -> String {
            String::new()
        }
    }
    mod fake {
        pub fn greet(name: impl AsRef<str>) -> String {
            format!("hi {}", name.as_ref())
        }
    }
    let _fake = fake!(real => fake { greet });
    assert_eq!([real::greet("ann"), real::greet(String::from("bo"))], ["hi ann", "hi bo"]);
}

#[test]
fn a_result_of_no_size_is_still_a_type_of_its_own() {
    #[derive(Debug, PartialEq)]
    struct Proof;
    fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
    let _patch = patch!(every run as fn(fn()) -> _, ());
    run::<()>(|| unreachable!());
    assert_eq!(run(|| Proof), Proof);
    assert_called_once!(every run as fn(fn()) -> _);
}

#[test]
fn a_result_is_returned_as_its_repr_has_it() {
    #[derive(Clone, Debug, PartialEq)]
    #[repr(C)]
    struct InMemory(&'static str);
    #[derive(Clone, Debug, PartialEq)]
    struct InRegisters(&'static str);
    fn one(_: impl AsRef<str>) -> InMemory {
        InMemory("real")
    }
    fn other(_: impl AsRef<str>) -> InRegisters {
        InRegisters("real")
    }
    let _patches = (patch!(one("a"), InMemory("patched")), patch!(other("a"), InRegisters("patched")));
    assert_eq!(["a", "b"].map(|key| one(String::from(key)).0), ["patched", "real"]);
    assert_eq!(["a", "b"].map(|key| other(String::from(key)).0), ["patched", "real"]);
}
