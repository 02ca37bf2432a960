//! Reads a function's attributes and its result type.

use super::tokens::{Token, item_so_far, outermost, text_at, tokens};
use crate::rustc::std_names::AUTO_TRAITS;
use patchling_image::{Identity, Name, holds};

/// Whether the function is marked `#[inline(always)]`. Even unoptimised, a call with constant arguments can be
/// folded to its result, and the debug info then shows no inlining.
pub(crate) fn is_always_inlined(function: &Identity) -> bool {
    const ATTRIBUTE: [&str; 5] = ["[", "inline", "(", "always", ")"];
    let source = std::fs::read_to_string(&function.file).unwrap_or_default();
    // Most files can be ruled out without splitting them into tokens.
    let tokens = if holds(&source, "(always)") { tokens(&source) } else { return false };
    let keyword = tokens.iter().position(|token| token.line == function.line && token.text == "fn");
    let start = keyword.unwrap_or_else(|| tokens.partition_point(|token| token.line < function.line));
    let attributes: Vec<_> = item_so_far(&tokens[..start]).iter().map(|token| token.text).collect();
    attributes.windows(ATTRIBUTE.len()).any(|found| found == ATTRIBUTE)
}

/// Checks that the function is declared to return `impl Future`, with no other trait that has methods.
/// Its callers can then only move, poll and drop the future. Neither the type system nor the debug info can tell such
/// a result from a named type.
pub(crate) fn returns_opaque_future(function: &Identity) -> Result<(), &'static str> {
    const MOST_LINES: usize = 60;
    let source = std::fs::read_to_string(&function.file).map_err(|_| "the function's source cannot be read")?;
    let lines = source.split_inclusive('\n').skip((function.line as usize).saturating_sub(1));
    if is_opaque_future(&lines.take(MOST_LINES).collect::<String>(), Name(function.name).last_segment()) {
        Ok(())
    } else {
        Err("the function is not declared to return a plain `impl Future`, so its callers may use more than `poll`")
    }
}

/// Whether the first line of `source` declares a function `name`, and each one that it declares returns such a future.
fn is_opaque_future(source: &str, name: &str) -> bool {
    let tokens = tokens(source);
    let is_declaration =
        |&at: &usize| tokens[at].line == 1 && tokens[at].text == "fn" && text_at(&tokens, at + 1) == name;
    let mut starts = (0..tokens.len()).filter(is_declaration).peekable();
    starts.peek().is_some() && starts.all(|start| has_opaque_result(&outermost(&tokens[start + 2..])))
}

/// `tokens` are those after the function's name, outside all brackets.
fn has_opaque_result(tokens: &[Token<'_>]) -> bool {
    let adds_no_method = |word: &str| matches!(word, "Future" | "Sized" | "use") || AUTO_TRAITS.contains(&word);
    let is_harmless =
        |bound: &[Token<'_>]| bound.last().is_some_and(|it| it.text.starts_with('\'') || adds_no_method(it.text));
    match tokens.split(|token| matches!(token.text, "{" | ";" | "where")).next() {
        Some([Token { text: "->", .. }, Token { text: "impl", .. }, bounds @ ..]) => {
            bounds.split(|token| token.text == "+").all(is_harmless)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::is_opaque_future;

    #[test]
    fn only_a_plain_impl_future_is_opaque() {
        for (source, is_opaque) in [
            ("pub fn send(self) -> impl Future<Output = Result<Response, crate::Error>> { x }", true),
            (
                "pub(crate) fn send<F: Fn() -> u8>(f: F) -> impl std::future::Future<Output = [u8; 2]> + Send + 'a + use<'a, F> where F: Copy {",
                true,
            ),
            ("fn send() -> Pending { fn send() -> impl Future {", false),
            ("fn send(f: impl Future) { }", false),
            ("fn send() -> impl Future<Output = ()> + Stream {", false),
            ("fn send() -> impl FusedFuture<Output = ()> {", false),
            ("fn send() -> Wrapper<impl Future> {", false),
            ("fn $name() -> impl Future {", false),
            ("fn other() -> impl Future {", false),
        ] {
            assert_eq!(is_opaque_future(source, "send"), is_opaque, "{source}");
        }
    }
}
