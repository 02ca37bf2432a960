//! Finds every copy of a future type's `poll` and drop glue, and decides whether a ticket can stand in for it.

use super::assumptions;
use super::marking::Marking;
use super::ticket;
use crate::hook::Refusal;
use crate::symbols::{self, Build, Located, Obstacle, Request};
use std::any::{TypeId, type_name, type_name_of_val};
use std::mem::transmute;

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
    /// Whether it is the future of an `async fn` or an `async` block, with no niche for an enum around it to use.
    pub(crate) is_coroutine: bool,
    pub(super) probes: Option<fn() -> assumptions::Probes>,
}

/// Every copy of the two functions.
pub(super) struct Copies {
    pub(super) located: [Option<Located>; 2],
    pub(super) marking: Marking,
    /// Whether optimised code may hold such a future, and run code for it that is not among these.
    pub(super) is_partial: bool,
}

/// The code that compiled drops of a `T` call, and the size and alignment that follow it in a vtable. From Rust 1.97
/// that code is not `drop_in_place`. Its address is zero if there is none.
pub(super) fn vtable_of<T>() -> [usize; 3] {
    trait Anything {}
    impl<T> Anything for T {}
    // SAFETY: a wide pointer is two words, of which the second points at a vtable of at least three.
    unsafe { *transmute::<*const (dyn Anything + '_), [*const [usize; 3]; 2]>(std::ptr::null::<T>())[1] }
}

impl Code {
    pub(super) fn of<F: Future>() -> Self {
        let [glue, ..] = vtable_of::<F>();
        let poll = (F::poll as *const () as usize, Some(type_name::<F>()));
        let drop = (glue, Some(type_name_of_val(&std::ptr::drop_in_place::<F>)));
        Self {
            id: Some(typeid::of::<F>()),
            name: type_name::<F>(),
            size: size_of::<F>(),
            functions: [Some(poll), if glue == 0 { None } else { Some(drop) }],
            detours: ticket::detours::<F::Output>(),
            is_coroutine: type_name::<F>().ends_with("{{closure}}") && size_of::<Option<F>>() != size_of::<F>(),
            probes: Some(assumptions::probes::<()>),
        }
    }

    /// The addresses of its `poll` and its drop glue.
    pub(crate) fn addresses(&self) -> Vec<usize> {
        self.functions.iter().flatten().map(|function| symbols::past_jump_thunk(function.0)).collect()
    }

    /// Whether `unchecked` would let a ticket stand in for it.
    pub(crate) fn allows_unchecked(&self, build: &Build) -> bool {
        self.copies(build, true).is_ok()
    }

    /// Finds the copies. If some are in doubt and that is `unchecked`, tickets are marked so that they can do no harm.
    pub(super) fn copies(&self, build: &Build, unchecked: bool) -> Result<Copies, Refusal> {
        if !self.is_coroutine {
            return Err(Refusal::ForeignFuture(self.name));
        }
        let obstacle = match self.locate(build, false) {
            Ok(located) => {
                self.check_assumptions(build)?;
                return Ok(Copies { located, marking: Marking::TopBit, is_partial: false });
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
                Ok(Copies { located: self.locate(build, true)?, marking, is_partial: true })
            }
        }
    }

    fn check_assumptions(&self, build: &Build) -> Result<(), Obstacle> {
        self.probes.filter(|_| !build.is_optimised).map_or(Ok(()), assumptions::require)
    }

    fn locate(&self, build: &Build, unchecked: bool) -> Result<[Option<Located>; 2], Obstacle> {
        let [poll, drop] = self.functions.map(|function| {
            let (address, item) = function?;
            let request = Request { item, unchecked, ..Request::for_pointer(address, *build) };
            Some(if item.is_some() { symbols::locate(&request) } else { symbols::every_copy(&request) })
        });
        Ok([poll.transpose()?, drop.transpose()?])
    }
}
