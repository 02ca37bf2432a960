//! The *siblings* of a macro's instances are those that it does not answer, although its user may well mean them.
//!
//! An instance that differs from a named one only in text-like types is a sibling. So is an instance with another
//! result type, if the macro has a bare name or says `every`.

#![forbid(unsafe_code)]

use super::other_results::{Comparison, ExampleResult};
use super::selection::{Selection, instance_name};
use super::{inferred::ExampleTypes, members::Members, text::is_text_like};
use crate::callers::{self, Instance, Request};
use crate::dispatch::{self, Function};
use crate::hook;
use crate::program::types::{generic_arguments_at, types_at};
use crate::{rustc::real_address, thread::Mutex};
use patchling_image::{Name, Owner};
use std::sync::OnceLock;

/// The siblings of the instances that one macro answers. They are hooked.
pub(crate) struct Siblings {
    all: Vec<Sibling>,
    /// A note about the first sibling that could not be hooked, whose calls go unseen.
    unwatched: Option<&'static str>,
    /// The addresses of the instances that the macro answers.
    copies: Vec<usize>,
    is_called: OnceLock<bool>,
    /// The path of the instance that the macro has types for.
    pub(crate) example: String,
    /// Whether the name with no generic arguments would cover the siblings that differ in text-like types.
    pub(crate) has_bare_name: bool,
}

/// The id of each function or group that has a sibling which could not be hooked, with the note about it.
static UNWATCHED: Mutex<Vec<(usize, &'static str)>> = Mutex::new(Vec::new());

pub(crate) struct Sibling {
    function: &'static Function,
    /// Its path, with its generic arguments.
    pub(crate) name: String,
    /// If this is false, the sibling differs in text-like types.
    pub(crate) has_other_result: bool,
    /// Whether its types are unknown, so that it may not differ in that way.
    pub(crate) is_in_doubt: bool,
}

impl Siblings {
    /// Returns the siblings of `named`, which is the hooked function of the `request`, and links them to it. `written`
    /// is the name in the macro, unless that picks an instance. The result in `typed` is a future if it `awaits`.
    pub(crate) fn of(
        request: &Request,
        named: &'static Function,
        written: Option<&str>,
        typed: &ExampleTypes,
        awaits: bool,
    ) -> Option<&'static Self> {
        /// The named function's id, and how many of its generic arguments were not written.
        type Key = (usize, usize);
        static KNOWN: Mutex<Vec<(Key, Option<&'static Siblings>)>> = Mutex::new(Vec::new());
        let item = request.item.filter(|item| Name(item).has_angle_brackets())?;
        let unwritten = written.map_or(0, |written| Selection::unwritten_arguments(written, item));
        if let Some(known) = KNOWN.lock().iter().find(|known| known.0 == (named.id, unwritten)) {
            return known.1;
        }
        let siblings = Self::of_instance(request, named, unwritten, typed, awaits);
        let siblings = siblings.map(|siblings| &*Box::leak(Box::new(siblings)));
        siblings.inspect(|siblings| siblings.link_to(named));
        KNOWN.lock().push(((named.id, unwritten), siblings));
        siblings
    }

    fn of_instance(
        request: &Request,
        named: &Function,
        unwritten: usize,
        typed: &ExampleTypes,
        awaits: bool,
    ) -> Option<Self> {
        let (item, address) = (Name(request.item?), real_address(request.address));
        let guessed = generic_arguments_at(address).unwrap_or_else(|| arguments_in(item));
        let has_text = guessed.iter().any(|name| is_text_like(name));
        if !has_text && unwritten == 0 {
            return None;
        }
        let is_candidate =
            |own: &[String], other: &[String]| differ_in_text(own, other) || differ_in_last(unwritten, own, other);
        // An unchecked search fails only if the named instance cannot be located, which its own hook has reported.
        let found = callers::instances_of(&Request { unchecked: true, ..*request }, &is_candidate).ok()?;
        let own = own_arguments(&found, address);
        let arguments = own.as_deref().unwrap_or(&guessed);
        let described = types_at(address).map(|types| types.result);
        let result = ExampleResult { described, typed, awaits, arguments, inferred: unwritten };
        let mut siblings = Self::new(request, arguments);
        siblings.has_bare_name = item.arguments().iter().filter(|name| is_text_like(name.0)).count() == guessed.len();
        for instance in found {
            let both = own.as_deref().zip(instance.arguments.as_deref());
            if is_instance(&instance, named) || both.is_some_and(|(own, other)| own == other) {
                siblings.copies.extend(instance.located.copies);
            } else if both.map_or(has_text, |(own, other)| differ_in_text(own, other)) {
                siblings.add(request, &instance, false, both.is_none());
            } else if let comparison @ (Comparison::MayDiffer | Comparison::Differs) = result.compare(&instance) {
                siblings.add(request, &instance, true, comparison == Comparison::MayDiffer);
            }
        }
        siblings.has_any().then_some(siblings)
    }

    /// Returns the siblings of the `members` that a macro selects. An unproved member whose result type is shown to
    /// differ is among them.
    pub(super) fn of_group(
        request: &Request,
        (example, members): (&Function, &Members),
        selection: Selection,
        typed: &ExampleTypes,
        awaits: bool,
    ) -> Option<Self> {
        let address = real_address(request.address);
        let unwritten = if let Selection::Bare { unwritten } = selection { unwritten } else { usize::MAX };
        let is_candidate = |own: &[String], other: &[String]| differ_in_last(unwritten, own, other);
        let found = callers::instances_of(&Request { unchecked: true, ..*request }, &is_candidate).ok()?;
        let arguments = &own_arguments(&found, address)?;
        let described = types_at(address).map(|types| types.result);
        let is_described = described.is_some();
        let result = ExampleResult { described, typed, awaits, arguments, inferred: selection.inferred_arguments() };
        let mut siblings = Self::new(request, arguments);
        for instance in found {
            let is = |function: &Function| is_instance(&instance, function);
            if is(example) || members.proved.iter().any(|member| is(member.function)) {
                siblings.copies.extend(instance.located.copies);
                continue;
            }
            let is_selected = instance.arguments.as_ref().is_some_and(|other| selection.includes(arguments, other));
            match result.compare(&instance) {
                Comparison::Differs => siblings.add(request, &instance, true, false),
                _ if members.unproved.iter().any(|it| is(it.function)) => {
                    siblings.copies.extend(instance.located.copies)
                }
                // The members were chosen by a stricter comparison, which has left this instance out.
                _ if is_selected && !request.unchecked => siblings.add(request, &instance, true, !is_described),
                Comparison::MayDiffer => siblings.add(request, &instance, true, true),
                Comparison::Alike => {}
            }
        }
        siblings.has_any().then_some(siblings)
    }

    fn new(request: &Request, arguments: &[String]) -> Self {
        Self {
            all: Vec::new(),
            unwatched: None,
            copies: vec![request.address, real_address(request.address)],
            is_called: OnceLock::new(),
            example: instance_name(&path_of(request), arguments),
            has_bare_name: false,
        }
    }

    fn has_any(&self) -> bool {
        !self.all.is_empty() || self.unwatched.is_some()
    }

    /// An instance that cannot be hooked does not refuse the macro, which has not asked for it. It leaves a note.
    fn add(&mut self, request: &Request, instance: &Instance, has_other_result: bool, is_in_doubt: bool) {
        let name = match &instance.arguments {
            Some(arguments) => instance_name(&path_of(request), arguments),
            None => format!("another instance of {}", path_of(request)),
        };
        match hook::located_function(&instance.located) {
            Ok(function) => self.all.push(Sibling { function, name, has_other_result, is_in_doubt }),
            Err(refusal) => {
                let note = || &*format!("{name} may have been called, and cannot be watched: {refusal}").leak();
                self.unwatched.get_or_insert_with(note);
            }
        }
    }

    /// Lets the layers on `source` hear of the siblings' calls.
    pub(super) fn link_to(&self, source: &'static Function) {
        self.all.iter().for_each(|sibling| dispatch::link(source, sibling.function));
        UNWATCHED.lock().extend(self.unwatched.map(|note| (source.id, note)));
    }

    /// Returns a note if `source`, a function or a group, has a sibling whose calls go unseen.
    pub(crate) fn unwatched_note(source: &Function) -> Option<&'static str> {
        UNWATCHED.lock().iter().find(|(id, _)| *id == source.id).map(|(_, note)| *note)
    }

    pub(crate) fn get(&self, function: &Function) -> Option<&Sibling> {
        self.all.iter().find(|sibling| sibling.function.id == function.id)
    }

    /// Whether anything in the executable may call an instance that the macro answers.
    pub(crate) fn is_answered_one_called(&self) -> bool {
        *self.is_called.get_or_init(|| callers::is_called(&self.copies))
    }
}

fn path_of(request: &Request) -> String {
    Name(request.item.unwrap_or_default()).without_arguments()
}

fn is_instance(instance: &Instance, function: &Function) -> bool {
    instance.located.copies.iter().any(|&copy| dispatch::function_at(copy).is_some_and(|found| found.id == function.id))
}

/// Returns the generic arguments of the instance at `address`, spelled as those of the others that were `found`.
fn own_arguments(found: &[Instance], address: usize) -> Option<Vec<String>> {
    let own = found.iter().find(|own| own.located.copies.contains(&address));
    own.and_then(|own| own.arguments.clone()).or_else(|| generic_arguments_at(address))
}

/// Whether two lists of generic arguments are equal, apart from text-like types.
fn differ_in_text(own: &[String], other: &[String]) -> bool {
    let is_alike = |(own, other): (&String, &String)| own == other || (is_text_like(own) && is_text_like(other));
    own.len() == other.len() && own.iter().zip(other).all(is_alike)
}

/// Whether two lists of generic arguments are equal, apart from the last `count`.
fn differ_in_last(count: usize, own: &[String], other: &[String]) -> bool {
    own.len() == other.len() && own.iter().zip(other).rev().skip(count).all(|(own, other)| own == other)
}

/// Returns the types in a function's path that may be generic arguments.
fn arguments_in(item: Name<'_>) -> Vec<String> {
    let inherited = match item.owner() {
        Some(Owner { self_type, of_trait: Some(of_trait) }) => {
            [vec![self_type], self_type.arguments(), of_trait.arguments()].concat()
        }
        owner => owner.map_or_else(Vec::new, |owner| owner.self_type.arguments()),
    };
    inherited.into_iter().chain(item.arguments()).map(|name| name.to_string()).collect()
}
