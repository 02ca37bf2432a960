//! Tells from a type's name whether it has a lifetime that [`super::type_parts`] cannot find.
//!
//! A name only ever leads to a refusal here, and the remedy is to write the type, whose lifetimes are then checked.

use patchling_image::Name;

/// The types of std that `type_parts` takes apart.
const DIVISIBLE: [&str; 17] = [
    "Arc", "BTreeMap", "BTreeSet", "Box", "Cell", "Cow", "HashMap", "HashSet", "Mutex", "Option", "Pin", "Rc",
    "RefCell", "Result", "RwLock", "Vec", "VecDeque",
];

/// Whether the type has a lifetime inside an unknown type, and more lifetimes than the `written` ones.
pub(crate) fn has_unchecked_lifetime(name: &str, written: usize) -> bool {
    // The lifetimes in a function type are usually its own, and cannot be written in a way that has them checked.
    let end = ["fn(", "Fn(", "FnMut(", "FnOnce("].iter().filter_map(|start| name.find(start)).min();
    let name = &name[..end.unwrap_or(name.len())];
    let mut enclosing = Vec::new();
    let (mut lifetimes, mut is_hidden) = (0, false);
    for (index, mark) in name.char_indices() {
        match mark {
            '<' => enclosing.push(is_divisible(&name[..index])),
            '>' => drop(enclosing.pop()),
            '&' | '\'' => (lifetimes, is_hidden) = (lifetimes + 1, is_hidden || enclosing.contains(&false)),
            _ => {}
        }
    }
    is_hidden && lifetimes > written
}

/// Whether the text ends in the path of a [`DIVISIBLE`] type.
fn is_divisible(text: &str) -> bool {
    let path = Name(text.rsplit(['<', '(', '[', '&', ' ']).next().unwrap_or_default());
    path.is_in_std() && DIVISIBLE.contains(&path.last_segment())
}

#[cfg(test)]
mod tests {
    use super::has_unchecked_lifetime;
    use std::{any::type_name, borrow::Cow, fmt::Formatter, sync::mpsc::Sender};

    #[test]
    fn a_lifetime_inside_an_unknown_type_is_unchecked_until_all_are_written() {
        for name in [type_name::<&mut Formatter<'_>>(), type_name::<Option<&Sender<&str>>>()] {
            assert_eq!([0, 1, 2].map(|written| has_unchecked_lifetime(name, written)), [true, true, false], "{name}");
        }
    }

    #[test]
    fn references_in_containers_and_in_function_types_need_not_be_written() {
        let names = [
            type_name::<&mut Vec<(Sender<u8>, &str, Cow<'_, str>)>>(),
            type_name::<&dyn Fn(&mut Formatter<'_>)>(),
            type_name::<Sender<fn(&str) -> &str>>(),
        ];
        assert_eq!(names.map(|name| has_unchecked_lifetime(name, 0)), [false; 3]);
    }
}
