//! Reads the types of functions in this very test binary, and compares them with what the compiler says.

use super::*;
use crate::{program::PROGRAM, rustc::FutureCode};
use patchling_image::{Name, Type};
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::task::{Context, Waker};
use std::{borrow::Cow, fmt::Debug, pin::pin};

const HERE: &str = module_path!();

fn take<T>(_value: T) {}

fn type_of<T>(_value: &T) -> Type {
    described::<T>()
}

fn described<T>() -> Type {
    let found = types_at(take::<T> as *const () as usize).unwrap().parameters.remove(0);
    assert_eq!((found.size, found.align), (size_of::<T>(), align_of::<T>()), "{}", found.name);
    found
}

fn names(types: &[Type]) -> Vec<&str> {
    types.iter().map(|each| each.name).collect()
}

#[test]
fn names_are_whole_paths_in_one_spelling() {
    macro_rules! check {
        ($($type:ty => $name:literal,)*) => {$(
            assert_eq!(described::<$type>().name, $name);
            assert_eq!(generic_arguments_at(take::<$type> as *const () as usize).unwrap(), [$name]);
        )*};
    }
    check! {
        &str => "&str",
        &Path => "&std::path::Path",
        String => "alloc::string::String",
        Vec<u8> => "alloc::vec::Vec<u8, alloc::alloc::Global>",
        Box<str> => "alloc::boxed::Box<str, alloc::alloc::Global>",
        Box<u8> => "alloc::boxed::Box<u8, alloc::alloc::Global>",
        Cow<'_, str> => "alloc::borrow::Cow<str>",
        &[u8] => "&[u8]",
        [u8; 3] => "[u8; 3]",
        &[u8; 3] => "&[u8; 3]",
        [[usize; 2]; 3] => "[[usize; 2]; 3]",
        [String; 0] => "[alloc::string::String; 0]",
        &mut &PathBuf => "&mut &std::path::PathBuf",
        *const i8 => "*const i8",
        (u8, u16) => "(u8, u16)",
        () => "()",
        usize => "usize",
        i128 => "i128",
        char => "char",
        std::cmp::Ordering => "core::cmp::Ordering",
        Option<Option<f32>> => "core::option::Option<core::option::Option<f32>>",
        fn(u8, &str) -> bool => "fn(u8, &str) -> bool",
        fn() -> () => "fn()",
        &dyn Debug => "&dyn core::fmt::Debug",
        &(dyn Iterator<Item = u8> + Send) => "&(dyn core::iter::traits::iterator::Iterator<Item=u8> + core::marker::Send)",
    }
}

struct Holder<T, const N: usize>(T);

impl<T, const N: usize> Holder<T, N> {
    #[track_caller]
    fn method<U, const B: bool>(self, _other: U, _any: impl Sized) -> Option<U> {
        None
    }
}

#[test]
fn generic_arguments_start_with_those_of_the_impl() {
    let method = Holder::<u8, 3>::method::<&str, true> as fn(_, _, u16) -> _;
    // The pointer to a function that tracks its caller leads to a shim.
    let callees = PROGRAM.callees(method as usize);
    let method = callees.into_iter().find(|&callee| generic_arguments_at(callee).is_some()).unwrap();
    assert_eq!(generic_arguments_at(method).unwrap(), ["u8", "3", "&str", "true", "u16"]);
    let types = types_at(method).unwrap();
    assert_eq!(names(&types.parameters), [&format!("{HERE}::Holder<u8, 3>"), "&str", "u16"]);
    assert_eq!(types.result.name, "core::option::Option<&str>");
    assert_eq!(generic_arguments_at(names as *const () as usize).unwrap(), [""; 0]);
}

#[test]
fn every_parameter_is_listed_whatever_its_pattern() {
    fn plain<T>((_a, _b): (u8, u16), _: T, _unit: (), Holder(_inner): Holder<i8, 1>, _last: T) -> ! {
        unreachable!()
    }
    async fn later<T>((_a, _b): (u8, u16), _: T, _unit: (), Holder(_inner): Holder<i8, 1>, _last: T) {}
    let expected = ["(u8, u16)", "&str", "()", &format!("{HERE}::Holder<i8, 1>"), "&str"];
    let types = types_at(plain::<&str> as *const () as usize).unwrap();
    assert_eq!(names(&types.parameters), expected);
    assert_eq!(types.result.size, 0);
    assert_eq!(names(&types_at(later::<&str> as *const () as usize).unwrap().parameters), expected);
}

#[test]
fn a_function_of_std_has_types_when_this_crate_compiles_it() {
    let types = types_at(std::fs::write::<&PathBuf, [u8; 2]> as *const () as usize).unwrap();
    assert_eq!(names(&types.parameters), ["&std::path::PathBuf", "[u8; 2]"]);
    assert_eq!(types.result.name, "core::result::Result<(), std::io::error::Error>");
}

#[test]
fn a_function_item_is_told_from_its_pointer() {
    fn seven() -> u32 {
        7
    }
    assert_eq!(type_of(&seven).name, "fn() -> u32 {item}");
    assert_eq!(described::<fn() -> u32>().name, "fn() -> u32");
}

#[test]
fn each_future_has_the_code_of_its_own_instance() {
    async fn echo<T>(value: T) -> T {
        value
    }
    fn polled(future: impl Future) -> FutureCode {
        let code = FutureCode::of(&type_of(&future)).unwrap();
        assert!(pin!(future).poll(&mut Context::from_waker(Waker::noop())).is_ready());
        code
    }
    let text = String::new();
    let all =
        [polled(echo(1_u16)), polled(echo(String::new())), polled(async { 1_u8 }), polled(async move { drop(text) })];
    let output = |code: &FutureCode| Name(types_at(code.poll).unwrap().result.name).arguments()[0].0;
    assert_eq!(all.each_ref().map(output), ["u16", "alloc::string::String", "u8", "()"]);
    assert_eq!(generic_arguments_at(all[0].poll).unwrap(), ["u16"]);
    assert_eq!(generic_arguments_at(all[1].poll).unwrap(), ["alloc::string::String"]);
    let dropped = generic_arguments_at(all[1].drop.unwrap()).unwrap();
    assert_eq!(dropped, [type_of(&echo(String::new())).name]);
    assert_ne!(all[2].drop.unwrap(), all[3].drop.unwrap());

    assert_eq!(FutureCode::of(&type_of(&black_box(echo(1_i64)))).unwrap().poll, 0);
    assert!(FutureCode::of(&described::<std::future::Ready<u8>>()).is_none());
    assert!(FutureCode::of(&type_of(&|| ())).is_none());
    assert!(FutureCode::of(&type_of(&echo::<u16>)).is_none());
}
