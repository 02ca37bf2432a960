//! Groups the parts of the debug info by the crate that compiled them.
//!
//! A program has about ten parts for each crate, and a crate is optimised or not as a whole. So a search can judge a
//! crate once, and pass over all of its parts unread.

use super::file::word_at;
use super::origin::{Origin, Part};
use crate::scan::{find, text_at};
use gimli::constants as dw;
use std::ops::Range;

/// Neighbouring parts of one crate.
pub(super) struct Crate {
    /// The name of the crate's first unit. It is `None` if it would be slow to read, and the part is then a group
    /// alone.
    pub(super) name: Option<&'static str>,
    pub(super) positions: Range<usize>,
}

pub(super) fn group(origin: &dyn Origin) -> Vec<Crate> {
    let mut crates = Vec::<Crate>::new();
    let mut prefix = "";
    for position in 0..origin.part_count() {
        let name = if origin.is_in_main_file(position) { origin.part(position).and_then(name_of) } else { None };
        match (crates.last_mut(), name) {
            (Some(last), Some(name)) if !prefix.is_empty() && name.starts_with(prefix) => last.positions.end += 1,
            _ => {
                prefix = name.and_then(shared_prefix).unwrap_or_default();
                crates.push(Crate { name, positions: position..position + 1 });
            }
        }
    }
    crates
}

/// Returns the name of a part's first unit, if it lies where LLVM puts it before DWARF 5.
fn name_of(Part { file, units }: Part) -> Option<&'static str> {
    const ROOT: [u8; 9] = [
        1,
        dw::DW_TAG_compile_unit.0 as u8,
        dw::DW_CHILDREN_yes.0,
        dw::DW_AT_producer.0 as u8,
        dw::DW_FORM_strp.0 as u8,
        dw::DW_AT_language.0 as u8,
        dw::DW_FORM_data2.0 as u8,
        dw::DW_AT_name.0 as u8,
        dw::DW_FORM_strp.0 as u8,
    ];
    /// The offsets in a unit of the root entry's abbreviation code, and of its name.
    const CODE: usize = 11;
    const NAME: usize = CODE + 1 + 4 + 2;
    let is_usual = file.version(units.start)? < 5
        && *file.info.get(units.start + CODE)? == ROOT[0]
        && file.abbreviations_from(units.start).starts_with(&ROOT);
    if is_usual { Some(text_at(file.strings.get(word_at(file.info, units.start + NAME)?..)?)) } else { None }
}

/// Returns what the names of all of a crate's units start with: the root file, and unless the build is incremental, the
/// crate's name and hash.
fn shared_prefix(unit: &str) -> Option<&str> {
    let object = find(unit.as_bytes(), b"/@/")? + "/@/".len();
    Some(&unit[..object + find(&unit.as_bytes()[object..], b"-cgu.").unwrap_or(0)])
}

#[cfg(test)]
mod tests {
    use super::shared_prefix;

    #[test]
    fn only_the_number_of_a_unit_is_left_out() {
        assert_eq!(shared_prefix("src/lib.rs/@/shop.1f-cgu.03"), Some("src/lib.rs/@/shop.1f"));
        assert_eq!(shared_prefix("shop/src/lib.rs/@/dhj5kn0vzupoc9bh6hvuo4f0x"), Some("shop/src/lib.rs/@/"));
        assert_eq!(shared_prefix("sqlite3.c"), None);
    }
}
