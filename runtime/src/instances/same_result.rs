//! Proves that an instance has the example's result type, so that a patch may make its result.
//!
//! The debug info leaves out a result of no size. It tells only whether that type has values, so the function's
//! declaration has to show that the type does not change with the generic arguments.

#![forbid(unsafe_code)]

use super::inferred::is_known;
use crate::program::types::{FunctionTypes, identity::are_one_type};
use crate::program::{Memory, PROGRAM};
use crate::rustc::{FutureCode, drop::glue};
use crate::sources::{DeclaredSignature, declared_signature};
use patchling_image::{Name, Type};
use std::cell::OnceCell;

/// What is proved of an instance's result type.
pub(super) enum Verdict {
    Same,
    /// The result is a future of another type, with the example's output.
    SameOutput,
    Other,
    /// The text completes "nothing tells ..".
    Unproved(&'static str),
}

/// An instance that the debug info describes.
#[derive(Clone, Copy)]
pub(super) struct Described<'a> {
    pub(super) copies: &'a [usize],
    pub(super) types: &'a FunctionTypes,
    pub(super) arguments: &'a [String],
}

/// The instance that a macro has types for.
pub(super) struct DescribedExample<'a> {
    pub(super) described: Described<'a>,
    /// The result's type, as typed code names it.
    pub(super) result: Name<'a>,
    /// Whether the result is a future, whose output is what counts.
    pub(super) awaits: bool,
    pub(super) is_in_std: bool,
    /// The function's declaration, which is read when the first result of no size needs it.
    pub(super) declared: OnceCell<Option<DeclaredSignature>>,
}

impl DescribedExample<'_> {
    pub(super) fn compare(&self, other: Described<'_>) -> Verdict {
        let (own_result, result) = (&self.described.types.result, &other.types.result);
        let arguments: Vec<_> = self.described.arguments.iter().chain(other.arguments).collect();
        match are_one_type(own_result, result, &arguments) {
            _ if self.described.types.never_returns != other.types.never_returns => Verdict::Other,
            Some(true) if result.size == 0 => self.compare_without_size(other),
            Some(true) => Verdict::Same,
            _ if self.awaits => compare_outputs(own_result, result, &arguments),
            Some(false) => Verdict::Other,
            None => Verdict::Unproved("that its result has the example's type, and not just that type's name"),
        }
    }

    fn compare_without_size(&self, other: Described<'_>) -> Verdict {
        let pairs = || self.described.arguments.iter().zip(other.arguments);
        // If no name differs, then some types differ under one name.
        let are_namesakes = self.described.arguments == other.arguments;
        let (changed, kept): (Vec<_>, Vec<_>) = pairs().partition(|(own, other)| own != other || are_namesakes);
        let is_in_result = |(own, _): &(&String, &String)| self.result_mentions(Name(own));
        let is_plain = |(own, other): &(&String, &String)| is_known(Name(own)) && is_known(Name(other));
        let read = || self.described.copies.iter().find_map(|&copy| declared_signature(&PROGRAM.identity(copy)?));
        match self.declared.get_or_init(read) {
            Some(DeclaredSignature { result: tokens, .. }) if !tokens.concat().contains(char::is_alphabetic) => {
                Verdict::Same
            }
            Some(DeclaredSignature { result: tokens, anonymous_parameters, .. })
                if !are_namesakes
                    && pairs().rev().skip(*anonymous_parameters).all(|(own, other)| own == other)
                    && tokens.iter().all(|token| token != "impl") =>
            {
                Verdict::Same
            }
            Some(DeclaredSignature { result: tokens, .. }) if may_be_associated_type(tokens, self.result) => {
                if self.result == Name::of::<()>() && !changed.iter().all(is_plain) && drops_guard(other) {
                    Verdict::Other
                } else {
                    Verdict::Unproved("which type it returns, as that may be an associated type and has no size")
                }
            }
            None if !self.is_in_std && !changed.iter().all(is_plain) => {
                Verdict::Unproved("which type it returns, as that has no size and its declaration cannot be read")
            }
            _ if !changed.iter().any(is_in_result) => Verdict::Same,
            _ if kept.iter().any(is_in_result) => Verdict::Unproved("which of its generic arguments it returns"),
            _ => Verdict::Other,
        }
    }

    /// The debug info and typed code spell a type's module in different ways, so only the type's own name is compared.
    fn result_mentions(&self, part: Name<'_>) -> bool {
        self.result.mentions(part) || words(self.result).any(|word| word == part.last_segment())
    }
}

/// Whether a caller of the instance drops a guard of no size that it has not passed to the instance. That proves nothing,
/// but the instance is then only left to run as a sibling, and no value is made for it.
fn drops_guard(instance: Described<'_>) -> bool {
    let places = instance.copies.first().and_then(|&copy| Memory::around(copy)?.references_to(instance.copies));
    let callers = places.unwrap_or_default().into_iter().filter_map(|place| PROGRAM.around(place));
    let is_passed = |guard: &Type| instance.types.parameters.iter().any(|it| Name(it.name).mentions(Name(guard.name)));
    callers.flat_map(|caller| glue::guards_dropped_by(caller.address)).any(|guard| !is_passed(&guard))
}

fn compare_outputs(own: &Type, other: &Type, arguments: &[&String]) -> Verdict {
    match (FutureCode::polled_type(own), FutureCode::polled_type(other)) {
        // A future that nothing polls has no output, so any answer fits it.
        (_, Some(None)) => Verdict::SameOutput,
        (Some(Some(own)), Some(Some(other))) => match are_one_type(&own, &other, arguments) {
            Some(true) => Verdict::SameOutput,
            Some(false) => Verdict::Other,
            None => Verdict::Unproved("that its future gives the example's type, and not just that type's name"),
        },
        _ => Verdict::Unproved("what its future gives"),
    }
}

fn words(name: Name<'_>) -> impl Iterator<Item = &str> {
    name.0.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

/// Whether a declared result could be a type that a trait or the function's body picks. In the example it is `result`.
/// A module or a generic type that the declaration names is in that name too, unless it is an alias or a type parameter.
fn may_be_associated_type(declared: &[String], result: Name<'_>) -> bool {
    let is_fixed =
        |word: &str| matches!(word, "crate" | "self" | "super" | "std") || words(result).any(|known| known == word);
    declared.iter().any(|token| matches!(token.as_str(), "impl" | "$" | "!" | "as"))
        || declared.windows(2).any(|pair| matches!(pair[1].as_str(), "::" | "<") && !is_fixed(&pair[0]))
}
