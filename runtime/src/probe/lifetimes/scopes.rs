//! Stops a closure in a variable from keeping a borrowed argument. [`super::outlives`] checks all other behaviours.
//!
//! Inference gives a parameter such as `&str` one lifetime, and would pick `'static` for a closure that stores it. So
//! each reference that the function accepts for any lifetime is limited to the life of a [`Scope`]. The macro declares
//! two scopes: `call` ends before the result is used, and `result` ends afterwards. A parameter that really is
//! `&'static` is left alone.

use crate::call::{Arguments, for_each_arity, list};
use crate::probe::{Invariant, Probe, Signature};
use std::{borrow::Cow, ffi::CStr, ffi::OsStr, marker::PhantomData, path::Path, pin::Pin};

/// A local variable of the macro, to whose life a reference is limited.
pub struct Scope;

/// A walk over the parameters of `F`. `Before` lists the visited parameters, last first.
pub struct Borrows<F, Before, Rest>(Invariant<(Before, Rest), F>);
/// A parameter that is limited already, or borrows nothing.
pub struct Settled<P>(PhantomData<P>);
/// A reference that is not limited yet, because it is `'static` or shares its lifetime with a later parameter.
pub struct Deferred<P>(PhantomData<P>);
/// Takes the place of a function that cannot be probed. It accepts any parameters, so every reference is limited.
#[derive(Clone, Copy)]
pub struct Unprobed;

/// `F` takes the parameters in `List`.
pub trait Accepts<List> {}

impl<List> Accepts<List> for Unprobed {}

/// A function that can be probed, and its result.
pub struct Probed<F, R>(Invariant<R, F>);
/// The function `F`, restricted to parameters that leave the lifetimes of its result unchanged.
pub struct SameResult<F>(PhantomData<F>);

macro_rules! accepts {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<F: Fn($($type),*) -> T, T, R, $($type),*> Accepts<list!($($type)*)> for Probed<F, R> {}
        impl<F: Fn($($type),*) -> R, R, $($type),*> Accepts<list!($($type)*)> for SameResult<Probed<F, R>> {}
    };
}

for_each_arity!(accepts);

/// `F` accepts the parameters in `Before` unchanged, followed by `Rest`. This varies one parameter's lifetime alone.
pub trait Alone<Before, Rest> {}
impl<F: Accepts<Rest>, Rest> Alone<(), Rest> for F {}
impl<F: Alone<More, (P, Rest)>, P, More, Rest> Alone<(Settled<P>, More), Rest> for F {}
impl<F: Alone<More, (P, Rest)>, P, More, Rest> Alone<(Deferred<P>, More), Rest> for F {}

/// As [`Alone`], but the [`Deferred`] references in `Before` are borrowed for `'a`, so that their lifetimes vary too.
pub trait Together<'a, Before, Rest> {}
impl<F: Accepts<Rest>, Rest> Together<'_, (), Rest> for F {}
impl<'a, F: Together<'a, More, (P, Rest)>, P, More, Rest> Together<'a, (Settled<P>, More), Rest> for F {}
impl<'a, F: Together<'a, More, (&'a T, Rest)>, T: ?Sized + 'a, More, Rest> Together<'a, (Deferred<&T>, More), Rest>
    for F
{
}
impl<'a, F: Together<'a, More, (&'a mut T, Rest)>, T: ?Sized + 'a, More, Rest>
    Together<'a, (Deferred<&mut T>, More), Rest> for F
{
}

/// Types that, unlike a `dyn`, have no implicit lifetime bound.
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
    4: [T: Concrete + ?Sized] &'x T, where [] => Deferred for '_, '_;
    4: [T: Concrete + ?Sized] &'x mut T, where [] => Deferred for '_, '_;
    // The lifetime of a `&dyn Trait` is also inside the `dyn`, where no probe can vary it.
    5: [T: ?Sized] &'x T, where [] => Settled for '_, 'x;
    5: [T: ?Sized] &'x mut T, where [] => Settled for '_, 'x;
}

impl<F, Before, P, Rest> Probe<6, Borrows<F, Before, (P, Rest)>> {
    /// Goes on to the next parameter, as this parameter has no reference that can be limited.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Scope, _result: &Scope) -> Probe<0, Borrows<F, (Settled<P>, Before), Rest>> {
        Probe(Borrows(PhantomData))
    }
}

impl<F, Before> Probe<0, Borrows<F, Before, ()>> {
    /// Does nothing, as the walk is past the last parameter.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Scope, _result: &Scope) -> &Self {
        self
    }
}
