//! Fails a call of a mock's method that no patch takes, since a mock has no real function to fall back on.

use super::call_view::CallView;
use crate::callers::CallStack;
use crate::dispatch::Frame;
use crate::mock::{self, GeneratedMethod, Object};
use crate::patch::layer::Layer;
use crate::supervise::{self, Stop};
use patchling_image::Name;

/// Panics with advice. If the method has layers, `shown` formats the call with its arguments. `patch` is the first of
/// the patches that have passed the call by.
pub(super) fn fail(call: &Frame<'_>, shown: Option<&dyn Fn() -> String>, patch: Option<&Layer>) -> ! {
    stop_if_supervised();
    let object = Object::receiving(call);
    let (name, method) = (object.of.name, object.of.method_name(call.function));
    let help = mock::line_to_add(&Name(&method).as_written());
    let message = match shown {
        _ if object.identity.owners.iter().all(|owner| owner.has_ended()) => format!(
            "{method} was called on a mock that has outlived its test, whose thread has ended\n\
             help: make a mock in each test, and stop the threads that hold it before the test returns"
        ),
        Some(shown) => {
            format!("a mock of {name} has no patch that answers {}\n{help}\nnote: {}", shown(), mock::NO_REAL_FUNCTION)
        }
        None => format!("a mock of {name} has no patch for {method}\n{help}"),
    };
    panic_at(patch, message)
}

/// As [`fail`], for a required method of a generated mock that has layers. Its own body would not show the arguments.
pub(super) fn fail_generated(view: CallView, method: &GeneratedMethod, call: &Frame<'_>, patch: Option<&Layer>) -> ! {
    stop_if_supervised();
    let (mock, written) = (method.mock_name(), Name(view.target.path).last_segment());
    let help = mock::line_to_add(&format!("{}::{written}", Name(&mock).as_written().replacen('<', "::<", 1)));
    let message = format!(
        "a {mock} has no patch that answers {}\n{help}\nnote: the trait gives the method no body to run",
        view.show(call)
    );
    panic_at(patch, message)
}

/// Panics at the line of `patch`. With no patch there is no line of the user's to give, so the caller is named.
fn panic_at(patch: Option<&Layer>, message: String) -> ! {
    match patch {
        Some(patch) => (patch.site.fail)(message),
        None => panic!("{message}{}", CallStack::current().note_on_caller()),
    }
}

fn stop_if_supervised() {
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
}
