//! Finds the members of an `ar` archive, such as an rlib. goblin would also parse its index of symbols, which takes
//! longer than everything that is then read from a member.

use crate::mapping;
use std::{collections::BTreeMap, ffi::OsString, path::Path, sync::Mutex};

/// A member's name and its bytes.
type Member = (&'static [u8], &'static [u8]);

/// The archives that have been opened so far, as each archive holds many objects.
#[derive(Default)]
pub(super) struct Archives(Mutex<BTreeMap<OsString, Vec<Member>>>);

impl Archives {
    /// Returns `None` if the member is missing, or if two members have this name, as in some C libraries.
    pub(super) fn member(&self, archive: &Path, name: &[u8]) -> Option<&'static [u8]> {
        let mut known = self.0.lock().ok()?;
        let read = || mapping::map(archive).and_then(members).unwrap_or_default();
        let mut named = known.entry(archive.into()).or_insert_with(read).iter().filter(|member| member.0 == name);
        Some(named.next()?.1).filter(|_| named.next().is_none())
    }
}

fn members(archive: &'static [u8]) -> Option<Vec<Member>> {
    const HEADER: usize = 60;
    const NAME: std::ops::Range<usize> = 0..16;
    const SIZE: std::ops::Range<usize> = 48..58;
    let number = |digits: &[u8]| std::str::from_utf8(digits).ok()?.trim_end().parse::<usize>().ok();
    let before = |bytes: &'static [u8], end| bytes.split(|byte| *byte == end).next();
    let mut rest = archive.strip_prefix(b"!<arch>\n")?;
    let mut long_names = &[][..];
    let mut members = Vec::new();
    while let Some((header, after)) = rest.split_at_checked(HEADER) {
        let data = after.get(..number(&header[SIZE])?)?;
        rest = after.get(data.len().next_multiple_of(2)..).unwrap_or_default();
        match header[NAME].trim_ascii_end() {
            // GNU's archives keep long names in a member of their own, and end each name with a slash.
            b"//" => long_names = data,
            b"/" | b"/SYM64/" => {}
            [b'/', offset @ ..] => members.push((before(long_names.get(number(offset)?..)?, b'/')?, data)),
            // Apple's archives put a long name, padded with NULs, before the data.
            [b'#', b'1', b'/', length @ ..] => {
                let (name, data) = data.split_at_checked(number(length)?)?;
                members.push((before(name, 0)?, data));
            }
            name => members.push((before(name, b'/')?, data)),
        }
    }
    Some(members)
}
