//! Finds the types of the instances that a macro selects, and hooks those instances.

#![forbid(unsafe_code)]

use super::inferred::{ExampleTypes, Inferred, Template};
use super::member::{Member, TypedDrop, Unproved};
use super::same_result::{Described, DescribedExample, Verdict};
use super::{selection::Selection, selection::instance_name, shim};
use crate::callers::{self, Instance, Located, Obstacle, Request, exact_name, keep_full_debug_info};
use crate::hook::{self, Refusal};
use crate::program::types::{FunctionTypes, types_at};
use crate::rustc::convention::{self, Locations};
use crate::rustc::real_address;
use patchling_image::Name;
use std::cell::{LazyCell, OnceCell};

const NAME_IT: &str = "name that instance in a macro of its own";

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
        let copies = [address];
        let example = example.as_ref().map(|types| DescribedExample {
            described: Described { copies: &copies, types, arguments: own.unwrap_or_default() },
            result: Name(typed.names[1]()),
            awaits,
            is_in_std: Name(&path).leading_path().is_in_std(),
            declared: OnceCell::new(),
        });
        for Instance { located, arguments } in found {
            let (has_arguments, arguments) = (arguments.is_some(), &*arguments.unwrap_or_default().leak());
            let name = instance_name(&path, arguments);
            let is_example = located.copies.contains(&address);
            let (copy, types) = described(&located).unzip();
            let copy = copy.unwrap_or(located.copies[0]);
            match example.as_ref().zip(types).filter(|_| has_arguments) {
                Some((example, types)) if types.parameters.len() == example.described.types.parameters.len() => {
                    let other = Described { copies: &located.copies, types: &types, arguments };
                    let locations = match if is_example { Verdict::Same } else { example.compare(other) } {
                        Verdict::Same => Locations::given_result(copy, &types, Some(typed.result_code.is_by_pointer())),
                        Verdict::SameOutput => Locations::of(copy, &types),
                        Verdict::Unproved(unknown) if !request.unchecked => {
                            let cause = format!("nothing tells {unknown}\nhelp: {NAME_IT}");
                            members.add_unproved(&located, &name, &cause)?;
                            continue;
                        }
                        Verdict::Other | Verdict::Unproved(_) => continue,
                    };
                    members.add((&located, copy), (name, arguments), (types, locations, None))?;
                }
                None if has_arguments
                    && exact_name(located.copies[0]).is_some()
                    && let Some(template) = &*template =>
                {
                    match if is_example { Ok(template.own()) } else { template.infer(located.copies[0], arguments) } {
                        Ok(Inferred { types, locations, drops }) => {
                            members.add((&located, copy), (name, arguments), (types, locations, Some(drops)))?
                        }
                        Err(_) if request.unchecked => {}
                        Err(unknown) => {
                            let help = keep_full_debug_info();
                            let cause = format!(
                                "without full debug info nothing tells {unknown}\nhelp: {help}\nhelp: or {NAME_IT}"
                            );
                            members.add_unproved(&located, &name, &cause)?
                        }
                    }
                }
                _ if request.unchecked => {}
                _ => return Err(Obstacle::UndescribedInstances.into()),
            }
        }
        Ok(members)
    }

    /// `address` is that of a copy which the debug info describes, if it describes any.
    fn add(
        &mut self,
        (located, address): (&Located, usize),
        (name, arguments): (String, &'static [String]),
        (types, locations, inferred_drops): (FunctionTypes, Locations, Option<Vec<TypedDrop>>),
    ) -> Result<(), Refusal> {
        let Some(is_result_by_pointer) = locations.is_result_by_pointer else {
            return Err(Refusal::Instance(format!("the debug info does not tell how {name} returns its result")));
        };
        let (function, operations) = (hook::located_function(located)?, shim::operations(&types));
        let member = Member {
            function,
            address,
            name,
            arguments,
            types,
            locations,
            inferred_drops,
            is_result_by_pointer,
            operations,
        };
        self.proved.push(Box::leak(Box::new(member)));
        Ok(())
    }

    fn add_unproved(&mut self, located: &Located, name: &str, cause: &str) -> Result<(), Refusal> {
        let explanation = format!("{name} was called, and {cause}");
        self.unproved.push(Unproved { function: hook::located_function(located)?, explanation });
        Ok(())
    }
}

/// Returns the address and the types of a copy that the debug info describes. The crates that have copies may differ in
/// how much debug info they keep.
fn described(located: &Located) -> Option<(usize, FunctionTypes)> {
    located.copies.iter().find_map(|&copy| Some((copy, types_at(copy)?)))
}
