//! Signatures that mix open and fixed parameters of every size, in registers and on the stack.
//!
//! The types are drawn at compile time: a seeded generator picks each one from [`Pick`]'s table.

use patchling::prelude::*;
use std::cell::Cell;
use std::fmt::Debug;

/// A type to pass, with a value of it for each seed.
trait Sample: Debug {
    fn sample(seed: u8) -> Self;
}

thread_local!(static LIVE: Cell<i32> = const { Cell::new(0) });

#[derive(Debug)]
struct Owned<T>(T);

impl<T: Sample> Sample for Owned<T> {
    fn sample(seed: u8) -> Self {
        LIVE.set(LIVE.get() + 1);
        Self(T::sample(seed))
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        LIVE.set(LIVE.get() - 1);
    }
}

#[derive(Debug)]
#[repr(C)]
struct Point(f32, f32);

struct Pick<const INDEX: u64>;
trait Picks {
    type Type: Sample;
}

macro_rules! samples {
    ($($type:ty = |$seed:pat_param| $value:expr;)*) => {$(
        impl Sample for $type {
            fn sample($seed: u8) -> Self {
                $value
            }
        }
    )*};
}

samples! {
    () = |_| ();
    u8 = |seed| seed;
    i16 = |seed| -Self::from(seed);
    u64 = |seed| Self::MAX - Self::from(seed);
    u128 = |seed| Self::MAX / 3 + Self::from(seed);
    f32 = |seed| Self::from(seed) / 4.0;
    f64 = |seed| Self::from(seed) / 8.0;
    &'static str = |seed| &"abcdefghijklmnop"[usize::from(seed % 16)..];
    String = |seed| seed.to_string();
    [u8; 3] = |seed| [seed, 1, 2];
    [u32; 3] = |seed| [3, seed.into(), 4];
    [u64; 9] = |seed| [seed.into(); 9];
    (u8, f64) = |seed| (seed, Sample::sample(seed));
    (u8, u16, u32) = |seed| (seed, 5, 6);
    (u128, u64) = |seed| (Sample::sample(seed), 7);
    Option<u32> = |seed| Some(seed.into());
    Option<f64> = |seed| Some(Sample::sample(seed));
    Option<Box<u8>> = |seed| Some(Box::new(seed));
    Result<u64, u8> = |seed| Err(seed);
    Point = |seed| Self(Sample::sample(seed), 0.5);
}

macro_rules! table {
    ($($index:literal $type:ty,)*) => {$(
        impl Picks for Pick<$index> {
            type Type = $type;
        }
    )*};
}

table! {
    0 (), 1 u8, 2 i16, 3 u64, 4 u128, 5 f32, 6 f64, 7 &'static str, 8 String, 9 [u8; 3], 10 [u32; 3], 11 [u64; 9],
    12 (u8, f64), 13 (u8, u16, u32), 14 (u128, u64), 15 Option<u32>, 16 Option<f64>, 17 Option<Box<u8>>,
    18 Result<u64, u8>, 19 Point, 20 Owned<()>, 21 Owned<f64>, 22 Owned<&'static str>, 23 Owned<[u64; 9]>,
}

/// SplitMix64's output for a seed and a position, as an index into the table.
const fn draw(seed: u64, position: u64) -> u64 {
    let bits = (seed << 16 | position).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) % 24
}

macro_rules! drawn {
    ($position:expr) => {
        <Pick<{ draw(SEED, $position) }> as Picks>::Type
    };
}

/// Calls the function with open types that are drawn for this round, and a text at the end of the stack.
macro_rules! call {
    ($round:literal, $text:expr) => {
        mixed(
            Sample::sample(1),
            <drawn!($round + 1)>::sample(2),
            Sample::sample(3),
            Sample::sample(4),
            <drawn!($round + 2)>::sample(5),
            Sample::sample(6),
            <drawn!($round + 3)>::sample(7),
            Sample::sample(8),
            <drawn!($round + 4)>::sample(9),
            Sample::sample(10),
            $text,
            12,
        )
    };
}

macro_rules! signatures {
    ($($name:ident $seed:literal)*) => {$(
        #[test]
        #[allow(clippy::too_many_arguments, clippy::unit_arg, clippy::unused_unit, clippy::drop_non_drop, dropping_copy_types)]
        fn $name() {
            const SEED: u64 = $seed;
            thread_local!(static SEEN: Cell<String> = Cell::default());
            fn mixed(
                a: drawn!(1), b: impl Debug, c: drawn!(2), d: drawn!(3), e: impl Debug, f: drawn!(4), g: impl Debug,
                h: drawn!(5), i: impl Debug, j: drawn!(6), text: impl AsRef<str>, last: u8,
            ) -> drawn!(7) {
                SEEN.set(format!("{:?}", (a, b, c, d, e, f, g, h, i, j, text.as_ref(), last)));
                Sample::sample(last)
            }
            let note = |result: drawn!(7)| format!("{} {result:?}", SEEN.take());
            let run = || [note(call!(10, "tea")), note(call!(20, String::from("tea"))), note(call!(30, &&"tea"))];
            let unwatched = run();

            let spy = spy!(mixed);
            assert_eq!(run(), unwatched);
            assert_called!(mixed(_, _, _, _, _, _, _, _, _, _, "tea", 12), times = 3);
            drop(spy);
            assert_eq!(LIVE.get(), 0);

            let closure = patch!(mixed, |a, _, c, d, _, f, _, h, _, j, text, last| {
                SEEN.set(format!("{:?}", (a, c, d, f, h, j, text, last)));
                Sample::sample(20)
            });
            let fixed = (
                <drawn!(1)>::sample(1), <drawn!(2)>::sample(3), <drawn!(3)>::sample(4), <drawn!(4)>::sample(6), <drawn!(5)>::sample(8),
                <drawn!(6)>::sample(10), "tea", 12,
            );
            let expected = format!("{fixed:?} {:?}", <drawn!(7)>::sample(20));
            drop(fixed);
            assert_eq!(run(), [expected.as_str(); 3]);
            drop(closure);
            assert_eq!(LIVE.get(), 0);
        }
    )*};
}

signatures!(
    s01 1 s02 2 s03 3 s04 4 s05 5 s06 6 s07 7 s08 8 s09 9 s10 10 s11 11 s12 12
    s13 13 s14 14 s15 15 s16 16 s17 17 s18 18 s19 19 s20 20 s21 21 s22 22 s23 23 s24 24
);
