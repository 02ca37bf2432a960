//! Picks types for a generic function's parameters that inference has left *open*, or reports that it cannot. For
//! example, `patch!(greet, ..)` on `fn greet(name: impl AsRef<str>)` *settles* `name` as `&str`.
//!
//! Method lookup takes the first impl that *may* apply, and then makes it apply. So an impl for `&str` gives an open
//! parameter that type, and is skipped for a parameter of another type. `where (F,):` requires that the function's own
//! bounds still hold, so the impl is also skipped if `&str` does not meet them.
//!
//! A macro takes one step for each parameter, in code that is unreachable, so that no lifetime is affected.

#![forbid(unsafe_code)]

use super::lifetimes::late_bound::{ALONE, Probed, Settled, Varies};
use super::{FunctionItem, Invariant, Probe, Signature, never};
use crate::call::{Arguments, ResultKind};

/// A walk over the parameters of `F`, whose behaviour returns `Out`. `Before` lists the visited parameters, last first.
/// With `IS_STRICT`, it also reports open types that a pattern or a later use of a variable could otherwise fix.
pub struct Parameters<F, Out, Before, Rest, const IS_STRICT: bool>(Invariant<(F, Out, Before, Rest)>);

/// A walk that has ended. `Found` is [`Known`] or [`Generic`], and `Open` is the open type if there is any.
pub struct Ended<Found, Open: ?Sized>(Invariant<(Found, *const Open)>);

/// A walk that is past the last parameter.
pub struct PastEnd<F, Out, const IS_STRICT: bool>(Invariant<(F, Out)>);

/// A walk that takes the result as if it were a last parameter.
type OfResult<F, Out, const IS_STRICT: bool> = Probe<0, Parameters<F, Out, (), (Out, ()), IS_STRICT>>;

/// No type was found to be open.
pub struct Known;

/// A type is open.
pub struct Generic;

/// Produces the compile error for a function whose type arguments cannot be inferred.
#[diagnostic::on_unimplemented(
    message = "this function is generic, and its type arguments cannot be inferred",
    label = "needs type arguments",
    note = "for one instance, write `f::<T>`",
    note = "for all of them, give one as an example: `every f::<T>`, or `every f as fn(T) -> _` for an `impl Trait`"
)]
pub trait Inferred: Sized {
    /// Compiles only if nothing is open.
    fn require(self) {}
}

#[diagnostic::do_not_recommend]
impl Inferred for Known {}

/// No type implements this trait, so method lookup accepts the bound only for a type that is still open.
pub trait Unknown {}

/// A list of the parameters that a walk has yet to visit.
pub trait Remaining<F, Out, Before, const IS_STRICT: bool> {
    /// The type of the walk over these parameters.
    type Next;
}

impl<F, Out, Before, const IS_STRICT: bool> Remaining<F, Out, Before, IS_STRICT> for () {
    type Next = PastEnd<F, Out, IS_STRICT>;
}

impl<F, Out, Before, P, Rest, const IS_STRICT: bool> Remaining<F, Out, Before, IS_STRICT> for (P, Rest) {
    type Next = Probe<0, Parameters<F, Out, Before, (P, Rest), IS_STRICT>>;
}

impl<F, Args: Arguments, R> FunctionItem<F, Args, R> {
    /// Starts a walk over the parameters of this very `F`. Each mention of a function has open types of its own, and
    /// the compiler unifies those only after method lookup, which would be too late.
    pub fn open_parameters<const IS_STRICT: bool, K: ResultKind<R>>(
        self,
        _signature: Signature<Args, R, K>,
    ) -> <Args::List as Remaining<F, K::Out, (), IS_STRICT>>::Next
    where
        Args::List: Remaining<F, K::Out, (), IS_STRICT>,
    {
        never()
    }
}

/// Steps that go on to the next parameter.
macro_rules! steps {
    ($($level:literal: [$($generics:tt)*] $type:ty, where [$($bounds:tt)*] => $($name:ident)*;)*) => {$(
        impl<$($generics)* F, Out, Before, Rest, const IS_STRICT: bool>
            Probe<$level, Parameters<F, Out, Before, ($type, Rest), IS_STRICT>>
        where
            Rest: Remaining<F, Out, (Settled<$type>, Before), IS_STRICT>,
            $($bounds)*
        {$(
            /// Goes on to the next parameter.
            pub fn $name(&self) -> Rest::Next {
                never()
            }
        )*}
    )*};
}

// `settle_owned` is `settle`, except that it leaves the `T` of a `&T` open. Unlike a bare `T`, `&T` takes any lifetime.
steps! {
    0: [P,] P, where [] => skip;
    0: ['x, T: ?Sized,] &'x T, where [Probed<F, ()>: Varies<Before, &'x T, Rest, ALONE>] => settle_owned;
    1: ['x,] &'x str, where [(F,):] => settle settle_owned;
    2: ['x, 'y,] &'x &'y str, where [(F,):] => settle settle_owned;
    5: ['x,] Option<&'x str>, where [(F,):] => settle;
    5: ['x, 'y,] &'x [&'y str], where [(F,):] => settle;
    5: ['x,] Vec<&'x str>, where [(F,):] => settle;
    7: [P,] P, where [] => settle settle_owned;
}

/// Steps that end the walk at an open `T`. A wholly open type fits every row, so the simplest rows come first.
macro_rules! failures {
    ($($level:literal: [$($generics:tt)*] $type:ty, $is_strict:tt => $($name:ident)*;)*) => {$(
        impl<$($generics)* F, Out, Before, Rest> Probe<$level, Parameters<F, Out, Before, ($type, Rest), $is_strict>> {$(
            /// Ends the walk.
            pub fn $name(&self) -> Ended<Generic, T> {
                never()
            }
        )*}
    )*};
}

failures! {
    3: [T: Unknown, const ANY: bool,] T, ANY => settle settle_owned check;
    4: ['x, T: Unknown + ?Sized, const ANY: bool,] &'x T, ANY => settle check;
    6: [T: Unknown, const ANY: bool,] Option<T>, ANY => settle check;
    6: ['x, T: Unknown, const ANY: bool,] &'x [T], ANY => settle check;
    6: [T: Unknown, const ANY: bool,] Vec<T>, ANY => settle check;
    6: ['x, T: Unknown + ?Sized,] &'x mut T, true => settle check;
    6: [T: Unknown + ?Sized,] Box<T>, true => settle check;
    6: [T: Unknown, E,] Result<T, E>, true => settle check;
}

impl<F, Out, Before, Rest, const IS_STRICT: bool> Probe<7, Parameters<F, Out, Before, Rest, IS_STRICT>> {
    /// Ends the walk.
    pub fn check(&self) -> Ended<Known, &'static ()> {
        never()
    }
}

impl<F, Out, Before, Rest, const IS_STRICT: bool> Probe<0, Parameters<F, Out, Before, Rest, IS_STRICT>> {
    /// Skips the remaining parameters, and goes on to the result.
    pub fn result(&self) -> OfResult<F, Out, IS_STRICT> {
        never()
    }

    /// Ends a walk that has not visited every parameter.
    pub fn end(&self) -> (Known, &'static &'static ()) {
        never()
    }
}

/// Steps that do nothing, since a macro may take more steps than there are parameters.
macro_rules! stay {
    ($($name:ident)*) => {$(
        /// Does nothing.
        pub fn $name(self) -> Self {
            self
        }
    )*};
}

impl<F, Out, const IS_STRICT: bool> PastEnd<F, Out, IS_STRICT> {
    stay!(skip settle settle_owned);

    /// Goes on to the result.
    pub fn result(self) -> OfResult<F, Out, IS_STRICT> {
        never()
    }

    /// Ends the walk.
    pub fn end(self) -> (Known, &'static &'static ()) {
        never()
    }
}

impl<Found, Open: ?Sized> Ended<Found, Open> {
    stay!(skip settle settle_owned result check);

    /// Returns what was found, and a value for the macro to dereference twice. If the value's type is open, the
    /// compiler then marks that type as erroneous, and reports no further errors about it.
    pub fn end<'a>(self) -> (Found, &'a Open) {
        never()
    }
}

/// A parameter of type `P`, which is to be given the type `T` if it is still open.
pub struct Suggested<P, T>(Invariant<(P, T)>);

/// Suggests `T` for a value's type. `.accept()` follows.
pub fn suggest<T, P>(_value: &P) -> Probe<0, Suggested<P, T>> {
    never()
}

impl<F, Out, Before, P, Rest, const IS_STRICT: bool> Probe<0, Parameters<F, Out, Before, (P, Rest), IS_STRICT>> {
    /// Suggests `T` for this parameter. `.accept()` follows.
    pub fn suggest<T>(&self) -> Probe<0, Suggested<P, T>> {
        never()
    }
}

impl<F, Out, const IS_STRICT: bool> PastEnd<F, Out, IS_STRICT> {
    /// Does nothing. The function has no such parameter, which another check reports.
    pub fn suggest<T>(&self) -> Probe<0, Suggested<T, T>> {
        never()
    }
}

impl<T> Probe<0, Suggested<T, T>> {
    /// Unifies the parameter's type with `T`.
    pub fn accept(&self) {}
}

impl<P, T> Probe<1, Suggested<P, T>> {
    /// Does nothing, as the parameter already has another type.
    pub fn accept(&self) {}
}

/// Common types that are not futures. An open result type is assumed to be among them, since otherwise nothing could
/// tell whether a behaviour returns the result or a future's output.
#[diagnostic::on_unimplemented(
    message = "this function is generic, and its type arguments cannot be inferred",
    label = "needs type arguments",
    note = "for one instance, write `f::<T>`",
    note = "for all of them, give one as an example: `every f::<T>`, or `every f as fn(T) -> _` for an `impl Trait`"
)]
pub trait Data {}

macro_rules! data {
    ($([$($generics:tt)*] $($type:ty),*;)*) => {$(data!(@each [$($generics)*] $($type),*);)*};
    (@each $generics:tt $($type:ty),*) => {$(data!(@one $generics $type);)*};
    (@one [$($generics:tt)*] $type:ty) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Data for $type {}
    };
}

data! {
    [] (), bool, char, u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64, String;
    [T: ?Sized] &T;
    [T] Option<T>, Vec<T>;
    [T, E] Result<T, E>;
}
