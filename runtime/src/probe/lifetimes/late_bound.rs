//! Lets method lookup ask whether a function accepts a reference of any lifetime, and what it then returns.
//!
//! The next trait solver rules an impl out only if the bound that fails has the `for<'a>` itself. If a bound that it
//! leads to fails, the impl is picked and the borrow checker reports an error. So the binder stands directly on `Fn`.
//! Stable Rust allows that only where the reference is written out, so each position and each type has its own impl.

#![forbid(unsafe_code)]

use crate::call::{for_each_arity, list};
use crate::probe::Invariant;
use std::{borrow::Cow, marker::PhantomData, pin::Pin};

/// A function that can be probed, and its result.
pub struct Probed<F, R>(Invariant<R, F>);
/// Takes the place of a function that cannot be probed. It accepts any parameters, so every reference is limited.
#[derive(Clone, Copy)]
pub struct Unprobed;

/// A parameter that is limited already, or borrows nothing.
pub struct Settled<P>(PhantomData<P>);
/// A reference that is not limited yet, because it is `'static` or shares its lifetime with a later parameter.
pub struct Deferred<P>(PhantomData<P>);

/// The function takes the parameters in `Before`, which lists them last first, followed by those in `Rest`.
pub trait Accepts<Before, Rest> {
    /// What the function returns for these parameters.
    type Output;
}

impl<Before, Rest> Accepts<Before, Rest> for Unprobed {
    type Output = ();
}

impl<F, R, P: Visited<'static, ALONE>, More, Rest> Accepts<(P, More), Rest> for Probed<F, R>
where
    Self: Accepts<More, (P::Type, Rest)>,
{
    type Output = <Self as Accepts<More, (P::Type, Rest)>>::Output;
}

/// What `F` returns if it is given a `P` between the parameters in `Before` and in `Rest`.
pub type Output<F, Before, P, Rest> = <F as Accepts<Before, (P, Rest)>>::Output;

/// The function's result is `R`, with the very lifetimes that it has in the signature.
pub trait Returns<R> {}
impl Returns<()> for Unprobed {}
impl<F, R> Returns<R> for Probed<F, R> {}

/// Only the lifetime of the reference in question varies.
pub const ALONE: bool = false;
/// The lifetimes of the [`Deferred`] references vary with that of the reference in question.
pub const TOGETHER: bool = true;

/// A parameter that comes before a reference which is given the lifetime `'a`.
pub trait Visited<'a, const IS_TOGETHER: bool> {
    /// The type that the parameter then has.
    type Type;
}

macro_rules! visited {
    ($([$($generics:tt)*] $mark:ty, $mode:tt => $type:ty;)*) => {$(
        impl<'a, $($generics)*> Visited<'a, $mode> for $mark {
            type Type = $type;
        }
    )*};
}

visited! {
    [P, const ANY: bool] Settled<P>, ANY => P;
    [P] Deferred<P>, ALONE => P;
    [T: ?Sized + 'a] Deferred<&T>, TOGETHER => &'a T;
    [T: ?Sized + 'a] Deferred<&mut T>, TOGETHER => &'a mut T;
}

/// Marks a slice of references `P`, when the lifetime in question is that of the elements and not that of the slice.
pub struct Elements<P>(PhantomData<P>);

/// The function accepts any lifetime for the reference in `P`, which is the parameter between `Before` and `Rest`.
pub trait Varies<Before, P, Rest, const IS_TOGETHER: bool> {}

impl<Before, P, Rest, const ANY: bool> Varies<Before, P, Rest, ANY> for Unprobed {}

/// Names the result of a function that takes `Args`, since a bound on `Fn` cannot leave the result out.
pub trait Takes<Args> {
    /// What the function returns.
    type Returned;
}

macro_rules! accepts {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<F: Fn($($type),*) -> T, T, R, $($type),*> Accepts<(), list!($($type)*)> for Probed<F, R> {
            // Unlike `T`, this is also resolved under a binder.
            type Output = F::Output;
        }

        impl<F: Fn($($type),*) -> T, T, $($type),*> Takes<($($type,)*)> for F {
            type Returned = F::Output;
        }

        varies!([] [] $($type)*);
    };
}

/// Implements [`Varies`] at each position. The brackets hold the parameters before it, in order and last first.
macro_rules! varies {
    ($before:tt $reversed:tt) => {};
    ([$($before:ident)*] [$($reversed:ident)*] $next:ident $($rest:ident)*) => {
        varies!(@each [[$($before)*] [$($reversed)*] [$($rest)*]]
            [T: ?Sized] &T => &'a T;
            [T: ?Sized] &mut T => &'a mut T;
            [T: ?Sized] Option<&T> => Option<&'a T>;
            [T: ?Sized] Option<&mut T> => Option<&'a mut T>;
            [T: ?Sized] Pin<&mut T> => Pin<&'a mut T>;
            [T: ?Sized] Vec<&T> => Vec<&'a T>;
            [T: ToOwned + ?Sized] Cow<'_, T> => Cow<'a, T>;
            ['x, T: ?Sized] Elements<&'x [&T]> => &'x [&'a T];
        );
        varies!([$($before)* $next] [$next $($reversed)*] $($rest)*);
    };
    (@each $position:tt $($generics:tt $parameter:ty => $varied:ty;)*) => {
        $(varies!(@one $position $generics $parameter => $varied);)*
    };
    (
        @one [[$($before:ident)*] [$($reversed:ident)*] [$($rest:ident)*]]
        [$($generics:tt)*] $parameter:ty => $varied:ty
    ) => {
        impl<$($generics)*, F, R, $($before: for<'a> Visited<'a, ANY>,)* $($rest,)* const ANY: bool>
            Varies<list!($($reversed)*), $parameter, list!($($rest)*), ANY> for Probed<F, R>
        where
            F: for<'a> Takes<($(<$before as Visited<'a, ANY>>::Type,)* $varied, $($rest,)*)>,
            F: for<'a> Fn($(<$before as Visited<'a, ANY>>::Type,)* $varied, $($rest),*)
                -> <F as Takes<($(<$before as Visited<'a, ANY>>::Type,)* $varied, $($rest,)*)>>::Returned,
        {
        }
    };
}

for_each_arity!(accepts);
