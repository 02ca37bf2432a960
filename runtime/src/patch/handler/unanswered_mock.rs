//! Fails a call of a mock's method that no patch takes, since a mock has no real function to fall back on.

use crate::dispatch::Frame;
use crate::mock::{self, Object};
use crate::supervise::{self, Stop};

/// Panics with advice. If the method has layers, `shown` formats the call with its arguments.
pub(super) fn fail(call: &Frame<'_>, shown: Option<&dyn Fn() -> String>) -> ! {
    if supervise::purpose().is_some() {
        supervise::stop(Stop::Effect);
    }
    let object = Object::receiving(call);
    let (name, method) = (object.of.name, object.of.method_name(call.function));
    if object.owners.iter().all(|owner| owner.has_ended()) {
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
