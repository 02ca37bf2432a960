//! Finds the types of the instances that a macro selects, and hooks those instances.

#![forbid(unsafe_code)]

use super::inferred::{ExampleTypes, Inferred, Template};
use super::member::{Member, TypedDrop, Unproved};
use super::{selection::Selection, selection::instance_name, shim};
use crate::callers::{self, Instance, Located, Obstacle, Request, exact_name, keep_full_debug_info};
use crate::hook::{self, Refusal};
use crate::program::types::{FunctionTypes, types_at};
use crate::rustc::convention::{self, Locations};
use crate::rustc::{FutureCode, real_address};
use patchling_image::Name;
use std::cell::LazyCell;

/// The selected instances that have the example's result type, or may have it.
#[derive(Default)]
pub(super) struct Members {
    /// This is empty if the example is the only instance, and the debug info does not describe it.
    pub(super) proved: Vec<&'static Member>,
    pub(super) unproved: Vec<Unproved>,
}

impl Members {
    /// `typed` are the types of the function that `request` names, whose result is a future if it `awaits`.
    pub(super) fn of(
        request: &Request,
        selection: Selection,
        typed: &ExampleTypes,
        awaits: bool,
    ) -> Result<Self, Refusal> {
        let (address, mut members) = (real_address(request.address), Self::default());
        let found = callers::instances_of(request, &|own, other| selection.includes(own, other))?;
        let is_example = |instance: &&Instance| instance.located.copies.contains(&address);
        let example = types_at(address)
            .or_else(|| found.iter().filter(is_example).find_map(|own| Some(described(&own.located)?.1)));
        if example.is_none() && found.iter().all(|instance| is_example(&instance)) {
            return Ok(members);
        } else if !request.is_rust {
            return Err(Refusal::Instance("it is generic, and has C's calling convention".to_owned()));
        }
        convention::require()?;
        let own = found.iter().find(is_example).and_then(|own| own.arguments.clone());
        let own = own.as_deref();
        let template = LazyCell::new(|| {
            let arguments = (own?, selection.inferred_arguments());
            exact_name(address).map(|_| Template::new(address, arguments, typed, example.clone()))
        });
        let path = Name(request.item.unwrap_or_default()).without_arguments();
        for Instance { located, arguments } in found {
            let (has_arguments, arguments) = (arguments.is_some(), &*arguments.unwrap_or_default().leak());
            let name = instance_name(&path, arguments);
            match example.as_ref().zip(described(&located)).filter(|_| has_arguments) {
                Some((example, (address, types))) if types.parameters.len() == example.parameters.len() => {
                    if has_same_result(example, &types, awaits, &name)?
                        && !may_return_another_unit(example, own.unwrap_or_default(), arguments)
                    {
                        let is_by_pointer = typed.result_code.is_by_pointer();
                        let locations = if types.result.name == example.result.name {
                            Locations::given_result(address, &types, Some(is_by_pointer))
                        } else {
                            Locations::of(address, &types)
                        };
                        members.add(&located, (name, arguments), (types, locations, None))?;
                    }
                }
                None if has_arguments
                    && exact_name(located.copies[0]).is_some()
                    && let Some(template) = &*template =>
                {
                    let is_example = located.copies.contains(&address);
                    match if is_example { Ok(template.own()) } else { template.infer(located.copies[0], arguments) } {
                        Ok(Inferred { types, locations, drops }) => {
                            members.add(&located, (name, arguments), (types, locations, Some(drops)))?
                        }
                        Err(_) if request.unchecked => {}
                        Err(unknown) => members.add_unproved(&located, &name, &unknown)?,
                    }
                }
                _ if request.unchecked => {}
                _ => return Err(Obstacle::UndescribedInstances.into()),
            }
        }
        Ok(members)
    }

    fn add(
        &mut self,
        located: &Located,
        (name, arguments): (String, &'static [String]),
        (types, locations, inferred_drops): (FunctionTypes, Locations, Option<Vec<TypedDrop>>),
    ) -> Result<(), Refusal> {
        let Some(is_result_by_pointer) = locations.is_result_by_pointer else {
            return Err(Refusal::Instance(format!("the debug info does not tell how {name} returns its result")));
        };
        let (function, operations) = (hook::located_function(located)?, shim::operations(&types));
        let member =
            Member { function, name, arguments, types, locations, inferred_drops, is_result_by_pointer, operations };
        self.proved.push(Box::leak(Box::new(member)));
        Ok(())
    }

    fn add_unproved(&mut self, located: &Located, name: &str, unknown: &str) -> Result<(), Refusal> {
        let explanation = format!(
            "{name} was called, and without full debug info nothing tells {unknown}\nhelp: {}\n\
             help: or name that instance in a macro of its own",
            keep_full_debug_info()
        );
        self.unproved.push(Unproved { function: hook::located_function(located)?, explanation });
        Ok(())
    }
}

/// Returns the address and the types of a copy that the debug info describes. The crates that have copies may differ in
/// how much debug info they keep.
fn described(located: &Located) -> Option<(usize, FunctionTypes)> {
    located.copies.iter().find_map(|&copy| Some((copy, types_at(copy)?)))
}

/// Whether the instance `name` has the example's result type, or for an async function its awaited type.
fn has_same_result(example: &FunctionTypes, other: &FunctionTypes, awaits: bool, name: &str) -> Result<bool, Refusal> {
    let (example, other) = (&example.result, &other.result);
    if example.name == other.name && example.size == other.size {
        return Ok(true);
    } else if !awaits {
        return Ok(false);
    }
    match FutureCode::of(example).zip(FutureCode::of(other)) {
        // A future that nothing polls has no output, so any answer fits it.
        Some((_, other)) if other.poll == 0 => Ok(true),
        Some((example, other)) => Ok(example.output == other.output && example.output_size == other.output_size),
        None => Err(Refusal::Instance(format!("the debug info does not tell what the future of {name} gives"))),
    }
}

/// The debug info calls every result of no size `()`. If that is a generic argument of the example, and no parameter's
/// type, it may be the result, and an instance with `other` arguments may have another.
fn may_return_another_unit(example: &FunctionTypes, own: &[String], other: &[String]) -> bool {
    example.result.size == 0
        && example.parameters.iter().all(|parameter| parameter.name != "()")
        && own.iter().zip(other).any(|(own, other)| own == "()" && other != "()")
}
