//! Reads the running executable's file on first use, and looks up its symbols, code and debug info by address or name.

use super::table::SymbolTable;
use crate::os::{self, CodeRegion};
use memmap2::Mmap;
use patchling_arch::{Code, Reference, Source, host as cpu};
use patchling_image::{Contents, DebugInfo, Demangled, Identity, Symbol, Unreadable};
use std::{fs::File, io, ops::Range, path::Path, sync::LazyLock};

/// The index of the executable, or of a Rust dylib.
pub(crate) struct Program {
    /// Empty if the executable is stripped, or its file cannot be read.
    pub(crate) symbols: SymbolTable,
    /// Each section of code: where it starts in memory, and its bytes in the file.
    code: Vec<(usize, &'static [u8])>,
    /// Where the stubs that lead to imported functions are.
    thunks: Vec<Range<usize>>,
    pub(crate) debug: Option<DebugInfo>,
    pub(crate) unreadable: Unreadable,
    /// Why the file itself could not be read.
    pub(crate) read_error: Option<String>,
}

pub(crate) static PROGRAM: LazyLock<Program> = LazyLock::new(|| match contents() {
    Ok(contents) => Program::new(contents),
    Err(error) => Program { read_error: Some(error), ..Program::new(Contents::default()) },
});

fn contents() -> Result<Contents, String> {
    // A suite patch may get here before the constructor that does this, and the file is large.
    crate::prologue::reserve_room();
    let path = os::program_path().map_err(|error| format!("its path is unknown: {error}"))?;
    let bytes = map(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    patchling_image::read(bytes, &path, os::program_placement())
        .ok_or_else(|| format!("{}: its format is not understood", path.display()))
}

/// Maps the file of the executable or of a loaded library, for as long as the process lasts.
pub(super) fn map(path: &Path) -> io::Result<&'static [u8]> {
    let file = File::open(path)?;
    // SAFETY: a file whose code is running is not written to. A new build replaces it and leaves this one as it is.
    Ok(Box::leak(Box::new(unsafe { Mmap::map(&file) }?)))
}

impl Program {
    pub(super) fn new(Contents { symbols, code, thunks, debug, unreadable }: Contents) -> Self {
        let mut program =
            Self { symbols: SymbolTable::new(symbols), code, thunks, debug, unreadable, read_error: None };
        // mold, and any linker that is given a list of exports, makes std's public functions local like all the rest.
        if program.at(std::process::id as *const () as usize).iter().any(|symbol| symbol.is_exported == Some(false)) {
            program.symbols.all.iter_mut().for_each(|symbol| symbol.is_exported = None);
        }
        program
    }

    pub(super) fn has_code_at(&self, address: usize) -> bool {
        self.code.iter().any(|(start, bytes)| address.wrapping_sub(*start) < bytes.len())
    }

    /// The functions that start at `address`: more than one if they were merged.
    pub(crate) fn at(&self, address: usize) -> Vec<&Symbol> {
        self.symbols.at(address)
    }

    /// The first symbol at `address` that has a Rust name, and that name.
    pub(crate) fn rust_symbol(&self, address: usize) -> Option<(&Symbol, Demangled)> {
        self.at(address).into_iter().find_map(|symbol| Some((symbol, symbol.demangled()?)))
    }

    /// The name and the place in the source of the function at `address`, if the debug info describes it.
    pub(crate) fn identity(&self, address: usize) -> Option<Identity> {
        self.debug.as_ref()?.identity(address)
    }

    /// The name of the compilation unit that has the function at `address`, if the debug info describes it.
    pub(crate) fn unit_name(&self, address: usize) -> Option<&'static str> {
        self.debug.as_ref()?.unit_name(address)
    }

    /// The functions whose mangled names start with `prefix`.
    pub(crate) fn starting_with(&self, prefix: &str) -> Vec<&Symbol> {
        self.symbols.starting_with(prefix.as_bytes())
    }

    /// The function that has an instruction at `address`.
    pub(crate) fn around(&self, address: usize) -> Option<&Symbol> {
        self.symbols.around(address)
    }

    pub(crate) fn size_at(&self, address: usize) -> Option<usize> {
        self.at(address).iter().map(|symbol| symbol.size).find(|size| *size > 0)
    }

    /// The function at `address` as it was compiled. It is taken from memory only if the file cannot be read.
    pub(crate) fn code(&self, address: usize) -> Option<Code<'static>> {
        let in_file = self
            .code
            .iter()
            .find_map(|&(start, bytes)| bytes.get(address.checked_sub(start)?..).filter(|rest| !rest.is_empty()));
        let bytes = match in_file {
            Some(bytes) => bytes,
            None => CodeRegion::around(address)?.bytes_from(address),
        };
        Some(Code { address, bytes, size: self.size_at(address) })
    }

    /// The code that the function at `address` calls or takes the address of.
    pub(crate) fn callees(&self, address: usize) -> Vec<usize> {
        let references = self.code(past_jump_thunk(address)).as_ref().map(cpu::references).unwrap_or_default();
        references.into_iter().filter_map(follow).map(past_jump_thunk).collect()
    }

    /// Returns each function that the unoptimised function at `address` calls, with the words of its own arguments that
    /// it passes first and second, by value or by address.
    pub(crate) fn calls_made(&self, address: usize) -> Vec<(usize, [Option<Source>; 2])> {
        let calls = self.code(address).as_ref().map(cpu::trace_calls).unwrap_or_default();
        calls.into_iter().filter_map(|call| Some((past_jump_thunk(follow(call.callee)?), call.arguments))).collect()
    }

    /// Whether the function at `caller` calls `address` itself. With no symbols the caller's end is not known, and then
    /// the answer is yes.
    pub(crate) fn may_call_directly(&self, caller: usize, address: usize) -> bool {
        self.size_at(past_jump_thunk(caller)).is_none() || self.callees(caller).contains(&past_jump_thunk(address))
    }

    /// Where `address` leads, if it is an entry in a table of jumps and no function of the program's own.
    #[cfg(target_env = "msvc")]
    fn jump_thunk_target(&self, address: usize) -> Option<usize> {
        let &(start, bytes) = self.code.iter().find(|(start, bytes)| address.wrapping_sub(*start) < bytes.len())?;
        let is_linkers = |symbol: &&Symbol| symbol.mangled().starts_with("@ILT+");
        cpu::jump_table_target(start, bytes, address - start).filter(|_| self.at(address).iter().all(is_linkers))
    }

    /// Where `address` leads if it is one of the import stubs that the file lists, and otherwise `address` itself.
    fn through_import_stubs(&self, address: usize) -> usize {
        const THUNK_SIZE: usize = 16;
        let is_thunk = |address| self.thunks.iter().any(|thunks| thunks.contains(&address));
        let target = || {
            let code = Code { size: Some(THUNK_SIZE), ..self.code(address)? };
            follow(cpu::references(&code).into_iter().find(|reference| matches!(reference, Reference::Slot(_)))?)
        };
        // A stub that is not bound yet leads to the loader. The program's calls all pass it, so it is hooked itself.
        match if is_thunk(address) { target() } else { None } {
            Some(target) if !is_thunk(target) => self.through_import_stubs(target),
            _ => address,
        }
    }
}

/// Returns the code that a *jump thunk* at `address` leads to, or else `address`. Where Microsoft's linker links
/// incrementally, every call and pointer leads to such a jump in a table, which has no symbol and no debug info.
pub(crate) fn past_jump_thunk(address: usize) -> usize {
    #[cfg(target_env = "msvc")]
    if os::is_in_program(address) {
        return PROGRAM.jump_thunk_target(address).unwrap_or(address);
    }
    address
}

/// Returns the imported function that a pointer leads to by way of the linker's stubs, or else `address`. The
/// executable's file is not read for an address outside it.
pub(crate) fn through_thunks(address: usize) -> usize {
    match os::import_target(address) {
        Some(target) => through_thunks(target),
        None if os::is_in_program(address) => PROGRAM.through_import_stubs(address),
        None => address,
    }
}

/// Returns the function that one import stub at `address` leads to, or else `address`. That function may do nothing but
/// jump to an import of its own, and is not followed further.
pub(crate) fn past_import_stub(address: usize) -> usize {
    os::import_target(address).unwrap_or_else(|| through_thunks(address))
}

/// The address that a reference stands for. A slot is only read if it is in the executable.
fn follow(reference: Reference) -> Option<usize> {
    match reference {
        Reference::Direct(address) => Some(address),
        Reference::Slot(slot) if slot.is_multiple_of(8) && os::is_in_program(slot) => {
            // SAFETY: the word is aligned, and in a loaded segment of the program.
            Some(unsafe { os::read_any_word(slot) })
        }
        Reference::Slot(_) => None,
    }
}
