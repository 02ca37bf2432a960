//! The traits of std that are common as supertraits. Their source is seldom installed, and their methods change with
//! the compiler, so the entry of each method is read from its virtual shim.

use super::declaration::{Declaration, DeclaredMethod};
use crate::rustc::{std_names::trait_path, vtable::entry_called_by};
use patchling_image::Name;
use std::{any::Any, any::type_name, borrow::Borrow, error::Error, fmt, hash::Hasher, io, ops::Deref, sync::LazyLock};

pub(super) fn traits() -> &'static [&'static Declaration] {
    static TRAITS: LazyLock<Vec<&'static Declaration>> = LazyLock::new(read_all);
    &TRAITS
}

fn read_all() -> Vec<&'static Declaration> {
    let mut all = Vec::new();
    // Each list starts with the trait's first method.
    macro_rules! add {
        ($($of:path [$($supertrait:ident)*] $($method:ident)+;)*) => {$({
            trait Followed: $of {
                fn following(&self);
            }
            let shims = [$((stringify!($method), <dyn $of>::$method as *const ())),+];
            if let Some(names) = names_by_entry(&shims, <dyn Followed>::following as *const ()) {
                all.push(declaration(type_name::<dyn $of>(), &[$(stringify!($supertrait)),*], &names));
            }
        })*};
    }
    add! {
        Error [Debug Display] source;
        fmt::Write [] write_str write_char write_fmt;
        Hasher [] finish write;
        io::Read [] read read_vectored read_to_end read_to_string read_exact;
        io::BufRead [Read] fill_buf consume read_until read_line;
        io::Seek [] seek rewind stream_position seek_relative;
        io::Write [] write write_vectored flush write_all write_fmt;
        Iterator<Item = ()> [] next size_hint nth;
        DoubleEndedIterator<Item = ()> [Iterator] next_back nth_back;
        ExactSizeIterator<Item = ()> [Iterator] len;
    }
    for (of, method) in [
        (type_name::<dyn Any>(), "type_id"),
        (type_name::<dyn AsMut<()>>(), "as_mut"),
        (type_name::<dyn AsRef<()>>(), "as_ref"),
        (type_name::<dyn Borrow<()>>(), "borrow"),
        (type_name::<dyn fmt::Debug>(), "fmt"),
        (type_name::<dyn Deref<Target = ()>>(), "deref"),
        (type_name::<dyn fmt::Display>(), "fmt"),
        (type_name::<dyn Future<Output = ()>>(), "poll"),
        (type_name::<dyn ToString>(), "to_string"),
    ] {
        all.push(declaration(of, &[], &[method]));
    }
    all
}

/// Returns a name, which may be empty, for each of a trait's own entries. `shims` are the virtual shims of some of its
/// methods, and `next` is that of the method which follows them all in a subtrait.
fn names_by_entry(shims: &[(&'static str, *const ())], next: *const ()) -> Option<Vec<&'static str>> {
    let first = entry_called_by(shims[0].1 as usize)?;
    let mut names = vec![""; entry_called_by(next as usize)?.checked_sub(first)?];
    for &(name, shim) in shims {
        *names.get_mut(entry_called_by(shim as usize)?.checked_sub(first)?)? = name;
    }
    Some(names)
}

fn declaration(dyn_type: &str, supertraits: &[&'static str], names: &[&'static str]) -> &'static Declaration {
    Box::leak(Box::new(Declaration {
        path: trait_path(Name(dyn_type)).to_string(),
        supertraits: supertraits.iter().map(|&supertrait| vec![supertrait]).collect(),
        methods: names
            .iter()
            .map(|&name| DeclaredMethod { name, line: 0, is_optional: false, unwinds: true })
            .collect(),
        // An associated type, as in `Iterator<Item = ()>`, is no generic argument.
        is_generic: Name(dyn_type).arguments().iter().any(|argument| !argument.0.contains('=')),
        ..Declaration::default()
    }))
}
