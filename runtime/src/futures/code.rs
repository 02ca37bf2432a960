//! Finds every copy of a future type's `poll` and drop glue, and decides whether a ticket can replace its values.

use super::foreign::{Pattern, Trial};
use super::marking::Marking;
use crate::callers::{self, Located, Obstacle, Request};
use crate::hook::Refusal;
use crate::program::past_jump_thunk;
use crate::program::types::{namesakes::is_downcast_to, types_at};
use crate::rustc::{Assumption, Build, drop::glue, future_state, names};
use patchling_image::Name;
use std::any::{TypeId, type_name, type_name_of_val};
use std::pin::Pin;
use std::task::{Context, Poll};

/// A type of future, and one copy of its code.
#[derive(Clone, Copy)]
pub(crate) struct Code {
    /// It is absent for a type that is known only from the debug info.
    pub(super) id: Option<TypeId>,
    pub(super) name: &'static str,
    pub(super) size: usize,
    /// Its `poll` and its drop glue, where the executable has them: the address and, if it is known, the path.
    pub(super) functions: [Option<(usize, Option<&'static str>)>; 2],
    /// The detour for each of those two functions.
    pub(super) detours: [usize; 2],
    /// A function that does nothing but call its `poll`, and so shows whether `poll` is always inlined. It is absent
    /// for a type that is known only from the debug info.
    pub(super) poller: Option<usize>,
    /// It is absent for the future of an `async fn` or an `async` block.
    pub(super) foreign: Option<Foreign>,
    /// Checks what tickets assume of the compiler, with probes that the macro's crate has compiled.
    pub(super) check: Option<fn() -> Result<(), Assumption>>,
}

/// What is needed of a future that is not the compiler's own.
#[derive(Clone, Copy)]
pub(super) struct Foreign {
    trial: Trial,
    /// The function that returns it, whose debug info describes it.
    pub(super) maker: usize,
}

/// How the tickets of one type are told from its real futures.
pub(super) enum Marks {
    Coroutine(Marking),
    Foreign(Pattern),
}

/// Every copy of a future type's `poll` and drop glue.
pub(super) struct Copies {
    pub(super) located: [Option<Located>; 2],
    pub(super) marks: Marks,
    /// Whether optimised code may hold such a future, and run code for it that is not among these.
    pub(super) is_partial: bool,
}

fn poller<F: Future>(future: Pin<&mut F>, context: &mut Context<'_>) -> Poll<F::Output> {
    future.poll(context)
}

impl Code {
    pub(super) fn of<F: Future>(detours: [usize; 2]) -> Self {
        // An enum around a coroutine would read a ticket's state byte as its own tag, if the compiler used that niche.
        let is_coroutine = names::is_closure_or_async(type_name::<F>()) && size_of::<Option<F>>() != size_of::<F>();
        let poll = (
            F::poll as *const () as usize,
            Some(if is_coroutine { type_name::<F>() } else { type_name_of_val(&F::poll) }),
        );
        Self {
            id: Some(typeid::of::<F>()),
            name: type_name::<F>(),
            size: size_of::<F>(),
            functions: [Some(poll), glue::of::<F>().map(|(address, path)| (address, Some(path)))],
            detours,
            poller: Some(poller::<F> as *const () as usize),
            foreign: (!is_coroutine).then_some(Foreign { trial: Trial::of::<F>(), maker: 0 }),
            check: Some(future_state::require::<()>),
        }
    }

    /// Whether it is the future of an `async fn` or an `async` block.
    pub(crate) fn is_coroutine(&self) -> bool {
        self.foreign.is_none()
    }

    /// The addresses of its `poll` and its drop glue.
    pub(crate) fn addresses(&self) -> Vec<usize> {
        self.functions.iter().flatten().map(|function| past_jump_thunk(function.0)).collect()
    }

    /// Whether `unchecked` would allow tickets for this type.
    pub(crate) fn allows_unchecked(&self, build: &Build) -> bool {
        self.copies(build, true).is_ok()
    }

    /// Finds the copies. If some are in doubt and the patch is `unchecked`, tickets are marked so that a missed copy
    /// does no harm with one.
    pub(super) fn copies(&self, build: &Build, unchecked: bool) -> Result<Copies, Refusal> {
        if let Some(foreign) = self.foreign {
            return self.foreign_copies(foreign, build);
        }
        let obstacle = match self.locate(build, false) {
            Ok(located) => {
                self.check_assumptions(build)?;
                return Ok(Copies { located, marks: Marks::Coroutine(Marking::TopBit), is_partial: false });
            }
            // Every `.await` has its own copy of such a `poll`, and would take a ticket for a future that has ended.
            Err(obstacle @ Obstacle::AlwaysInlined(..)) => return Err(Refusal::Unavoidable(obstacle)),
            Err(obstacle) => obstacle,
        };
        let is_beyond_help = matches!(
            obstacle,
            Obstacle::Merged(_) | Obstacle::MergedInStd(..) | Obstacle::Folded(_) | Obstacle::Compiler(_)
        );
        let addresses = self.addresses();
        let marking = if self.size >= Marking::LEAST_FOR_ENDED { Marking::Ended } else { Marking::TopBit };
        let is_sound = !is_beyond_help
            && !build.is_optimised
            && (marking == Marking::Ended || addresses.iter().all(|&address| callers::is_only_called(address, build)));
        match (is_sound, unchecked) {
            (false, _) => Err(Refusal::Unavoidable(obstacle.with_packages(&addresses, build))),
            (true, false) => Err(obstacle.with_packages(&addresses, build).into()),
            (true, true) => {
                self.check_assumptions(build)?;
                Ok(Copies { located: self.locate(build, true)?, marks: Marks::Coroutine(marking), is_partial: true })
            }
        }
    }

    /// Any unhooked code of a foreign type would misread a ticket, so no copy may be in doubt.
    fn foreign_copies(&self, foreign: Foreign, build: &Build) -> Result<Copies, Refusal> {
        let unavoidable = |obstacle: Obstacle| Refusal::Unavoidable(obstacle.with_packages(&self.addresses(), build));
        let located = match self.locate(build, false) {
            Err(Obstacle::AlwaysInlined(..)) => {
                return Err(Refusal::ForeignFuture(self.name, "its `poll` is always inlined"));
            }
            located => located.map_err(unavoidable)?,
        };
        if located.iter().flatten().any(|located| located.tracks_caller) {
            return Err(Refusal::ForeignFuture(self.name, "its `poll` is #[track_caller]"));
        }
        if is_downcast_to(Name(self.name)) {
            return Err(Refusal::ForeignFuture(
                self.name,
                "the program downcasts to that type, and so may use more than `poll`",
            ));
        }
        self.check_assumptions(build)?;
        let described = types_at(foreign.maker).map(|types| types.result).filter(|result| result.size == self.size);
        let described = described.ok_or(Refusal::UndescribedFuture(self.name))?;
        // SAFETY: the function returns the type that the trial is for.
        let pattern = unsafe { Pattern::find(foreign.trial, &described) };
        let pattern = pattern.ok_or(Refusal::ForeignFuture(self.name, "it is too small to be told from a real one"))?;
        Ok(Copies { located, marks: Marks::Foreign(pattern), is_partial: false })
    }

    fn check_assumptions(&self, build: &Build) -> Result<(), Assumption> {
        self.check.filter(|_| !build.is_optimised).map_or(Ok(()), |check| check())
    }

    fn locate(&self, build: &Build, unchecked: bool) -> Result<[Option<Located>; 2], Obstacle> {
        let pollers = [self.poller, None];
        let [poll, drop] = [0, 1].map(|index| {
            let (address, item) = self.functions[index]?;
            let request = Request { item, caller: pollers[index], unchecked, ..Request::for_pointer(address, *build) };
            Some(if item.is_some() { callers::locate(&request) } else { callers::every_copy(&request) })
        });
        Ok([poll.transpose()?, drop.transpose()?])
    }
}
