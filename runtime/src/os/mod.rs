//! Hides what differs between operating systems: finding loaded code, mapping and rewriting it, and per-thread storage.
//! Each system's module offers the same items, and the module for the target is re-exported here.

mod backtrace;
mod cpu;
#[cfg(unix)]
mod far_stack;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(not(target_os = "macos"))]
mod protect;
#[cfg(any(target_os = "macos", test))]
mod replace;
pub(crate) mod sanitizer;
#[cfg(any(target_os = "macos", test))]
mod shared_region;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use backtrace::return_addresses;
// Windows fills the lowest addresses first, and loads code among the highest.
#[cfg(windows)]
pub(crate) use corosensei::stack::DefaultStack as FarStack;
pub(crate) use cpu::{read_any_word, read_tls, write_tls};
#[cfg(unix)]
pub(crate) use far_stack::FarStack;
#[cfg(target_os = "linux")]
pub(crate) use linux::*;
#[cfg(target_os = "macos")]
pub(crate) use macos::*;
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

use region::Protection;
use std::{fmt, io, ops::Range, path::PathBuf};

/// Whether the executable's gates compete with every other mapping for the room just above it. On Apple silicon nothing
/// maps below it, the system fills the lowest addresses first, and a branch does not reach far.
pub(crate) const IS_ROOM_FOR_GATES_SCARCE: bool = cfg!(all(target_os = "macos", target_arch = "aarch64"));

/// A call to the OS that failed.
#[derive(Debug)]
pub(crate) struct Error {
    /// What was tried, worded to follow "failed to".
    pub(crate) action: &'static str,
    pub(crate) cause: io::Error,
}

impl Error {
    #[cfg(not(target_os = "macos"))]
    fn last(action: &'static str) -> Self {
        Self { action, cause: io::Error::last_os_error() }
    }

    fn from_region(action: &'static str, error: region::Error) -> Self {
        Self { action, cause: error.into_io_error() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let help = match self.cause.kind() {
            io::ErrorKind::PermissionDenied => {
                "run the tests where a process may change its own code, which PR_SET_MDWE, systemd's \
                 MemoryDenyWriteExecute, SELinux, macOS's hardened runtime and Windows's code guard can each forbid"
            }
            _ => "give the process more memory, or raise its limits on address space and mappings",
        };
        write!(formatter, "the system failed to {}: {}\nhelp: {help}", self.action, self.cause)
    }
}

/// A shared library that the process has loaded.
#[derive(PartialEq)]
pub(crate) struct Library {
    pub(crate) path: PathBuf,
    /// Where it is in memory, in the sense that [`program_placement`] has for the executable.
    pub(crate) placement: usize,
}

/// A run of executable memory.
#[derive(Clone, Debug)]
pub(crate) struct CodeRegion {
    pub(crate) range: Range<usize>,
    /// The protection that is restored after a write.
    pub(crate) protection: Protection,
}

impl CodeRegion {
    pub(crate) fn read_only(range: Range<usize>) -> Self {
        Self { range, protection: Protection::READ_EXECUTE }
    }

    /// Returns the readable code around `address`, if there is any.
    pub(crate) fn around(address: usize) -> Option<Self> {
        if let Some(range) = loaded_code(address) {
            return Some(Self::read_only(range));
        }
        const LONGEST_FUNCTION: usize = 64 << 10;
        // The OS reports pages whose protection was once changed as a region of their own, so a function may span
        // several regions.
        let mut found = None;
        for region in region::query_range(address as *const u8, LONGEST_FUNCTION).ok()? {
            let region = region.ok()?;
            let range = region.as_range();
            match &mut found {
                _ if !region.protection().contains(Protection::READ_EXECUTE) => break,
                None if range.contains(&address) => found = Some(Self { range, protection: region.protection() }),
                Some(found) if found.range.end == range.start && found.protection == region.protection() => {
                    found.range.end = range.end;
                }
                _ => break,
            }
        }
        found
    }

    /// Returns the code from `address` to the region's end.
    pub(crate) fn bytes_from(&self, address: usize) -> &'static [u8] {
        assert!(self.range.contains(&address));
        // SAFETY: the region is mapped and readable, and code that has been patched is never unmapped. Its bytes change
        // only in `write_code`, under the lock on `prologue`'s record of rewrites. The holder of that lock finishes
        // with these bytes before it writes, and other readers accept either value of a first instruction.
        unsafe { std::slice::from_raw_parts(address as *const u8, self.range.end - address) }
    }
}

/// Maps memory that reads as zeros, costs nothing until it is touched, and is never unmapped.
pub(crate) fn map_zeros(length: usize) -> Result<usize, Error> {
    match region::alloc(length, Protection::READ_WRITE) {
        Ok(allocation) => Ok(allocation.into_raw_parts::<u8>().0 as usize),
        Err(error) => Err(Error::from_region("map memory", error)),
    }
}

/// Writes a line to the process's standard error, past the test harness's capture and std's lock.
pub(crate) fn report(line: &str) {
    let line = format!("{line}\n");
    let mut rest = line.as_bytes();
    while !rest.is_empty() {
        // SAFETY: the pointer and the length are the slice's.
        match usize::try_from(unsafe { libc::write(2, rest.as_ptr().cast(), rest.len() as _) }) {
            Ok(written @ 1..) => rest = &rest[written..],
            _ if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => {}
            _ => break,
        }
    }
}
