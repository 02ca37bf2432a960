//! The types that the generated functions take, with a value of each for every seed.
#![allow(dead_code, unused_imports, reason = "each seed uses some of it, and only `Debug` reads the fields")]

use crate::trace::{count, watch};
pub use std::path::{Path, PathBuf};
pub use std::{borrow::Cow, collections::BTreeMap, fmt::Debug, marker::PhantomData, rc::Rc, sync::Arc, time::Duration};

pub trait Sample: Debug + 'static {
    fn sample(seed: u8) -> Self;
}

pub fn sample<T: Sample>(seed: u8) -> T {
    T::sample(seed)
}

pub fn text(seed: u8) -> &'static str {
    &"abcdefghijklmnop"[usize::from(seed % 16)..]
}

pub fn fetch() -> u32 {
    7
}

/// Returns a closure that owns a `T`.
pub fn holding<T: Sample>(seed: u8) -> impl Fn() -> u32 {
    let held = T::sample(seed);
    move || format!("{held:?}").bytes().map(u32::from).sum()
}

fn watched<P: std::ops::Deref>(pointer: P) -> P {
    watch(&*pointer);
    pointer
}

/// A value with a destructor of its own.
#[derive(Debug)]
pub struct Owned<T>(T);

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        count::<Self>(-1);
    }
}

#[derive(Debug)]
pub struct Marker;

/// It has no size, and its field has a destructor.
#[derive(Debug)]
pub struct Guard(Owned<Marker>);

#[derive(Debug, Clone, Copy)]
pub enum Level {
    Low,
    High,
}

#[derive(Debug)]
#[repr(C)]
pub struct Point(f32, f32);

#[derive(Debug)]
pub struct Options {
    user: String,
    retries: u64,
    timeout: Option<Duration>,
    guard: Owned<u8>,
}

macro_rules! samples {
    ($($([$($generic:ident)*])? for $type:ty = |$seed:pat_param| $value:expr;)*) => {$(
        impl$(<$($generic: Sample),*>)? Sample for $type {
            fn sample($seed: u8) -> Self {
                $value
            }
        }
    )*};
}

samples! {
    for () = |_| ();
    for bool = |seed| seed.is_multiple_of(2);
    for char = |seed| Self::from(b'A' + seed);
    for u8 = |seed| seed;
    for u16 = |seed| Self::MAX - Self::from(seed);
    for u32 = |seed| Self::MAX - Self::from(seed);
    for u64 = |seed| Self::MAX - Self::from(seed);
    for usize = |seed| Self::MAX / 5 + Self::from(seed);
    for u128 = |seed| Self::MAX / 3 + Self::from(seed);
    for f32 = |seed| Self::from(seed) / 4.0;
    for f64 = |seed| Self::from(seed) / 8.0;
    for fn() -> u32 = |_| fetch;
    for &'static str = |seed| text(seed);
    for String = |seed| watched(text(seed).into());
    for PathBuf = |seed| String::sample(seed).into();
    for Box<str> = |seed| watched(text(seed).into());
    for Arc<str> = |seed| watched(text(seed).into());
    for Box<dyn Debug> = |seed| Box::new(Owned::<u8>::sample(seed));
    for Duration = |seed| Self::new(seed.into(), 5);
    for BTreeMap<u8, String> = |seed| [(seed, sample(seed))].into();
    for Marker = |_| Self;
    for Guard = |seed| Self(sample(seed));
    for Level = |seed| if sample(seed) { Self::Low } else { Self::High };
    for Point = |seed| Self(sample(seed), 0.5);
    for Options = |seed| Self { user: sample(seed), retries: sample(seed), timeout: sample(seed), guard: sample(seed) };
    [T] for PhantomData<T> = |_| Self;
    [T] for Owned<T> = |seed| { count::<Self>(1); Self(sample(seed)) };
    [T] for Option<T> = |seed| (seed % 7 != 6).then(|| sample(seed));
    [T] for Box<T> = |seed| watched(Self::new(sample(seed)));
    [T] for Rc<T> = |seed| watched(Self::new(sample(seed)));
    [T] for Arc<T> = |seed| watched(Self::new(sample(seed)));
    [T] for Vec<T> = |seed| watched(vec![sample(seed), sample(seed + 1)]);
    [T E] for Result<T, E> = |seed| if seed % 3 == 1 { Err(sample(seed)) } else { Ok(sample(seed)) };
    [T U] for (T, U) = |seed| (sample(seed), sample(seed + 1));
    [T U V] for (T, U, V) = |seed| (sample(seed), sample(seed + 1), sample(seed + 2));
}

impl<T: Sample, const LENGTH: usize> Sample for [T; LENGTH] {
    fn sample(seed: u8) -> Self {
        std::array::from_fn(|index| sample(seed + index as u8))
    }
}

pub trait Store: Sample {
    type Key: Sample;
}

macro_rules! stores {
    ($($name:ident $(: $key:ty)?,)*) => {$(
        #[derive(Debug)]
        pub struct $name;
        samples!(for $name = |_| Self;);
        $(impl Store for $name {
            type Key = $key;
        })?
    )*};
}

stores!(Memory: &'static str, Disk: Arc<u8>, Cloud: Box<str>, Null: (), Locked: Guard, Plain, Owning, Float,);

/// Declares a type in a block of its own, and lets it out as a store's key.
macro_rules! twin {
    ($store:ident, $field:ty) => {{
        #[derive(Debug)]
        pub struct Twin($field);
        samples!(for Twin = |seed| Self(sample(seed)););
        impl Store for $store {
            type Key = Twin;
        }
    }};
}

/// The three types have one path and one size.
#[allow(non_local_definitions, reason = "only types in blocks can share a path")]
fn declare_twins() {
    twin!(Plain, u64);
    twin!(Owning, Box<u8>);
    twin!(Float, f64);
}

pub type PlainTwin = <Plain as Store>::Key;
pub type OwningTwin = <Owning as Store>::Key;
pub type FloatTwin = <Float as Store>::Key;
