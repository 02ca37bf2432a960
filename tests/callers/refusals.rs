//! What no patch could reach is refused by name.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::hint::black_box;

#[inline(always)]
fn always(n: u32) -> u32 {
    n + 1
}

fn via_always() -> u32 {
    always(black_box(1))
}

#[test]
fn an_inline_always_function_is_refused_with_a_caller_and_a_remedy() {
    let message = failure(|| patch!(always, 7));
    let (start, rest) = message.split_once(" (").unwrap();
    let (place, end) = rest.split_once("), ").unwrap();
    assert_eq!(
        [start, end],
        [
            "cannot patch callers::refusals::always: it is #[inline(always)], so it was inlined into callers::refusals::via_always",
            "where no patch can reach it\nhelp: make it #[inline], or patch a function that it calls or one that calls it"
        ]
    );
    // A PDB gives the line of the caller, and DWARF that of the call.
    assert!(place.ends_with(if cfg!(target_env = "msvc") { "refusals.rs:12" } else { "refusals.rs:13" }), "{place}");
    assert_eq!(via_always(), 2);
}

#[test]
fn nobody_is_told_to_edit_the_standard_library_or_a_dependency() {
    for message in [failure(|| spy!(std::ptr::null::<u8>)), failure(|| spy!(region::Region::as_ptr::<u8>))] {
        assert_contains(&message, "it is #[inline(always)]");
        assert_contains(&message, "\nhelp: patch a function that calls it, or call it through a function of your own");
    }
}

#[test]
fn a_pointer_to_an_inline_always_function_is_refused_even_if_its_calls_were_folded_away() {
    #[inline(always)]
    /// Its one call becomes a constant.
    fn folded(n: u32) -> u32 {
        n + 1
    }
    let pointer: fn(u32) -> u32 = folded;
    assert_contains(&failure(|| patch!(pointer, 7)), "::folded: it is #[inline(always)], so ");
    assert_eq!(folded(1), 2);
}

#[test]
fn a_pointer_is_not_refused_for_the_attribute_of_a_neighbour_on_its_line() {
    struct Rates;
    #[rustfmt::skip]
    impl Rates { #[inline(always)] fn base() -> u32 { 1 } fn full() -> u32 { Self::base() + 1 } }
    let pointer: fn() -> u32 = Rates::full;
    let _full = patch!(pointer, 7);
    assert_eq!(Rates::full(), 7);
}

#[test]
fn unchecked_accepts_the_risk_for_one_patch() {
    let patch = patch!(unchecked always, 7);
    assert_eq!([black_box(always as fn(u32) -> u32)(1), via_always()], [7, 2]);
    drop(patch);
    failure(|| patch!(always, 7));
}

#[test]
fn a_method_of_a_dyn_type_is_refused() {
    trait Speak {
        fn speak(&self) -> u8;
    }
    assert_contains(
        &failure(|| spy!(<dyn Speak>::speak)),
        "help: name an implementation, as in <Type as Trait>::method",
    );
}

#[test]
fn a_constructor_is_refused() {
    assert_contains(&failure(|| spy!(Some::<u8>)), "it is a constructor");
}

#[test]
fn a_pointer_to_data_is_refused() {
    static DATA: [u8; 64] = [0; 64];
    let heap = Box::new([0_u8; 64]);
    for address in [DATA.as_ptr(), heap.as_ptr()] {
        // SAFETY: it is never called.
        let pointer = unsafe { std::mem::transmute::<*const u8, extern "C" fn()>(address) };
        // Some linkers put constants beside code.
        if region::query(address).unwrap().is_executable() {
            continue;
        }
        assert_contains(&failure(|| spy!(extern "C" pointer())), "pointer: its address is not in executable memory");
    }
}
