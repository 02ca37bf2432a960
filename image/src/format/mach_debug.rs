//! Finds a Mach-O executable's debug info: in a dSYM beside it, or else in the object files that it was linked from.
//!
//! The *debug map* lists those objects. It is a run of entries in the symbol table: an `N_OSO` with each object's path,
//! then for each of its functions an `N_FUN` with the name and the address, and a nameless `N_FUN` with the size.

use super::{Contents, archive::Archives, is_std_object, mach_file::MachFile};
use crate::debug::dwarf::{MappedFunction, ObjectFile, Sections};
use crate::{DebugInfo, Unreadable, mapping, mapping::modified};
use goblin::mach::symbols::{N_FUN, N_OSO};
use std::ffi::{CStr, OsStr};
use std::sync::{Arc, OnceLock};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{collections::HashMap, fs, os::unix::ffi::OsStrExt, path::Path};

/// What the debug map says of one object.
pub(super) struct Listing {
    /// The object's own file, or its archive.
    path: &'static Path,
    /// The object's name in the archive.
    member: Option<&'static [u8]>,
    /// When the object was written, in seconds. rustc has the linker put zero here, so that builds can be reproduced.
    written_at: u64,
    functions: Vec<MappedFunction>,
}

fn until_nul(name: &[u8]) -> &[u8] {
    CStr::from_bytes_until_nul(name).map_or(name, CStr::to_bytes)
}

impl Listing {
    /// `name` is a path, or has the form `archive(member)`.
    fn new(name: &'static [u8], written_at: u64) -> Self {
        let (path, member) = match (name, name.iter().rposition(|byte| *byte == b'(')) {
            ([rest @ .., b')'], Some(open)) => (&rest[..open], Some(&rest[open + 1..])),
            _ => (name, None),
        };
        Self { path: Path::new(OsStr::from_bytes(path)), member, written_at, functions: Vec::new() }
    }

    /// An object of std is named like `lib/rustlib/<target>/lib/libstd-1f.rlib(std-1f.std.2e-cgu.0.rcgu.o)`.
    fn is_std(&self) -> bool {
        let unit = self.member.and_then(|member| member.splitn(2, |byte| *byte == b'.').nth(1));
        unit.is_some_and(is_std_object) && self.path.iter().any(|folder| folder == "rustlib")
    }
}

/// Returns the objects that have code in the executable.
pub(super) fn debug_map(image: &MachFile, slide: usize) -> Vec<Listing> {
    let mut objects = Vec::new();
    for index in 0..image.symbol_count() {
        let entry = image.symbol(index);
        if entry.kind == N_OSO {
            objects.push(Listing::new(until_nul(image.name(&entry)), entry.value));
        } else if entry.kind == N_FUN
            && let [.., Listing { functions, .. }] = &mut objects[..]
        {
            let value = entry.value as usize;
            match (image.name(&entry), &mut functions[..]) {
                ([] | [0, ..], [.., last]) => last.size = value,
                ([] | [0, ..], []) => {}
                (name, _) => functions.push(MappedFunction { address: slide.wrapping_add(value), size: 0, name }),
            }
        }
    }
    objects.retain(|object| !object.functions.is_empty());
    objects
}

/// Returns the addresses of the functions that came ready-made with the standard library, in ascending order.
pub(super) fn std_functions(objects: &[Listing]) -> Vec<usize> {
    let in_std = objects.iter().filter(|object| object.is_std());
    let mut addresses: Vec<_> = in_std.flat_map(|object| &object.functions).map(|function| function.address).collect();
    addresses.sort_unstable();
    addresses
}

/// Returns the debug info of the executable at `path`, given its debug map and the rest of its `contents`.
pub(super) fn find(
    image: &MachFile,
    path: &Path,
    objects: Vec<Listing>,
    contents: &Contents,
    slide: usize,
) -> Option<DebugInfo> {
    if let Some(dsym) = image.uuid.and_then(|uuid| dsym(path, uuid)) {
        let mut starts: Vec<_> = contents.symbols.iter().map(|symbol| symbol.address).collect();
        starts.sort_unstable();
        return Some(DebugInfo::in_dsym(dsym.debug_sections(), starts, slide));
    }
    let unreadable = contents.unreadable.clone();
    let shared = Arc::new(Shared { linked_at: modified(path), archives: Archives::default(), unreadable });
    let object = |listing| -> Box<dyn ObjectFile> {
        Box::new(Object { listing, shared: Arc::clone(&shared), file: OnceLock::new(), addresses: OnceLock::new() })
    };
    (!objects.is_empty()).then(|| DebugInfo::in_objects(objects.into_iter().map(object).collect()))
}

/// Returns the file with this UUID in the bundle beside an executable. When Cargo renames the executable and the
/// bundle, the file inside keeps its name, so it is found by its UUID.
fn dsym(executable: &Path, uuid: [u8; 16]) -> Option<MachFile> {
    let bundle = fs::canonicalize(executable).ok()?.with_added_extension("dSYM");
    fs::read_dir(bundle.join("Contents/Resources/DWARF"))
        .ok()?
        .filter_map(|entry| MachFile::parse(mapping::map(&entry.ok()?.path())?))
        .find(|file| file.uuid == Some(uuid))
}

/// What all of an executable's objects need.
struct Shared {
    linked_at: Option<SystemTime>,
    archives: Archives,
    unreadable: Unreadable,
}

struct Object {
    listing: Listing,
    shared: Arc<Shared>,
    file: OnceLock<Option<MachFile>>,
    addresses: OnceLock<Option<Vec<u64>>>,
}

impl Object {
    fn file(&self) -> Option<&MachFile> {
        self.file.get_or_init(|| self.open()).as_ref()
    }

    fn open(&self) -> Option<MachFile> {
        let Listing { path, member, .. } = self.listing;
        let bytes = match member {
            Some(member) => self.shared.archives.member(path, member),
            // The file is not mapped, as a build that runs meanwhile may write over it.
            None => fs::read(path).ok().map(|bytes| &*bytes.leak()),
        };
        let Some(bytes) = bytes else {
            self.shared.unreadable.report_missing(path);
            return None;
        };
        self.unless_stale(MachFile::parse(bytes).filter(|_| self.is_old_enough()))
    }

    fn unless_stale<T>(&self, found: Option<T>) -> Option<T> {
        if found.is_none() {
            self.shared.unreadable.report_stale(self.listing.path);
        }
        found
    }

    fn is_old_enough(&self) -> bool {
        let Listing { path, member, written_at, .. } = self.listing;
        let Some(time) = modified(path) else { return false };
        if written_at != 0 && member.is_none() {
            return time.duration_since(UNIX_EPOCH).is_ok_and(|time| time.as_secs() == written_at);
        }
        // A toolchain may be installed again after a build. Another version of the toolchain would have other symbols.
        Some(time) <= self.shared.linked_at || self.listing.is_std()
    }
}

/// Returns where each of these functions is in an object, if it has them all with the sizes that the linker saw.
fn addresses_in(object: &MachFile, functions: &[MappedFunction]) -> Option<Vec<u64>> {
    /// A linker may or may not count the padding after a function.
    const PADDING: u64 = 16;
    let mut by_name = HashMap::new();
    let mut limits: Vec<_> =
        object.sections.iter().map(|(section, _)| (section.addr + section.size) as usize).collect();
    for index in 0..object.symbol_count() {
        let entry = object.symbol(index);
        if entry.is_defined() {
            by_name.insert(until_nul(object.name(&entry)), entry.value);
            limits.push(entry.value as usize);
        }
    }
    limits.sort_unstable();
    let address = |function: &MappedFunction| {
        let start = *by_name.get(until_nul(function.name))?;
        let end = limits.get(limits.partition_point(|limit| *limit as u64 <= start)).map_or(start, |end| *end as u64);
        // A function with no code shares its address with the next function, so it has no size to compare.
        (function.size == 0 || (end - start).abs_diff(function.size as u64) < PADDING).then_some(start)
    };
    functions.iter().map(address).collect()
}

impl ObjectFile for Object {
    fn functions(&self) -> &[MappedFunction] {
        &self.listing.functions
    }

    fn sections(&self) -> Option<Sections> {
        Some(self.file()?.debug_sections())
    }

    fn addresses(&self) -> Option<&[u64]> {
        self.addresses.get_or_init(|| self.unless_stale(addresses_in(self.file()?, self.functions()))).as_deref()
    }
}
