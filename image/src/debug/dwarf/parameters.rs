//! Reads what DWARF says of one instance of a function: its generic arguments, its parameters and where it keeps them.

use super::file::{Die, FileKind, Reader};
use super::{DebugInfo, unit::ParsedUnit};
use crate::{Name, Parameter, Prototype, Storage, Type};
use gimli::{AttributeValue, LittleEndian, LocationLists, Reader as _, constants as dw};

/// DWARF's numbers for the stack pointer, the frame pointer and the base pointer.
const STACK_POINTER: u8 = if cfg!(target_arch = "x86_64") { 7 } else { 31 };
const FRAME_POINTER: u8 = if cfg!(target_arch = "x86_64") { 6 } else { 29 };
const BASE_POINTER: u8 = if cfg!(target_arch = "x86_64") { 3 } else { 19 };

impl DebugInfo {
    /// Returns all generic arguments of the function at `address`: first those of its impl or trait, and then its own.
    pub fn generic_arguments(&self, address: usize) -> Option<Vec<String>> {
        let (unit, function) = self.function(address)?;
        let (home, declaration) = unit.declaration(&function)?;
        Some(Name(home.name_of(&declaration)?).arguments().iter().map(Name::to_string).collect())
    }

    /// Returns the whole path of the closure or async body at `address`, with its generic arguments.
    pub fn body_path(&self, address: usize) -> Option<String> {
        let (unit, function) = self.function(address)?;
        let (home, declaration) = unit.declaration(&function)?;
        home.path_of(&declaration)
    }

    /// Returns the parameters and the result of the function at `address`, unless it was built without types.
    pub fn prototype(&self, address: usize) -> Option<Prototype> {
        let (unit, function) = self.function(address)?;
        if !unit.has(dw::DW_TAG_base_type) && !unit.has(dw::DW_TAG_formal_parameter) {
            return None;
        }
        let located = unit.children(&function, dw::DW_TAG_formal_parameter)?;
        // A function that is also inlined lists all parameters in its abstract entry, and here only those with a
        // location.
        let origin = function.attr_value(dw::DW_AT_abstract_origin).and_then(|origin| unit.referent(origin));
        let mut parameters = Vec::new();
        if let Some((home, origin)) = origin {
            for entry in home.children(&origin, dw::DW_TAG_formal_parameter)? {
                let is_wanted = |other: &&Die| {
                    unit.declaration(other).is_some_and(|(_, declared)| declared.offset() == entry.offset())
                };
                let storage = located.iter().find(is_wanted).and_then(|entry| unit.storage(&function, entry));
                parameters.push(parameter(self.type_of(home, &entry)?, storage));
            }
        } else {
            for entry in &located {
                parameters.push(parameter(self.type_of(unit, entry)?, unit.storage(&function, entry)));
            }
        }
        let (home, declaration) = unit.declaration(&function)?;
        let result = if declaration.has_attr(dw::DW_AT_type) { self.type_of(home, &declaration)? } else { Type::UNIT };
        Some(Prototype { parameters, result, never_returns: declaration.has_attr(dw::DW_AT_noreturn) })
    }

    /// Returns the first type argument of the function at `address`.
    pub fn first_type_argument_at(&self, address: usize) -> Option<Type> {
        let (unit, function) = self.function(address)?;
        let (home, declaration) = unit.declaration(&function)?;
        self.type_of(home, home.children(&declaration, dw::DW_TAG_template_type_parameter)?.first()?)
    }
}

impl ParsedUnit {
    /// Returns the first expression in a list of locations. Few parameters have a list, so its section is loaded late.
    fn first_location(&self, list: AttributeValue<Reader>) -> Option<Reader> {
        let Self { file, parsed, .. } = self;
        let section = |name| Reader::new((file.sections)(name), LittleEndian);
        let lists = LocationLists::new(section(".debug_loc").into(), section(".debug_loclists").into());
        let offset = match list {
            AttributeValue::LocationListsRef(offset) => offset,
            AttributeValue::DebugLocListsIndex(index) => {
                lists.get_offset(parsed.encoding(), parsed.loclists_base, index).ok()?
            }
            _ => return None,
        };
        let read = if matches!(file.kind, FileKind::Split { .. }) {
            LocationLists::locations_dwo
        } else {
            LocationLists::locations
        };
        let mut locations =
            read(&lists, offset, parsed.encoding(), parsed.low_pc, &file.dwarf.debug_addr, parsed.addr_base).ok()?;
        Some(locations.next().ok()??.data.0)
    }

    fn storage(&self, function: &Die, parameter: &Die) -> Option<Storage> {
        let mut steps = match parameter.attr_value(dw::DW_AT_location)? {
            AttributeValue::Exprloc(expression) => expression.0,
            list => self.first_location(list)?,
        };
        let register = match steps.read_u8().ok()? {
            step if step == dw::DW_OP_fbreg.0 => {
                let base = function.attr_value(dw::DW_AT_frame_base)?.exprloc_value()?;
                base.0.first()?.checked_sub(dw::DW_OP_reg0.0)?
            }
            step if (dw::DW_OP_breg0.0..=dw::DW_OP_breg31.0).contains(&step) => step - dw::DW_OP_breg0.0,
            _ => return None,
        };
        let offset = steps.read_sleb128().ok()? as isize;
        match (register, steps.slice()) {
            (STACK_POINTER, []) => Some(Storage::Stack(offset)),
            (FRAME_POINTER, []) => Some(Storage::Frame(offset)),
            (_, []) if offset == 0 => Some(Storage::Indirect),
            (BASE_POINTER, []) => Some(Storage::Base(offset)),
            (BASE_POINTER, &[load, add, ..]) if [load, add] == [dw::DW_OP_deref.0, dw::DW_OP_plus_uconst.0] => {
                steps.skip(2).ok()?;
                let guarded = Storage::Guarded { slot: offset, offset: steps.read_uleb128().ok()? as isize };
                steps.is_empty().then_some(guarded)
            }
            (_, &[step]) if step == dw::DW_OP_deref.0 => Some(Storage::Indirect),
            _ => None,
        }
    }
}

fn parameter(of_type: Type, storage: Option<Storage>) -> Parameter {
    Parameter { of_type, storage: storage.unwrap_or(Storage::Unknown), is_pair: None }
}
