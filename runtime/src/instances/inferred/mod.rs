//! Works out the parameters of an instance that the debug info does not describe, from its v0 symbol and its code.
//!
//! The macro has the types of one instance, the example. A symbol says that another instance has `PathBuf` where the
//! example has `&str`, but not which parameters that changes. So every possible *reading* of the signature is tried.
//! The readings that the instance's code contradicts are dropped, and only what all the others agree on is used.

mod callees;
mod readings;
mod values;

use super::member::TypedDrop;
use super::shim::ResultCode;
use crate::callers::exact_name;
use crate::program::PROGRAM;
use crate::program::types::FunctionTypes;
use crate::rustc::convention::{Locations, Sampler};
use crate::rustc::{names, std_names};
use crate::{cargo, sources::declared_signature};
use patchling_image::{Form, Identity, Kind, Name, Type};
use readings::{Argument, Signature};
use std::cell::OnceCell;
use values::Value;

pub(super) use values::is_known;

/// The references that a function declares with lifetimes of its own. Such a reference is not a bare type parameter.
#[derive(Clone, Copy)]
pub struct Lent {
    /// A bit for each parameter that is known to be such a reference.
    pub(crate) parameters: u16,
    /// Whether the result is known to borrow from one of those parameters.
    pub(crate) result_borrows: bool,
}

impl Lent {
    pub(crate) const NONE: Self = Self { parameters: 0, result_borrows: false };
}

/// What a macro's typed code knows of the example.
#[derive(Clone, Copy)]
pub(crate) struct ExampleTypes {
    /// The names of the tuple of all parameters, and of the result.
    pub(crate) names: [fn() -> &'static str; 2],
    pub(crate) samplers: &'static [Sampler],
    pub(crate) drops: &'static [TypedDrop],
    pub(crate) lent: Lent,
    pub(crate) result_code: ResultCode,
}

/// The example, ready to be compared with other instances.
pub(super) struct Template<'a> {
    address: usize,
    arguments: &'a [String],
    /// How many of the `arguments`, counted from the last, the compiler has inferred from the signature.
    inferred: usize,
    signature: Signature,
    result_borrows: bool,
    declares_associated_type: OnceCell<bool>,
    /// The types by which adapters know the example.
    pub(super) types: FunctionTypes,
}

/// The signature of an instance, as far as it is proved.
pub(super) struct Inferred {
    pub(super) types: FunctionTypes,
    pub(super) locations: Locations,
    pub(super) drops: Vec<TypedDrop>,
}

/// Nothing but a name and a layout is known of such a type.
fn named_type(name: &'static str, size: usize, align: usize) -> Type {
    Type { name, size, align, kind: Kind::Empty, id: None }
}

/// Returns what is known of a generic argument of the instance at `address`.
fn value_of(argument: Name<'static>, address: usize) -> Value {
    match argument
        .boxed()
        .filter(|content| values::is_sized(*content))
        .and_then(|_| callees::glue_called_by(address, argument))
    {
        // SAFETY: the glue's symbol names this type, and unoptimised code calls it.
        Some(glue) => unsafe { Value::boxed(argument.0, glue) },
        None => Value::named(argument.0),
    }
}

impl<'a> Template<'a> {
    /// `described` are the example's types in the debug info, if it has them.
    pub(super) fn new(
        address: usize,
        (arguments, inferred): (&'a [String], usize),
        typed: &ExampleTypes,
        described: Option<FunctionTypes>,
    ) -> Self {
        let [names, result] = typed.names.map(|name| Name(name()));
        let names = if let Form::Tuple(names) = names.form() { names } else { unreachable!("parameters are a tuple") };
        let value = |(at, name): (usize, &Name<'static>)| Value::sampled(name.0, typed.samplers[at], typed.drops[at]);
        let parameters: Vec<_> = names.iter().enumerate().map(value).collect();
        let types = described.unwrap_or_else(|| FunctionTypes {
            parameters: parameters.iter().map(|value| named_type(value.name, value.size, value.align)).collect(),
            result: named_type(result.0, typed.result_code.size, 1),
            never_returns: false,
        });
        let is_result_by_pointer = typed.result_code.is_by_pointer();
        let signature = Signature { parameters, lent: typed.lent.parameters, result, is_result_by_pointer };
        Self {
            address,
            arguments,
            inferred,
            signature,
            result_borrows: typed.lent.result_borrows,
            declares_associated_type: OnceCell::new(),
            types,
        }
    }

    /// Returns the example's own signature, which needs no proof.
    pub(super) fn own(&self) -> Inferred {
        let Signature { parameters, is_result_by_pointer, .. } = &self.signature;
        let drops = parameters.iter().map(|value| value.drop.flatten()).collect();
        Inferred { types: self.types.clone(), locations: readings::locate(parameters, *is_result_by_pointer), drops }
    }

    /// Returns the signature of the instance at `address`. The error completes "nothing tells ..".
    pub(super) fn infer(&self, address: usize, arguments: &'static [String]) -> Result<Inferred, String> {
        let arguments = self.compare(address, arguments)?;
        let readings = readings::possible(&self.signature, &arguments, &callees::uses(address, &arguments));
        let first = readings.first().ok_or("which of its parameters have those types")?;
        let mut inferred =
            Inferred { types: self.types.clone(), locations: first.locations.clone(), drops: Vec::new() };
        readings.iter().for_each(|other| inferred.locations.keep_common(&other.locations));
        for position in 0..self.signature.parameters.len() {
            let all = || readings.iter().map(|reading| &reading.parameters[position]);
            let value = &first.parameters[position];
            if value.is_named() && all().all(|other| other.name == value.name) {
                if value.name != self.signature.parameters[position].name {
                    inferred.types.parameters[position] = named_type(value.name, value.size, value.align);
                }
            } else {
                inferred.types.parameters[position] = named_type(values::UNNAMED, 0, 1);
                inferred.locations.forget(position);
            }
            let drop = match value.drop {
                _ if all().all(|other| matches!(other.drop, Some(None))) => None,
                Some(drop) if inferred.locations.is_known(position) => drop,
                _ => return Err(format!("how to drop its argument {}", position + 1)),
            };
            inferred.drops.push(drop);
        }
        Ok(inferred)
    }

    /// Whether the result's type may be declared with the type parameter that is `argument` in the example.
    fn may_return(&self, argument: Name<'_>) -> bool {
        // If the result has one lifetime and borrows from a parameter, then its reference is not from a type argument.
        let result = self.signature.result;
        let is_own_reference = self.result_borrows
            && argument.0.starts_with('&')
            && result.0.matches(['&', '\'']).count() == 1
            && !names::hides_lifetimes(result.0);
        result.mentions(argument) && !is_own_reference
    }

    /// Whether the function's source, if line tables lead to it, has a type such as `T::Owned` in the signature.
    fn declares_associated_type(&self) -> bool {
        let declared = || {
            let (file, line) = PROGRAM.debug.as_ref()?.first_line(self.address)?;
            let name = exact_name(self.address)?.name().last_segment().to_owned().leak();
            declared_signature(&Identity { name, file, line })
        };
        *self.declares_associated_type.get_or_init(|| declared().is_some_and(|it| it.has_associated_type))
    }

    /// Whether a generic argument of the instance at `address` may be another type than the example's of that name. A
    /// demangled symbol leaves out a crate's version, and the numbers that tell apart the items of a function's blocks.
    fn may_be_namesake(&self, argument: Name<'_>, address: usize) -> bool {
        let paths = argument.paths().filter(|path| !path.is_in_std());
        let segments: Vec<_> = paths.flat_map(|path| path.0.split("::").skip(1)).filter(|it| !it.is_empty()).collect();
        let is_numbered = |at| exact_name(at).is_none_or(|symbol| segments.iter().any(|it| symbol.may_number(it)));
        cargo::mentions_several_versions(argument) || [self.address, address].into_iter().any(is_numbered)
    }

    /// Pairs the generic arguments of an instance with the example's, and checks that the two instances can differ only
    /// where the example's parameters show such an argument.
    fn compare(&self, address: usize, arguments: &'static [String]) -> Result<Vec<Argument<'a>>, String> {
        let pair = |(index, (example, own)): (usize, (&'a String, &'static String))| Argument {
            example: Name(example),
            own: Name(own),
            value: value_of(Name(own), address),
            is_inferred: self.arguments.len() - index <= self.inferred,
        };
        let pairs: Vec<_> = self.arguments.iter().zip(arguments).enumerate().map(pair).collect();
        let changed: Vec<_> = pairs.iter().copied().filter(Argument::is_changed).collect();
        // A type of the user's may bring associated types into the signature, which no symbol shows.
        let is_system = exact_name(address).is_some_and(|function| std_names::is_system_function(function.name()));
        let is_plain =
            |pair: &Argument<'_>| values::is_known(pair.example) && (is_system || values::is_known(pair.own));
        if pairs.len() != arguments.len() || pairs.len() != self.arguments.len() || !changed.iter().all(is_plain) {
            Err("what it takes and returns".to_owned())
        } else if let Some(pair) =
            pairs.iter().find(|pair| !pair.is_changed() && self.may_be_namesake(pair.own, address))
        {
            Err(format!("that its {} is the example's type of that name", pair.own.without_modules()))
        } else if changed.iter().any(|pair| self.may_return(pair.example)) {
            Err("what it returns".to_owned())
        } else if !is_system
            && (!callees::differ_only_by(&changed, [self.address, address]) || self.declares_associated_type())
        {
            Err("that it has no associated type in its signature".to_owned())
        } else {
            Ok(pairs)
        }
    }
}
