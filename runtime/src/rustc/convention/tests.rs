//! Makes real calls, captures their registers, and compares each argument that is found there with the one passed.

use super::check::{is_as_modelled, with_capture};
use super::*;
use crate::{program::types::types_at, rustc::std_names::Vector};
use std::{cell::RefCell, cmp::Ordering, hint::black_box, mem::transmute, num::NonZeroU32, time::Duration};

/// A type with random values, which need no drop.
trait Sample: Copy + PartialEq {
    fn new(random: &mut fastrand::Rng) -> Self;
}

macro_rules! samples {
    ($random:ident; $($type:ty = $value:expr;)*) => {
        $(impl Sample for $type {
            fn new(#[allow(unused_variables)] $random: &mut fastrand::Rng) -> Self {
                $value
            }
        })*
        /// Gives each of the types a number.
        mod numbered {
            use super::*;
            pub(super) trait Numbered<const N: usize> {
                type Type;
            }
            number!(0; $($type;)*);
        }
    };
}

macro_rules! number {
    ($next:expr;) => { pub(super) const COUNT: usize = $next; };
    ($next:expr; $first:ty; $($rest:ty;)*) => {
        impl Numbered<{ $next }> for () {
            type Type = $first;
        }
        number!($next + 1; $($rest;)*);
    };
}

macro_rules! plain_data {
    ($($item:item)*) => { $(#[derive(Clone, Copy, PartialEq)] $item)* };
}

plain_data! {
    struct New<T>(T);
    #[repr(C)] struct InC<T>(T);
    #[repr(C)] struct Two<A, B>(A, B);
    #[repr(C, packed)] struct Packed(u8, u32);
    #[repr(align(16))] struct Aligned(u64, u64);
    enum Either<A, B> { Left(A), Right(B), Neither }
    enum Only { One(u32, f32) }
    #[repr(i8)] enum Signed { Low(u16) = -3, High(i16) = 4 }
}

fn any<T: Sample>(random: &mut fastrand::Rng) -> T {
    T::new(random)
}

fn either<A: Sample, B: Sample>(random: &mut fastrand::Rng) -> Either<A, B> {
    [Either::Left(any(random)), Either::Right(any(random)), Either::Neither][random.usize(..3)]
}

samples! { r;
    () = ();
    bool = r.bool();
    u8 = r.u8(..);
    u16 = r.u16(..);
    u32 = r.u32(..);
    u64 = r.u64(..);
    u128 = r.u128(..);
    char = r.char(..);
    f32 = r.f32();
    f64 = r.f64();
    Ordering = r.u8(..).cmp(&128);
    &'static str = &"abcdefgh"[r.usize(..8)..];
    &'static u8 = &b"abcdefgh"[r.usize(..8)];
    Duration = Duration::from_nanos(any(r));
    [u8; 3] = [any(r), any(r), any(r)];
    [f32; 2] = [any(r), any(r)];
    [u32; 3] = [any(r), any(r), any(r)];
    [u64; 2] = [any(r), any(r)];
    (u8, u64) = (any(r), any(r));
    (bool, u16) = (any(r), any(r));
    (f32, f64) = (any(r), any(r));
    (f64, (), u32) = (any(r), (), any(r));
    (u128, u8) = (any(r), any(r));
    (u8, u8, u16) = (any(r), any(r), any(r));
    (u64, u64, u64) = (any(r), any(r), any(r));
    (New<u32>, u32) = (New(any(r)), any(r));
    (InC<u32>, u32) = (InC(any(r)), any(r));
    (New<u64>, u64) = (New(any(r)), any(r));
    (InC<u64>, u64) = (InC(any(r)), any(r));
    Option<bool> = r.bool().then(|| any(r));
    Option<u8> = r.bool().then(|| any(r));
    Option<f64> = r.bool().then(|| any(r));
    Option<u128> = r.bool().then(|| any(r));
    Option<NonZeroU32> = NonZeroU32::new(any(r));
    Option<&'static str> = r.bool().then(|| any(r));
    Option<Duration> = r.bool().then(|| any(r));
    Option<(u32, u32)> = r.bool().then(|| (any(r), any(r)));
    Result<&'static str, u8> = if r.bool() { Ok(any(r)) } else { Err(any(r)) };
    Result<u64, std::convert::Infallible> = Ok(any(r));
    Either<u64, &'static u8> = either(r);
    Either<u64, f64> = either(r);
    Either<u8, u32> = either(r);
    Either<f32, ()> = either(r);
    Only = Only::One(any(r), any(r));
    Signed = if r.bool() { Signed::Low(any(r)) } else { Signed::High(r.i16(..)) };
    New<f64> = New(any(r));
    InC<f64> = InC(any(r));
    New<u128> = New(any(r));
    InC<u128> = InC(any(r));
    InC<&'static str> = InC(any(r));
    Two<u8, f32> = Two(any(r), any(r));
    Packed = Packed(any(r), any(r));
    Aligned = Aligned(any(r), any(r));
}

/// A type that is picked by a hash of the seed and the position.
macro_rules! picked {
    ($seed:literal, $position:literal) => {
        <() as numbered::Numbered<{ pick($seed, $position) }>>::Type
    };
}

const fn pick(seed: u64, position: u64) -> usize {
    let mixed = (seed * 16 + position + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 40) as usize % numbered::COUNT
}

#[expect(clippy::too_many_arguments, reason = "some have to go on the stack")]
fn subject<R, A, B, C, D, E, F, G, H>(a: A, b: B, c: C, d: D, e: E, f: F, g: G, h: H) -> R {
    black_box((&a, &b, &c, &d, &e, &f, &g, &h));
    unreachable!("only its debug info and its entry code are used")
}

/// Whether the value at an address is the one that was passed.
type Comparison<'a> = &'a dyn Fn(*mut u8) -> bool;

fn is_at<T: Sample>(expected: T) -> impl Fn(*mut u8) -> bool {
    // SAFETY: if the code under test is right, a `T` is there.
    move |found| unsafe { *found.cast::<T>() == expected }
}

/// Checks a call against the locations for the function at `address`, all of which have to be known.
fn verify(address: usize, comparisons: &[Comparison<'_>], call: &mut dyn FnMut(*const ())) -> Locations {
    let types = types_at(address).unwrap();
    let names: Vec<_> = types.parameters.iter().map(|parameter| parameter.name).collect();
    let signature = format!("{names:#?} -> {}", types.result.name);
    let locations = Locations::of(address, &types);
    assert_eq!((0..comparisons.len()).find(|&position| !locations.is_known(position)), None, "unknown in {signature}");
    let wrong = RefCell::new(None);
    let inspector = |registers: &Registers| {
        // Only as much of the stack is shown as the locations claim that a call uses.
        let mut stack = [0; MOST_STACK_WORDS];
        // SAFETY: the callers' frames are larger than that.
        unsafe { stack.as_mut_ptr().copy_from(registers.stack as *const usize, locations.stack_words() - 1) };
        let registers = Registers { stack: stack.as_ptr() as usize, ..*registers };
        let is_wrong = |&position: &usize| {
            let mut room = MaybeUninit::zeroed();
            // SAFETY: the argument is known, and the call has the function's signature.
            !comparisons[position](unsafe { locations.argument(position, &registers, &mut room) })
        };
        wrong.replace(Some((0..comparisons.len()).filter(is_wrong).collect::<Vec<_>>()));
        Some(registers.result_pointer)
    };
    with_capture(&inspector, call);
    assert_eq!(wrong.take(), Some(Vec::new()), "misplaced in {signature}");
    locations
}

fn check<R, A: Sample, B: Sample, C: Sample, D: Sample, E: Sample, F: Sample, G: Sample, H: Sample>() -> Locations {
    let r = &mut fastrand::Rng::with_seed(size_of::<(A, B, C, D, E, F, G, H)>() as u64);
    let (a, b, c, d, e, f, g, h) = (any(r), any(r), any(r), any(r), any(r), any(r), any(r), any(r));
    verify(
        subject::<R, A, B, C, D, E, F, G, H> as *const () as usize,
        &[&is_at(a), &is_at(b), &is_at(c), &is_at(d), &is_at(e), &is_at(f), &is_at(g), &is_at(h)],
        &mut |code| {
            // SAFETY: the capture takes any arguments, and a `MaybeUninit` is returned as its content is.
            let code = unsafe { transmute::<*const (), fn(A, B, C, D, E, F, G, H) -> MaybeUninit<R>>(code) };
            code(a, b, c, d, e, f, g, h);
        },
    )
}

#[test]
fn the_model_agrees_with_this_compiler() {
    assert!(is_as_modelled());
}

#[test]
fn every_argument_of_a_random_signature_is_found() {
    macro_rules! seeds {
        ($($s:literal)*) => {$(
            check::<picked!($s, 0), picked!($s, 1), picked!($s, 2), picked!($s, 3), picked!($s, 4), picked!($s, 5),
                picked!($s, 6), picked!($s, 7), picked!($s, 8)>();
        )*};
    }
    seeds!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35 36 37 38 39);
}

#[test]
fn arguments_overflow_from_either_kind_of_register() {
    type Floats = (f32, f64);
    check::<(), Floats, Floats, Floats, f64, Floats, u8, Floats, f32>();
    check::<(), u8, &str, &str, &str, &str, bool, [u64; 2], [u8; 3]>();
    check::<(), u8, &str, &str, u128, u8, u128, u8, u128>();
    check::<(), u8, &str, &str, &str, u128, u8, Option<u128>, u8>();
}

#[test]
fn the_entry_code_shows_a_repr_that_the_debug_info_hides() {
    check::<
        (),
        New<f64>,
        InC<f64>,
        (New<u32>, u32),
        (InC<u32>, u32),
        (New<u64>, u64),
        (InC<u64>, u64),
        New<u128>,
        InC<u128>,
    >();
}

#[test]
fn a_result_goes_by_pointer_unless_it_is_small_or_made_of_scalars() {
    fn is_by_pointer<R>() -> Option<bool> {
        check::<R, u8, u8, u8, u8, u8, u8, u8, u8>().is_result_by_pointer
    }
    let direct = [is_by_pointer::<()>(), is_by_pointer::<[u8; 8]>(), is_by_pointer::<&str>(), is_by_pointer::<u128>()];
    assert_eq!(direct, [Some(false); 4]);
    assert_eq!(
        [is_by_pointer::<[u8; 9]>(), is_by_pointer::<String>(), is_by_pointer::<Option<u128>>()],
        [Some(true); 3]
    );
    let hidden = [is_by_pointer::<Option<New<u64>>>(), is_by_pointer::<Option<InC<u64>>>()];
    assert_eq!(hidden, if IS_RESULT_POINTER_FIRST { [Some(false), Some(true)] } else { [None; 2] });
}

#[test]
fn what_nothing_tells_is_unknown() {
    let types = types_at(subject::<(), u8, New<f64>, u8, (), u8, u8, u8, u8> as *const () as usize).unwrap();
    // No function is at this address, so there is no code to settle the newtype.
    let locations = Locations::of(0, &types);
    assert_eq!([0, 1, 2, 3].map(|position| locations.is_known(position)), [true, false, false, true]);
    assert!(locations.stack_words() > 6);
}

#[test]
fn a_place_that_the_code_contradicts_is_unknown() {
    let types = types_at(subject::<(), u64, u64, u8, u8, u8, u8, u8, u8> as *const () as usize).unwrap();
    let locations = Locations::of(subject::<(), u64, f64, u8, u8, u8, u8, u8, u8> as *const () as usize, &types);
    assert_eq!([0, 1, 2].map(|position| locations.is_known(position)), [true, false, false]);
}

#[test]
fn closures_functions_and_vectors_are_placed() {
    fn before_a_word<T>(value: T, is_it: Comparison<'_>) {
        fn subject<T>(_value: T, _last: u64) {}
        let mut value = Some(value);
        verify(subject::<T> as *const () as usize, &[is_it, &is_at(77_u64)], &mut |code| {
            // SAFETY: the capture takes any arguments.
            unsafe { transmute::<*const (), fn(T, u64)>(code)(value.take().unwrap(), 77) }
        });
    }
    let (number, float) = (black_box(5_u64), black_box(2.5));
    before_a_word(move || float, &is_at::<f64>(float));
    before_a_word(|| (&number, &float), &|_| true);
    before_a_word(async move { number }, &|_| true);
    before_a_word(is_as_modelled, &|_| true);
    before_a_word(is_as_modelled as fn() -> bool, &is_at(is_as_modelled as *const () as u64));
    before_a_word(MaybeUninit::new(float), &is_at(float));
    before_a_word(std::sync::atomic::AtomicU64::new(9), &is_at(9_u64));
    // SAFETY: any bits are a valid vector.
    let vector = unsafe { transmute::<[u64; 2], Vector>([3, 4]) };
    before_a_word(vector, &is_at([3_u64, 4]));
    before_a_word(New(vector), &is_at([3_u64, 4]));
    before_a_word(InC(vector), &is_at([3_u64, 4]));
    before_a_word([vector], &is_at([3_u64, 4]));
    #[cfg(target_arch = "aarch64")]
    // SAFETY: any bits are a valid vector.
    before_a_word(unsafe { transmute::<u64, std::arch::aarch64::uint32x2_t>(5) }, &is_at(5_u64));
}

#[test]
fn a_vector_is_told_from_an_array_and_found_within_other_types() {
    type Subject = (Vector, New<Vector>, Option<(u8, u8, [Vector; 1])>, std::net::Ipv6Addr);
    fn subject(_all: Subject) {}
    let all = types_at(subject as *const () as usize).unwrap().parameters[0];
    let parts = ["__0", "__1", "__2", "__3"].map(|name| layout::field(&all, &[name]).unwrap().of_type);
    let is_vector = |part| matches!(class::of(&part).unwrap().class, Class::Vector { .. });
    assert_eq!(parts.map(is_vector), [true, true, false, false]);
    assert_eq!(parts.map(|part| vectors::may_be_within(&part)), [true, true, true, false]);
}

#[test]
fn a_result_that_is_returned_in_another_way_than_its_class_says_is_noticed() {
    let two_words = Class::Pair(model::Scalar::integer(0, WORD), model::Scalar::integer(WORD, WORD));
    assert!(!results::is_returned_as::<[usize; 2]>(two_words));
    assert!(!results::is_returned_as::<(usize, usize)>(Class::Memory));
    assert!(!results::is_returned_as::<(u32, u32)>(Class::Memory));
}
