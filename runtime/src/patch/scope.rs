//! A stretch of a test in which patches may borrow the test's variables, and at whose end those patches are gone.

use super::layer::{Behaviour, Layer, Role};
use super::{active::own_layers, guard::Patch, install::install};
use crate::call::{Leases, Matcher};
use crate::probe::{InScope, Subject};
use crate::thread::{Busy, UserCode, UserData};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{any::Any, cell::RefCell, fmt, marker::PhantomData, sync::Arc};

/// What [`scope`] gives to its body, for `in scope` in `patch!` and `expect!`.
///
/// As in [`std::thread::Scope`], `'scope` is the life of the scope, and `'env` is the life of what its patches borrow.
/// A scope belongs to its thread, so it is neither `Send` nor `Sync`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn send(_to: &str) {}
/// use patchling::Scope;
///
/// fn record_mail<'scope>(scope: &'scope Scope<'scope, '_>, seen: &'scope mut Vec<String>) {
///     patch!(in scope, send, |to| seen.push(to.to_owned())).keep();
/// }
///
/// let mut seen = Vec::new();
/// patchling::scope(|scope| {
///     record_mail(scope, &mut seen);
///     send("ops");
/// });
/// assert_eq!(seen, ["ops"]);
/// ```
pub struct Scope<'scope, 'env: 'scope> {
    /// The layers that were installed in the scope, oldest first.
    layers: RefCell<Vec<Arc<Layer>>>,
    leases: Arc<Leases>,
    /// Both lifetimes are invariant. If `'scope` could shrink, a closure could borrow a local of the body.
    lifetimes: PhantomData<(*mut &'scope (), *mut &'env ())>,
}

/// Runs `body` with a [`Scope`], in which a patch's closure and condition may borrow the test's variables.
///
/// When `body` returns or panics, every patch that was made `in` the scope ends, whatever has become of its guard. The
/// scope then waits for the calls that other threads are making to those closures.
///
/// # Panics
/// If an expectation that was [kept](Patch::keep) in the scope is not met, or a kept patch failed on another thread.
///
/// ```
/// # use patchling::prelude::*;
/// # fn send(_to: &str) {}
/// let mut seen = Vec::new();
/// patchling::scope(|scope| {
///     let _send = patch!(in scope, send, |to| seen.push(to.to_owned()));
///     send("ops");
/// });
/// assert_eq!(seen, ["ops"]);
/// ```
#[track_caller]
pub fn scope<'env, T>(body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T) -> T {
    let _busy = Busy::enter();
    let scope = Scope { layers: RefCell::default(), leases: Arc::default(), lifetimes: PhantomData };
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let _user_code = UserCode::enter();
        UserData::new(Some(body(&scope)))
    }));
    match (outcome, scope.end()) {
        (Err(payload), _) | (_, Err(payload)) => resume_unwind(payload),
        (_, Ok(Some(failure))) if !std::thread::panicking() => panic!("{failure}"),
        (Ok(mut result), _) => result.take().expect("the body has returned"),
    }
}

impl Scope<'_, '_> {
    /// Removes the layers, and waits until no thread can run their code. Returns the first panic of a destructor, or
    /// else the first failure of a kept layer. Nothing may unwind from here before the wait.
    fn end(&self) -> Result<Option<String>, Box<dyn Any + Send>> {
        let (mut kept, mut failure, mut panics) = (Vec::new(), None, Vec::new());
        // A closure's destructor may install another patch in this scope.
        while let layers @ [_, ..] = &self.layers.take()[..] {
            let is_listed = |layer: &mut Arc<Layer>| layers.iter().any(|listed| listed.serial == layer.serial);
            own_layers::existing(|own| kept.extend(own.kept.extract_if(.., is_listed)));
            // A failure quotes history, which ends with the layers.
            let check = || failure = failure.take().or_else(|| kept.iter().find_map(|layer| layer.take_failure()));
            panics.extend(catch_unwind(AssertUnwindSafe(check)).err());
            panics.extend(catch_unwind(AssertUnwindSafe(|| own_layers::remove(layers))).err());
            // A panic may have cut the removal short.
            for layer in layers {
                let rule = layer.state.lock().rule.take();
                panics.extend(catch_unwind(AssertUnwindSafe(|| drop(rule))).err());
            }
        }
        self.leases.end();
        match panics.into_iter().next() {
            Some(payload) => Err(payload),
            // A call on another thread may have failed during the wait.
            None => Ok(failure.or_else(|| kept.iter().find_map(|layer| layer.take_failure()))),
        }
    }
}

/// Starts a macro that has `in scope`. `written` says how many lifetimes the macro states for each parameter.
pub fn in_scope<'a, 'scope, 'env>(
    scope: &'a Scope<'scope, 'env>,
    function: &'static str,
    written: &'static [usize],
) -> (&'a Scope<'scope, 'env>, InScope<'a, 'scope>) {
    (scope, InScope { leases: &scope.leases, function, written, scope: PhantomData })
}

/// Implements `patch!` and `expect!` with `in scope`.
pub fn install_in(
    scope: &Scope<'_, '_>,
    role: Role,
    subject: Subject,
    mut matcher: Option<Matcher>,
    mut behaviour: Behaviour,
) -> Patch {
    let _busy = Busy::enter();
    let lease = || Some(scope.leases.take().expect("a scope cannot be named after its end"));
    behaviour.each_answer(&mut |answer| {
        if let Some(parameter) = answer.unchecked_parameter {
            let name = subject.site.function;
            (subject.site.fail)(format!(
                "cannot patch {name} in a scope: its closure could keep an argument of type {parameter} in one of the \
                 test's variables, as the macro cannot see that lifetime\n\
                 help: write that parameter with all its lifetimes, as in `{name} as fn(_, Type<'_>) -> _`"
            ));
        }
        // A value borrows nothing, and a mock's fast path may hold on to it after its patch has ended.
        if answer.is_closure {
            answer.lease = lease();
        }
    });
    if let Some(matcher) = &mut matcher {
        matcher.lease = lease();
    }
    let guard = install(role, subject, matcher, behaviour);
    scope.layers.borrow_mut().extend(guard.layers.iter().cloned());
    guard
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scope").finish_non_exhaustive()
    }
}

impl std::panic::UnwindSafe for Scope<'_, '_> {}
impl std::panic::RefUnwindSafe for Scope<'_, '_> {}
