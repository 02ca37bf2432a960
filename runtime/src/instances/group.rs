//! Links the instances that a macro selects to one function, which holds their patches.

#![forbid(unsafe_code)]

use super::{inferred::ExampleTypes, member::Member, members::Members, selection::Selection, siblings::Siblings};
use crate::dispatch::{self, Function};
use crate::{callers::Request, hook::Refusal, thread::Mutex};

/// Instances of one generic function that share their patches and their history. Two macros that select the same
/// instances share the `function`. Each has its own `members`, since what can be inferred depends on the example.
pub(crate) struct Group {
    /// A function with no code. The layers on it apply to the calls of every member.
    pub(crate) function: &'static Function,
    members: Members,
    pub(crate) siblings: Option<Siblings>,
    /// The ids of the members' functions and of the example's, in ascending order.
    ids: Vec<usize>,
}

/// The example's function id, what was selected, and whether `unchecked`.
type Key = (usize, Selection, bool);

static GROUPS: Mutex<Vec<(Key, &'static Group)>> = Mutex::new(Vec::new());

impl Group {
    /// Returns the group of the selected instances that have the example's result type. `example` is the hooked
    /// function of the `request`. `typed` are its types, and its result is a future if it `awaits`.
    pub(crate) fn of(
        request: &Request,
        example: &'static Function,
        selection: Selection,
        typed: &ExampleTypes,
        awaits: bool,
    ) -> Result<&'static Self, Refusal> {
        let key = (example.id, selection, request.unchecked);
        if let Some(known) = GROUPS.lock().iter().find(|known| known.0 == key) {
            return Ok(known.1);
        }
        let mut members = Members::of(request, selection, typed, awaits)?;
        let siblings = Siblings::of_group(request, (example, &members), selection, typed, awaits);
        members.unproved.retain(|it| siblings.as_ref().is_none_or(|siblings| siblings.get(it.function).is_none()));
        let mut functions: Vec<_> = members.proved.iter().map(|member| member.function).chain([example]).collect();
        functions.sort_unstable_by_key(|function| function.id);
        functions.dedup_by_key(|function| function.id);
        let ids: Vec<_> = functions.iter().map(|function| function.id).collect();
        let unproved = |members: &Members| -> Vec<_> { members.unproved.iter().map(|it| it.function.id).collect() };
        functions.extend(members.unproved.iter().map(|instance| instance.function));
        let mut groups = GROUPS.lock();
        let twin = groups.iter().find(|known| known.1.ids == ids && unproved(&known.1.members) == unproved(&members));
        let function = twin.map_or_else(dispatch::new_group, |known| Ok(known.1.function))?;
        functions.into_iter().for_each(|member| dispatch::link(function, member));
        siblings.iter().for_each(|siblings| siblings.link_to(function));
        let group = Box::leak(Box::new(Self { function, members, siblings, ids }));
        groups.push((key, group));
        Ok(group)
    }

    /// The groups that `function` is in, largest first.
    pub(crate) fn around(function: &Function) -> Vec<&'static Self> {
        let mut found: Vec<_> = GROUPS.lock().iter().map(|known| known.1).filter(|group| group.has(function)).collect();
        found.sort_by_key(|group| std::cmp::Reverse(group.ids.len()));
        found
    }

    /// Whether `function` is the example, or another instance that the group's patches can answer.
    pub(crate) fn has(&self, function: &Function) -> bool {
        self.ids.contains(&function.id)
    }

    pub(super) fn member(&self, function: &Function) -> Option<&'static Member> {
        self.members.proved.iter().find(|member| member.function.id == function.id).copied()
    }

    /// If `function` is a selected instance that no patch can answer, returns the message that says why.
    pub(crate) fn why_unproved(&self, function: &Function) -> Option<&str> {
        Some(&self.members.unproved.iter().find(|instance| instance.function.id == function.id)?.explanation)
    }

    /// The ids of the members that a macro with this `example` means, unless it means them all.
    pub(crate) fn narrowed(&self, example: &Function, selection: Option<Selection>) -> Option<Vec<usize>> {
        let arguments = self.member(example)?.arguments;
        let is_meant = |member: &&&Member| match selection {
            Some(selection) => selection.includes(arguments, member.arguments),
            None => member.function.id == example.id,
        };
        let meant: Vec<_> = self.members.proved.iter().filter(is_meant).map(|member| member.function.id).collect();
        (meant.len() < self.members.proved.len()).then_some(meant)
    }
}
