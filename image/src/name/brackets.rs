//! Matches the brackets in a name. The loops use indices, as they run unoptimised over names of thousands of bytes.

/// Returns the index after the byte at `start`, or if that byte opens a bracket, after the closing bracket.
pub(super) fn skip(text: &[u8], start: usize) -> usize {
    let (mut index, mut depth) = (start, 0);
    while index < text.len() && (index == start || depth > 0) {
        match text[index] {
            b'<' | b'(' | b'[' => depth += 1,
            // The `>` of an arrow is no bracket.
            b'>' if index > 0 && text[index - 1] == b'-' => {}
            b'>' | b')' | b']' => depth -= 1,
            _ => {}
        }
        index += 1;
    }
    index
}

/// Splits `text` at each `separator` that is outside all brackets, and trims the pieces. Empty pieces are left out.
pub(crate) fn split<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let (bytes, separator) = (text.as_bytes(), separator.as_bytes());
    let (mut pieces, mut start, mut index) = (Vec::new(), 0, 0);
    while index < bytes.len() {
        if bytes[index] == separator[0] && bytes[index..].starts_with(separator) {
            pieces.push(text[start..index].trim_ascii());
            index += separator.len();
            start = index;
        } else {
            index = skip(bytes, index);
        }
    }
    pieces.push(text[start..].trim_ascii());
    pieces.retain(|piece| !piece.is_empty());
    pieces
}

/// If `text` ends in a pair of these brackets, returns what comes before the pair and what is inside it.
pub(crate) fn trailing(text: &str, [open, close]: [u8; 2]) -> Option<(&str, &str)> {
    let bytes = text.as_bytes();
    if bytes.last() != Some(&close) {
        return None;
    }
    let (mut start, mut end) = (0, 0);
    while end < bytes.len() {
        (start, end) = (end, skip(bytes, end));
    }
    (bytes[start] == open).then(|| (&text[..start], &text[start + 1..end - 1]))
}

/// If the whole of `text` is in one pair of these brackets, returns what is inside it.
pub(super) fn enclosed(text: &str, brackets: [u8; 2]) -> Option<&str> {
    let opens = text.as_bytes().first() == Some(&brackets[0]);
    opens.then(|| trailing(text, brackets))?.and_then(|(before, inside)| before.is_empty().then_some(inside))
}
