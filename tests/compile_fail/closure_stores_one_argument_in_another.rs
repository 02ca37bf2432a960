use patchling::prelude::*;

struct Token<'a>(&'a str);

impl Token<'_> {
    fn compare(&mut self, _text: &str) {}
}

fn add(_words: &mut Vec<&str>, _word: &str) {}

fn set(_slot: &mut &str, _word: &str) {}

fn main() {
    let _list = patch!(add, |words, word| words.push(word));
    let _slot = patch!(set, |slot, word| *slot = word);
    let _field = patch!(Token::compare, |token, text| token.0 = text);
}
