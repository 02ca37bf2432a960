//! What patchling knows of particular types, traits and files in std.
//!
//! std moves its items between modules and crates. So a path is taken from `type_name` wherever the item can be named,
//! and is written out only if the item is private.

#![forbid(unsafe_code)]

use patchling_image::{Form, Name};
use std::any::type_name_of_val;
use std::collections::{BTreeMap, LinkedList, VecDeque};
use std::{env, fs, io, marker::PhantomData, mem::ManuallyDrop, os, process::Command, rc, sync, vec};

/// These traits add nothing to a vtable, and a pointer can lose them with no change to its vtable.
pub(crate) const AUTO_TRAITS: [&str; 5] = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"];

/// The fields that lead from a `Vec` to its pointer, its length and its capacity.
pub(super) const VEC_FIELDS: [&[&str]; 3] = [&["buf", "inner", "ptr"], &["len"], &["buf", "inner", "cap"]];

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
    type Handles = os::fd::OwnedFd;
    #[cfg(windows)]
    type Handles = (os::windows::io::OwnedHandle, os::windows::io::OwnedSocket);
    type Pointers = (Box<()>, rc::Rc<()>, rc::Weak<()>, sync::Arc<()>, sync::Weak<()>);
    type Collections = (Vec<()>, vec::IntoIter<()>, VecDeque<()>, LinkedList<()>, BTreeMap<(), ()>);
    let private = ["alloc::raw_vec::RawVec", "hashbrown::raw::RawTable"].map(Name);
    Name::of::<(Pointers, Collections, Handles, io::Error)>().paths().chain(private).any(|path| path == name.base())
}

/// Whether a small struct may have a `repr`. std has one only on atomics, vectors and the types that it shares with C.
pub(super) fn may_have_repr(name: Name<'_>) -> bool {
    const MODULES: [&str; 5] = ["core::sync::atomic::", "core::ffi::", "core::core_arch::", "std::os::", "std::sys::"];
    !name.is_in_std() || MODULES.iter().any(|module| name.0.starts_with(module))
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
}
