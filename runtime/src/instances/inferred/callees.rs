//! Draws evidence about an instance's signature from the functions that it calls, whose v0 symbols name their types.

#![forbid(unsafe_code)]

use super::readings::{Argument, Use};
use super::values::{Value, without_references};
use crate::callers::exact_name;
use crate::program::PROGRAM;
use crate::rustc::convention::IS_RESULT_POINTER_FIRST;
use crate::rustc::{drop::glue, std_names};
use patchling_image::{Demangled, Name, Owner};

/// Returns the drop glue for this type, if the function at `address` calls it.
pub(super) fn glue_called_by(address: usize, dropped: Name<'_>) -> Option<usize> {
    let is_its_glue = |callee: Demangled| glue::is_glue(callee.name()) && callee.name().arguments() == [dropped];
    PROGRAM.callees(address).into_iter().find(|&callee| exact_name(callee).is_some_and(is_its_glue))
}

/// Returns how the instance at `address` uses its parameters as values of its generic arguments.
pub(super) fn uses(address: usize, arguments: &[Argument<'_>]) -> Vec<Use> {
    let used = |(callee, words): (usize, [_; 2])| {
        let callee = exact_name(callee)?;
        let (receiver, register) = receiver_of(&callee)?;
        let as_type = arguments.iter().find(|argument| argument.own.is_same(receiver))?.own;
        Some(Use { word: words[register]?, as_type, is_dropped: glue::is_glue(callee.name()) })
    };
    PROGRAM.calls_made(address).into_iter().filter_map(used).collect()
}

/// If a function is known to take a value or a reference first, returns that value's type and its integer register.
fn receiver_of(callee: &Demangled) -> Option<(Name<'_>, usize)> {
    let name = callee.name();
    if glue::is_glue(name) {
        return Some((*name.arguments().first()?, 0));
    }
    let Owner { self_type, of_trait } = name.owner()?;
    let result = match (of_trait.filter(|it| it.is_in_std())?.arguments().first(), name.last_segment()) {
        (_, "as_ref" | "borrow") => return Some((self_type, 0)),
        (_, "to_string") => Name::of::<String>(),
        (Some(&target), "into") => target,
        _ => return None,
    };
    // These return three words through a pointer. Any other result may or may not take a register.
    let is_large = Value::named(result.to_string().leak()).size > size_of::<[usize; 2]>();
    is_large.then_some((self_type, usize::from(IS_RESULT_POINTER_FIRST)))
}

/// Whether two instances call the same functions, apart from calls that follow from their `changed` arguments and can
/// involve no associated type. If the signature had such a type, code that makes or drops it would differ.
pub(super) fn differ_only_by(changed: &[Argument<'_>], instances: [usize; 2]) -> bool {
    const DEEPEST: usize = 8;
    const MOST_FUNCTIONS: usize = 64;
    let types: Vec<_> = changed.iter().flat_map(|it| [it.example, it.own]).map(without_references).collect();
    let mut callers = instances.map(|address| vec![address]);
    for _ in 0..DEEPEST {
        let [one, other] = callers.each_ref().map(|callers| callees_of(callers));
        for (deeper, (own, other)) in callers.iter_mut().zip([(&one, &other), (&other, &one)]) {
            deeper.clear();
            for (path, address) in own.iter().filter(|(path, _)| other.iter().all(|known| known.0 != *path)) {
                let name = Name(path);
                let owner =
                    name.owner().filter(|owner| types.iter().any(|it| it.is_same(without_references(owner.self_type))));
                match owner.and_then(|owner| owner.of_trait) {
                    Some(of_trait) if std_names::has_no_associated_type(of_trait) => {}
                    Some(_) => return false,
                    None if std_names::is_panic(name) => {}
                    None if !types.iter().any(|&it| name.mentions(it)) => return false,
                    None if glue::is_glue(name) => {}
                    None if deeper.contains(address) => {}
                    None => deeper.push(*address),
                }
            }
        }
        match callers[0].len() + callers[1].len() {
            0 => return true,
            MOST_FUNCTIONS.. => return false,
            _ => {}
        }
    }
    false
}

/// Returns the path and the address of each Rust function that any of `callers` calls or takes the address of.
fn callees_of(callers: &[usize]) -> Vec<(String, usize)> {
    let callees = callers.iter().flat_map(|&caller| PROGRAM.callees(caller));
    callees.filter_map(|callee| Some((PROGRAM.rust_symbol(callee)?.1.path, callee))).collect()
}
