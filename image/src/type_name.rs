//! Takes apart the names that the debug info gives to types and to instances of generic functions.

#![forbid(unsafe_code)]

use crate::PushSome;

/// A name without the generic arguments at its end, and those arguments.
pub fn split(name: &str) -> (&str, Vec<&str>) {
    match name.ends_with('>').then(|| last_opening(name)).flatten() {
        Some(start) => (&name[..start], items(&name[start + 1..name.len() - 1])),
        None => (name, Vec::new()),
    }
}

/// What a reference, a raw pointer or a `Box` in the global allocator points at.
pub fn pointee(name: &str) -> Option<&str> {
    boxed(name).or_else(|| ["&mut ", "&", "*const ", "*mut "].iter().find_map(|start| name.strip_prefix(start)))
}

/// What a `Box` in the global allocator holds.
pub fn boxed(name: &str) -> Option<&str> {
    name.strip_prefix("alloc::boxed::Box<")?.strip_suffix(", alloc::alloc::Global>")
}

/// Whether a PDB's type records would describe the two alike. They do not tell one kind of thin pointer from another,
/// or a `usize` from a `u64`, and they give no name to an array or a function pointer.
pub fn are_alike_in_pdb(one: &str, other: &str) -> bool {
    fn array(name: &str) -> Option<(&str, &str)> {
        name.strip_prefix('[')?.strip_suffix(']')?.rsplit_once("; ")
    }
    match (one, other) {
        ("usize", "u64") | ("u64", "usize") | ("isize", "i64") | ("i64", "isize") => true,
        _ if one == other => true,
        _ => match (pointee(one).zip(pointee(other)), array(one).zip(array(other))) {
            (Some((one, other)), _) => are_alike_in_pdb(one, other),
            (_, Some((one, other))) => one.1 == other.1 && are_alike_in_pdb(one.0, other.0),
            _ => one.starts_with("fn(") && other.starts_with("fn("),
        },
    }
}

/// How the byte at `index` changes the depth of brackets. The `>` of an arrow is no bracket.
#[inline(always)]
fn depth_change(text: &[u8], index: usize) -> isize {
    match text[index] {
        b'<' | b'(' | b'[' => 1,
        b'>' if index > 0 && text[index - 1] == b'-' => 0,
        b'>' | b')' | b']' => -1,
        _ => 0,
    }
}

/// Where the bracket that ends `text` was opened.
pub(crate) fn last_opening(text: &str) -> Option<usize> {
    let (text, mut depth) = (text.as_bytes(), 0);
    let mut index = text.len();
    while index > 0 {
        index -= 1;
        depth += depth_change(text, index);
        if depth == 0 {
            return Some(index);
        }
    }
    None
}

/// The items of a list that is separated by commas.
pub(crate) fn items(list: &str) -> Vec<&str> {
    let bytes = list.as_bytes();
    let mut items = Vec::new();
    let (mut start, mut index, mut depth) = (0, 0, 0);
    while index < bytes.len() {
        depth += depth_change(bytes, index);
        if depth == 0 && bytes[index] == b',' {
            items.push(list[start..index].trim_ascii());
            start = index + 1;
        }
        index += 1;
    }
    items.push_some(Some(list[start..].trim_ascii()).filter(|last| !last.is_empty()));
    items
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn only_the_outermost_arguments_at_the_end_are_split() {
        assert_eq!(split("main"), ("main", vec![]));
        assert_eq!(split("a::S<u8,3>::m<u8,tuple$<u8,u16> >"), ("a::S<u8,3>::m", vec!["u8", "tuple$<u8,u16>"]));
        assert_eq!(
            split("f<fn(u8, u8) -> Map<u8, u8>, [(u8, u8); 2], -1>"),
            ("f", vec!["fn(u8, u8) -> Map<u8, u8>", "[(u8, u8); 2]", "-1"])
        );
    }
}
