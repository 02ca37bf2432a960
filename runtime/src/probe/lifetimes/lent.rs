//! Finds out which parameters are declared as references that take any lifetime, as in `fn f(name: &str)`.
//!
//! In an instance of `fn tag<T>(prefix: &str, name: T)`, both parameters may be a `&str`. But only `prefix` takes any
//! lifetime, as the lifetime of `name` is fixed with `T`. That tells which parameter changes in the other instances.

use super::late_bound::{ALONE, Accepts, Output, Probed, Returns, Settled, Varies};
use crate::call::Arguments;
use crate::instances::Lent;
use crate::probe::{Invariant, Probe, Signature, never};

/// A walk over the parameters of `F`. `Before` lists the visited parameters and `Found` what they are, both last first.
pub struct Walk<F, Before, Found, Rest>(Invariant<(Before, Rest), (F, Found)>);

/// A walk that is past the last parameter.
pub struct Walked<Found>(Invariant<Found>);

/// What a step has found out about one parameter.
pub struct Finding<const IS_LENT: bool, const IS_IN_RESULT: bool>;

/// The parameters that a walk has yet to visit.
pub trait Unvisited<F, Before, Found> {
    /// The type of the walk over these parameters.
    type Walk;
}

impl<F, Before, Found> Unvisited<F, Before, Found> for () {
    type Walk = Walked<Found>;
}

impl<F, Before, Found, P, Rest> Unvisited<F, Before, Found> for (P, Rest) {
    type Walk = Probe<0, Walk<F, Before, Found, (P, Rest)>>;
}

impl<Args: Arguments, R, K> Signature<Args, R, K> {
    /// Starts the walk.
    pub fn lent<F>(self, _function: F) -> <Args::List as Unvisited<Probed<F, R>, (), ()>>::Walk
    where
        Args::List: Unvisited<Probed<F, R>, (), ()>,
    {
        never()
    }
}

macro_rules! steps {
    ($($level:literal: [$($generics:tt)*] $type:ty, where [$($bounds:tt)*] => $finding:ty;)*) => {$(
        impl<$($generics)*, F, Before, Found, Rest> Probe<$level, Walk<F, Before, Found, ($type, Rest)>>
        where
            Rest: Unvisited<F, (Settled<$type>, Before), ($finding, Found)>,
            $($bounds)*
        {
            /// Notes what this parameter is, and goes on to the next.
            pub fn step(&self) -> Rest::Walk {
                never()
            }
        }
    )*};
}

steps! {
    0: ['x, T: ?Sized] &'x T, where [
        F: Varies<Before, &'x T, Rest, ALONE> + for<'a> Accepts<Before, (&'a T, Rest)>,
        F: for<'a> Returns<Output<F, Before, &'a T, Rest>>
    ] => Finding<true, false>;
    1: ['x, T: ?Sized] &'x T, where [F: Varies<Before, &'x T, Rest, ALONE>] => Finding<true, true>;
    2: [P] P, where [] => Finding<false, false>;
}

impl<Found> Walked<Found> {
    /// Does nothing, since a macro may take more steps than there are parameters.
    pub fn step(self) -> Self {
        self
    }

    /// Ends the walk.
    pub fn end(self) -> Self {
        self
    }
}

impl<F, Before, Found, Rest> Probe<0, Walk<F, Before, Found, Rest>> {
    /// Ends a walk early. The macro then has too few patterns, which another check reports.
    pub fn end(&self) -> Walked<Found> {
        never()
    }
}

/// A list of findings, last first.
pub trait Findings {
    /// How many findings there are.
    const COUNT: usize;
    /// What they add up to.
    const LENT: Lent;
}

impl Findings for () {
    const COUNT: usize = 0;
    const LENT: Lent = Lent::NONE;
}

impl<const IS_LENT: bool, const IS_IN_RESULT: bool, Earlier: Findings> Findings
    for (Finding<IS_LENT, IS_IN_RESULT>, Earlier)
{
    const COUNT: usize = Earlier::COUNT + 1;
    const LENT: Lent = Lent {
        parameters: Earlier::LENT.parameters | (IS_LENT as u16) << Earlier::COUNT,
        result_borrows: Earlier::LENT.result_borrows || IS_IN_RESULT,
    };
}

/// Returns what a walk finds. The closure is only type-checked.
#[inline(always)]
pub fn lent_parameters<Found: Findings>(_walk: impl FnOnce() -> Walked<Found> + Copy) -> Lent {
    Found::LENT
}
