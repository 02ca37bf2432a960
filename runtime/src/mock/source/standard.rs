//! The traits of std that are common as supertraits. Their source is seldom installed, and their methods change with
//! the compiler, so they are read from stand-ins of our own.

use super::{Declaration, DeclaredMethod, Reading};
use crate::mock::methods::entry_called_by;
use std::{any::Any, any::type_name, borrow::Borrow, error::Error, fmt, hash::Hasher, io, ops::Deref, sync::LazyLock};

pub(super) fn is_crate(name: &str) -> bool {
    matches!(name, "std" | "core" | "alloc")
}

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
            let stand_ins = [$((stringify!($method), <dyn $of>::$method as *const ())),+];
            if let Some(names) = names_by_entry(&stand_ins, <dyn Followed>::following as *const ()) {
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

/// A name for each of a trait's own entries, given the stand-ins of some and of the method that would come next.
fn names_by_entry(stand_ins: &[(&'static str, *const ())], next: *const ()) -> Option<Vec<&'static str>> {
    let first = entry_called_by(stand_ins[0].1 as usize)?;
    let mut names = vec![""; entry_called_by(next as usize)?.checked_sub(first)?];
    for &(name, stand_in) in stand_ins {
        *names.get_mut(entry_called_by(stand_in as usize)?.checked_sub(first)?)? = name;
    }
    Some(names)
}

fn declaration(dyn_type: &str, supertraits: &[&'static str], names: &[&'static str]) -> &'static Declaration {
    let (path, arguments) = dyn_type.split_once('<').unwrap_or((dyn_type, "="));
    let mut declared = Declaration {
        path: path["dyn ".len()..].to_owned(),
        file: None,
        scope: None,
        supertraits: Vec::new(),
        methods: Vec::new(),
        is_generic: !arguments.contains('='),
        reading: Reading::Certain,
    };
    for &supertrait in supertraits {
        declared.supertraits.push(vec![supertrait]);
    }
    for &name in names {
        declared.methods.push(DeclaredMethod { name, line: 0, is_optional: false, unwinds: true });
    }
    Box::leak(Box::new(declared))
}
