//! Splits Rust source into tokens. It runs unoptimised over whole files, so it uses slice patterns and indices.

/// A word, a lifetime, quoted text, `->`, `::` or one mark.
#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) line: u64,
}

/// The text of a token, which is empty past the end.
pub(super) fn text_at<'a>(tokens: &[Token<'a>], at: usize) -> &'a str {
    if at < tokens.len() { tokens[at].text } else { "" }
}

pub(super) fn is_word(text: &str) -> bool {
    text.bytes().next().is_some_and(is_in_word)
}

fn is_in_word(byte: u8) -> bool {
    matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | 0x80..)
}

pub(super) fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut line, mut rest) = (Vec::new(), 1, source.as_bytes());
    while let [first, ..] = *rest {
        let (length, is_kept) = match rest {
            [b' ' | b'\t' | b'\r' | b'\n', ..] => (1, false),
            [b'/', b'/' | b'*', ..] => (comment_length(rest), false),
            [b'r', b'#', next, ..] if is_in_word(*next) => (2, false),
            [b'-', b'>', ..] | [b':', b':', ..] => (2, true),
            [b'"' | b'\'' | b'b' | b'c' | b'r', ..] if let Some(length) = quoted_length(rest) => (length, true),
            _ if first == b'\'' || is_in_word(first) => {
                let mut length = 1;
                while length < rest.len() && is_in_word(rest[length]) {
                    length += 1;
                }
                (length, true)
            }
            _ => (1, true),
        };
        if is_kept {
            let start = source.len() - rest.len();
            tokens.push(Token { text: &source[start..start + length], line });
        }
        for _ in 0..length {
            line += u64::from(rest[0] == b'\n');
            rest = &rest[1..];
        }
    }
    tokens
}

fn comment_length(source: &[u8]) -> usize {
    let (is_block, mut rest, mut depth) = (source[1] == b'*', &source[2..], 1);
    while depth > 0 {
        (rest, depth) = match rest {
            [b'/', b'*', later @ ..] if is_block => (later, depth + 1),
            [b'*', b'/', later @ ..] if is_block => (later, depth - 1),
            [b'\n', ..] if !is_block => break,
            [_, later @ ..] => (later, depth),
            [] => break,
        };
    }
    source.len() - rest.len()
}

/// The length of the string or the character that `source` starts with.
fn quoted_length(source: &[u8]) -> Option<usize> {
    let mut at = usize::from(matches!(source[0], b'b' | b'c'));
    let is_raw = *source.get(at)? == b'r';
    at += usize::from(is_raw);
    let start = at;
    while is_raw && *source.get(at)? == b'#' {
        at += 1;
    }
    let hashes = &source[start..at];
    let quote = match source[at..] {
        [b'"', ..] => b'"',
        // Otherwise it is a lifetime.
        [b'\'', b'\\' | 0x80.., ..] | [b'\'', _, b'\'', ..] if !is_raw => b'\'',
        _ => return None,
    };
    loop {
        at += 1;
        match *source.get(at)? {
            b'\\' if !is_raw => at += 1,
            byte if byte == quote && source[at + 1..].starts_with(hashes) => return Some(at + 1 + hashes.len()),
            _ => {}
        }
    }
}

/// Returns the tokens that are outside all brackets, and the opening brace of each outermost pair of braces.
pub(super) fn outermost<'a>(mut tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let (mut kept, mut angles) = (Vec::new(), 0);
    while let [token, ..] = *tokens {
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

/// Returns 1, or if the first token opens a bracket, the number of tokens up to and including the closing bracket.
pub(super) fn past_brackets(tokens: &[Token<'_>]) -> usize {
    let (mut length, mut depth) = (0, 0);
    while length < tokens.len() && (length == 0 || depth > 0) {
        match tokens[length].text.as_bytes() {
            b"(" | b"[" | b"{" => depth += 1,
            b")" | b"]" | b"}" => depth -= 1,
            _ => {}
        }
        length += 1;
    }
    length
}

/// Returns the tokens of the unfinished item at the end of `before`, such as its attributes and its visibility.
pub(super) fn item_so_far<'list, 'a>(before: &'list [Token<'a>]) -> &'list [Token<'a>] {
    before.rsplit(|token| matches!(token.text, ";" | "{" | "}")).next().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::tokens;

    #[test]
    fn quotes_and_comments_hide_what_is_in_them() {
        let source = "a::r#fn /* } /* } */ */ '}' '\\'' b'\"' 'é' &'a // }\n\"\\\"\n}\" br#\"\"}\\\"# -> é1";
        let found: Vec<_> = tokens(source).iter().map(|token| (token.text, token.line)).collect();
        let first_line = ["a", "::", "fn", "'}'", "'\\''", "b'\"'", "'é'", "&", "'a"].map(|text| (text, 1));
        assert_eq!(found[..9], first_line);
        assert_eq!(found[9..], [("\"\\\"\n}\"", 2), ("br#\"\"}\\\"#", 3), ("->", 3), ("é1", 3)]);
    }
}
