//! Reads one trait's supertraits and methods.

use crate::rustc::{names, std_names::AUTO_TRAITS};
use crate::sources::tokens::{Token, is_word, item_so_far, outermost, past_brackets, text_at};
use patchling_image::Name;
use std::{path::Path, sync::OnceLock};

/// A trait as the source declares it.
#[derive(Default)]
pub(crate) struct Declaration {
    /// The trait's path, as `type_name` gives it. If the trait's file was read alone, the path has no crate and no
    /// module.
    pub(crate) path: String,
    /// The file that declares the trait, unless it is from std.
    pub(crate) file: Option<&'static Path>,
    /// The scope in which the paths of its supertraits are resolved, unless the trait is from std.
    pub(super) scope: Option<usize>,
    /// The segments of the path of each supertrait, in order and without the auto traits.
    pub(super) supertraits: Vec<Vec<&'static str>>,
    /// For each supertrait, the traits that its path may name. It is filled in on first use.
    pub(super) resolved: OnceLock<Vec<Vec<&'static Self>>>,
    /// Each method that may have an entry in a vtable, in order.
    pub(crate) methods: Vec<DeclaredMethod>,
    pub(crate) is_generic: bool,
    pub(crate) certainty: Certainty,
}

pub(crate) struct DeclaredMethod {
    /// The name is empty for a method of std that `standard` does not list.
    pub(crate) name: &'static str,
    pub(crate) line: u64,
    /// Whether the method may have no entry, because of a `cfg` or of a bound that could imply `Sized`, as `Clone`
    /// does.
    pub(crate) is_optional: bool,
    /// Whether its ABI lets a panic leave it.
    pub(crate) unwinds: bool,
}

/// How far a declaration shows what the compiler saw.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Certainty {
    #[default]
    Certain,
    /// An attribute macro may have changed the trait.
    Likely,
    /// A macro declares some of the trait's methods.
    Failed,
}

impl Declaration {
    /// Whether `type_name` would give the trait this path.
    pub(crate) fn is_at(&self, path: Name<'_>) -> bool {
        self.path == names::without_closures(path)
    }
}

/// The trait whose `trait` keyword is the token at `at`.
pub(super) fn read(tokens: &[Token<'static>], at: usize, path: String) -> Declaration {
    const HARMLESS_ATTRIBUTES: [&str; 5] = ["allow", "async_trait", "deprecated", "doc", "must_use"];
    let has_macro = item_so_far(&tokens[..at])
        .windows(2)
        .any(|pair| pair[0].text == "[" && !HARMLESS_ATTRIBUTES.contains(&pair[1].text));
    let after = &tokens[at + 2..];
    let (header, body) = after.split_at(after.iter().position(|token| token.text == "{").unwrap_or(after.len()));
    let mut methods = Vec::new();
    let certainty = match read_methods(body, &mut methods) {
        None => Certainty::Failed,
        Some(()) if has_macro => Certainty::Likely,
        Some(()) => Certainty::Certain,
    };
    let supertraits = bounds_of_self(&outermost(header), true);
    Declaration {
        path,
        supertraits,
        methods,
        is_generic: text_at(after, 0) == "<",
        certainty,
        ..Declaration::default()
    }
}

fn read_methods(body: &[Token<'static>], methods: &mut Vec<DeclaredMethod>) -> Option<()> {
    let mut rest = body.get(1..past_brackets(body).checked_sub(1)?)?;
    while !rest.is_empty() {
        let (mut length, mut has_cfg) = (0, false);
        while !matches!(text_at(rest, length), ";" | "{" | "") {
            has_cfg |= rest[length].text == "[" && text_at(rest, length + 1).starts_with("cfg");
            length += past_brackets(&rest[length..]);
        }
        let item = outermost(&rest[..length]);
        rest = &rest[length + past_brackets(&rest[length..])..];

        let keyword = item.iter().position(|token| token.text == "fn" || token.text == "type")?;
        let bounds = bounds_of_self(&item, false);
        if item[keyword].text == "fn" && !bounds.iter().any(|bound| bound.last() == Some(&"Sized")) {
            let (Token { text: name, line }, is_optional) = (*item.get(keyword + 1)?, has_cfg || !bounds.is_empty());
            let unwinds = match item[..keyword] {
                [.., Token { text: "extern", .. }] => false,
                [.., Token { text: "extern", .. }, abi] => abi.text == "\"Rust\"" || abi.text.contains("-unwind"),
                _ => true,
            };
            methods.push(DeclaredMethod { name, line, is_optional, unwinds });
        }
    }
    Some(())
}

/// Returns the paths of the traits that a `where` clause requires of `Self`. In a trait's header, those after the
/// leading colon count too.
fn bounds_of_self(tokens: &[Token<'static>], is_header: bool) -> Vec<Vec<&'static str>> {
    let mut is_in_list = is_header && text_at(tokens, 0) == ":";
    let (mut bounds, mut path) = (Vec::new(), Vec::new());
    for at in 0..=tokens.len() {
        let text = text_at(tokens, at);
        if matches!(text, "+" | "," | "where" | "") {
            let bound = std::mem::take(&mut path);
            if bound.last().is_some_and(|last| !AUTO_TRAITS.contains(last)) {
                bounds.push(bound);
            }
            if text != "+" {
                is_in_list = text_at(tokens, at + 1) == "Self" && text_at(tokens, at + 2) == ":";
            }
        } else if is_in_list && is_word(text) && !matches!(text, "Self" | "for") {
            path.push(text);
        }
    }
    bounds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sources::tokens::tokens;

    fn last_trait(source: &'static str) -> Declaration {
        let tokens = tokens(source);
        read(&tokens, tokens.iter().rposition(|token| token.text == "trait").unwrap(), String::new())
    }

    #[test]
    fn bodies_and_types_hide_no_method_and_add_none() {
        let declared = last_trait(
            r##"
            #[async_trait(?Send)]
            pub trait T<'a, F: Fn(u8) -> u8 = fn(u8) -> u8>: ::fmt::Debug + Send + 'a where F: Copy, Self: for<'b> Named<F> {
                type Item: Into<fn()>;
                async fn one(&self, bytes: [u8; 2]) -> Result<(), Box<dyn Fn() -> u8>> where Self: Sync, Self::Item: Clone;
                #[doc = "fn no(&self);"]
                fn two(&'a self) -> ! { fn no() {} if 1 < 2 { f('}') } }
                fn new() -> Self where Self: Sized + Default;
                unsafe extern "C" fn three(&self);
                extern fn four(&self);
                extern "C-unwind" fn five(&self);
            }
            fn no() {}"##,
        );
        let methods: Vec<_> =
            declared.methods.iter().map(|method| (method.name, method.line, method.unwinds)).collect();
        assert_eq!(
            methods,
            [("one", 5, true), ("two", 7, true), ("three", 9, false), ("four", 10, false), ("five", 11, true)]
        );
        assert_eq!(declared.supertraits, [vec!["fmt", "Debug"], vec!["Named"]]);
        assert_eq!((declared.certainty, declared.is_generic), (Certainty::Certain, true));
        assert!(declared.methods.iter().all(|method| !method.is_optional));
    }

    #[test]
    fn what_may_change_the_list_is_noted() {
        assert!(last_trait("trait T { #[cfg(unix)] fn one(&self); }").methods[0].is_optional);
        assert!(last_trait("trait T { fn one(&self) where Self: Clone; }").methods[0].is_optional);
        assert_eq!(last_trait("#[extended] trait T { fn one(&self); }").certainty, Certainty::Likely);
        assert_eq!(last_trait("trait T { getters!(a, b); fn one(&self); }").certainty, Certainty::Failed);
        assert_eq!(last_trait("trait T { getters! { a, b } fn one(&self); }").certainty, Certainty::Failed);
    }
}
