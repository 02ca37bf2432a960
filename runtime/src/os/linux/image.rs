//! Asks the dynamic loader where the executable and its libraries are in memory, and which of them holds an address.

use crate::os::Library;
use libc::{c_int, c_void, dl_phdr_info};
use std::ffi::{CStr, OsStr};
use std::{ops::Range, os::unix::ffi::OsStrExt};

/// The loaded segment that holds an address.
struct Segment {
    range: Range<usize>,
    executable: bool,
    /// The position of the segment's image in the loader's list, where the program is first.
    image: usize,
    /// What the loader added to the addresses in the image's file.
    bias: usize,
}

fn segment(address: usize) -> Option<Segment> {
    struct Search {
        address: usize,
        image: usize,
        found: Option<Segment>,
    }

    unsafe extern "C" fn visit(info: *mut dl_phdr_info, _size: usize, search: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid description.
        let info = unsafe { &*info };
        // SAFETY: this is the `Search` that is given to `dl_iterate_phdr` below.
        let search = unsafe { &mut *search.cast::<Search>() };
        // SAFETY: the loader keeps an image's program headers mapped.
        let headers = unsafe { std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into()) };
        let bias = info.dlpi_addr as usize;
        for header in headers {
            let start = bias.wrapping_add(header.p_vaddr as usize);
            let range = start..start.wrapping_add(header.p_memsz as usize);
            if header.p_type == libc::PT_LOAD && range.contains(&search.address) {
                search.found =
                    Some(Segment { range, executable: header.p_flags & libc::PF_X != 0, image: search.image, bias });
                return 1;
            }
        }
        search.image += 1;
        0
    }

    let mut search = Search { address, image: 0, found: None };
    // SAFETY: `visit` has the callback's contract, and `search` outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut search).cast()) };
    search.found
}

/// Returns the executable pages of a loaded image that hold `address`.
pub(in crate::os) fn loaded_code(address: usize) -> Option<Range<usize>> {
    let segment = segment(address)?;
    segment.executable.then(|| segment.range.start..segment.range.end.next_multiple_of(region::page::size()))
}

/// Whether `address` is in the test's executable, as code or as data.
pub(crate) fn is_in_program(address: usize) -> bool {
    segment(address).is_some_and(|segment| segment.image == 0)
}

/// Returns what the loader added to the addresses in the executable's file.
pub(crate) fn program_placement() -> usize {
    segment(program_placement as *const () as usize).map_or(0, |own| own.bias)
}

/// Returns the executable's path. This link leads to the file that is running, even if a later build has replaced it.
pub(crate) fn program_path() -> std::io::Result<std::path::PathBuf> {
    Ok("/proc/self/exe".into())
}

/// Returns the shared libraries that are loaded now.
pub(crate) fn libraries() -> Vec<Library> {
    unsafe extern "C" fn visit(info: *mut dl_phdr_info, _size: usize, images: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid description, and the list that is given to `dl_iterate_phdr` below.
        let (info, images) = unsafe { (&*info, &mut *images.cast::<Vec<Library>>()) };
        // SAFETY: a name that is not null ends in a NUL.
        let name = if info.dlpi_name.is_null() { c"" } else { unsafe { CStr::from_ptr(info.dlpi_name) } };
        images.push(Library { path: OsStr::from_bytes(name.to_bytes()).into(), placement: info.dlpi_addr as usize });
        0
    }

    let mut images = Vec::<Library>::new();
    // SAFETY: `visit` has the callback's contract, and `images` outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut images).cast()) };
    // The program is first in the loader's list.
    images.into_iter().skip(1).collect()
}
