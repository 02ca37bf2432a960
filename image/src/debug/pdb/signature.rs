//! Reads the types of a function's parameters and result from a PDB, to check a signature that a user has written.

use super::DebugInfo;
use pdb2::{FallibleIterator, PDB, PrimitiveKind, PrimitiveType, TypeData, TypeIndex};
use std::fs::File;

impl DebugInfo {
    /// Returns the types of a free function's parameters, and then of its result. Only numbers and the like have names,
    /// as a PDB spells other types as C++ would.
    pub fn signature(&self, address: usize) -> Option<Vec<Option<&'static str>>> {
        let wanted = self.function(address)?.signature;
        let types = PDB::open(File::open(&self.path).ok()?).ok()?.type_information().ok()?;
        let mut finder = types.finder();
        let mut rest = types.iter();
        // A type refers only to earlier types.
        while rest.next().ok()??.index() <= wanted {
            finder.update(&rest);
        }
        let parse = |index| finder.find(index).ok()?.parse().ok();
        let TypeData::Procedure(function) = parse(wanted)? else { return None };
        let TypeData::ArgumentList(parameters) = parse(function.argument_list)? else { return None };
        let name = |index: &TypeIndex| {
            let TypeData::Primitive(PrimitiveType { kind, indirection: None }) = parse(*index)? else {
                return None;
            };
            name_of(kind)
        };
        let names = parameters.arguments.iter().chain(&function.return_type).map(name).collect();
        // With `debug = 1` every function is described as `fn()`.
        (names != [Some("()")]).then_some(names)
    }
}

/// Returns a primitive type's name in Rust. A 64-bit integer gets no name, as it may be a `usize` or an `isize`.
fn name_of(kind: PrimitiveKind) -> Option<&'static str> {
    Some(match kind {
        PrimitiveKind::Void => "()",
        PrimitiveKind::Bool8 => "bool",
        PrimitiveKind::RChar32 => "char",
        PrimitiveKind::U8 | PrimitiveKind::UChar => "u8",
        PrimitiveKind::I8 | PrimitiveKind::Char => "i8",
        PrimitiveKind::U16 | PrimitiveKind::UShort => "u16",
        PrimitiveKind::I16 | PrimitiveKind::Short => "i16",
        PrimitiveKind::U32 => "u32",
        PrimitiveKind::I32 => "i32",
        PrimitiveKind::F32 => "f32",
        PrimitiveKind::F64 => "f64",
        _ => return None,
    })
}
