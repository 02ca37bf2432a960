//! What the macros tell the library about a function and about the user's code.

use super::{Ignore, Marked, Passing, Read};
use crate::dispatch::Slot;
use crate::probe::Instances;
use std::rc::Rc;

/// Replaces the library's `install`, so that a macro returns what it would have installed.
mod __private {
    use crate::call::{Answer, Matcher};
    pub(super) use crate::expansion::*;
    use crate::probe::Subject;

    /// The `needs` of each step.
    pub(super) struct Behaviour(Vec<u16>);

    impl Behaviour {
        pub(super) fn answer(answer: Answer) -> Self {
            Self(vec![answer.needs])
        }

        pub(super) fn steps<const COUNT: usize>(_wraps: bool, steps: [Self; COUNT]) -> Self {
            Self(steps.into_iter().flat_map(|step| step.0).collect())
        }
    }

    pub(super) struct Installed {
        pub(super) site: &'static Site,
        pub(super) matcher: Option<u16>,
        pub(super) answers: Vec<u16>,
    }

    pub(super) fn install(_role: Role, subject: Subject, matcher: Option<Matcher>, behaviour: Behaviour) -> Installed {
        Installed { site: subject.site, matcher: matcher.map(|matcher| matcher.needs), answers: behaviour.0 }
    }
}

macro_rules! installed {
    ($($input:tt)*) => { patchling_macros::patch!(self $($input)*) };
}

fn send(_to: impl AsRef<str>, _size: usize, _is_urgent: bool) -> usize {
    0
}

async fn send_later(_to: impl AsRef<str>, _size: usize) -> usize {
    0
}

fn show<T>(_value: T) {}

#[test]
fn a_closure_needs_the_parameters_that_it_reads() {
    assert_eq!(installed!(send, |to, _, _| to.len()).answers, [0b001]);
    assert_eq!(installed!(send, |_to: &str, size, _| size).answers, [0b010]);
    assert_eq!(installed!(send, concurrent(|_, _, is_urgent| format!("{is_urgent}").len())).answers, [0b100]);
    assert_eq!(installed!(send_later, async |_, size| size).answers, [0b10]);
    assert_eq!(installed!(send_later, |_, size| async move { size }).answers, [0b10]);
}

#[test]
fn an_unsafe_function_has_its_open_parameters_settled() {
    unsafe fn measure(_text: impl AsRef<str>, _margin: usize) -> usize {
        0
    }
    let installed = installed!(unsafe measure(_, 1), |text, _| text.len());
    assert_eq!((installed.matcher, installed.answers), (Some(0b10), vec![0b01]));
}

#[test]
fn a_value_needs_nothing_and_an_unseen_body_needs_everything() {
    let (value, closure) = (1, |_: &str, _: usize, _: bool| 1);
    let steps = installed!(send, sequence([1, value, cycle([closure, callable(closure)]), |_, size, _| size]));
    assert_eq!(steps.answers, [0, 0, 0b111, 0b111, 0b010]);
}

#[test]
fn a_matcher_needs_the_arguments_that_have_a_pattern() {
    assert_eq!(installed!(send("a", _, true), 1).matcher, Some(0b101));
    assert_eq!(installed!(send(.., size, _) if size > 1, 1).matcher, Some(0b010));
    assert_eq!(installed!(send("a", .., true), 1).matcher, Some(0b101));
    assert_eq!(installed!(send if std::hint::black_box(true), 1).matcher, Some(0));
}

#[test]
fn the_site_tells_which_instances_are_meant() {
    assert!(installed!(show, ()).site.instances == Instances::Open);
    assert!(installed!(Vec::<u8>::clear, ()).site.instances == Instances::Open);
    assert!(installed!(show::<u8>, ()).site.instances == Instances::One);
    assert!(installed!(show as fn(u8) -> _, ()).site.instances == Instances::One);
    let site = installed!(unchecked every show::<u8>, ()).site;
    assert!(site.instances == Instances::Every && site.unchecked);
    assert_eq!(site.function, "show::<u8>");
}

#[test]
fn an_unread_argument_is_taken_only_if_it_is_seen() {
    type Parameters = Marked<(Ignore, Ignore, Read), (Rc<()>, String, u8)>;
    let owner = Rc::new(());
    let (mut shared, mut byte) = (std::mem::ManuallyDrop::new(Rc::clone(&owner)), 7_u8);
    let slots = [&raw mut shared as Slot, std::ptr::null_mut(), &raw mut byte];
    // SAFETY: the two slots that are seen hold those types, and are not used again.
    let passed = unsafe { Parameters::take(&slots) };
    assert_eq!((passed.2, Rc::strong_count(&owner)), (7, 2));
    drop(passed);
    assert_eq!(Rc::strong_count(&owner), 1);
}
