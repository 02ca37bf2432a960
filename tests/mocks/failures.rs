//! What is refused, and what a call with no answer says.

use crate::Ledger;
use crate::common::{assert_contains, failing_line, failure, in_own_process, on_another_thread};
use patchling::{mock, prelude::*};
use std::{any::Any, fmt::Debug};

#[test]
fn only_a_dyn_trait_can_be_mocked() {
    struct Tailed<T: ?Sized>(T);
    let refusals = [
        failure(mock::<u8>),
        failure(mock::<str>),
        failure(mock::<[u8]>),
        failure(mock::<Box<dyn Debug>>),
        failure(mock::<Tailed<dyn Debug>>),
    ];
    refusals.iter().for_each(|refusal| assert_contains(refusal, "it is not a `dyn` trait"));
}

#[test]
fn a_method_that_no_macro_has_named_is_named_by_the_source() {
    trait Lamp: Debug {
        fn switch(&self) {}
    }
    fn flick(lamp: &dyn Lamp) {
        lamp.switch();
    }
    let lamp = mock::<dyn Lamp>();
    let message = failure(|| flick(&*lamp));
    assert_contains(&message, "::Lamp has no patch for switch, which ");
    assert_contains(&message, "::flick called");
    assert_contains(&message, "patch!(<dyn Lamp>::switch, ..);`");
    assert_contains(&failure(|| format!("{lamp:?}")), "patch!(<dyn Lamp as Debug>::fmt, ..);`");
}

#[test]
fn a_method_that_a_macro_declares_gives_its_caller() {
    macro_rules! declare {
        ($name:ident) => {
            fn $name(&self);
        };
    }
    trait Lamp {
        declare!(switch);
    }
    fn flick(lamp: &dyn Lamp) {
        lamp.switch();
    }
    let message = failure(|| flick(&*mock::<dyn Lamp>()));
    assert_contains(&message, "::flick called");
    assert_contains(&message, "patch!(<dyn Lamp>::method, ..);`");
}

#[test]
fn a_method_that_cannot_unwind_aborts_and_says_why() {
    trait Driver {
        extern "C" fn start(&self);
        extern "C-unwind" fn stop(&self);
    }
    let driver = mock::<dyn Driver>();
    assert_contains(&failure(|| driver.stop()), "has no patch for stop");
    let exit = in_own_process(&[], || driver.start());
    assert_ne!(exit.code, Some(0));
    assert_contains(&exit.stderr, "has no patch for start");
    assert_contains(&exit.stderr, "so the process aborts");
}

#[test]
fn a_method_that_was_named_gives_the_line_to_add() {
    let ledger = mock::<dyn Ledger>();
    drop(patch!(<dyn Ledger>::is_open, true));
    let message = failure(|| ledger.is_open());
    assert_eq!(
        message.split("\nnote: ").next().unwrap(),
        "a mock of dyn mocks::Ledger has no patch for <dyn mocks::Ledger>::is_open\n\
         help: in the test that makes the mock, add `let _patch = patch!(<dyn Ledger>::is_open, ..);`"
    );
}

#[test]
fn a_call_that_no_pattern_matches_is_shown() {
    let ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance(_, "ann"), 1);
    assert_contains(&failure(|| ledger.balance("bob")), "balance(<&dyn mocks::Ledger>, \"bob\")");
}

#[test]
fn a_call_that_no_pattern_matches_fails_at_the_line_of_the_patch() {
    let ledger = mock::<dyn Ledger>();
    let (_balance, line) = (patch!(<dyn Ledger>::balance(_, "ann"), 1), line!());
    assert_eq!(failing_line(|| ledger.balance("bob")), line);
}

#[test]
fn a_call_with_no_patch_to_point_at_names_its_caller() {
    fn enter(ledger: &dyn Ledger) -> bool {
        !ledger.is_open()
    }
    let ledger = mock::<dyn Ledger>();
    drop(patch!(<dyn Ledger>::is_open, true));
    let message = failure(|| enter(&*ledger));
    assert_contains(&message, "\nnote: the call is in mocks::failures::");
    assert!(message.ends_with("::enter"), "{message}");
}

#[test]
fn there_is_no_real_function() {
    let ledger = mock::<dyn Ledger>();
    let _guards = (spy!(<dyn Ledger>::is_open), patch!(<dyn Ledger>::balance, passthrough()));
    let original = failure(|| original!(<dyn Ledger>::is_open)(&*ledger));
    for message in [failure(|| ledger.is_open()), failure(|| ledger.balance("")), original] {
        assert_contains(&message, "a mock object has no real function");
    }
}

#[test]
fn a_thread_with_no_mock_is_refused_even_where_another_was_not() {
    let install = || drop(patch!(<dyn Ledger>::is_open, true));
    let _ledger = mock::<dyn Ledger>();
    install();
    assert_contains(&on_another_thread(|| failure(install)), "patchling::mock::<dyn Trait>()");
}

#[test]
fn type_id_cannot_be_patched() {
    trait Plugin: Any {}
    let plugin = mock::<dyn Plugin>();
    assert_contains(&failure(|| spy!(<dyn Plugin as Any>::type_id)), "a downcast trusts it");
    assert_contains(&failure(|| (&*plugin as &dyn Any).is::<u8>()), "has no patch");
}

#[test]
fn a_guard_is_not_narrowed_to_a_mock_of_another_trait() {
    let (_ledger, other) = (mock::<dyn Ledger>(), mock::<dyn Debug>());
    assert_contains(&failure(|| patch!(<dyn Ledger>::is_open, true).on(&*other)), "to a mock of dyn core::fmt::Debug");
}
