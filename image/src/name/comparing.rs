//! Compares names that `type_name`, the debug info and symbols spell in different ways.

use super::syntax::{Form, Name};

impl Name<'_> {
    /// Returns the name without what only some sources write: erased lifetimes, turbofishes and the default allocator.
    pub fn normalised(self) -> String {
        self.without_default_allocator().replace("<'_>", "").replace("'_, ", "").replace("::<", "<")
    }

    /// Whether the two are the same name. Two types or functions can still share it, as in two versions of a crate.
    pub fn is_same(self, other: Name<'_>) -> bool {
        self.0 == other.0 || self.normalised() == other.normalised()
    }

    /// Whether `part` is this type, or one of the types that this name is made of at any depth.
    pub fn mentions(self, part: Name<'_>) -> bool {
        let (whole, part) = (self.normalised(), part.normalised());
        let is_in_path = |letter: char| letter.is_alphanumeric() || letter == '_';
        whole.match_indices(&part).any(|(start, _)| {
            let (before, after) = (&whole[..start], &whole[start + part.len()..]);
            !before.ends_with(is_in_path) && !before.ends_with("::") && !after.starts_with(is_in_path)
        })
    }

    /// Whether a PDB's type records would describe the two alike. They do not tell one kind of thin pointer from
    /// another, or a `usize` from a `u64`, and they do not name an array or a function pointer.
    pub fn is_alike_in_pdb(self, other: Name<'_>) -> bool {
        if self.0 == other.0
            || matches!((self.0, other.0), ("usize", "u64") | ("u64", "usize") | ("isize", "i64") | ("i64", "isize"))
        {
            return true;
        }
        match (self.pointee().zip(other.pointee()), self.form(), other.form()) {
            (Some((one, other)), ..) => one.is_alike_in_pdb(other),
            (_, Form::Array(one, length), Form::Array(other, other_length)) => {
                length == other_length && one.is_alike_in_pdb(other)
            }
            (_, one, other) => one == Form::FunctionPointer && other == Form::FunctionPointer,
        }
    }

    /// Whether this name from `type_name` could be of the type that the debug info calls `described`. The debug info
    /// shortens some paths and adds default arguments, so the two must start alike and have these words in order.
    pub fn may_be_described_as(self, described: Name<'_>) -> bool {
        let (own, described) = (words(self.0), words(described.0));
        let mut rest = described.iter();
        own.first() == described.first() && own.iter().all(|word| rest.any(|other| other == word))
    }
}

/// Returns the last segment of each path in a name, and each `&`, `*` and `[`.
fn words(name: &str) -> Vec<&str> {
    name.split_inclusive(|letter| "<>, ()];+=&*[".contains(letter))
        .filter_map(|piece| piece.trim_end_matches(|letter| "<>, ()];+=".contains(letter)).rsplit("::").next())
        .filter(|word| !word.is_empty() && !word.starts_with('\''))
        .collect()
}
