//! Reads the start of a v0 name, which tells exactly which `fn` in the source a function is an instance of.
//!
//! A demangled path cannot tell that. It leaves out the numbers that tell apart two impls for one type, or two
//! functions of one name in different blocks. The grammar is in the rustc book, under "v0 Symbol Format".

use super::mangling::{Demangled, Scheme};

impl Demangled {
    /// Returns the part of a v0 name that identifies a free function, or the impl that a method is in. It is the same
    /// in all instances of the function. Returns `None` for a trait's provided method, and for anything inside an impl's
    /// method.
    pub fn definition(&self) -> Option<&'static str> {
        let stem = self.stem.strip_prefix("_R").filter(|_| self.scheme == Scheme::V0)?;
        let path = stem.strip_prefix('I').unwrap_or(stem);
        let rest = match path.strip_prefix("NvM").or(path.strip_prefix("NvX")) {
            Some(of_impl) => after_path(after_disambiguator(of_impl))?,
            None => after_path(path)?,
        };
        Some(&path[..path.len() - rest.len()])
    }

    /// Whether a v0 name may give a number to an item called `identifier`. The compiler numbers an item only if an
    /// earlier block of the same function has an item of that name.
    pub fn may_number(&self, identifier: &str) -> bool {
        /// Two digits in base 62 are enough for thousands of namesakes.
        const MOST_DIGITS: usize = 2;
        let encoded =
            format!("_{}{}{identifier}", identifier.len(), if identifier.starts_with('_') { "_" } else { "" });
        let is_numbered = |(start, _)| self.stem[..start].bytes().rev().take(MOST_DIGITS + 1).any(|byte| byte == b's');
        !identifier.is_ascii() || self.stem.match_indices(&encoded).any(is_numbered)
    }
}

/// Skips a path that is only a crate and names within it.
fn after_path(path: &str) -> Option<&str> {
    match path.as_bytes() {
        [b'C', ..] => after_identifier(&path[1..]),
        [b'N', _namespace, ..] => after_identifier(after_path(path.get(2..)?)?),
        _ => None,
    }
}

fn after_disambiguator(text: &str) -> &str {
    text.strip_prefix('s').and_then(|number| number.split_once('_')).map_or(text, |(_, rest)| rest)
}

fn after_identifier(text: &str) -> Option<&str> {
    let text = after_disambiguator(text);
    let text = text.strip_prefix('u').unwrap_or(text);
    // A length has no leading zeros, so a zero is the whole length of a closure's empty name.
    let digits = if text.starts_with('0') { 1 } else { text.find(|letter: char| !letter.is_ascii_digit())? };
    let (length, name) = text.split_at(digits);
    name.strip_prefix('_').unwrap_or(name).get(length.parse().ok()?..)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn definition(mangled: &'static str) -> Option<&'static str> {
        Demangled::parse(mangled).unwrap().definition()
    }

    #[test]
    fn instances_share_a_definition_and_namesakes_do_not() {
        assert_eq!(definition("_RINvNtCs1_4shop4read4readReEB4_"), Some("NvNtCs1_4shop4read4read"));
        assert_eq!(definition("_RINvNtCs1_4shop4read4readhE"), Some("NvNtCs1_4shop4read4read"));
        assert_eq!(definition("_RINvNCNvCs1_4shop4test0s_4__tagReE"), Some("NvNCNvCs1_4shop4test0s_4__tag"));
    }

    #[test]
    fn only_a_later_namesake_has_a_number() {
        let may_number = |mangled| Demangled::parse(mangled).unwrap().may_number("Same");
        assert!(!may_number("_RINvCs1_4shop4takeNtNvCs1_4shop4main4SameE"));
        assert!(may_number("_RINvCs1_4shop4takeNtNvCs1_4shop4mains_4SameE"));
        assert!(may_number("_RINvCs1_4shop4takeNtNvCs1_4shop4mains0_4SameE"));
    }

    #[test]
    fn a_method_is_defined_by_its_impl() {
        assert_eq!(definition("_RNvMs_Cs1_4shopINtB4_5TablehE4find"), Some("NvMs_Cs1_4shop"));
        assert_eq!(definition("_RNvYhNtCs1_4shop5Shout5shout"), None);
    }
}
