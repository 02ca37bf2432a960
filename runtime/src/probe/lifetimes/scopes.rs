//! Stops a closure in a variable from keeping a borrowed argument. [`super::lifetimes`] checks all other behaviours.
//!
//! Inference gives a parameter such as `&str` one lifetime, and would pick `'static` for a closure that stores it. So
//! each reference that the function accepts for any lifetime is limited to the life of a local of the macro's. There
//! are two of those: `call` ends before the result is used, and `result` after. A parameter that really is `&'static`
//! is left alone.

#![forbid(unsafe_code)]

use crate::call::{Arguments, for_each_arity, list};
use crate::probe::{Invariant, Probe, Signature};
use std::{borrow::Cow, ffi::CStr, ffi::OsStr, marker::PhantomData, path::Path, pin::Pin};

/// The local that lifetimes are limited to.
pub struct Scope;

/// A walk over the parameters of `F`. `Before` holds those that it has passed, last first.
pub struct Borrows<F, Before, Rest>(Invariant<(Before, Rest), F>);
/// A parameter that is limited already, or borrows nothing.
pub struct Settled<P>(PhantomData<P>);
/// A reference that is `'static`, or shares its lifetime with a later parameter.
pub struct Open<P>(PhantomData<P>);
/// Stands for a function that cannot be probed, all of whose references are limited.
#[derive(Clone, Copy)]
pub struct Unprobed;

/// `F` takes the parameters in `List`.
pub trait Accepts<List> {}

impl<List> Accepts<List> for Unprobed {}

/// A function that can be probed, and its result.
pub struct Probed<F, R>(Invariant<R, F>);
/// The function `F`, which accepts only those parameters that leave the lifetimes of its result as they are.
pub struct SameResult<F>(PhantomData<F>);

macro_rules! accepts {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<F: Fn($($type),*) -> T, T, R, $($type),*> Accepts<list!($($type)*)> for Probed<F, R> {}
        impl<F: Fn($($type),*) -> R, R, $($type),*> Accepts<list!($($type)*)> for SameResult<Probed<F, R>> {}
    };
}

for_each_arity!(accepts);

/// `F` takes `Before` as it is, and then `Rest`.
pub trait Alone<Before, Rest> {}
impl<F: Accepts<Rest>, Rest> Alone<(), Rest> for F {}
impl<F: Alone<More, (P, Rest)>, P, More, Rest> Alone<(Settled<P>, More), Rest> for F {}
impl<F: Alone<More, (P, Rest)>, P, More, Rest> Alone<(Open<P>, More), Rest> for F {}

/// `F` takes `Before` with its open references borrowed for `'a`, and then `Rest`.
pub trait Together<'a, Before, Rest> {}
impl<F: Accepts<Rest>, Rest> Together<'_, (), Rest> for F {}
impl<'a, F: Together<'a, More, (P, Rest)>, P, More, Rest> Together<'a, (Settled<P>, More), Rest> for F {}
impl<'a, F: Together<'a, More, (&'a T, Rest)>, T: ?Sized + 'a, More, Rest> Together<'a, (Open<&T>, More), Rest> for F {}
impl<'a, F: Together<'a, More, (&'a mut T, Rest)>, T: ?Sized + 'a, More, Rest> Together<'a, (Open<&mut T>, More), Rest>
    for F
{
}

/// Unsized types that, unlike a `dyn`, have no lifetime of their own.
pub trait Concrete {}
impl<T> Concrete for T {}
impl<T> Concrete for [T] {}
impl Concrete for str {}
impl Concrete for Path {}
impl Concrete for OsStr {}
impl Concrete for CStr {}

impl<Args: Arguments, R, K> Signature<Args, R, K> {
    /// Starts the walk.
    #[inline(always)]
    pub fn borrows<F>(self, _function: &F) -> Probe<0, Borrows<Probed<F, R>, (), Args::List>> {
        Probe(Borrows(PhantomData))
    }

    /// Starts a walk that limits every reference.
    #[inline(always)]
    pub fn all_borrows(self) -> Probe<0, Borrows<Unprobed, (), Args::List>> {
        Probe(Borrows(PhantomData))
    }
}

macro_rules! limits {
    ($($level:literal: [$($generics:tt)*] $type:ty, where [$($bounds:tt)*] => $mark:ident for $call:lifetime, $result:lifetime;)*) => {$(
        impl<'x, $($generics)*, F, Before, Rest> Probe<$level, Borrows<F, Before, ($type, Rest)>> where $($bounds)* {
            /// Limits this parameter to one of the scopes if it is borrowed, and goes on to the next.
            #[inline(always)]
            pub fn limit_to(&self, _call: &$call Scope, _result: &$result Scope) -> Probe<0, Borrows<F, ($mark<$type>, Before), Rest>> {
                Probe(Borrows(PhantomData))
            }
        }
    )*};
}

limits! {
    0: ['y, T: ?Sized] &'x [&'y T], where ['y: 'x, 'x: 'y, F: for<'a> Alone<Before, (&'x [&'a T], Rest)>] => Settled for '_, 'x;
    0: [T: ?Sized] Option<&'x T>, where [SameResult<F>: for<'a> Alone<Before, (Option<&'a T>, Rest)>] => Settled for 'x, '_;
    1: [T: ?Sized] Option<&'x T>, where [F: for<'a> Alone<Before, (Option<&'a T>, Rest)>] => Settled for '_, 'x;
    1: [T: ?Sized] Option<&'x mut T>, where [F: for<'a> Alone<Before, (Option<&'a mut T>, Rest)>] => Settled for '_, 'x;
    1: [T: ?Sized] Pin<&'x mut T>, where [F: for<'a> Alone<Before, (Pin<&'a mut T>, Rest)>] => Settled for '_, 'x;
    1: [T: ?Sized] Vec<&'x T>, where [F: for<'a> Alone<Before, (Vec<&'a T>, Rest)>] => Settled for '_, 'x;
    1: [T: ToOwned + ?Sized] Cow<'x, T>, where [F: for<'a> Alone<Before, (Cow<'a, T>, Rest)>] => Settled for '_, 'x;
    1: [T: ?Sized] &'x T, where [SameResult<F>: for<'a> Alone<Before, (&'a T, Rest)>] => Settled for 'x, '_;
    1: [T: ?Sized] &'x mut T, where [SameResult<F>: for<'a> Alone<Before, (&'a mut T, Rest)>] => Settled for 'x, '_;
    2: [T: ?Sized] &'x T, where [F: for<'a> Alone<Before, (&'a T, Rest)>] => Settled for '_, 'x;
    2: [T: ?Sized] &'x mut T, where [F: for<'a> Alone<Before, (&'a mut T, Rest)>] => Settled for '_, 'x;
    3: [T: ?Sized] &'x T, where [F: for<'a> Together<'a, Before, (&'a T, Rest)>] => Settled for '_, 'x;
    3: [T: ?Sized] &'x mut T, where [F: for<'a> Together<'a, Before, (&'a mut T, Rest)>] => Settled for '_, 'x;
    4: [T: Concrete + ?Sized] &'x T, where [] => Open for '_, '_;
    4: [T: Concrete + ?Sized] &'x mut T, where [] => Open for '_, '_;
    // The lifetime of a `&dyn Trait` is also inside the `dyn`, where no probe can vary it.
    5: [T: ?Sized] &'x T, where [] => Settled for '_, 'x;
    5: [T: ?Sized] &'x mut T, where [] => Settled for '_, 'x;
}

impl<F, Before, P, Rest> Probe<6, Borrows<F, Before, (P, Rest)>> {
    /// Goes on to the next parameter.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Scope, _result: &Scope) -> Probe<0, Borrows<F, (Settled<P>, Before), Rest>> {
        Probe(Borrows(PhantomData))
    }
}

impl<F, Before> Probe<0, Borrows<F, Before, ()>> {
    /// Stays past the last parameter.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Scope, _result: &Scope) -> &Self {
        self
    }
}
