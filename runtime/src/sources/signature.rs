//! Reads from a function's declaration whether its types can change with its generic arguments.

use super::function::lines_from;
use super::tokens::{Token, past_brackets, text_at, tokens};
use patchling_image::{Identity, Name};

/// What a function's declaration says of its types.
pub(crate) struct DeclaredSignature {
    /// The tokens of the result's type. There are none if the function has no `->`.
    pub(crate) result: Vec<String>,
    /// How many of the last generic parameters are written as `impl Trait`, so that the result cannot name them.
    pub(crate) anonymous_parameters: usize,
    /// Whether a parameter or the result has a type such as `T::Key`, where `T` is one of the function's own generics.
    pub(crate) has_associated_type: bool,
}

/// Returns `None` if the source cannot be used, or its line does not declare the function, as where a derive macro has
/// made it. The caller then has to do without.
pub(crate) fn declared_signature(function: &Identity) -> Option<DeclaredSignature> {
    signature_in(&lines_from(function).ok()?, Name(function.name).last_segment())
}

fn signature_in(source: &str, name: &str) -> Option<DeclaredSignature> {
    let tokens = tokens(source);
    let is_declaration = |&at: &usize| {
        tokens[at].line == 1 && tokens[at].text == "fn" && [name, "$"].contains(&text_at(&tokens, at + 1))
    };
    let [start] = (0..tokens.len()).filter(is_declaration).collect::<Vec<_>>()[..] else { return None };
    let (generics, rest) = split_at_outermost(&tokens[start + 2..], &["("])?;
    let (parameters, rest) = rest.split_at(past_brackets(rest));
    let result = match split_at_outermost(rest, &["{", ";", "where"])?.0 {
        [] => &[],
        [Token { text: "->", .. }, result @ ..] => result,
        _ => return None,
    };
    let is_generic = |word: &str| {
        generics.windows(2).any(|pair| matches!(pair[0].text, "<" | ",") && pair[1].text == word)
            && !word.starts_with(char::is_lowercase)
    };
    let is_projection = |pair: &[Token<'_>]| matches!(pair[1].text, "::" | "as") && is_generic(pair[0].text);
    Some(DeclaredSignature {
        has_associated_type: [parameters, result].iter().any(|tokens| tokens.windows(2).any(is_projection)),
        result: result.iter().map(|token| token.text.to_owned()).collect(),
        anonymous_parameters: parameters.iter().filter(|token| token.text == "impl").count(),
    })
}

/// Splits the tokens before the first of `ends` that is outside all brackets.
fn split_at_outermost<'list, 'a>(
    tokens: &'list [Token<'a>],
    ends: &[&str],
) -> Option<(&'list [Token<'a>], &'list [Token<'a>])> {
    let (mut at, mut angles) = (0, 0);
    while angles > 0 || !ends.contains(&tokens.get(at)?.text) {
        angles += i32::from(tokens.get(at)?.text == "<") - i32::from(tokens[at].text == ">");
        at += past_brackets(&tokens[at..]);
    }
    Some(tokens.split_at(at))
}

#[cfg(test)]
mod tests {
    use super::signature_in;

    #[test]
    fn the_result_is_what_stands_between_the_parameters_and_the_body() {
        for (source, expected) in [
            ("fn run<F: Fn(u8) -> u8>(work: F) { 1 }", Some("")),
            ("pub fn run<J>(job: J)\n-> (J::Output, [u8; 0]) where J: Job<{ 1 }> {", Some("(J::Output,[u8;0])")),
            ("fn run(job: impl Job) -> ! { loop {} }", Some("!")),
            ("fn run(job: impl Job) $(-> $result)? {", None),
            ("fn $name<T>() -> $result {", Some("$result")),
            ("fn other() {", None),
            ("fn run() { fn run() -> u8 {", None),
            ("fn run(job: impl Job) -> Cut", None),
        ] {
            assert_eq!(signature_in(source, "run").map(|it| it.result.concat()).as_deref(), expected, "{source}");
        }
    }

    #[test]
    fn only_a_path_from_a_generic_parameter_is_an_associated_type() {
        let has_one = |source| signature_in(source, "run").unwrap().has_associated_type;
        assert!(has_one("fn run<'a, T: Store>(store: &'a T, key: T::Key) {"));
        assert!(has_one("fn run<T: Store>(store: T) -> Option<<T as Store>::Key> {"));
        assert!(!has_one("fn run<T: AsRef<str>>(text: T, key: Self::Key) -> io::Result<()> {"));
    }
}
