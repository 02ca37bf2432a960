//! Asks the dynamic loader where the executable's segments are in memory, and whether they hold an address.

use crate::os::Library;
use libc::{c_char, c_ulong, c_void};
use mach2::dyld::{_dyld_get_image_header, _dyld_get_image_name, _dyld_get_image_vmaddr_slide, _dyld_image_count};
use std::ffi::{CStr, OsStr};
use std::{ops::Range, os::unix::ffi::OsStrExt};

unsafe extern "C" {
    /// From `crt_externs.h`.
    fn _NSGetMachExecuteHeader() -> *const c_void;
    /// From `mach-o/getsect.h`. It returns the address that the segment is loaded at.
    fn getsegmentdata(header: *const c_void, name: *const c_char, size: *mut c_ulong) -> *const u8;
}

fn segment(name: &CStr) -> Range<usize> {
    let mut size = 0;
    // SAFETY: the header is the executable's, and the name ends in a NUL.
    let start = unsafe { getsegmentdata(_NSGetMachExecuteHeader(), name.as_ptr(), &mut size) } as usize;
    if start == 0 { 0..0 } else { start..start + size as usize }
}

/// Returns the executable's code, if it holds `address`. For any other address the caller asks the kernel.
pub(in crate::os) fn loaded_code(address: usize) -> Option<Range<usize>> {
    Some(segment(c"__TEXT")).filter(|code| code.contains(&address))
}

/// Whether `address` is in the test's executable, as code or as data.
pub(crate) fn is_in_program(address: usize) -> bool {
    [c"__TEXT", c"__DATA_CONST", c"__DATA"].into_iter().any(|name| segment(name).contains(&address))
}

/// Returns what the loader added to the addresses in the executable's file. Inserted libraries may be listed before the
/// executable.
pub(crate) fn program_placement() -> usize {
    // SAFETY: these calls only report, and return null or zero for an index that has gone.
    unsafe {
        let is_program = |index: &u32| _dyld_get_image_header(*index).cast() == _NSGetMachExecuteHeader();
        _dyld_get_image_vmaddr_slide((0.._dyld_image_count()).find(is_program).unwrap_or(0)) as usize
    }
}

pub(crate) fn program_path() -> std::io::Result<std::path::PathBuf> {
    std::env::current_exe()
}

/// Returns the shared libraries that are loaded now. Those of the system have paths, but no files.
pub(crate) fn libraries() -> Vec<Library> {
    // SAFETY: these calls only report, and return null or zero for an index that has gone. A name ends in a NUL.
    unsafe {
        let library = |index| {
            let name = _dyld_get_image_name(index);
            (!name.is_null() && _dyld_get_image_header(index).cast() != _NSGetMachExecuteHeader()).then(|| Library {
                path: OsStr::from_bytes(CStr::from_ptr(name).to_bytes()).into(),
                placement: _dyld_get_image_vmaddr_slide(index) as usize,
            })
        };
        (0.._dyld_image_count()).filter_map(library).collect()
    }
}
