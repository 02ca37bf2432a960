//! Finds every copy of a future type's `poll` and drop glue, and decides whether a ticket can stand in for it.

use super::assumptions;
use super::foreign::{Pattern, Trial};
use super::marking::Marking;
use super::ticket;
use crate::hook::Refusal;
use crate::symbols::{self, Build, Located, Obstacle, Request};
use std::any::{TypeId, type_name, type_name_of_val};
use std::task::{Context, Poll};
use std::{mem::transmute, pin::Pin};

/// A type of future, and one copy of its code.
#[derive(Clone, Copy)]
pub(crate) struct Code {
    /// Absent for a type that only the debug info has told of.
    pub(super) id: Option<TypeId>,
    pub(super) name: &'static str,
    pub(super) size: usize,
    /// Its `poll` and its drop glue, where the executable has them: the address and, if it is known, the path.
    pub(super) functions: [Option<(usize, Option<&'static str>)>; 2],
    /// What stands in for each of the two.
    pub(super) detours: [usize; 2],
    /// Present unless it is the future of an `async fn` or an `async` block.
    pub(super) foreign: Option<Foreign>,
    pub(super) probes: Option<fn() -> assumptions::FutureProbes>,
}

/// What is needed of a future that is not the compiler's own.
#[derive(Clone, Copy)]
pub(super) struct Foreign {
    trial: Trial,
    /// A function that does nothing but call its `poll`.
    poller: usize,
    /// The function that returns it, whose debug info describes it.
    pub(super) maker: usize,
}

/// How the tickets of one type are told from its real futures.
pub(super) enum Marks {
    Coroutine(Marking),
    Foreign(Pattern),
}

/// Every copy of the two functions.
pub(super) struct Copies {
    pub(super) located: [Option<Located>; 2],
    pub(super) marks: Marks,
    /// Whether optimised code may hold such a future, and run code for it that is not among these.
    pub(super) is_partial: bool,
}

/// The code that compiled drops of a `T` call, and the size and alignment that follow it in a vtable. From Rust 1.97
/// that code is not `drop_in_place`. Its address is zero if there is none.
pub(crate) fn vtable_of<T>() -> [usize; 3] {
    trait Anything {}
    impl<T> Anything for T {}
    // SAFETY: a wide pointer is two words, of which the second points at a vtable of at least three.
    unsafe { *transmute::<*const (dyn Anything + '_), [*const [usize; 3]; 2]>(std::ptr::null::<T>())[1] }
}

fn poller<F: Future>(future: Pin<&mut F>, context: &mut Context<'_>) -> Poll<F::Output> {
    future.poll(context)
}

impl Code {
    pub(super) fn of<F: Future>() -> Self {
        let [glue, ..] = vtable_of::<F>();
        // An enum around a coroutine would read a ticket's state byte as its own tag, if the compiler used that niche.
        let is_coroutine = type_name::<F>().ends_with("{{closure}}") && size_of::<Option<F>>() != size_of::<F>();
        let poll = (
            F::poll as *const () as usize,
            Some(if is_coroutine { type_name::<F>() } else { type_name_of_val(&F::poll) }),
        );
        let drop = (glue, Some(type_name_of_val(&std::ptr::drop_in_place::<F>)));
        Self {
            id: Some(typeid::of::<F>()),
            name: type_name::<F>(),
            size: size_of::<F>(),
            functions: [Some(poll), if glue == 0 { None } else { Some(drop) }],
            detours: ticket::detours::<F::Output>(),
            foreign: (!is_coroutine).then_some(Foreign {
                trial: Trial::of::<F>(),
                poller: poller::<F> as *const () as usize,
                maker: 0,
            }),
            probes: Some(assumptions::probes::<()>),
        }
    }

    /// Whether it is the future of an `async fn` or an `async` block.
    pub(crate) fn is_coroutine(&self) -> bool {
        self.foreign.is_none()
    }

    /// The addresses of its `poll` and its drop glue.
    pub(crate) fn addresses(&self) -> Vec<usize> {
        let mut addresses = Vec::new();
        for function in self.functions.iter().flatten() {
            addresses.push(symbols::past_jump_thunk(function.0));
        }
        addresses
    }

    /// Whether `unchecked` would let a ticket stand in for it.
    pub(crate) fn allows_unchecked(&self, build: &Build) -> bool {
        self.copies(build, true).is_ok()
    }

    /// Finds the copies. If some are in doubt and that is `unchecked`, tickets are marked so that they can do no harm.
    pub(super) fn copies(&self, build: &Build, unchecked: bool) -> Result<Copies, Refusal> {
        if let Some(foreign) = self.foreign {
            return self.foreign_copies(foreign, build);
        }
        let obstacle = match self.locate(build, false) {
            Ok(located) => {
                self.check_assumptions(build)?;
                return Ok(Copies { located, marks: Marks::Coroutine(Marking::TopBit), is_partial: false });
            }
            Err(obstacle) => obstacle,
        };
        let is_beyond_help = matches!(obstacle, Obstacle::Merged(_) | Obstacle::Folded(_) | Obstacle::Compiler(_));
        let addresses = self.addresses();
        let marking = if self.size >= Marking::LEAST_FOR_ENDED { Marking::Ended } else { Marking::TopBit };
        let is_sound = !is_beyond_help
            && !build.is_optimised
            && (marking == Marking::Ended || addresses.iter().all(|&address| symbols::is_only_called(address, build)));
        match (is_sound, unchecked) {
            (false, _) => Err(Refusal::Unavoidable(obstacle.with_packages(&addresses, build))),
            (true, false) => Err(obstacle.with_packages(&addresses, build).into()),
            (true, true) => {
                self.check_assumptions(build)?;
                Ok(Copies { located: self.locate(build, true)?, marks: Marks::Coroutine(marking), is_partial: true })
            }
        }
    }

    /// Any code of the type's own would misread a ticket, so nothing may be in doubt.
    fn foreign_copies(&self, foreign: Foreign, build: &Build) -> Result<Copies, Refusal> {
        let unavoidable = |obstacle: Obstacle| Refusal::Unavoidable(obstacle.with_packages(&self.addresses(), build));
        let located = match self.locate(build, false) {
            Err(Obstacle::AlwaysInlined(_)) => {
                return Err(Refusal::ForeignFuture(self.name, "its `poll` is always inlined"));
            }
            located => located.map_err(unavoidable)?,
        };
        if located.iter().flatten().any(|located| located.tracks_caller) {
            return Err(Refusal::ForeignFuture(self.name, "its `poll` is #[track_caller]"));
        }
        if symbols::is_downcast_to(self.name) {
            return Err(Refusal::ForeignFuture(
                self.name,
                "the program downcasts to that type, and so may use more than `poll`",
            ));
        }
        self.check_assumptions(build)?;
        let described =
            symbols::types_at(foreign.maker).map(|types| types.result).filter(|result| result.size == self.size);
        let described = described.ok_or(Refusal::ForeignFuture(self.name, "only `debug = 2` would describe it"))?;
        // SAFETY: the function returns the type that the trial is for.
        let pattern = unsafe { Pattern::find(foreign.trial, &described) };
        let pattern = pattern.ok_or(Refusal::ForeignFuture(self.name, "it is too small to be told from a real one"))?;
        Ok(Copies { located, marks: Marks::Foreign(pattern), is_partial: false })
    }

    fn check_assumptions(&self, build: &Build) -> Result<(), Obstacle> {
        self.probes.filter(|_| !build.is_optimised).map_or(Ok(()), assumptions::require)
    }

    fn locate(&self, build: &Build, unchecked: bool) -> Result<[Option<Located>; 2], Obstacle> {
        let callers = [self.foreign.map(|foreign| foreign.poller), None];
        let [poll, drop] = [0, 1].map(|index| {
            let (address, item) = self.functions[index]?;
            let request = Request { item, caller: callers[index], unchecked, ..Request::for_pointer(address, *build) };
            Some(if item.is_some() { symbols::locate(&request) } else { symbols::every_copy(&request) })
        });
        Ok([poll.transpose()?, drop.transpose()?])
    }
}
