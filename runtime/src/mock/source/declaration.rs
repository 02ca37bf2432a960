//! Reads one trait's supertraits and methods.

use super::tokens::{Token, is_word, item_so_far, outermost, past_brackets, text_at};
use crate::mock::names::AUTO_TRAITS;
use std::path::Path;

pub(in crate::mock) struct Declaration {
    /// As `type_name` gives it. It has no crate and no module if its file was read alone.
    pub(in crate::mock) path: String,
    /// A trait of std has none.
    pub(in crate::mock) file: Option<&'static Path>,
    /// Where the paths of its supertraits start. A trait of std has none.
    pub(super) scope: Option<usize>,
    /// In order, without the auto traits.
    pub(super) supertraits: Vec<Vec<&'static str>>,
    /// Each method that may have an entry in a vtable, in order.
    pub(in crate::mock) methods: Vec<DeclaredMethod>,
    pub(in crate::mock) is_generic: bool,
    pub(in crate::mock) reading: Reading,
}

pub(in crate::mock) struct DeclaredMethod {
    /// Empty for a rare method of std.
    pub(in crate::mock) name: &'static str,
    pub(in crate::mock) line: u64,
    /// Whether a `cfg` may have removed it, or a bound that implies `Sized`, as `Clone` does.
    pub(in crate::mock) is_optional: bool,
    pub(in crate::mock) unwinds: bool,
}

/// How far a declaration shows what the compiler saw.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::mock) enum Reading {
    Certain,
    /// An attribute may have changed it.
    Likely,
    /// A macro declares some of its methods.
    Failed,
}

impl Declaration {
    /// Whether `type_name` would give it this path.
    pub(in crate::mock) fn is_at(&self, path: &str) -> bool {
        self.path == path.replace("::{{closure}}", "")
    }
}

/// The trait whose `trait` keyword is the token at `at`.
pub(super) fn read(tokens: &[Token], at: usize, path: String) -> Declaration {
    const HARMLESS_ATTRIBUTES: [&str; 5] = ["allow", "async_trait", "deprecated", "doc", "must_use"];
    let mut reading = Reading::Certain;
    for pair in item_so_far(&tokens[..at]).windows(2) {
        if pair[0].text == "[" && !HARMLESS_ATTRIBUTES.contains(&pair[1].text) {
            reading = Reading::Likely;
        }
    }
    let after = &tokens[at + 2..];
    let (header, body) = after.split_at(after.iter().position(|token| token.text == "{").unwrap_or(after.len()));
    let mut methods = Vec::new();
    if read_methods(body, &mut methods).is_none() {
        reading = Reading::Failed;
    }
    let supertraits = bounds_of_self(&outermost(header), true);
    Declaration { path, file: None, scope: None, supertraits, methods, is_generic: text_at(after, 0) == "<", reading }
}

fn read_methods(body: &[Token], methods: &mut Vec<DeclaredMethod>) -> Option<()> {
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

/// The paths of the traits that `Self` must have by a `where` clause, and if `starts_with_them`, by a leading colon too.
fn bounds_of_self(tokens: &[Token], starts_with_them: bool) -> Vec<Vec<&'static str>> {
    let mut is_in_list = starts_with_them && text_at(tokens, 0) == ":";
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
    use super::{super::tokens::tokens, *};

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
        assert_eq!((declared.reading, declared.is_generic), (Reading::Certain, true));
        assert!(declared.methods.iter().all(|method| !method.is_optional));
    }

    #[test]
    fn what_may_change_the_list_is_noted() {
        assert!(last_trait("trait T { #[cfg(unix)] fn one(&self); }").methods[0].is_optional);
        assert!(last_trait("trait T { fn one(&self) where Self: Clone; }").methods[0].is_optional);
        assert_eq!(last_trait("#[extended] trait T { fn one(&self); }").reading, Reading::Likely);
        assert_eq!(last_trait("trait T { getters!(a, b); fn one(&self); }").reading, Reading::Failed);
        assert_eq!(last_trait("trait T { getters! { a, b } fn one(&self); }").reading, Reading::Failed);
    }
}
