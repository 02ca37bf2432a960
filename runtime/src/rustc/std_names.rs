//! What patchling knows of particular types, traits and files in std.
//!
//! std moves its items between modules and crates. So a path is taken from `type_name` wherever the item can be named,
//! and is written out only if the item is private.

#![forbid(unsafe_code)]

use patchling_image::{Form, Name};
use std::any::type_name_of_val;
use std::collections::{BTreeMap, HashMap, HashSet, LinkedList, VecDeque};
use std::{env, ffi, fs, io, marker::PhantomData, mem::ManuallyDrop, os, process::Command, rc, sync, vec};

/// These traits add nothing to a vtable, and a pointer can lose them with no change to its vtable.
pub(crate) const AUTO_TRAITS: [&str; 5] = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"];

/// The fields that lead from a `Vec` to its pointer, its length and its capacity.
pub(super) const VEC_FIELDS: [&[&str]; 3] = [&["buf", "inner", "ptr"], &["len"], &["buf", "inner", "cap"]];

/// A SIMD vector of 128 bits.
#[cfg(target_arch = "aarch64")]
pub(super) type Vector = std::arch::aarch64::uint32x4_t;
#[cfg(target_arch = "x86_64")]
pub(super) type Vector = std::arch::x86_64::__m128i;

#[cfg(unix)]
type Handle = os::fd::OwnedFd;
#[cfg(windows)]
type Handle = os::windows::io::OwnedHandle;

/// Returns the path of a trait without its arguments, given the trait's own name or that of its `dyn` type.
pub(crate) fn trait_path(name: Name<'_>) -> Name<'_> {
    if let Form::Dyn(traits) = name.form() { traits[0] } else { name }.leading_path()
}

/// Returns `dyn Trait`, given `dyn Trait + Send`.
pub(crate) fn without_auto_traits(mut name: &str) -> &str {
    while let Some((rest, last)) = name.rsplit_once(" + ")
        && Name(last).is_in_std()
        && AUTO_TRAITS.contains(&Name(last).last_segment())
    {
        name = rest;
    }
    name
}

/// The types that are known to drop their variants' fields and do nothing else, whatever the program suggests.
pub(super) fn plain_enums() -> [Name<'static>; 2] {
    [Name::of::<Option<()>>().base(), Name::of::<Result<(), ()>>().base()]
}

pub(super) fn is_never_dropped(name: Name<'_>) -> bool {
    name.is_instance_of::<ManuallyDrop<()>>() || name.is_instance_of::<PhantomData<()>>()
}

/// Whether the type owns memory or a handle. A program may hold such a value and show no sign of code that drops one.
pub(super) fn is_owner(name: Name<'_>) -> bool {
    #[cfg(unix)]
    type Handles = Handle;
    #[cfg(windows)]
    type Handles = (Handle, os::windows::io::OwnedSocket);
    type Pointers = (Box<()>, rc::Rc<()>, rc::Weak<()>, sync::Arc<()>, sync::Weak<()>);
    type Collections = (Vec<()>, vec::IntoIter<()>, VecDeque<()>, LinkedList<()>, BTreeMap<(), ()>);
    type Tables = (HashMap<(), ()>, HashSet<()>);
    // These private types are known by their own names, whichever module they are in.
    let is_private_owner =
        matches!(name.last_segment(), "RawVec" | "RawTable") && (name.is_in_std() || crate_of(name) == "hashbrown");
    is_private_owner
        || Name::of::<(Pointers, Collections, Tables, Handles, io::Error)>().paths().any(|path| path == name.base())
}

/// Whether the type is from a crate of std that cannot name `Box`, so that only a generic argument can give it a `Box`.
pub(super) fn is_beneath_box(name: Name<'_>) -> bool {
    let lowest = crate_of(Name::of::<Option<()>>());
    crate_of(name) == lowest && crate_of(Name::of::<Box<()>>()) != lowest
}

fn crate_of(name: Name<'_>) -> &str {
    name.0.split("::").next().unwrap_or_default()
}

/// Returns the outermost module of an item of std. An item keeps that module when it moves to another of std's crates.
fn top_module(name: Name<'_>) -> Option<&str> {
    name.leading_path().0.split("::").nth(1).filter(|_| name.is_in_std())
}

/// Whether the type is declared beside std's SIMD vectors.
pub(super) fn is_in_vector_module(name: Name<'_>) -> bool {
    top_module(name).is_some_and(|module| Some(module) == top_module(Name::of::<Vector>()))
}

/// Whether a small struct may have a `repr`. std has one only on atomics, vectors and the types that it shares with C.
pub(super) fn may_have_repr(name: Name<'_>) -> bool {
    /// The private module that has std's code for each system.
    const SYSTEM: &str = "sys";
    let Some(module) = top_module(name) else { return true };
    let examples = [Name::of::<ffi::c_void>(), Name::of::<Vector>(), Name::of::<Handle>()];
    module == SYSTEM
        || examples.into_iter().any(|example| top_module(example) == Some(module))
        || name.parent() == Name::of::<sync::atomic::AtomicU8>().parent()
}

/// Whether a function is in one of std's modules for the system, where no signature has an associated type.
pub(crate) fn is_system_function(function: Name<'_>) -> bool {
    let mut segments = function.leading_path().0.split("::");
    segments.next() == Some("std")
        && matches!(segments.next(), Some("env" | "fs" | "net" | "os" | "path" | "process"))
        && function.owner().is_some_and(|owner| owner.of_trait.is_none())
}

/// Whether this is one of std's common traits that have no associated type, nor a supertrait with one.
pub(crate) fn has_no_associated_type(of_trait: Name<'_>) -> bool {
    const TRAITS: &str =
        "AsMut AsRef Borrow Clone Debug Default Display From Hash Into Ord PartialEq PartialOrd ToString";
    of_trait.is_in_std() && TRAITS.split(' ').any(|known| known == of_trait.last_segment())
}

/// Whether this is one of the functions that compiled code calls to panic, as when a destructor unwinds in a cleanup.
pub(crate) fn is_panic(function: Name<'_>) -> bool {
    function.is_in_std() && function.parent().is_some_and(|module| module.last_segment() == "panicking")
}

/// Whether a path in the debug info is that of a source file of std.
pub(crate) fn is_std_file(file: &str) -> bool {
    file.contains("/library/")
}

/// Whether a path in the debug info is that of the file which declares `Fn`, where its shims are said to be.
pub(crate) fn is_fn_trait_file(file: &str) -> bool {
    file.ends_with("ops/function.rs")
}

/// Returns the functions of std that do the work of `function` without calling it, as std was compiled optimised.
pub(crate) fn hidden_callers(function: &str) -> Option<&'static str> {
    let hidden = [
        (type_name_of_val(&fs::File::open::<&str>), "fs::read, fs::read_to_string and fs::copy"),
        (type_name_of_val(&fs::File::create::<&str>), "fs::write"),
        (type_name_of_val(&fs::OpenOptions::open::<&str>), "fs::read, fs::read_to_string, fs::write and fs::copy"),
        (type_name_of_val(&fs::metadata::<&str>), "Path::is_file and Path::is_dir"),
        (type_name_of_val(&fs::create_dir::<&str>), "fs::create_dir_all"),
        (type_name_of_val(&fs::remove_file::<&str>), "fs::remove_dir_all"),
        (type_name_of_val(&env::var_os::<&str>), "env::var, env::temp_dir and env::home_dir"),
        (type_name_of_val(&env::current_dir), "path::absolute"),
        (type_name_of_val(&Command::spawn), "Command::output and Command::status"),
    ];
    hidden.into_iter().find(|(path, _)| Name(path).base() == Name(function).base()).map(|(_, callers)| callers)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::any::type_name;

    #[test]
    fn only_the_outermost_auto_traits_are_left_out() {
        type Inner = Box<dyn Fn() + Send>;
        let shared = type_name::<dyn AsRef<Inner> + Send + Sync + std::panic::UnwindSafe>();
        assert_eq!(without_auto_traits(shared), type_name::<dyn AsRef<Inner>>());
    }

    #[test]
    fn a_type_that_moves_within_std_is_still_known() {
        assert!(is_owner(Name("alloc::vec::raw::RawVec<u8>")) && !is_owner(Name("app::RawVec<u8>")));
        assert!(is_owner(Name::of::<HashMap<u8, u8>>()) && is_owner(Name::of::<sync::Arc<u8>>()));
        assert!(may_have_repr(Name("core::os::fd::owned::BorrowedFd")) && may_have_repr(Name("core::sys::Code")));
        assert!(may_have_repr(Name::of::<sync::atomic::AtomicU64>()));
        assert!(!may_have_repr(Name::of::<std::time::Duration>()) && !may_have_repr(Name::of::<sync::Arc<u8>>()));
    }
}
