//! Lists the signatures that an instance could have, given the example's signature and the generic arguments of both.

#![forbid(unsafe_code)]

use super::values::{self, Value};
use crate::program::types::Source;
use crate::rustc::convention::Locations;
use patchling_image::{Form, Name};
use std::iter::successors;

/// One generic argument, in the example and in another instance.
#[derive(Clone, Copy)]
pub(super) struct Argument<'a> {
    pub(super) example: Name<'a>,
    pub(super) own: Name<'static>,
    /// What is known of `own` as the type of a whole parameter.
    pub(super) value: Value,
    /// Whether the compiler inferred it for the example, which shows that the signature mentions it.
    pub(super) is_inferred: bool,
}

impl Argument<'_> {
    pub(super) fn is_changed(&self) -> bool {
        !self.example.is_same(self.own)
    }
}

/// The example's signature.
pub(super) struct Signature {
    pub(super) parameters: Vec<Value>,
    /// A bit for each parameter that is declared as a reference.
    pub(super) lent: u16,
    pub(super) result: Name<'static>,
    pub(super) is_result_by_pointer: bool,
}

/// One way in which a parameter could be declared.
#[derive(Clone, Copy)]
struct Choice {
    /// The type that it then has in the instance.
    value: Value,
    /// A bit for each generic argument that it may then mention.
    mentions: u64,
}

/// A signature that an instance could have.
pub(super) struct Reading {
    pub(super) parameters: Vec<Value>,
    pub(super) locations: Locations,
}

/// The fact that the instance's code uses the parameter which starts in `word` as a value of a type, or as a reference
/// to such a value.
pub(super) struct Use {
    pub(super) word: Source,
    pub(super) as_type: Name<'static>,
    /// Whether it drops the value, which it cannot do through a shared reference.
    pub(super) is_dropped: bool,
}

/// Returns the readings that nothing rules out. Returns none if there are too many to try.
pub(super) fn possible(signature: &Signature, arguments: &[Argument<'_>], uses: &[Use]) -> Vec<Reading> {
    const MOST_READINGS: usize = 4096;
    let choices_at = |(position, &value)| choices(value, signature.lent >> position & 1 == 1, arguments);
    let choices: Vec<_> = signature.parameters.iter().enumerate().map(choices_at).collect();
    let count = choices.iter().map(Vec::len).fold(1, usize::saturating_mul);
    if count > MOST_READINGS || arguments.len() > u64::BITS as usize {
        return Vec::new();
    }
    let required =
        bits(arguments, |it| it.is_inferred && values::is_known(it.example) && !signature.result.mentions(it.example));
    let reading = |mut number: usize| {
        let (mut parameters, mut mentions) = (Vec::new(), 0);
        for options in &choices {
            let choice = options[number % options.len()];
            number /= options.len();
            parameters.push(choice.value);
            mentions |= choice.mentions;
        }
        let locations = locate(&parameters, signature.is_result_by_pointer);
        (mentions & required == required).then_some(Reading { parameters, locations })
    };
    (0..count).filter_map(reading).filter(|reading| uses.iter().all(|used| reading.allows(used, signature))).collect()
}

pub(super) fn locate(parameters: &[Value], is_result_by_pointer: bool) -> Locations {
    let classes: Vec<_> = parameters.iter().map(|value| Some((value.class?, value.size))).collect();
    Locations::of_classes(&classes, is_result_by_pointer)
}

fn bits(arguments: &[Argument<'_>], is_set: impl Fn(&Argument<'_>) -> bool) -> u64 {
    arguments.iter().rev().fold(0, |bits, argument| bits << 1 | u64::from(is_set(argument)))
}

/// Returns the ways in which a parameter that has this type in the example could be declared.
fn choices(example: Value, is_lent: bool, arguments: &[Argument<'_>]) -> Vec<Choice> {
    let mut choices = vec![Choice { value: example, mentions: 0 }];
    // The parameter may be a `T`, a `&T`, a `&&T` and so on.
    let (mut references, mut inner) = (String::new(), Name(example.name));
    loop {
        for (index, argument) in arguments.iter().enumerate() {
            if argument.example.is_same(inner) && !(is_lent && references.is_empty()) {
                let value = match references.is_empty() {
                    _ if !argument.is_changed() => example,
                    true => argument.value,
                    false => Value::named(format!("{references}{}", argument.own).leak()),
                };
                choices.push(Choice { value, mentions: 1 << index });
            }
        }
        (references, inner) = match inner.form() {
            Form::Shared(pointee) => (references + "&", pointee),
            Form::Mutable(pointee) => (references + "&mut ", pointee),
            _ => break,
        };
    }
    // Or it may hold a `T` in some other type, of which nothing is known.
    let is_inside = |argument: &Argument<'_>| !argument.example.is_same(inner) && inner.mentions(argument.example);
    let changed = || arguments.iter().filter(|argument| is_inside(argument) && argument.is_changed());
    let value = match changed().all(|argument| values::is_sized(argument.example) && values::is_sized(argument.own)) {
        _ if changed().next().is_none() => example,
        _ if references.is_empty() => Value::UNKNOWN,
        // A sized type argument does not change whether a reference is one word or two.
        true => Value { name: values::UNNAMED, ..example },
        false => Value { drop: Some(None), ..Value::UNKNOWN },
    };
    choices.extend(Some(Choice { value, mentions: bits(arguments, is_inside) }).filter(|choice| choice.mentions != 0));
    choices
}

impl Reading {
    /// Whether the instance's code could use a word in this way, if this reading is the true one.
    fn allows(&self, &Use { word, as_type, is_dropped }: &Use, signature: &Signature) -> bool {
        for (position, value) in self.parameters.iter().enumerate() {
            let Some(words) = self.locations.words(position) else { return true };
            if words.contains(&word) {
                // Any other type may have a field of the type that is used.
                let is_plain = values::is_known(Name(signature.parameters[position].name)) && value.is_named();
                let pointee = |name: &Name<'static>| match name.form() {
                    Form::Shared(pointee) if !is_dropped => Some(pointee),
                    Form::Mutable(pointee) => Some(pointee),
                    _ => None,
                };
                let is_that_type = successors(Some(Name(value.name)), pointee).any(|name| name.is_same(as_type));
                return !is_plain || (words[0] == word && is_that_type);
            }
        }
        // On x86_64 the pointer to a large result arrives first, and the code may use the result once it is built.
        signature.is_result_by_pointer && word == Source::Integer(0)
    }
}
