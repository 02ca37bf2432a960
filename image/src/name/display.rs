//! Writes a name again in a shorter way, for a message or a comparison.

use super::brackets;
use super::syntax::{Name, Owner};
use std::fmt;

impl fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.0)
    }
}

impl Name<'_> {
    /// Returns the debug info's name for a `Box` of this type.
    pub fn in_box(self) -> String {
        /// Stable Rust cannot name this type. If it moves, the name is still read as that of a `Box`.
        const DEFAULT_ALLOCATOR: &str = "alloc::alloc::Global";
        format!("{}<{self}, {DEFAULT_ALLOCATOR}>", Name::of::<Box<()>>().base())
    }

    /// Returns a v0 path such as `<app::db::Pool>::get` as `app::db::Pool::get`. Other paths stay as they are.
    pub fn plain(self) -> String {
        match self.split_qualifier() {
            Some((Owner { self_type, of_trait: None }, rest)) => format!("{self_type}::{rest}"),
            _ => self.0.to_owned(),
        }
    }

    /// Returns the name with every list of generic arguments left out. The brackets of `<Type as Trait>` stay.
    pub fn without_arguments(self) -> String {
        let (mut kept, mut rest) = (String::new(), self.0);
        while let Some(start) = rest.find('<') {
            kept += rest[..start].strip_suffix("::").unwrap_or(&rest[..start]);
            if kept.ends_with(|letter: char| letter.is_alphanumeric() || letter == '_') {
                rest = &rest[brackets::skip(rest.as_bytes(), start)..];
            } else {
                kept.push('<');
                rest = &rest[start + 1..];
            }
        }
        kept + rest
    }

    /// Returns a function's path for a message. The types in it lose their modules, and long lists are left out.
    pub fn shortened(self) -> String {
        const LONGEST: usize = 72;
        let (own, rest) = self.0.split_at(self.0.find('<').unwrap_or(self.0.len()));
        let is_plain_method = own.is_empty() && rest.matches('<').count() == 1;
        let short = if is_plain_method { rest.to_owned() } else { own.to_owned() + &Name(rest).without_modules() };
        if short.len() > LONGEST && short.contains('<') { Name(&short).without_arguments() } else { short }
    }

    /// Returns a type's name as rustc's messages have it. A closure keeps the name of its function.
    pub fn without_modules(self) -> String {
        let mut short = String::new();
        for piece in self.without_default_allocator().split_inclusive(|letter| !is_in_path(letter)) {
            let named = piece.split("::{").next().unwrap_or(piece);
            // What follows a `>` is a method, and keeps its colons.
            let start = named.rfind("::").filter(|_| !piece.starts_with("::")).map_or(0, |colons| colons + 2);
            short += &piece[start..];
        }
        short.replace("'_, ", "").replace("<'_>", "")
    }

    /// Returns a type's name for a line that a user can paste. It has no modules, since the one that defines a type may
    /// be private.
    pub fn as_written(self) -> String {
        Name(&self.with_closures_inferred()).without_modules()
    }

    /// Returns the name with `_` for the type of each closure or async block, which source code cannot name. A type
    /// that is declared inside one keeps its last segment.
    pub fn with_closures_inferred(self) -> String {
        let mut written = String::new();
        for piece in self.0.split_inclusive(|letter| !is_in_path(letter)) {
            match piece.rsplit_once('}') {
                None => written += piece,
                Some((_, rest)) => {
                    written += &rest.strip_prefix("::").map_or_else(|| format!("_{rest}"), str::to_owned)
                }
            }
        }
        // The debug info gives a closure the generic arguments of its function.
        while let Some(start) = ["<_<", " _<", "&_<"].iter().find_map(|inferred| written.find(inferred)) {
            written.replace_range(start + 2..brackets::skip(written.as_bytes(), start + 2), "");
        }
        written
    }
}

fn is_in_path(letter: char) -> bool {
    letter.is_alphanumeric() || "_:{}#".contains(letter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_to_paste_has_no_module_and_no_closure() {
        assert_eq!(Name("<dyn bytes::buf::buf_impl::Buf>::chunk").as_written(), "<dyn Buf>::chunk");
        assert_eq!(Name("a::Map<a::f::{{closure}}, a::f::{{closure}}::Row>").as_written(), "Map<_, Row>");
        assert_eq!(Name("a::run::<f::{closure_env#0}<u8>, u8>").with_closures_inferred(), "a::run::<_, u8>");
    }

    #[test]
    fn a_shortened_path_keeps_its_own_modules_only() {
        let shortened = |path: &str| Name(path).shortened();
        assert_eq!(shortened("std::fs::read<&std::path::PathBuf>"), "std::fs::read<&PathBuf>");
        assert_eq!(shortened("<app::Till as app::Stock>::level"), "<app::Till as app::Stock>::level");
        assert_eq!(
            shortened("a::Query<'_, b::Db, b::c::Arguments<'_>>::all<a::f::{{closure}}>"),
            "a::Query<Db, Arguments>::all<f::{{closure}}>"
        );
        assert_eq!(shortened(&format!("a::Query<{}>::all<u8>", "b::Column, ".repeat(20))), "a::Query::all");
    }
}
