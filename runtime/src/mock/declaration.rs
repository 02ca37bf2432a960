//! Reads a trait's methods from its source, as an executable does not list them.

#![forbid(unsafe_code)]

use super::names::AUTO_TRAITS;

/// A word, a lifetime, an arrow or one mark. Comments and quoted text have none.
#[derive(Clone, Copy)]
struct Token<'source> {
    text: &'source str,
    line: u64,
}

pub(super) struct Declaration<'source> {
    /// The last word of each supertrait's path, without the auto traits.
    pub(super) supertraits: Vec<&'source str>,
    /// Each method that may have an entry in a vtable, with the line of its name.
    pub(super) methods: Vec<(&'source str, u64)>,
    /// Whether the compiler saw exactly these. If not, a `cfg`, a bound or an attribute may have changed the list.
    pub(super) is_certain: bool,
}

/// Each trait in `source` that has this name. One that cannot be understood is `None`.
pub(super) fn traits_named<'source>(source: &'source str, name: &str) -> Vec<Option<Declaration<'source>>> {
    let tokens = tokens(source);
    let mut found = Vec::new();
    for at in 1..tokens.len() {
        if tokens[at - 1].text == "trait" && tokens[at].text == name {
            found.push(declaration(&tokens[..at], &tokens[at + 1..]));
        }
    }
    found
}

fn declaration<'source>(mut before: &[Token<'_>], after: &[Token<'source>]) -> Option<Declaration<'source>> {
    const HARMLESS_ATTRIBUTES: [&str; 5] = ["allow", "async_trait", "deprecated", "doc", "must_use"];
    let mut is_certain = true;
    while let [earlier @ .., last] = before
        && !matches!(last.text, ";" | "{" | "}")
    {
        is_certain &= !matches!(earlier, [.., Token { text: "[", .. }]) || HARMLESS_ATTRIBUTES.contains(&last.text);
        before = earlier;
    }

    let (header, body) = after.split_at(after.iter().position(|token| token.text == "{")?);
    let supertraits = bounds_of_self(&outermost(header), true);
    let body = body.get(1..past_brackets(body) - 1)?;
    is_certain &= !body.iter().any(|token| token.text.starts_with("cfg"));
    let mut methods = Vec::new();
    for item in outermost(body).split(|token| [";", "{"].contains(&token.text)) {
        match item.iter().position(|token| token.text == "fn" || token.text == "type") {
            Some(keyword) if item[keyword].text == "fn" => {
                let (name, bounds) = (item.get(keyword + 1)?, bounds_of_self(item, false));
                if !bounds.contains(&"Sized") {
                    // Another bound may imply `Sized`, as `Clone` does.
                    is_certain &= bounds.is_empty();
                    methods.push((name.text, name.line));
                }
            }
            // A macro may declare any number of methods.
            None if !item.is_empty() => return None,
            _ => {}
        }
    }
    Some(Declaration { supertraits, methods, is_certain })
}

/// The traits that `Self` must have by a `where` clause, and if `starts_with_them`, by a leading colon too.
fn bounds_of_self<'source>(tokens: &[Token<'source>], starts_with_them: bool) -> Vec<&'source str> {
    let mut is_in_list = starts_with_them && matches!(tokens, [Token { text: ":", .. }, ..]);
    let mut bounds = Vec::new();
    let text = |at: usize| tokens.get(at).map_or(",", |token| token.text);
    for at in 0..tokens.len() {
        let is_last_word = matches!(text(at + 1), "+" | "," | "where");
        if matches!(text(at), "," | "where") {
            is_in_list = text(at + 1) == "Self" && text(at + 2) == ":" && text(at + 3) != ":";
        } else if is_in_list && is_last_word && !text(at).starts_with('\'') && !AUTO_TRAITS.contains(&text(at)) {
            bounds.push(text(at));
        }
    }
    bounds
}

/// The tokens outside all brackets. Of each pair of braces, the opening one is kept.
fn outermost<'source>(mut tokens: &[Token<'source>]) -> Vec<Token<'source>> {
    let (mut kept, mut angles) = (Vec::new(), 0);
    while let Some(&token) = tokens.first() {
        match token.text {
            "<" => angles += 1,
            ">" => angles -= 1,
            "(" | "[" => {}
            _ if angles == 0 => kept.push(token),
            _ => {}
        }
        tokens = &tokens[past_brackets(tokens)..];
    }
    kept
}

/// How many tokens the first takes up: one, or if it opens a bracket, all up to the closing one.
fn past_brackets(tokens: &[Token<'_>]) -> usize {
    let mut depth = 0;
    for (position, token) in tokens.iter().enumerate() {
        depth += i32::from(["(", "[", "{"].contains(&token.text)) - i32::from([")", "]", "}"].contains(&token.text));
        if depth <= 0 {
            return position + 1;
        }
    }
    tokens.len()
}

fn tokens(mut source: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    while let Some(first) = source.chars().next() {
        let skipped = comment_length(source).or_else(|| quoted_length(source));
        let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let length = match first {
            _ if let Some(length) = skipped => length,
            '-' if source.starts_with("->") => 2,
            _ if first == '\'' || is_in_word(first) => {
                source.len() - source[first.len_utf8()..].trim_start_matches(is_in_word).len()
            }
            _ => first.len_utf8(),
        };
        let (text, rest) = source.split_at(length);
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push(Token { text, line });
        }
        (source, line) = (rest, line + text.matches('\n').count() as u64);
    }
    tokens
}

fn comment_length(source: &str) -> Option<usize> {
    if source.starts_with("//") {
        return source.lines().next().map(str::len);
    }
    let (mut end, mut depth) = (source.starts_with("/*").then_some(2)?, 1);
    while depth > 0 {
        (end, depth) = match source.as_bytes().get(end..end + 2)? {
            b"/*" => (end + 2, depth + 1),
            b"*/" => (end + 2, depth - 1),
            _ => (end + 1, depth),
        };
    }
    Some(end)
}

/// The length of the string or the character that `source` starts with.
fn quoted_length(source: &str) -> Option<usize> {
    let quoted = source.strip_prefix(['b', 'c']).unwrap_or(source);
    if let Some(raw) = quoted.strip_prefix('r') {
        let hashes = &raw[..raw.len() - raw.trim_start_matches('#').len()];
        let (_, rest) = raw[hashes.len()..].strip_prefix('"')?.split_once(&format!("\"{hashes}"))?;
        return Some(source.len() - rest.len());
    }
    let mut letters = quoted.chars();
    let quote = letters.next().filter(|quote| ['"', '\''].contains(quote))?;
    if quote == '\'' && !quoted.starts_with("'\\") && quoted.chars().nth(2) != Some('\'') {
        return None;
    }
    loop {
        match letters.next()? {
            '\\' => drop(letters.next()),
            letter if letter == quote => return Some(source.len() - letters.as_str().len()),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(source: &str) -> Option<(Vec<&str>, Vec<&str>, bool)> {
        let Declaration { supertraits, methods, is_certain } = traits_named(source, "T").pop().unwrap()?;
        Some((supertraits, methods.into_iter().map(|method| method.0).collect(), is_certain))
    }

    #[test]
    fn comments_text_and_bodies_hide_no_method_and_add_none() {
        let source = r##"
            // trait T { fn no(&self); }
            #[async_trait(?Send)]
            pub trait T<'a, F: Fn(u8) -> u8 = fn(u8) -> u8>: fmt::Debug + Send + 'a where F: Copy, Self: Named<F> {
                type Item: Into<fn()>;
                /* fn no(&self); /* } */ */
                async fn one(&self, bytes: [u8; 2]) -> Result<(), Box<dyn Fn() -> u8>> where Self: Sync, Self::Item: Clone;
                #[doc = "fn no(&self);"]
                fn two(&'a self) -> ! { fn no() {} if 1 < 2 { f('}', '\'', b'"', "\"}", r#""}"#, 'é') } }
                fn new() -> Self where Self: Sized + Default;
                unsafe extern "C" fn three(&self);
            }
            fn no() {}"##;
        assert_eq!(read(source), Some((vec!["Debug", "Named"], vec!["one", "two", "three"], true)));
        assert_eq!(traits_named(source, "T")[0].as_ref().unwrap().methods[1], ("two", 9));
    }

    #[test]
    fn what_may_change_the_list_makes_it_uncertain() {
        for source in [
            "trait T { #[cfg(unix)] fn one(&self); }",
            "trait T { fn one(&self) where Self: Clone; }",
            "#[extended] trait T { fn one(&self); }",
        ] {
            assert_eq!(read(source), Some((vec![], vec!["one"], false)), "{source}");
        }
        assert_eq!(read("trait T { getters!(a, b); fn one(&self); }"), None);
    }

    #[test]
    fn no_cut_of_a_file_makes_the_reader_panic() {
        let source = "trait T<A>: B { /* é */ fn one(&self) { r#\"é\"#; '\\'' } }";
        let lengths = source.char_indices().map(|(end, _)| traits_named(&source[..end], "T").len());
        assert_eq!(lengths.max(), Some(1));
    }
}
