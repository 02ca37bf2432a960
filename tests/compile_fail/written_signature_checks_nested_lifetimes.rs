use patchling::prelude::*;

struct Token<'a>(&'a str);

static KEPT: std::sync::Mutex<Vec<&'static str>> = std::sync::Mutex::new(Vec::new());

fn lex(_token: Token<'_>) {}

fn main() {
    let _lex = patch!(lex as fn(Token<'_>), |token| KEPT.lock().unwrap().push(token.0));
}
