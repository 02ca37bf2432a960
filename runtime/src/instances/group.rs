//! Finds and hooks the instances that a macro selects, and links them to one function that holds their patches.

#![forbid(unsafe_code)]

use super::member::Member;
use super::selection::Selection;
use super::shim::{self, ResultCode};
use super::siblings::instance_name;
use crate::callers::{self, Located, Obstacle, Request};
use crate::dispatch::{self, Function};
use crate::hook::{self, Refusal};
use crate::program::types::{FunctionTypes, generic_arguments_at, types_at};
use crate::rustc::convention::{self, Locations};
use crate::rustc::{FutureCode, real_address};
use crate::thread::Mutex;
use patchling_image::Name;

/// Instances of one generic function that share their patches and their history.
pub(crate) struct Group {
    /// A function with no code. The layers on it apply to the calls of every member.
    pub(crate) function: &'static Function,
    /// Empty if the example is the only instance, and the debug info does not describe it.
    pub(super) members: Vec<&'static Member>,
    /// The ids of the members' functions and of the example's, in ascending order.
    ids: Vec<usize>,
}

/// The example's function id, what was selected, and whether `unchecked`.
type Key = (usize, Selection, bool);

static GROUPS: Mutex<Vec<(Key, &'static Group)>> = Mutex::new(Vec::new());

impl Group {
    /// Returns the group of the selected instances that have the example's result type. `example` is the hooked
    /// function of the `request`. `result` is the code for its result, which is a future if it `awaits`.
    pub(crate) fn of(
        request: &Request,
        example: &'static Function,
        selection: Selection,
        (result, awaits): (ResultCode, bool),
    ) -> Result<&'static Self, Refusal> {
        let key = (example.id, selection, request.unchecked);
        if let Some(known) = GROUPS.lock().iter().find(|known| known.0 == key) {
            return Ok(known.1);
        }
        let members = members(request, selection, result, awaits)?;
        let mut functions: Vec<_> = members.iter().map(|member| member.function).chain([example]).collect();
        functions.sort_by_key(|function| function.id);
        functions.dedup_by_key(|function| function.id);
        let ids: Vec<_> = functions.iter().map(|function| function.id).collect();
        let mut groups = GROUPS.lock();
        let group = match groups.iter().find(|known| known.1.ids == ids) {
            Some(known) => known.1,
            None => Box::leak(Box::new(Self { function: dispatch::new_group()?, members, ids })),
        };
        functions.into_iter().for_each(|function| dispatch::link(group.function, function));
        groups.push((key, group));
        Ok(group)
    }

    /// The groups that `function` is in, largest first.
    pub(crate) fn around(function: &Function) -> Vec<&'static Self> {
        let mut found: Vec<_> =
            GROUPS.lock().iter().map(|known| known.1).filter(|group| group.ids.contains(&function.id)).collect();
        found.sort_by_key(|group| std::cmp::Reverse(group.ids.len()));
        found
    }

    pub(super) fn member(&self, function: &Function) -> Option<&'static Member> {
        self.members.iter().find(|member| member.function.id == function.id).copied()
    }

    /// The ids of the members that a macro with this `example` means, unless it means them all.
    pub(crate) fn narrowed(&self, example: &Function, selection: Option<Selection>) -> Option<Vec<usize>> {
        let arguments = &self.member(example)?.arguments;
        let is_meant = |member: &&&Member| match selection {
            Some(selection) => selection.includes(arguments, &member.arguments),
            None => member.function.id == example.id,
        };
        let meant: Vec<_> = self.members.iter().filter(is_meant).map(|member| member.function.id).collect();
        (meant.len() < self.members.len()).then_some(meant)
    }
}

/// Returns the address and the types of a copy that the debug info describes. The crates that have copies may differ in
/// how much debug info they keep.
fn described(located: &Located) -> Option<(usize, FunctionTypes)> {
    located.copies.iter().find_map(|&copy| Some((copy, types_at(copy)?)))
}

fn members(
    request: &Request,
    selection: Selection,
    result: ResultCode,
    awaits: bool,
) -> Result<Vec<&'static Member>, Refusal> {
    let address = real_address(request.address);
    let arguments = generic_arguments_at(address);
    let is_selected = |other: &[String]| arguments.as_ref().is_none_or(|own| selection.includes(own, other));
    let found = callers::instances_of(request, &is_selected)?;
    let of_another_copy = || {
        found
            .iter()
            .filter(|instance| instance.located.copies.contains(&address))
            .find_map(|own| described(&own.located))
    };
    let example = types_at(address).or_else(|| Some(of_another_copy()?.1));
    let Some(example) = example else {
        let is_alone = found.iter().all(|instance| instance.located.copies.contains(&address));
        return if is_alone || request.unchecked { Ok(Vec::new()) } else { Err(Obstacle::UndescribedInstances.into()) };
    };
    if !request.is_rust {
        return Err(Refusal::Instance("it is generic, and has C's calling convention".to_owned()));
    }
    convention::require()?;
    let path = Name(request.item.unwrap_or_default()).without_arguments();
    let mut members = Vec::new();
    for instance in found {
        let name = instance_name(&path, &instance.arguments);
        let (address, types) = match described(&instance.located) {
            Some((address, types)) if types.parameters.len() == example.parameters.len() => (address, types),
            _ if request.unchecked => continue,
            _ => return Err(Obstacle::UndescribedInstances.into()),
        };
        let own = arguments.as_deref().unwrap_or_default();
        if !has_same_result(&example, &types, awaits, &name)?
            || may_return_another_unit(&example, own, &instance.arguments)
        {
            continue;
        }
        let locations = if types.result.name == example.result.name {
            Locations::given_result(address, &types, Some(result.is_by_pointer()))
        } else {
            Locations::of(address, &types)
        };
        let Some(is_result_by_pointer) = locations.is_result_by_pointer else {
            return Err(Refusal::Instance(format!("the debug info does not tell how {name} returns its result")));
        };
        members.push(&*Box::leak(Box::new(Member {
            function: hook::located_function(&instance.located)?,
            name,
            arguments: instance.arguments,
            operations: shim::operations(&types),
            types,
            locations,
            is_result_by_pointer,
        })));
    }
    Ok(members)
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
