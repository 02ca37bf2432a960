//! Reads the PE headers that the loader keeps mapped, to tell which image holds an address and where an import leads.

use crate::os::Library;
use std::ffi::{CStr, OsString};
use std::{ops::Range, os::windows::ffi::OsStringExt, ptr};
use windows_sys::Win32::System::Diagnostics::Debug::{
    IMAGE_DIRECTORY_ENTRY_IAT, IMAGE_NT_HEADERS64, IMAGE_SCN_MEM_EXECUTE, IMAGE_SECTION_HEADER,
};
use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, GetModuleFileNameW,
    GetModuleHandleA, GetModuleHandleExA, GetProcAddress,
};
use windows_sys::Win32::System::ProcessStatus::K32EnumProcessModules;
use windows_sys::Win32::System::SystemServices::IMAGE_DOS_HEADER;
use windows_sys::Win32::System::Threading::GetCurrentProcess;

/// An image's headers, which the loader keeps mapped at its start.
struct LoadedImage {
    base: usize,
    headers: &'static IMAGE_NT_HEADERS64,
}

impl LoadedImage {
    fn around(address: usize) -> Option<Self> {
        const FLAGS: u32 = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
        let mut handle = ptr::null_mut();
        // SAFETY: with these flags the address is only compared, and the handle is where the image starts.
        unsafe {
            (GetModuleHandleExA(FLAGS, address as *const u8, &mut handle) != 0).then(|| Self::at(handle as usize))
        }
    }

    /// # Safety
    /// An image is loaded at `base`.
    unsafe fn at(base: usize) -> Self {
        // SAFETY: the loader has checked that one header leads to the other.
        unsafe {
            let offset = (*(base as *const IMAGE_DOS_HEADER)).e_lfanew as usize;
            Self { base, headers: &*((base + offset) as *const IMAGE_NT_HEADERS64) }
        }
    }

    fn range(&self, start: u32, length: u32) -> Range<usize> {
        self.base + start as usize..self.base + start as usize + length as usize
    }

    fn sections(&self) -> &'static [IMAGE_SECTION_HEADER] {
        let first =
            &raw const self.headers.OptionalHeader as usize + usize::from(self.headers.FileHeader.SizeOfOptionalHeader);
        // SAFETY: the section table follows the optional header.
        unsafe {
            std::slice::from_raw_parts(
                first as *const IMAGE_SECTION_HEADER,
                self.headers.FileHeader.NumberOfSections.into(),
            )
        }
    }
}

/// Returns the executable pages of a loaded image that hold `address`.
pub(in crate::os) fn loaded_code(address: usize) -> Option<Range<usize>> {
    let image = LoadedImage::around(address)?;
    image.sections().iter().find_map(|section| {
        // SAFETY: in an image, the union holds the size.
        let range = image.range(section.VirtualAddress, unsafe { section.Misc.VirtualSize });
        (section.Characteristics & IMAGE_SCN_MEM_EXECUTE != 0 && range.contains(&address))
            .then(|| range.start..range.end.next_multiple_of(region::page::size()))
    })
}

/// Whether `address` is in the test's executable, as code or as data.
pub(crate) fn is_in_program(address: usize) -> bool {
    // SAFETY: the executable is loaded there.
    let program = unsafe { LoadedImage::at(program_placement()) };
    program.range(0, program.headers.OptionalHeader.SizeOfImage).contains(&address)
}

/// Returns where the executable is loaded.
pub(crate) fn program_placement() -> usize {
    // SAFETY: a null name is allowed, and selects the executable's handle.
    unsafe { GetModuleHandleA(ptr::null()) as usize }
}

pub(crate) fn program_path() -> std::io::Result<std::path::PathBuf> {
    std::env::current_exe()
}

/// Returns the shared libraries that are loaded now.
pub(crate) fn libraries() -> Vec<Library> {
    const LONGEST_PATH: usize = 32 << 10;
    const TRIES: usize = 8;
    let mut handles = Vec::new();
    // A call tells how much room the list needs. It may fail while another thread loads a library.
    for _ in 0..TRIES {
        let (room, mut needed) = (size_of_val(&*handles) as u32, 0);
        // SAFETY: the list has that many bytes of room.
        if unsafe { K32EnumProcessModules(GetCurrentProcess(), handles.as_mut_ptr(), room, &mut needed) } != 0 {
            handles.resize(needed as usize / size_of::<usize>(), ptr::null_mut());
            if needed <= room {
                break;
            }
        }
    }
    handles.retain(|&handle| !handle.is_null() && handle as usize != program_placement());
    let mut path = vec![0; LONGEST_PATH];
    let library = |handle| {
        // SAFETY: the buffer has that many characters of room. The length is zero for a library that has gone.
        let length = unsafe { GetModuleFileNameW(handle, path.as_mut_ptr(), LONGEST_PATH as u32) };
        Library { path: OsString::from_wide(&path[..length as usize]).into(), placement: handle as usize }
    };
    handles.into_iter().map(library).collect()
}

/// Returns where the code at `address` leads, if it is a jump through its image's table of imports.
pub(crate) fn import_target(address: usize) -> Option<usize> {
    let code = loaded_code(address)?;
    let slot = patchling_arch::x86_64::thunk_slot(address, crate::os::CodeRegion::read_only(code).bytes_from(address))?;
    let image = LoadedImage::around(address)?;
    let imports = image.headers.OptionalHeader.DataDirectory[usize::from(IMAGE_DIRECTORY_ENTRY_IAT)];
    let is_import = image.range(imports.VirtualAddress, imports.Size).contains(&slot);
    // SAFETY: the table is in the image.
    is_import.then(|| unsafe { (slot as *const usize).read_unaligned() })
}

/// Returns the address of a function of kernel32, after following the thunks that lead to its implementation.
pub(super) fn system_function(name: &CStr) -> usize {
    // SAFETY: both names end in a NUL, and every process has kernel32.
    let found = unsafe { GetProcAddress(GetModuleHandleA(c"kernel32.dll".as_ptr().cast()), name.as_ptr().cast()) };
    let mut address = found.map_or(0, |function| function as usize);
    while let Some(target) = import_target(address) {
        address = target;
    }
    address
}
