//! Stops a call that no patch has answered, if a strict module spy watches the function.
//!
//! The spy has no types, so it cannot make a result, and a panic is its only way to stop a call. Where a panic would
//! abort the process, the real function runs and the guard fails instead.

use crate::callers::{self, CallStack};
use crate::dispatch::{self, Failure};
use crate::patch::layer::Layer;
use crate::program::{self, Members};
use crate::supervise::{self, Stop};
use crate::thread::ThreadInfo;
use patchling_image::{Name, Owner};
use std::panic::{catch_unwind, resume_unwind};
use std::sync::Arc;

/// What is known of a call that no patch has answered.
pub(super) struct UnansweredCall<'a> {
    /// Formats the call, with its arguments if some layer has types for them.
    pub(super) show: &'a dyn Fn() -> String,
    /// Whether the function has patches, whose patterns have all ruled the call out.
    pub(super) has_patches: bool,
    /// This is false if a layer's types show that the function cannot unwind.
    pub(super) unwinds: bool,
}

/// Returns the panic that is to take the real function's place, if one of the module `spies` is strict.
pub(super) fn check(spies: &[Arc<Layer>], call: &UnansweredCall<'_>) -> Option<Failure> {
    let spy = spies.iter().find(|spy| spy.forbids_calls())?;
    let members = program::members_of(spy.site.function, spy.site.module).ok();
    let obstacle = why_no_panic(spy, members, call);
    if obstacle.is_none() && supervise::purpose().is_some() {
        // The test has not made this call, so it only costs history a text or a copy.
        return Some(Failure { fail: stop_supervised_code, message: String::new() });
    }
    let message = describe(spy, members.map(|members| members.path.as_str()), call);
    if let Some(obstacle) = obstacle {
        let message = format!("{message}\nnote: the real function ran, since {obstacle}, and a panic would abort");
        spy.record_hidden_failure(&message);
        if std::thread::panicking() {
            // The guard will be silent if this panic fails the test. Printing panics if standard error is closed.
            let _ = catch_unwind(|| eprintln!("patchling: {message}"));
        }
        return None;
    }
    spy.record_failure(&message);
    Some(Failure { fail: spy.site.fail, message })
}

fn stop_supervised_code(_message: String) -> ! {
    supervise::stop(Stop::Effect);
    resume_unwind(Box::new(()))
}

/// Returns why a panic would abort the process here, worded to follow "since".
fn why_no_panic(spy: &Layer, members: Option<&Members>, call: &UnansweredCall<'_>) -> Option<String> {
    let is_unwinding = if supervise::purpose().is_some() { supervise::is_stopping() } else { std::thread::panicking() };
    let is_called = |address| dispatch::function_at(address).is_some_and(|found| found.id == spy.target.function.id);
    let mut addresses = members.iter().flat_map(|members| &members.functions).map(|(address, _)| *address);
    if is_unwinding {
        Some("a destructor called it during another panic".to_owned())
    } else if !call.unwinds || addresses.any(|address| is_called(address) && callers::may_not_unwind(address)) {
        Some("it cannot unwind".to_owned())
    } else {
        CallStack::current().function_that_cannot_unwind().map(|caller| format!("its caller {caller} cannot unwind"))
    }
}

/// `defined_at` is the path that the symbols have for the spy's module or type.
fn describe(spy: &Layer, defined_at: Option<&str>, call: &UnansweredCall<'_>) -> String {
    let (shown, module, function) = ((call.show)(), spy.site.function, as_written(spy, defined_at));
    let cause = if call.has_patches { "the patterns of its patches do not match" } else { "no patch answers it" };
    let mut message = format!(
        "unexpected call {shown}: the spy on {module} is strict, and {cause}\n\
         help: answer it with `let _patch = patch!({function}, ..);`\n\
         help: or let it run with `let _patch = patch!({function}, passthrough());`"
    );
    if !call.has_patches {
        message += "\nhelp: if it is private, name it with expose!";
    }
    if ThreadInfo::current().is_none_or(|thread| thread.id != spy.owner().id) {
        message += "\nhelp: the call is on another thread, so the patch must reach that too, as with .inherited()";
    }
    message
}

/// Returns the function's name as the test would write it in a macro.
fn as_written(spy: &Layer, defined_at: Option<&str>) -> String {
    let function = Name(spy.target.path);
    let bare = function.without_arguments();
    let written = |name: Name<'_>| with_usable_paths(name, spy, defined_at);
    let method = Name(&bare).last_segment();
    match function.owner() {
        Some(Owner { self_type, of_trait: Some(of_trait) }) => {
            // These are the paths at which std exports the traits that a strict spy covers.
            let of_trait = match of_trait.last_segment() {
                "Iterator" if of_trait.is_in_std() => "Iterator".to_owned(),
                name if of_trait.is_in_std() => format!("std::io::{name}"),
                _ => written(of_trait),
            };
            format!("<{} as {of_trait}>::{method}", written(self_type))
        }
        Some(Owner { self_type, .. }) => format!("{}::{method}", written(Name(&self_type.without_arguments()))),
        None => written(Name(&bare)),
    }
}

/// Rewrites each path in `name`. A symbol has the path of a definition, which may lead through a private module.
fn with_usable_paths(name: Name<'_>, spy: &Layer, defined_at: Option<&str>) -> String {
    let own_crate = spy.site.module.split("::").next().unwrap_or_default();
    let respell = |piece: &str| {
        let after = |start: &str| piece.strip_prefix(start).filter(|rest| !rest.starts_with(is_in_word));
        match (after(own_crate), defined_at.and_then(after)) {
            (Some(rest), _) => format!("crate{rest}"),
            (None, Some(rest)) => format!("{}{rest}", spy.site.function),
            // No public path is known, so the test has to import the type or the trait.
            (None, None) => Name(piece).without_modules(),
        }
    };
    name.with_closures_inferred().split_inclusive(|letter| !is_in_word(letter) && letter != ':').map(respell).collect()
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}
