//! Reads a PDB, the file that holds an MSVC program's symbols as well as its debug info.
//!
//! A PDB keeps a mangled name only for a function that other objects link to. So every Rust function is named by its
//! description in the debug info, as [`crate::Scheme::Described`] explains.

mod inline_site;
mod inlining;
mod parameters;
mod records;
mod signature;
mod spelling;
mod types;

use super::{Identity, types::KnownTypes};
use crate::{Symbol, name};
use inline_site::InlinedCall;
use pdb2::{
    DebugInformation, FallibleIterator, FileIndex, LineProgram, Module, ModuleInfo, PDB, PdbInternalSectionOffset,
    ProcedureSymbol, PublicSymbol, StringTable, SymbolData, SymbolIndex, TypeIndex,
};
use records::{Constants, Records};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs::File, ops::Range, sync::OnceLock};

/// The debug info of a program.
pub struct DebugInfo {
    path: PathBuf,
    strings: Option<StringTable<'static>>,
    units: Vec<ObjectFile>,
    /// Where each run of one unit's code starts, in ascending order, and that unit's index.
    runs: Vec<(usize, usize)>,
    /// The functions that are described. The functions of each unit lie together.
    functions: Vec<Procedure>,
    /// Each function's index in `functions`.
    by_address: BTreeMap<usize, usize>,
    /// The type stream, which is read on first use.
    records: OnceLock<Option<Records>>,
    /// The ID stream, which names inlined functions. It too is read on first use.
    ids: OnceLock<Option<Records>>,
    types: KnownTypes,
    /// The global symbols that name a constant, and an index of them that is made on first use.
    constant_records: Vec<&'static [u8]>,
    constants: OnceLock<Constants>,
}

/// One object file, which corresponds to a compilation unit in DWARF.
struct ObjectFile {
    /// The unit's name in the form that DWARF has: a root, `/@/`, and the object's name.
    name: &'static str,
    is_std: bool,
    /// Whether rustc compiled it for a library. An rlib also holds the C and assembly objects that its crate bundles.
    is_in_rust_library: bool,
    info: Option<&'static ModuleInfo<'static>>,
    functions: Range<usize>,
    sites: OnceLock<Vec<InlinedCall>>,
}

impl ObjectFile {
    /// An object's name starts with that of its crate.
    fn new(module: &Module<'_>, info: Option<&'static ModuleInfo<'static>>, first_function: usize) -> Self {
        let object = module.module_name();
        let object = object.rsplit(['/', '\\']).next().unwrap_or_default();
        let archive = module.object_file_name();
        let is_std = archive.contains("rustlib");
        let is_in_rust_library = archive.ends_with(".rlib") && object.ends_with(".rcgu.o");
        let name = format!("{}/@/{object}", if is_std { "library" } else { "" }).leak();
        let functions = first_function..first_function;
        Self { name, is_std, is_in_rust_library, info, functions, sites: OnceLock::new() }
    }

    fn symbol(&self, address: usize, name: &'static [u8], is_public: bool) -> Symbol {
        // What a crate shares only between its own objects is public too.
        let is_exported = (self.is_std || !is_public).then_some(is_public);
        Symbol { address, size: 0, name, is_exported, is_inside_std: self.is_std && !is_public }
    }
}

/// A function that the debug info describes.
struct Procedure {
    address: usize,
    offset: PdbInternalSectionOffset,
    name: &'static str,
    signature: TypeIndex,
    never_returns: bool,
    /// The function's position among its unit's symbols.
    symbol: SymbolIndex,
}

/// Calls `visit` with each function of an object, and skips the symbols inside each function.
fn each_procedure(
    info: Option<&ModuleInfo<'_>>,
    mut visit: impl FnMut(SymbolIndex, &ProcedureSymbol<'_>),
) -> Option<()> {
    let mut symbols = info?.symbols().ok()?;
    while let Some(symbol) = symbols.next().ok()? {
        if symbol.starts_scope()
            && let Ok(SymbolData::Procedure(procedure)) = symbol.parse()
        {
            visit(symbol.index(), &procedure);
            symbols.seek(procedure.end);
        }
    }
    Some(())
}

/// The names of the functions that other objects link to, by their addresses.
type Publics = BTreeMap<usize, Vec<&'static [u8]>>;
type ToAddress<'a> = dyn Fn(PdbInternalSectionOffset) -> Option<usize> + 'a;

/// Returns the public functions, and the records of the constants.
fn globals(file: &mut PDB<'static, File>, to_address: &ToAddress<'_>) -> Option<(Publics, Vec<&'static [u8]>)> {
    const S_CONSTANT: u16 = 0x1107;
    const S_PUB32: u16 = 0x110E;
    let table = Box::leak(Box::new(file.global_symbols().ok()?));
    let (mut publics, mut constants) = (Publics::new(), Vec::new());
    let mut entries = table.iter();
    while let Some(entry) = entries.next().ok()? {
        let kind = entry.raw_kind();
        if kind == S_CONSTANT {
            constants.push(entry.raw_bytes());
        } else if kind == S_PUB32
            && let Ok(SymbolData::Public(PublicSymbol { function: true, offset, name, .. })) = entry.parse()
            && let Some(address) = to_address(offset)
        {
            publics.entry(address).or_default().push(name.as_bytes());
        }
    }
    Some((publics, constants))
}

/// Returns where each run of one unit's code starts, and that unit.
fn runs(contents: &DebugInformation<'_>, to_address: &ToAddress<'_>) -> Option<Vec<(usize, usize)>> {
    let mut parts = contents.section_contributions().ok()?;
    let mut runs = Vec::new();
    while let Some(part) = parts.next().ok()? {
        if part.characteristics.executable()
            && part.size > 0
            && runs.last().is_none_or(|&(_, unit)| unit != part.module)
        {
            runs.push((to_address(part.offset)?, part.module));
        }
    }
    Some(runs)
}

impl DebugInfo {
    /// Reads the symbols and debug info of the program that is loaded at `base`, unless the file is from another build.
    pub(crate) fn open(path: &Path, build: [u8; 16], base: usize) -> Option<(Vec<Symbol>, Self)> {
        let mut file = PDB::open(File::open(path).ok()?).ok()?;
        if file.pdb_information().ok()?.guid.to_bytes_le() != build {
            return None;
        }
        let layout = file.address_map().ok()?;
        let contents = file.debug_information().ok()?;
        let to_address = |offset: PdbInternalSectionOffset| Some(base + offset.to_rva(&layout)?.0 as usize);
        let (mut publics, constant_records) = globals(&mut file, &to_address)?;
        let mut symbols = Vec::new();
        let mut debug = Self {
            path: path.to_owned(),
            strings: file.string_table().ok(),
            units: Vec::new(),
            runs: runs(&contents, &to_address)?,
            functions: Vec::new(),
            by_address: BTreeMap::new(),
            records: OnceLock::new(),
            ids: OnceLock::new(),
            types: KnownTypes::default(),
            constant_records,
            constants: OnceLock::new(),
        };
        let mut modules = contents.modules().ok()?;
        while let Some(module) = modules.next().ok()? {
            // A program's debug info is never dropped, so leaking it lets names be borrowed from it.
            let info = file.module_info(&module).ok()?.map(|info| &*Box::leak(Box::new(info)));
            let mut unit = ObjectFile::new(&module, info, debug.functions.len());
            each_procedure(unit.info, |symbol, procedure| {
                let Some(address) = to_address(procedure.offset) else { return };
                let public = publics.get_mut(&address).and_then(Vec::pop);
                let (name, described) = name::mangling::described(&procedure.name.to_string(), public);
                symbols.push(Symbol { size: procedure.len as usize, ..unit.symbol(address, name, public.is_some()) });
                debug.by_address.insert(address, debug.functions.len());
                debug.functions.push(Procedure {
                    address,
                    offset: procedure.offset,
                    name: described,
                    signature: procedure.type_index,
                    never_returns: procedure.flags.never,
                    symbol,
                });
            });
            unit.functions.end = debug.functions.len();
            debug.units.push(unit);
        }
        // Crates that were built with no debug info have only these public symbols.
        for (address, names) in publics {
            for name in names {
                symbols.extend(debug.unit(address).map(|unit| unit.symbol(address, name, true)));
            }
        }
        Some((symbols, debug))
    }

    fn unit(&self, address: usize) -> Option<&ObjectFile> {
        let after = self.runs.partition_point(|(start, _)| *start <= address);
        self.units.get(self.runs.get(after.checked_sub(1)?)?.1)
    }

    /// Returns the Rust libraries that have code and no debug info. Their private functions have no symbols either.
    pub fn nameless_units(&self) -> Vec<&'static str> {
        let mut is_described: BTreeMap<_, bool> = BTreeMap::new();
        for unit in self.runs.iter().filter_map(|&(_, unit)| self.units.get(unit)) {
            if unit.is_in_rust_library {
                *is_described.entry(unit.name.split('.').next().unwrap_or_default()).or_default() |=
                    !unit.functions.is_empty();
            }
        }
        is_described.retain(|_, is_described| !*is_described);
        is_described.into_keys().collect()
    }

    fn function(&self, address: usize) -> Option<&Procedure> {
        Some(&self.functions[*self.by_address.get(&address)?])
    }

    fn file(&self, lines: &LineProgram<'_>, index: FileIndex) -> Option<PathBuf> {
        Some(PathBuf::from(&*lines.get_file_info(index).ok()?.name.to_string_lossy(self.strings.as_ref()?).ok()?))
    }

    /// Returns the name of the unit that holds the function at `address`.
    pub fn unit_name(&self, address: usize) -> Option<&'static str> {
        Some(self.unit(address)?.name)
    }

    /// Returns the identity of the function at `address`, if the debug info describes it.
    pub fn identity(&self, address: usize) -> Option<Identity> {
        let function = self.function(address)?;
        let lines = self.unit(address)?.info?.line_program().ok()?;
        let first = lines.lines_for_symbol(function.offset).next().ok()??;
        let file = self.file(&lines, first.file_index)?;
        Some(Identity { name: function.name, file, line: first.line_start.into() })
    }

    /// Tells for each of these addresses whether the function there is `wanted`. `None` means undescribed.
    pub fn have_identity(&self, addresses: &[usize], wanted: &Identity) -> Vec<Option<bool>> {
        addresses.iter().map(|&address| Some(self.identity(address)? == *wanted)).collect()
    }
}
