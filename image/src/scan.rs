//! Searches large byte slices fast, so that debug info can be narrowed down before any of it is parsed.

use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Returns the offset of the first `needle` in `haystack`. The C library's search is fast even in the dev profile.
pub(crate) fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    // `memchr` looks for one byte of the needle, which should be rare. In an offset or an address the second byte is
    // the least predictable, unless it is small: debug info is full of small bytes.
    let key = match needle {
        [_, 8..=u8::MAX, ..] => 1,
        _ => (0..needle.len().min(3)).max_by_key(|&index| needle[index])?,
    };
    let mut start = 0;
    while haystack.len() >= start + needle.len() {
        let candidates = haystack.len() - needle.len() - start + 1;
        // SAFETY: the range that is searched lies within the haystack.
        let hit =
            unsafe { libc::memchr(haystack.as_ptr().add(start + key).cast(), needle[key].into(), candidates) } as usize;
        start = hit.checked_sub(haystack.as_ptr() as usize + key)?;
        if haystack[start] == needle[0] && haystack[start..].starts_with(needle) {
            return Some(start);
        }
        start += 1;
    }
    None
}

/// Returns the text that `bytes` start with, up to a NUL.
pub(crate) fn text_at(bytes: &[u8]) -> &str {
    CStr::from_bytes_until_nul(bytes).ok().and_then(|text| text.to_str().ok()).unwrap_or_default()
}

/// Returns the strings that contain `word`, from a section of strings that each end in a NUL.
pub(crate) fn strings_containing<'a>(mut section: &'a [u8], word: &str) -> Vec<&'a str> {
    let mut found = Vec::new();
    while let Some(hit) = find_word(section, word.as_bytes()) {
        let start = section[..hit].iter().rposition(|&byte| byte == 0).map_or(0, |nul| nul + 1);
        let Ok(string) = CStr::from_bytes_until_nul(&section[start..]) else { break };
        found.extend(string.to_str());
        section = &section[start + string.count_bytes()..];
    }
    found
}

/// Returns the `T` of each `function<T>` among strings that end in a NUL.
pub(crate) fn type_arguments_of<'a>(function: &str, mut strings: &'a [u8]) -> Vec<&'a str> {
    let (opening, mut arguments) = (format!("{function}<"), Vec::new());
    while let Some(start) = find_word(strings, opening.as_bytes()) {
        let text = text_at(&strings[start..]);
        arguments.extend(text.strip_prefix(&opening).and_then(|rest| rest.strip_suffix('>')));
        strings = &strings[start + text.len().max(1)..];
    }
    arguments
}

/// Works as [`find`] does, but for text, in which any single byte is too common to search for.
pub(crate) fn find_word(haystack: &[u8], word: &[u8]) -> Option<usize> {
    #[cfg(unix)]
    {
        // SAFETY: each pointer comes with the length of its slice.
        let hit = unsafe { libc::memmem(haystack.as_ptr().cast(), haystack.len(), word.as_ptr().cast(), word.len()) };
        (hit as usize).checked_sub(haystack.as_ptr() as usize)
    }
    #[cfg(not(unix))]
    find(haystack, word)
}

/// Does the work of `str::contains`, which is many times slower when it is not optimised.
pub fn holds(text: &str, word: &str) -> bool {
    word.is_empty() || find_word(text.as_bytes(), word.as_bytes()).is_some()
}

/// Returns the first `Some` that `accept` returns for a hit. The search starts at the last accepted hit, which is kept
/// in `cursor`, so looking for many things in the order of their offsets takes one pass.
pub(crate) fn find_onwards<T>(
    haystack: &[u8],
    needle: &[u8],
    cursor: &AtomicUsize,
    accept: impl Fn(usize) -> Option<T>,
) -> Option<T> {
    let last = cursor.load(Ordering::Relaxed);
    for (mut from, end) in [(last, haystack.len()), (0, haystack.len().min(last + needle.len()))] {
        while let Some(offset) = find(&haystack[from..end], needle) {
            if let Some(found) = accept(from + offset) {
                cursor.store(from + offset, Ordering::Relaxed);
                return Some(found);
            }
            from += offset + 1;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_searches_agree_with_a_plain_one() {
        let mut random = fastrand::Rng::with_seed(3);
        let haystack: Vec<_> = (0..300).map(|_| random.u8(6..10)).collect();
        let cursor = AtomicUsize::new(0);
        for _ in 0..2000 {
            let needle: Vec<_> = (0..random.usize(1..6)).map(|_| random.u8(6..10)).collect();
            let hits: Vec<_> = (0..haystack.len()).filter(|&start| haystack[start..].starts_with(&needle)).collect();
            assert_eq!(find(&haystack, &needle), hits.first().copied());
            let wanted = random.choice(&hits).copied();
            assert_eq!(find_onwards(&haystack, &needle, &cursor, |hit| wanted.filter(|&wanted| wanted == hit)), wanted);
        }
    }
}
