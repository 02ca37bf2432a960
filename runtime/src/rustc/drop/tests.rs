//! Drops values through their debug info alone, and checks which parts were dropped and in what order.
//!
//! The helpers hold values in a `ManuallyDrop`, so this binary has glue for a type only where a test says so.

use super::{Destructor, plan::DropPlan};
use crate::program::types::types_at;
use std::cell::RefCell;
use std::mem::{ManuallyDrop, MaybeUninit, forget};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::{hint::black_box, rc::Rc};

thread_local! {
    static DROPPED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Records its number when it is dropped. Number zero also panics.
struct Noisy(u8);

impl Drop for Noisy {
    fn drop(&mut self) {
        DROPPED.with_borrow_mut(|dropped| dropped.push(self.0));
        if self.0 == 0 {
            resume_unwind(Box::new(()));
        }
    }
}

fn take<T>(value: T) {
    forget(value);
}

fn destructor<T>() -> Option<Destructor> {
    // The tests need this one type's glue, whichever of them are compiled.
    drop(black_box(None::<Noisy>));
    let owner = take::<T> as *const () as usize;
    Destructor::of(&types_at(owner).unwrap().parameters[0], owner)
}

/// The numbers that dropping `value` records, and whether that used the type's own glue.
fn dropped<T>(value: T) -> (Vec<u8>, bool) {
    let mut value = ManuallyDrop::new(value);
    let destructor = destructor::<T>().unwrap_or_else(|| panic!("cannot drop {}", std::any::type_name::<T>()));
    assert_eq!(destructor.is_needed(), std::mem::needs_drop::<T>(), "{}", std::any::type_name::<T>());
    let address = (&raw mut value).cast();
    // SAFETY: it is a `T`, and is not used again.
    let outcome = catch_unwind(AssertUnwindSafe(|| unsafe { destructor.run(address) }));
    let numbers = DROPPED.take();
    assert_eq!(outcome.is_err(), numbers.contains(&0));
    (numbers, matches!(destructor.0, DropPlan::Glue(_)))
}

#[track_caller]
fn by_glue<T>(value: T, expected: &[u8]) {
    black_box(std::ptr::drop_in_place::<T> as unsafe fn(_));
    assert_eq!(dropped(value), (expected.to_vec(), std::mem::needs_drop::<T>()));
}

#[track_caller]
fn by_parts<T>(value: T, expected: &[u8]) {
    let found = dropped(value);
    assert_eq!(found, (expected.to_vec(), false));
}

#[test]
fn a_type_with_glue_is_dropped_by_it() {
    by_glue(Noisy(1), &[1]);
    by_glue((Noisy(1), 5_u64, Noisy(2)), &[1, 2]);
    by_glue(vec![Noisy(1), Noisy(2)].into_iter().map(|noisy| noisy.0), &[1, 2]);
    by_glue(Box::new(Noisy(3)) as Box<dyn Send>, &[3]);
    by_glue(Box::new(Noisy(4)), &[4]);
    by_glue(Rc::new(Noisy(5)), &[5]);
    by_glue(std::collections::HashMap::from([(1, Noisy(6))]), &[6]);
    let captured = Noisy(7);
    by_glue(async move { drop(captured) }, &[7]);
}

#[test]
fn closures_of_one_function_each_get_their_own_glue() {
    let (first, second, third) = (Noisy(1), (Noisy(2), Noisy(3)), 4_u8);
    by_glue(move || drop(first), &[1]);
    by_glue(move || drop(second), &[2, 3]);
    by_glue(move || third, &[]);
}

#[test]
fn a_type_without_glue_is_dropped_field_by_field() {
    struct Order(Noisy, u64, String, Noisy);
    let text = String::from("freed");
    let order = Order(Noisy(1), 2, text, Noisy(3));
    let Order(first, number, text, last) = order;
    by_parts(Order(first, number, text, last), &[1, 3]);
    by_parts((Noisy(1), 0_u32, [Noisy(2), Noisy(3)]), &[1, 2, 3]);
    let (first, second) = (Noisy(1), Noisy(2));
    by_parts(move || forget((first, second)), &[1, 2]);
}

#[test]
#[expect(dead_code, reason = "the fields are only dropped")]
fn only_the_variant_that_is_there_is_dropped() {
    #[repr(i16)]
    enum Tagged {
        Low(Noisy) = -2,
        Plain(u8) = 0,
        High(u8, Noisy) = 200,
    }
    enum Niche {
        Full(Noisy, bool, Noisy),
        Small(Noisy),
        Empty,
    }
    enum Single {
        Only(Noisy),
    }
    by_parts(Tagged::Low(Noisy(1)), &[1]);
    by_parts(Tagged::Plain(2), &[]);
    by_parts(Tagged::High(9, Noisy(3)), &[3]);
    by_parts(Niche::Full(Noisy(1), true, Noisy(2)), &[1, 2]);
    by_parts(Niche::Small(Noisy(3)), &[3]);
    by_parts(Niche::Empty, &[]);
    by_parts(Single::Only(Noisy(4)), &[4]);
    by_parts(Ok::<_, std::convert::Infallible>(Noisy(5)), &[5]);
    by_parts(Some((String::new(), Noisy(6))), &[6]);
    by_parts(None::<(String, Noisy)>, &[]);
    by_parts(Ok::<Noisy, u128>(Noisy(7)), &[7]);
    by_parts(Err::<Noisy, u128>(8), &[]);
}

#[test]
fn boxes_and_vectors_without_glue_drop_their_contents() {
    trait Anything {}
    impl<T> Anything for T {}
    struct Element(#[expect(dead_code)] Noisy);
    /// Makes elements on the heap, with no code that could drop them as such.
    fn allocate(numbers: &[u8]) -> *mut Element {
        Box::into_raw(Box::<[u8]>::from(numbers)).cast()
    }
    // SAFETY: an `Element` has the layout of a `u8`, and each count is that of the allocation.
    unsafe {
        by_parts(Box::from_raw(allocate(&[1])), &[1]);
        by_parts(Box::from_raw(std::ptr::slice_from_raw_parts_mut(allocate(&[1, 2]), 2)), &[1, 2]);
        by_parts(Vec::from_raw_parts(allocate(&[1, 2, 3]), 2, 3), &[1, 2]);
        by_parts(Box::from_raw(Box::into_raw(Box::new(Noisy(4))) as *mut dyn Anything), &[4]);
        by_parts(Box::from_raw(Box::into_raw(Box::new(5_u8)) as *mut dyn Anything), &[]);
    }
}

#[test]
fn a_panic_in_one_part_does_not_spare_the_others() {
    by_parts((Noisy(1), [Noisy(2), Noisy(0), Noisy(3)], Noisy(4)), &[1, 2, 0, 3, 4]);
}

#[test]
fn plain_data_and_what_is_held_undropped_need_nothing() {
    #[derive(Clone, Copy)]
    struct Point(#[expect(dead_code)] f32, #[expect(dead_code)] char);
    union Either {
        _noisy: ManuallyDrop<Noisy>,
    }
    let noisy = ManuallyDrop::new(Noisy(1));
    by_parts(&*noisy, &[]);
    by_parts(|| noisy.0, &[]);
    by_parts(("text", Some(&*noisy), [Point(1.0, 'a'); 2], std::cmp::Ordering::Less), &[]);
    by_parts((take::<u8>, take::<u8> as fn(u8)), &[]);
    by_parts([1, 2].iter().map(|number| number + 1), &[]);
    by_parts(ManuallyDrop::new(Noisy(2)), &[]);
    by_parts(MaybeUninit::new(Noisy(3)), &[]);
    by_parts(Either { _noisy: ManuallyDrop::new(Noisy(4)) }, &[]);
}

#[test]
fn a_type_with_a_drop_of_its_own_is_not_taken_apart() {
    struct Guard<T>(T);
    impl<T> Drop for Guard<T> {
        fn drop(&mut self) {
            DROPPED.with_borrow_mut(|dropped| dropped.push(9));
        }
    }
    by_glue(Guard(Noisy(1)), &[9, 1]);
    assert!(destructor::<Guard<(Noisy, i8)>>().is_none());
    assert!(destructor::<(Noisy, Guard<i8>)>().is_none());
    assert!(destructor::<Rc<(Noisy, i8)>>().is_none());
}

#[test]
fn a_type_that_only_std_drops_is_not_taken_for_plain_data() {
    assert!(destructor::<std::net::UdpSocket>().is_none_or(|socket| socket.is_needed()));
    assert!(destructor::<std::process::ChildStdin>().is_none_or(|pipe| pipe.is_needed()));
}

#[test]
fn a_box_in_a_struct_is_not_taken_for_a_reference() {
    struct Owner(#[expect(dead_code)] Box<(Noisy, char)>);
    by_glue(Box::new((Noisy(1), 'a')), &[1]);
    // A PDB does not tell the two apart.
    assert_eq!(destructor::<Owner>().map(|owner| owner.is_needed()), (!cfg!(target_env = "msvc")).then_some(true));
}

#[test]
fn types_that_share_a_name_do_not_share_glue() {
    let first = {
        struct Twin(#[expect(dead_code)] Noisy);
        drop(black_box(None::<Twin>));
        destructor::<Twin>()
    };
    let second = {
        struct Twin(#[expect(dead_code)] Noisy);
        drop(black_box(None::<Twin>));
        destructor::<Twin>()
    };
    assert!(first.is_none() && second.is_none());
}
