use patchling::prelude::*;

struct Token<'a>(&'a str);

fn label(_key: &str) -> &'static str {
    "label"
}

fn log(_line: &str) {}

fn lex(_token: Token<'_>) {}

fn keep(_text: &'static str) {}

fn keep_token(_token: Token<'static>) {}

fn main() {
    let _shorter_result = patch!(label as fn(&str) -> &str, |key| key);
    let _longer_parameter = patch!(log as fn(&'static str), |line| keep(line));
    let _longer_inside = patch!(lex as fn(Token<'static>), |token| keep(token.0));
    let _named = patch!(log as fn(&str), keep);
    let _named_inside = patch!(lex as fn(Token<'_>), keep_token);
}
