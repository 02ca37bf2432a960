//! Tells what would become of a panic that started now, in the place of a function whose signature is unknown.
//!
//! The answers are read from symbols and machine code, which is slow, so they are only for a call that is failing.

use crate::program::{self, PROGRAM, index_at, past_jump_thunk, style};
use crate::{os, sources};
use patchling_image::Name;

/// The function that the compiler calls where a panic would leave an `extern "C"` function.
const ABORT: &str = "panic_cannot_unwind";
/// The function through which std starts a thread, a test or `main`. A panic that gets so far is caught.
const THREAD_START: &str = "__rust_begin_short_backtrace";
const LIBRARY: &str = concat!(env!("CARGO_CRATE_NAME"), "::");

/// The functions that a panic on this thread could pass through, innermost first.
pub(crate) struct CallStack(Vec<Caller>);

struct Caller {
    address: usize,
    /// The function's path, without generic arguments.
    path: String,
}

impl CallStack {
    pub(crate) fn current() -> Self {
        let mut returns = os::return_addresses();
        returns.dedup();
        let callers = returns.into_iter().filter_map(|after_call| {
            let call = after_call.checked_sub(1)?;
            let address = index_at(call).around(call)?.address;
            Some(Caller { address, path: path_at(address)? })
        });
        // Supervised code is caught by its supervisor.
        let is_last = |caller: &Caller| caller.is_named(THREAD_START) || caller.is_in_library("supervise::run");
        // The resolver cannot unwind, but it has returned by the time that its panic starts.
        let callers = callers.filter(|caller| !caller.is_in_library("dispatch::resolver"));
        Self(callers.filter(|caller| !caller.is_in_library("os::")).take_while(|caller| !is_last(caller)).collect())
    }

    /// Returns the path of a caller that would abort the process if a panic reached it. The destructors of
    /// thread-locals have such a caller too.
    pub(crate) fn function_that_cannot_unwind(&self) -> Option<&str> {
        // Optimised code holds the abort for whatever it has inlined, `catch_unwind` included.
        let aborts = |caller: &&Caller| {
            !style::is_optimised(caller.address) && !caller.is_named("catch_unwind") && has_abort(caller.address)
        };
        self.0.iter().find(aborts).map(|caller| caller.path.as_str())
    }

    /// Returns a last line for a message, which names the nearest caller outside std and this library. It is for a
    /// panic that cannot be located in the user's code, and is empty if no caller has a name.
    pub(crate) fn note_on_caller(&self) -> String {
        let is_users = |caller: &&Caller| !Name(&caller.path).crates().is_empty() && !caller.is_in_library("");
        let function = self.0.iter().find(is_users).and_then(|caller| caller.path.split("::{").next());
        function.map(|function| format!("\nnote: the call is in {function}")).unwrap_or_default()
    }
}

impl Caller {
    fn is_named(&self, name: &str) -> bool {
        Name(&self.path).last_segment() == name
    }

    fn is_in_library(&self, start: &str) -> bool {
        Name(&self.path).leading_path().0.strip_prefix(LIBRARY).is_some_and(|rest| rest.starts_with(start))
    }
}

/// Whether the function at `address` may be one that its callers expect never to unwind.
///
/// Such a function has no abort if it calls nothing that can panic, and then only its declaration shows what it is.
pub(crate) fn may_not_unwind(address: usize) -> bool {
    has_abort(address) || PROGRAM.identity(address).as_ref().is_some_and(sources::is_declared_not_to_unwind)
}

fn has_abort(address: usize) -> bool {
    let callees = index_at(address).callees(address).into_iter().map(program::through_thunks);
    callees.filter_map(path_at).any(|path| Name(&path).last_segment() == ABORT)
}

fn path_at(address: usize) -> Option<String> {
    let address = past_jump_thunk(address);
    let (_, found) = index_at(address).rust_symbol(address)?;
    Some(Name(&found.name().plain()).without_arguments())
}
