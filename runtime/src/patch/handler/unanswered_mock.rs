//! Fails a call of a mock's method that no patch takes, since a mock has no real function to fall back on.

use super::call_view::CallView;
use crate::dispatch::Frame;
use crate::mock::{self, GeneratedMethod, Object};
use crate::supervise::{self, Stop};
use patchling_image::Name;

/// Panics with advice. If the method has layers, `shown` formats the call with its arguments.
pub(super) fn fail(call: &Frame<'_>, shown: Option<&dyn Fn() -> String>) -> ! {
    stop_if_supervised();
    let object = Object::receiving(call);
    let (name, method) = (object.of.name, object.of.method_name(call.function));
    if object.identity.owners.iter().all(|owner| owner.has_ended()) {
        panic!(
            "{method} was called on a mock that has outlived its test, whose thread has ended\n\
             help: make a mock in each test, and stop the threads that hold it before the test returns"
        );
    }
    let help = mock::line_to_add(&method);
    match shown {
        Some(shown) => {
            panic!("a mock of {name} has no patch that answers {}\n{help}\nnote: {}", shown(), mock::NO_REAL_FUNCTION)
        }
        None => panic!("a mock of {name} has no patch for {method}\n{help}"),
    }
}

/// As [`fail`], for a required method of a generated mock that has layers. Its own body would not show the arguments.
pub(super) fn fail_generated(view: CallView, method: &GeneratedMethod, call: &Frame<'_>) -> ! {
    stop_if_supervised();
    let (mock, written) = (method.mock_name(), Name(view.target.path).last_segment());
    let help = mock::line_to_add(&format!("{}::{written}", mock.replacen('<', "::<", 1)));
    panic!(
        "a {mock} has no patch that answers {}\n{help}\nnote: the trait gives the method no body to run",
        view.show(call)
    )
}

fn stop_if_supervised() {
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
}
