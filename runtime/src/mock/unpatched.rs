//! Fails a call of a method that no macro has named. Its signature is unknown, and only the source can tell its name.

use super::{dyn_type::Trait, outline::Candidate, registry::REGISTRY, vtable::Called};
use crate::supervise::{self, Stop};
use crate::thread::{Busy, tls};
use crate::{callers::CallStack, callers::keep_full_debug_info, os, program, rustc::std_names::trait_path, sources};
use patchling_image::Name;
use std::arch::naked_asm;

pub(crate) const NO_REAL_FUNCTION: &str =
    "a mock object has no real function, not even a provided method's, for passthrough(), spy! or original! to run";

/// The help for a call of `method` that nothing answers.
pub(crate) fn line_to_add(method: &str) -> String {
    format!("help: in the test that makes the mock, add `let _patch = patch!({method}, ..);`")
}

/// Passes its return address to [`fail`]. It has no frame, so unwinding passes it by.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn entry() {
    #[cfg(all(target_arch = "x86_64", unix))]
    naked_asm!("mov rdi, [rsp]", "jmp {fail}", fail = sym fail);
    // On Windows a call must preserve `rdi`, and the frame that catches the panic may rely on that.
    #[cfg(windows)]
    naked_asm!("mov rcx, [rsp]", "jmp {fail}", fail = sym fail);
    #[cfg(target_arch = "aarch64")]
    naked_asm!("hint #34", "mov x0, x30", "b {fail}", fail = sym fail);
}

/// The call's arguments are leaked, as their types are unknown.
extern "C-unwind" fn fail(return_address: usize) -> ! {
    let context = tls::DETOUR_CONTEXT.get();
    let _busy = Busy::enter();
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
    let (of, called, candidates) = candidates(context);
    let (name, known) = (of.name, agreed(&candidates).filter(|_| matches!(called, Called::Entry(_))));
    let caller = program::name_around(return_address - 1).unwrap_or_else(|| "a function with no name".to_owned());
    let missing = match known {
        Some((_, method)) => format!("a mock of {name} has no patch for {}, which {caller} called", method.name),
        None => format!("a mock of {name} has no patch for the method that {caller} called"),
    };
    if candidates.iter().any(|(_, method)| !method.unwinds) {
        // An abort loses what the test harness has captured, so the message goes straight to the real stderr.
        os::report(&format!(
            "{missing}\na panic cannot unwind out of an `extern \"C\"` method, so the process aborts\n\
             help: a mock cannot answer one; implement the trait for a type of the test's, and patch that"
        ));
        std::process::abort();
    }
    let unusable = sources::unusable_source().filter(|_| candidates.is_empty());
    let unread = unusable.map(|why| format!("\nnote: the trait was not read, and {why}")).unwrap_or_default();
    if matches!(called, Called::Unknown) && of.outline.lacks_debug_info() {
        panic!(
            "without full debug info nothing tells which method of a mock of {name} {caller} called, after an upcast or \
             past the 128th entry of its vtable\nhelp: {}",
            keep_full_debug_info()
        );
    }
    let note = match called {
        Called::Entry(_) => "a provided method needs a patch too, and a mock that has outlived its test has none",
        Called::Unknown => "if it has one, and the mock was upcast, see \"Upcasts\" in docs/mocks.md",
    };
    let method = match known {
        // Another supertrait may have a method of that name.
        Some((owner, method)) if !owner.is_generic && !owner.is_at(trait_path(Name(name))) => {
            format!("<{name} as {}>::{}", owner.path, method.name)
        }
        _ => format!("<{name}>::{}", known.map_or("method", |(_, method)| method.name)),
    };
    panic!("{missing}\n{}\nnote: {note}{unread}", line_to_add(&Name(&method).as_written()))
}

/// Returns the trait and the entry that a stub with this context belongs to, and the methods that the entry could hold.
fn candidates(context: usize) -> (&'static Trait, Called, Vec<Candidate>) {
    for mocked in &REGISTRY.lock().mocked {
        if let Some(called) = mocked.of.vtable.called_entry(context) {
            return (mocked.of, called, mocked.of.outline.methods_at(&mocked.bound(), called));
        }
    }
    unreachable!("a vtable is in the registry before it has a mock")
}

/// Returns the method, if all the candidates are the same one.
fn agreed(candidates: &[Candidate]) -> Option<Candidate> {
    let first = *candidates.first().filter(|(_, method)| !method.name.is_empty())?;
    candidates.iter().all(|other| other.0.path == first.0.path && other.1.name == first.1.name).then_some(first)
}

/// What `original!` runs.
pub(super) fn no_original() -> ! {
    let _busy = Busy::enter();
    let caller = CallStack::current().note_on_caller();
    panic!("{NO_REAL_FUNCTION}\nhelp: give a value or a closure, or call a real implementation{caller}")
}
