//! Reads what a PDB says of one instance of a function: its generic arguments, its parameters and where it keeps them.
//!
//! The function's type lists every parameter, but rustc writes some arrays there as pointers, and adds the location
//! that `#[track_caller]` passes. The function's variables have the true types, but a variable that is passed as two
//! scalars is not marked as a parameter. So the two lists are matched up.

use super::records::{LF_POINTER, Reader};
use super::{DebugInfo, Procedure, spelling};
use crate::Name;
use crate::debug::types::{Kind, Parameter, Prototype, Storage, Type, TypeId};
use pdb2::FallibleIterator;
use std::panic::Location;

const S_END: u16 = 0x0006;
const S_FRAMEPROC: u16 = 0x1012;
const S_LOCAL: u16 = 0x113E;
const S_DEFRANGE_FRAMEPOINTER_REL: u16 = 0x1142;
const S_DEFRANGE_REGISTER_REL: u16 = 0x1145;
const RBP: usize = 334;
const RSP: usize = 335;

/// A variable in a function's outermost scope.
struct Variable {
    of_type: Type,
    storage: Storage,
    is_parameter: bool,
    has_name: bool,
}

fn storage(register: usize, offset: usize) -> Storage {
    match (register, offset as i32 as isize) {
        (RSP, offset) => Storage::Stack(offset),
        (RBP, offset) => Storage::Frame(offset),
        (1.., 0) => Storage::Indirect,
        _ => Storage::Unknown,
    }
}

impl DebugInfo {
    /// Returns all generic arguments of the function at `address`: first those of its impl or trait, and then its own.
    pub fn generic_arguments(&self, address: usize) -> Option<Vec<String>> {
        Some(spelling::all(Name(self.function(address)?.name).arguments()))
    }

    /// Returns the whole path of the closure or async body at `address`, with its generic arguments.
    pub fn body_path(&self, address: usize) -> Option<String> {
        Some(spelling::respell(self.function(address)?.name))
    }

    /// Returns the parameters and the result of the function at `address`, unless it was built without types.
    pub fn prototype(&self, address: usize) -> Option<Prototype> {
        let function = self.function(address)?;
        let (indices, result) = self.function_type(function.signature.0 as usize)?;
        let result = self.describe(TypeId(result))?;
        // With `debug = 1` every function is described as `fn()`, and none has variables.
        if indices.is_empty() && result.size == 0 && !self.has_variables(address)? {
            return None;
        }
        let listed: Option<Vec<_>> = indices.into_iter().map(|index| self.describe(TypeId(index))).collect();
        let mut parameters = self.match_up(&listed?, &self.variables(function)?);

        // A generic argument's name tells more than a type record. A parameter takes that name only if at least as many
        // generic arguments as parameters match the record, and those arguments all agree.
        let arguments = self.generic_arguments(address)?;
        let recorded: Vec<_> = parameters.iter().map(|parameter| parameter.of_type.name).collect();
        let renamed = |of_type: Type, users: usize| {
            let alike: Vec<_> =
                arguments.iter().filter(|name| Name(name).is_alike_in_pdb(Name(of_type.name))).collect();
            let is_plain = of_type.size > 0 && alike.len() >= users && alike.iter().all(|name| *name == alike[0]);
            if is_plain { of_type.named(alike[0].clone().leak()) } else { of_type }
        };
        for Parameter { of_type, .. } in &mut parameters {
            if !matches!(of_type.kind, Kind::Record(_)) {
                *of_type = renamed(*of_type, recorded.iter().filter(|name| **name == of_type.name).count());
            }
        }
        // An integer result keeps its name, which would otherwise change between instances that share its type.
        let result = if matches!(result.kind, Kind::AnyPointer(_)) { renamed(result, 1) } else { result };
        Some(Prototype { parameters, result, never_returns: function.never_returns })
    }

    /// Returns the file and the line at which the function at `address` starts.
    pub fn first_line(&self, address: usize) -> Option<(std::path::PathBuf, u64)> {
        self.identity(address).map(|function| (function.file, function.line))
    }

    /// Returns `None`, as a PDB has only the names of a function's type arguments.
    pub fn first_type_argument_at(&self, _address: usize) -> Option<Type> {
        None
    }

    fn match_up(&self, listed: &[Type], variables: &[Variable]) -> Vec<Parameter> {
        let mut marked: Vec<_> = variables.iter().filter(|variable| variable.is_parameter).collect();
        let mut parameters = Vec::new();
        for (position, &of_type) in listed.iter().enumerate() {
            let is_same = |other: &Type| other.kind == of_type.kind && other.name == of_type.name;
            let count = |types: &[Type]| types.iter().filter(|other| is_same(other)).count();
            let having = |is_parameter| -> Vec<_> {
                variables.iter().filter(|it| it.is_parameter == is_parameter && is_same(&it.of_type)).collect()
            };
            let is_array = |variable: &Variable| {
                matches!((variable.of_type.kind, of_type.kind), (Kind::Array(..), Kind::AnyPointer(_)))
            };
            let (storage, is_pair);
            if matches!(of_type.kind, Kind::Record(_)) && having(true).len() < count(listed) {
                // An unnamed pair is marked as a parameter after all. If marked and unmarked pairs mix, their order is
                // lost.
                marked.retain(|variable| !is_same(&variable.of_type));
                let unmarked = having(false);
                let is_in_order = having(true).is_empty() && unmarked.len() == count(listed);
                storage = if is_in_order { unmarked[count(&listed[..position])].storage } else { Storage::Unknown };
                is_pair = (!unmarked.is_empty() && of_type.size > 0).then_some(true);
            } else if marked.first().is_some_and(|next| is_same(&next.of_type) || is_array(next)) {
                let Variable { of_type, storage, has_name, .. } = *marked.remove(0);
                parameters.push(Parameter { of_type, storage, is_pair: has_name.then_some(false) });
                continue;
            } else if position + 1 == listed.len() && Name(of_type.name).is_same(Name::of::<&Location<'_>>()) {
                break;
            } else {
                (storage, is_pair) = (Storage::Unknown, None);
            }
            parameters.push(Parameter { of_type, storage, is_pair });
        }
        parameters
    }

    /// Whether the unit that holds `address` describes any variable.
    fn has_variables(&self, address: usize) -> Option<bool> {
        self.unit(address)?.info?.symbols().ok()?.any(|symbol| Ok(symbol.raw_kind() == S_LOCAL)).ok()
    }

    fn variables(&self, function: &Procedure) -> Option<Vec<Variable>> {
        let mut symbols = self.unit(function.address)?.info?.symbols_at(function.symbol).ok()?;
        symbols.next().ok()?;
        let mut variables = Vec::<Variable>::new();
        // The base register of local variables, and then the base register of parameters.
        let mut bases = [0; 2];
        let mut is_placed = true;
        while let Some(symbol) = symbols.next().ok()?.filter(|it| !it.starts_scope() && it.raw_kind() != S_END) {
            let mut reader = Reader(symbol.raw_bytes().get(2..)?);
            match (symbol.raw_kind(), variables.last_mut().filter(|_| !is_placed)) {
                (S_FRAMEPROC, _) => {
                    let flags = reader.skip(22)?.take(4)?;
                    bases = [14, 16].map(|shift| [0, RSP, RBP, 0][flags >> shift & 3]);
                }
                (S_LOCAL, _) => {
                    let (index, is_parameter) = (reader.take(4)?, reader.take(2)? & 1 != 0);
                    let referent = self.referent(index);
                    let storage = if referent.is_some() { Storage::Indirect } else { Storage::Unknown };
                    let has_name = reader.take(1)? != 0;
                    let of_type = self.describe(TypeId(referent.unwrap_or(index)));
                    variables.extend(of_type.map(|of_type| Variable { of_type, storage, is_parameter, has_name }));
                    is_placed = referent.is_some() || of_type.is_none();
                    continue;
                }
                (S_DEFRANGE_FRAMEPOINTER_REL, Some(variable)) => {
                    variable.storage = storage(bases[usize::from(variable.is_parameter)], reader.take(4)?);
                }
                (S_DEFRANGE_REGISTER_REL, Some(variable)) => {
                    let (register, is_part) = (reader.take(2)?, reader.take(2)? != 0);
                    variable.storage = if is_part { Storage::Unknown } else { storage(register, reader.take(4)?) };
                }
                _ => {}
            }
            is_placed = true;
        }
        Some(variables)
    }

    /// LLVM describes a variable that is behind a pointer as a C++ reference. Returns the type that is referred to.
    fn referent(&self, index: usize) -> Option<usize> {
        const REFERENCE_MODE: usize = 1;
        let (LF_POINTER, mut reader) = self.records()?.get(index)? else { return None };
        let referent = reader.take(4)?;
        (reader.take(4)? >> 5 & 7 == REFERENCE_MODE).then_some(referent)
    }
}
