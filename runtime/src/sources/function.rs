//! Reads a function's attributes, its ABI and its result type.

use super::file::{self, UnusableSource};
use super::tokens::{Token, item_so_far, outermost, text_at, tokens};
use crate::rustc::std_names::AUTO_TRAITS;
use patchling_image::{Identity, Name, holds};

/// Whether the function is marked `#[inline(always)]`. Even unoptimised, a call with constant arguments can be
/// folded to its result, and the debug info then shows no inlining.
///
/// The source only adds a reason to refuse, so a file that has no such mark need not be the one that was compiled.
pub(crate) fn is_always_inlined(function: &Identity) -> Result<bool, UnusableSource> {
    let source = std::fs::read_to_string(&function.file).unwrap_or_default();
    if is_marked(&source, function) { file::read(&function.file).map(|_| true) } else { Ok(false) }
}

fn is_marked(source: &str, function: &Identity) -> bool {
    const ATTRIBUTE: [&str; 5] = ["[", "inline", "(", "always", ")"];
    // Most files can be ruled out without splitting them into tokens.
    let tokens = if holds(source, "(always)") { tokens(source) } else { return false };
    // One line may have several functions, and a macro may have supplied the name.
    let name = Name(function.name).last_segment();
    let keywords = (0..tokens.len()).filter(|&at| tokens[at].line == function.line && tokens[at].text == "fn");
    let keyword = keywords.min_by_key(|at| text_at(&tokens, at + 1) != name);
    let start = keyword.unwrap_or_else(|| tokens.partition_point(|token| token.line < function.line));
    let attributes: Vec<_> = item_so_far(&tokens[..start]).iter().map(|token| token.text).collect();
    attributes.windows(ATTRIBUTE.len()).any(|found| found == ATTRIBUTE)
}

/// Whether the function is declared with an ABI such as `extern "C"`, through which no panic may unwind.
///
/// The source can only hold a panic back, so it need not be the one that was compiled.
pub(crate) fn is_declared_not_to_unwind(function: &Identity) -> bool {
    let source = std::fs::read_to_string(&function.file).unwrap_or_default();
    // A PDB gives a function with no prologue the line of its first statement.
    let declaration = source.lines().take(function.line as usize).filter_map(|line| line.split_once("fn ")).last();
    declaration.is_some_and(|(qualifiers, _)| {
        qualifiers.contains("extern ") && !qualifiers.contains("-unwind\"") && !qualifiers.contains("\"Rust\"")
    })
}

/// Whether the function is declared to return `impl Future`, with no other trait that has methods.
/// Its callers can then only move, poll and drop the future. Neither the type system nor the debug info can tell such
/// a result from a named type.
pub(crate) fn returns_opaque_future(function: &Identity) -> Result<bool, UnusableSource> {
    Ok(is_opaque_future(&lines_from(function)?, Name(function.name).last_segment()))
}

/// Returns the source from the function's line on, with enough lines to hold its signature.
pub(super) fn lines_from(function: &Identity) -> Result<String, UnusableSource> {
    const MOST_LINES: usize = 60;
    let (source, _) = file::read(&function.file)?;
    Ok(source.split_inclusive('\n').skip((function.line as usize).saturating_sub(1)).take(MOST_LINES).collect())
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
