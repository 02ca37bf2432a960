//! Takes the parameters' types apart, to find each lifetime in them that can be named.
//!
//! A macro cannot recurse over a type that it does not see. So it takes a fixed number of steps, each of which takes
//! one type from a queue and adds the types inside it. `&mut Vec<&str>` takes four: itself, `Vec<&str>`, `&str` and
//! `str`.

use super::outlives::{Lifetime, Need, never};
use crate::call::{Arguments, for_each_arity};
use crate::probe::{Invariant, Signature, Type};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::{Arc, Mutex, RwLock};
use std::{borrow::Cow, ops::Deref, pin::Pin, rc::Rc};

/// One part of a parameter's type, in the real signature and in the used signature. [`super::outlives`] explains both.
pub struct TypePair<Real: ?Sized, Used: ?Sized>(Invariant<(*const Real, *const Used)>);

/// A list of the [`TypePair`]s that are still to be compared. Outer types come before the types inside them.
pub struct Queue<List>(Invariant<List>);

/// What a [`Queue`] dereferences to, so that method lookup comes here if its first type is not [`Divisible`].
pub struct Undivided<Head, Rest>(Invariant<(Head, Rest)>);

/// Pairs up two lists.
pub trait Zip<Other> {
    /// The list of [`TypePair`]s.
    type Zipped;
}

impl Zip<()> for () {
    type Zipped = ();
}

impl<Real, Used, Reals: Zip<Useds>, Useds> Zip<(Used, Useds)> for (Real, Reals) {
    type Zipped = (TypePair<Real, Used>, Reals::Zipped);
}

/// Joins two lists.
pub trait Append<More> {
    /// This list, and then `More`.
    type Joined;
}

impl<More> Append<More> for () {
    type Joined = More;
}

impl<Head, Rest: Append<More>, More> Append<More> for (Head, Rest) {
    type Joined = (Head, Rest::Joined);
}

impl<Args: Arguments, R, K> Signature<Args, R, K> {
    /// Returns the parameters' types as a tuple.
    pub fn parameters(self) -> Type<Args> {
        never()
    }

    /// Returns the parameters' types as a list of nested pairs.
    pub fn parameter_list(self) -> Type<Args::List> {
        never()
    }

    /// Returns the result's type as a list with one member.
    pub fn result_type(self) -> Type<(R, ())> {
        never()
    }
}

macro_rules! split {
    ($($type:ident $variable:ident $index:tt)*) => {
        impl<$($type),*> Type<($($type,)*)> {
            /// Returns the type of each member of the tuple.
            pub fn split(self) -> ($(Type<$type>,)*) {
                never()
            }
        }
    };
}

for_each_arity!(split);

/// Queues a list of types from the real signature, paired with the same list from the used signature.
pub fn queue<Real: Zip<Used>, Used>(_real: Type<Real>, _used: Type<Used>) -> Queue<Real::Zipped> {
    never()
}

/// A [`TypePair`] of references or of standard containers, which can be taken apart.
pub trait Divisible {
    /// The list of the pairs inside this pair.
    type Inside;
    /// The real type's outermost [`Lifetime`].
    type Real;
    /// The [`Need`] for the used type's outermost lifetime.
    type Used;
}

impl<Head: Divisible, Rest: Append<Head::Inside>> Queue<(Head, Rest)> {
    /// Takes a reference or a container, and queues what is inside it.
    pub fn step(&self) -> (Queue<Rest::Joined>, Head::Real, Head::Used) {
        never()
    }
}

impl<Head, Rest> Deref for Queue<(Head, Rest)> {
    type Target = Undivided<Head, Rest>;

    fn deref(&self) -> &Self::Target {
        never()
    }
}

impl<Head, Rest> Undivided<Head, Rest> {
    /// Takes any other type. Its lifetimes cannot be named, but storing another argument in it is still detected.
    pub fn step(&self) -> (Queue<Rest>, Lifetime<'static>, Need<'static, Head>) {
        never()
    }
}

impl Queue<()> {
    /// Does nothing. It takes `self` by value so that lookup is not ambiguous after a type error.
    pub fn step(self) -> (Self, Lifetime<'static>, Need<'static, ()>) {
        never()
    }
}

macro_rules! references {
    ($([$($bounds:tt)*] $real:ty, $used:ty;)*) => {$(
        impl<'real, 'used, T: $($bounds)*, U: $($bounds)*> Divisible for TypePair<$real, $used> {
            type Inside = (TypePair<T, U>, ());
            type Real = Lifetime<'real>;
            type Used = Need<'used, Lifetime<'real>>;
        }
    )*};
}

references! {
    [?Sized] &'real T, &'used U;
    [?Sized] &'real mut T, &'used mut U;
    [ToOwned + ?Sized] Cow<'real, T>, Cow<'used, U>;
}

macro_rules! containers {
    (@list) => { () };
    (@list $real:ident $used:ident $($more:ident)*) => { (TypePair<$real, $used>, containers!(@list $($more)*)) };
    ($([$($generics:tt)*] $real:ty, $used:ty => $($members:ident)*;)*) => {$(
        impl<$($generics)*> Divisible for TypePair<$real, $used> {
            type Inside = containers!(@list $($members)*);
            type Real = Lifetime<'static>;
            type Used = Need<'static, ()>;
        }
    )*};
}

containers! {
    [T, U] Option<T>, Option<U> => T U;
    [T, U] Pin<T>, Pin<U> => T U;
    [T, U] [T], [U] => T U;
    [T, U, const N: usize] [T; N], [U; N] => T U;
    [T, U] Vec<T>, Vec<U> => T U;
    [T, U] VecDeque<T>, VecDeque<U> => T U;
    [T, U] BTreeSet<T>, BTreeSet<U> => T U;
    [T, U, S, Z] HashSet<T, S>, HashSet<U, Z> => T U;
    [T: ?Sized, U: ?Sized] Box<T>, Box<U> => T U;
    [T: ?Sized, U: ?Sized] Rc<T>, Rc<U> => T U;
    [T: ?Sized, U: ?Sized] Arc<T>, Arc<U> => T U;
    [T: ?Sized, U: ?Sized] Cell<T>, Cell<U> => T U;
    [T: ?Sized, U: ?Sized] RefCell<T>, RefCell<U> => T U;
    [T: ?Sized, U: ?Sized] Mutex<T>, Mutex<U> => T U;
    [T: ?Sized, U: ?Sized] RwLock<T>, RwLock<U> => T U;
    [T, U, V, W] Result<T, V>, Result<U, W> => T U V W;
    [T, U, V, W] BTreeMap<T, V>, BTreeMap<U, W> => T U V W;
    [T, U, V, W, S, Z] HashMap<T, V, S>, HashMap<U, W, Z> => T U V W;
    [T, U] (T,), (U,) => T U;
    [T, U, V, W] (T, V), (U, W) => T U V W;
    [A, B, T, U, V, W] (A, T, V), (B, U, W) => A B T U V W;
    [A, B, C, D, T, U, V, W] (A, C, T, V), (B, D, U, W) => A B C D T U V W;
}
