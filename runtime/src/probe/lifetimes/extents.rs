//! Stops a closure in a variable from keeping a borrowed argument. [`super::outlives`] checks all other behaviours.
//!
//! Inference gives a parameter such as `&str` one lifetime, and would pick `'static` for a closure that stores it. So
//! each reference that the function accepts for any lifetime is limited to the life of an [`Extent`]. The macro declares
//! two extents: `call` ends before the result is used, and `result` ends afterwards. A parameter that really is
//! `&'static` is left alone.

use super::late_bound::{
    ALONE, Accepts, Deferred, Elements, Output, Probed, Returns, Settled, TOGETHER, Unprobed, Varies,
};
use crate::call::Arguments;
use crate::probe::{Invariant, Probe, Signature};
use std::{borrow::Cow, ffi::CStr, ffi::OsStr, marker::PhantomData, path::Path, pin::Pin};

/// A local variable of the macro, to whose life a reference is limited.
pub struct Extent;

/// A walk over the parameters of `F`. `Before` lists the visited parameters, last first.
pub struct Borrows<F, Before, Rest>(Invariant<(Before, Rest), F>);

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
            /// Limits this parameter to one of the extents if it is borrowed, and goes on to the next.
            #[inline(always)]
            pub fn limit_to(&self, _call: &$call Extent, _result: &$result Extent) -> Probe<0, Borrows<F, ($mark<$type>, Before), Rest>> {
                Probe(Borrows(PhantomData))
            }
        }
    )*};
}

limits! {
    0: ['y, T: ?Sized] &'x [&'y T], where ['y: 'x, 'x: 'y, F: Varies<Before, Elements<&'x [&'y T]>, Rest, ALONE>]
        => Settled for '_, 'x;
    0: [T: ?Sized] Option<&'x T>, where [
        F: Varies<Before, Option<&'x T>, Rest, ALONE> + for<'a> Accepts<Before, (Option<&'a T>, Rest)>,
        F: for<'a> Returns<Output<F, Before, Option<&'a T>, Rest>>
    ] => Settled for 'x, '_;
    1: [T: ?Sized] &'x T, where [
        F: Varies<Before, &'x T, Rest, ALONE> + for<'a> Accepts<Before, (&'a T, Rest)>,
        F: for<'a> Returns<Output<F, Before, &'a T, Rest>>
    ] => Settled for 'x, '_;
    1: [T: ?Sized] &'x mut T, where [
        F: Varies<Before, &'x mut T, Rest, ALONE> + for<'a> Accepts<Before, (&'a mut T, Rest)>,
        F: for<'a> Returns<Output<F, Before, &'a mut T, Rest>>
    ] => Settled for 'x, '_;
    1: [T: ?Sized] Option<&'x T>, where [F: Varies<Before, Option<&'x T>, Rest, ALONE>] => Settled for '_, 'x;
    1: [T: ?Sized] Option<&'x mut T>, where [F: Varies<Before, Option<&'x mut T>, Rest, ALONE>] => Settled for '_, 'x;
    1: [T: ?Sized] Pin<&'x mut T>, where [F: Varies<Before, Pin<&'x mut T>, Rest, ALONE>] => Settled for '_, 'x;
    1: [T: ?Sized] Vec<&'x T>, where [F: Varies<Before, Vec<&'x T>, Rest, ALONE>] => Settled for '_, 'x;
    1: [T: ToOwned + ?Sized] Cow<'x, T>, where [F: Varies<Before, Cow<'x, T>, Rest, ALONE>] => Settled for '_, 'x;
    2: [T: ?Sized] &'x T, where [F: Varies<Before, &'x T, Rest, ALONE>] => Settled for '_, 'x;
    2: [T: ?Sized] &'x mut T, where [F: Varies<Before, &'x mut T, Rest, ALONE>] => Settled for '_, 'x;
    3: [T: ?Sized] &'x T, where [F: Varies<Before, &'x T, Rest, TOGETHER>] => Settled for '_, 'x;
    3: [T: ?Sized] &'x mut T, where [F: Varies<Before, &'x mut T, Rest, TOGETHER>] => Settled for '_, 'x;
    4: [T: Concrete + ?Sized] &'x T, where [] => Deferred for '_, '_;
    4: [T: Concrete + ?Sized] &'x mut T, where [] => Deferred for '_, '_;
    // The lifetime of a `&dyn Trait` is also inside the `dyn`, where no probe can vary it.
    5: [T: ?Sized] &'x T, where [] => Settled for '_, 'x;
    5: [T: ?Sized] &'x mut T, where [] => Settled for '_, 'x;
}

impl<F, Before, P, Rest> Probe<6, Borrows<F, Before, (P, Rest)>> {
    /// Goes on to the next parameter, as this parameter has no reference that can be limited.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Extent, _result: &Extent) -> Probe<0, Borrows<F, (Settled<P>, Before), Rest>> {
        Probe(Borrows(PhantomData))
    }
}

impl<F, Before> Probe<0, Borrows<F, Before, ()>> {
    /// Does nothing, as the walk is past the last parameter.
    #[inline(always)]
    pub fn limit_to(&self, _call: &Extent, _result: &Extent) -> &Self {
        self
    }
}
