//! The parts of a path or of a type's name.

use super::brackets;
use std::any::type_name;

const STD_CRATES: [&str; 3] = ["std", "core", "alloc"];

/// The path of a function, or the name of a type. As with [`std::path::Path`], each part of it is a `Name` again.
///
/// `==` compares the text. [`Self::is_same`] also allows for the ways in which the sources of names differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name<'a>(pub &'a str);

/// The outermost structure of a type's name.
#[derive(Debug, PartialEq, Eq)]
pub enum Form<'a> {
    /// A path such as `u8` or `alloc::vec::Vec<u8>`, or a constant.
    Path,
    /// `&T`
    Shared(Name<'a>),
    /// `&mut T`
    Mutable(Name<'a>),
    /// `*const T` or `*mut T`
    RawPointer(Name<'a>),
    /// `[T]`
    Slice(Name<'a>),
    /// `[T; N]`
    Array(Name<'a>, usize),
    /// `(A, B)`
    Tuple(Vec<Name<'a>>),
    /// `dyn A + B`, with its traits in order.
    Dyn(Vec<Name<'a>>),
    /// `fn(A) -> B`, with any binder, `unsafe` or ABI before it.
    FunctionPointer,
}

/// The type, the impl or the module that a function belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner<'a> {
    /// The `Type` of `<Type as Trait>`, `<Type>` or `<impl Trait for Type>`. In a plain path, all before the function.
    pub self_type: Name<'a>,
    /// The trait, if the path names one in either of those ways.
    pub of_trait: Option<Name<'a>>,
}

impl<'a> Owner<'a> {
    /// Parses what stands between the angle brackets.
    fn parse(inside: &'a str) -> Self {
        let (self_type, of_trait) = match inside.strip_prefix("impl ") {
            Some(header) => match brackets::split(header, " for ")[..] {
                [of_trait, self_type] => (self_type, Some(of_trait)),
                _ => (header, None),
            },
            None => match brackets::split(inside, " as ")[..] {
                [self_type, of_trait] => (self_type, Some(of_trait)),
                _ => (inside, None),
            },
        };
        Self { self_type: Name(self_type), of_trait: of_trait.map(Name) }
    }
}

impl Name<'static> {
    /// The name that this compiler gives to `T`.
    pub fn of<T: ?Sized>() -> Self {
        Self(type_name::<T>())
    }
}

impl<'a> Name<'a> {
    fn list(text: &'a str, separator: &str) -> Vec<Self> {
        brackets::split(text, separator).into_iter().map(Name).collect()
    }

    /// Returns what kind of type this is, with the types that it is made of.
    pub fn form(self) -> Form<'a> {
        let text = self.0;
        if let Some(rest) = text.strip_prefix('&') {
            let rest = rest.split_once(' ').filter(|_| rest.starts_with('\'')).map_or(rest, |(_lifetime, rest)| rest);
            rest.strip_prefix("mut ").map_or(Form::Shared(Name(rest)), |pointee| Form::Mutable(Name(pointee)))
        } else if let Some(pointee) = text.strip_prefix("*const ").or(text.strip_prefix("*mut ")) {
            Form::RawPointer(Name(pointee))
        } else if let Some(traits) = text.strip_prefix("dyn ") {
            Form::Dyn(Self::list(traits, " + "))
        } else if let Some(inside) = brackets::enclosed(text, *b"[]") {
            match brackets::split(inside, ";")[..] {
                [element, length] if let Ok(length) = length.parse() => Form::Array(Name(element), length),
                _ => Form::Slice(Name(inside)),
            }
        } else if let Some(inside) = brackets::enclosed(text, *b"()") {
            if inside.starts_with("dyn ") { Name(inside).form() } else { Form::Tuple(Self::list(inside, ",")) }
        } else if ["fn(", "for<", "unsafe ", "extern "].iter().any(|start| text.starts_with(start)) {
            Form::FunctionPointer
        } else {
            Form::Path
        }
    }

    /// Returns what a reference, a raw pointer or a `Box` in the global allocator points at.
    pub fn pointee(self) -> Option<Self> {
        match self.form() {
            Form::Shared(pointee) | Form::Mutable(pointee) | Form::RawPointer(pointee) => Some(pointee),
            _ => self.boxed(),
        }
    }

    /// Returns what a `Box` in the global allocator holds.
    pub fn boxed(self) -> Option<Self> {
        self.content_of::<Box<()>>()
    }

    /// Returns the element type, if this is an instance of the same container as `T`, in the global allocator.
    pub fn content_of<T>(self) -> Option<Self> {
        match self.is_instance_of::<T>().then(|| self.arguments())?[..] {
            [content] => Some(content),
            [content, allocator] if allocator.is_default_allocator() => Some(content),
            _ => None,
        }
    }

    /// Whether this is the last argument of a `Box` or a `Vec` that the debug info writes and `type_name` leaves out.
    /// Stable Rust cannot name that type, so it is known by its own name, whichever module of std it is in.
    pub(super) fn is_default_allocator(self) -> bool {
        self.0.ends_with("::Global") && self.is_in_std()
    }

    /// Returns the name with the default allocator left out of each list of arguments.
    pub(super) fn without_default_allocator(self) -> String {
        match self.0.contains("::Global>").then(|| self.paths().find(|path| path.is_default_allocator())) {
            Some(Some(allocator)) => self.0.replace(&format!(", {allocator}>"), ">"),
            _ => self.0.to_owned(),
        }
    }

    /// Whether this is `T`, or differs from `T` only in its generic arguments.
    pub fn is_instance_of<T: ?Sized>(self) -> bool {
        self.base() == Name::of::<T>().base()
    }

    /// Returns the name without the generic arguments at its end: `a::B<u8>::f` for `a::B<u8>::f::<u16>`.
    pub fn base(self) -> Self {
        brackets::trailing(self.0, *b"<>").map_or(self, |(base, _)| Name(base.trim_end().trim_end_matches("::")))
    }

    /// Returns the generic arguments at the end of the name.
    pub fn arguments(self) -> Vec<Self> {
        brackets::trailing(self.0, *b"<>").map_or_else(Vec::new, |(_, list)| Self::list(list, ","))
    }

    /// Whether the name has angle brackets anywhere, as that of a generic instance or a trait's method has.
    pub fn has_angle_brackets(self) -> bool {
        self.0.contains('<')
    }

    /// Returns the last segment of the path, without its generic arguments.
    pub fn last_segment(self) -> &'a str {
        brackets::split(self.base().0, "::").pop().unwrap_or_default()
    }

    /// Returns the path without its last segment.
    pub fn parent(self) -> Option<Self> {
        self.base().0.strip_suffix(self.last_segment())?.strip_suffix("::").map(Name)
    }

    /// Returns the plain path that the name starts with, up to its first bracket or space.
    pub fn leading_path(self) -> Self {
        Name(self.0.trim_start_matches('<').split(['<', '(', ' ']).next().unwrap_or_default())
    }

    /// Returns what the function with this path belongs to.
    pub fn owner(self) -> Option<Owner<'a>> {
        let parent = self.parent()?;
        Some(match brackets::trailing(parent.0, *b"<>") {
            Some((module, inside)) if module.is_empty() || inside.starts_with("impl ") => Owner::parse(inside),
            _ => Owner { self_type: parent, of_trait: None },
        })
    }

    /// If the path starts with `<Type>::` or `<Type as Trait>::`, returns that part and the rest.
    pub fn split_qualifier(self) -> Option<(Owner<'a>, Self)> {
        let (qualifier, rest) =
            self.0.starts_with('<').then(|| self.0.split_at(brackets::skip(self.0.as_bytes(), 0)))?;
        Some((Owner::parse(brackets::enclosed(qualifier, *b"<>")?), Name(rest.strip_prefix("::")?)))
    }

    /// Returns each path of several segments that the name mentions. A path is cut short at a closure or an impl.
    pub fn paths(self) -> impl Iterator<Item = Self> {
        let words = self.0.split(|letter: char| !letter.is_alphanumeric() && letter != '_' && letter != ':');
        words.filter(|word| word.contains("::")).map(Name)
    }

    /// Returns the crates that the name mentions, other than the standard library's.
    pub fn crates(self) -> Vec<&'a str> {
        let mut crates = Vec::new();
        for root in self.paths().filter_map(|path| path.0.split("::").next()) {
            if !root.is_empty() && !STD_CRATES.contains(&root) && !crates.contains(&root) {
                crates.push(root);
            }
        }
        crates
    }

    /// Whether the path starts in `std`, `core` or `alloc`. Its arguments may be from any crate.
    pub fn is_in_std(self) -> bool {
        self.0.split("::").next().is_some_and(|root| STD_CRATES.contains(&root))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(name: &str) -> (&str, Vec<&str>) {
        (Name(name).base().0, Name(name).arguments().iter().map(|argument| argument.0).collect())
    }

    #[test]
    fn the_default_allocator_is_known_in_any_module_of_std() {
        let boxed = |allocator| format!("{}<u8, {allocator}>", Name::of::<Box<()>>().base());
        assert_eq!(Name(&boxed("core::heap::Global")).boxed(), Some(Name("u8")));
        assert!(Name(&boxed("core::heap::Global")).is_same(Name::of::<Box<u8>>()));
        assert_eq!(Name(&boxed("arena::Global")).boxed(), None);
    }

    #[test]
    fn only_the_outermost_arguments_at_the_end_are_split() {
        assert_eq!(split("main"), ("main", vec![]));
        assert_eq!(split("a::S<u8,3>::m<u8,tuple$<u8,u16> >"), ("a::S<u8,3>::m", vec!["u8", "tuple$<u8,u16>"]));
        assert_eq!(
            split("f<fn(u8, u8) -> Map<u8, u8>, [(u8, u8); 2], -1>"),
            ("f", vec!["fn(u8, u8) -> Map<u8, u8>", "[(u8, u8); 2]", "-1"])
        );
    }

    #[test]
    fn generic_arguments_are_split_off_at_their_own_commas() {
        assert_eq!(split("a::B<u8>::f"), ("a::B<u8>::f", vec![]));
        assert_eq!(split("f::<&str>"), ("f", vec!["&str"]));
        let path = "<A<u8> as T>::f<fn(u8, u8) -> u8, (u8, [u8; 2]), B<u8, u8>>";
        assert_eq!(split(path), ("<A<u8> as T>::f", vec!["fn(u8, u8) -> u8", "(u8, [u8; 2])", "B<u8, u8>"]));
        assert_eq!(Name(path).without_arguments(), "<A as T>::f");
    }

    #[test]
    fn each_spelling_of_a_method_has_its_owner() {
        for (path, self_type, of_trait) in [
            ("a::B<u8>::f<c::D>", "a::B<u8>", None),
            ("<a::B<<u8 as c::T>::U>>::f::<u8>", "a::B<<u8 as c::T>::U>", None),
            ("<&a::B as c::T<u8>>::f", "&a::B", Some("c::T<u8>")),
            ("c::<impl c::T for a::B<T>>::f", "a::B<T>", Some("c::T")),
            ("core::slice::<impl [T]>::f", "[T]", None),
        ] {
            assert_eq!(Name(path).owner(), Some(Owner { self_type: Name(self_type), of_trait: of_trait.map(Name) }));
            assert_eq!(Name(path).last_segment(), "f");
        }
    }

    #[test]
    fn the_form_of_a_type_is_that_of_its_outermost_part() {
        assert_eq!(Name::of::<&mut &u8>().form(), Form::Mutable(Name("&u8")));
        assert_eq!(Name("&'_ mut str").form(), Form::Mutable(Name("str")));
        assert_eq!(Name::of::<[[u8; 2]]>().form(), Form::Slice(Name("[u8; 2]")));
        assert_eq!(Name::of::<[(u8,); 3]>().form(), Form::Array(Name("(u8,)"), 3));
        assert_eq!(Name("(dyn a::T<u8> + a::U)").form(), Form::Dyn(vec![Name("a::T<u8>"), Name("a::U")]));
        assert_eq!(Name::of::<unsafe extern "C" fn(&u8) -> [u8; 2]>().form(), Form::FunctionPointer);
        assert_eq!(Name::of::<Box<Vec<u8>>>().boxed(), Some(Name::of::<Vec<u8>>()));
    }

    #[test]
    fn no_text_makes_a_query_panic() {
        let mut random = fastrand::Rng::with_seed(4);
        let pieces = ["<", ">", "(", ")", "[", "]", "::", "->", " as ", "impl ", "dyn ", "&", "'", ",", ";", "é", "a"];
        for _ in 0..5000 {
            let text: String = (0..random.usize(..8)).map(|_| random.choice(pieces).unwrap()).collect();
            let name = Name(&text);
            let _ = (name.form(), name.owner(), name.split_qualifier(), name.crates(), name.shortened(), name.plain());
            assert!(text.starts_with(name.base().0) && name.without_arguments().len() <= text.len());
        }
    }
}
