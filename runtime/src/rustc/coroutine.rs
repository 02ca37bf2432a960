//! Finds the functions that the compiler made for the future of an `async fn` or an `async` block.

use super::{drop::glue, names};
use crate::program::PROGRAM;
use crate::program::types::namesakes::{self, MangledAt};
use crate::program::types::{identity, layout};
use patchling_image::{Demangled, Members, Name, Symbol, Type};
use std::sync::LazyLock;

/// The code of one future type.
pub(crate) struct FutureCode {
    /// The address of a copy of the future's `poll`. It is zero if the program never polls the future.
    pub(crate) poll: usize,
    /// The address of a copy of the future's drop glue, if the program has one.
    pub(crate) drop: Option<usize>,
}

static BODIES: LazyLock<Vec<MangledAt>> = LazyLock::new(|| namesakes::functions_where(Symbol::may_be_async_body));

impl FutureCode {
    /// Returns `None` for any other type, and for a future whose code cannot be told from that of a namesake.
    pub(crate) fn of(future: &Type) -> Option<Self> {
        Some(Self { poll: poll_of(future)?, drop: glue::copies(future)?.first().copied() })
    }

    /// Returns the `Poll<T>` that the future's `poll` returns. The inner value is absent if nothing polls the future.
    pub(crate) fn polled_type(future: &Type) -> Option<Option<Type>> {
        let poll = poll_of(future)?;
        if poll == 0 { Some(None) } else { Some(Some(PROGRAM.debug.as_ref()?.prototype(poll)?.result)) }
    }
}

/// Returns the address of a copy of the future's `poll`, or zero if the program has none.
fn poll_of(future: &Type) -> Option<usize> {
    let (body, debug) = (names::async_body(future.name)?, PROGRAM.debug.as_ref()?);
    let candidates = namesakes::mentioning(&BODIES, Name(future.name).base()).into_iter().map(|found| found.1);
    let mut copies: Vec<_> = candidates.filter(|&address| debug.body_path(address).as_ref() == Some(&body)).collect();
    if copies.is_empty() {
        return Some(0);
    } else if let Some(&own) = copies.iter().find(|&&poll| polled_by(poll).is_some_and(|it| it.id == future.id)) {
        return Some(own);
    }
    copies.retain(|&poll| polled_by(poll).is_none_or(|polled| layout::are_same(&polled, future)));
    let is_in_doubt = namesakes::may_differ(&copies, Name(future.name)) || identity::has_twin(future);
    copies.first().copied().filter(|_| !is_in_doubt)
}

/// Returns the future that the function at `poll` takes, pinned.
fn polled_by(poll: usize) -> Option<Type> {
    let Members::Struct(pin) = layout::members(&layout::parameters_at(poll)?.first()?.of_type)? else { return None };
    layout::content(&pin.first()?.of_type)
}

/// Whether the debug info names an async body of this future's function that has no symbol. A `poll` that was inlined
/// into every `.await` leaves only that trace.
pub(crate) fn has_body_without_symbol(future: &Type) -> bool {
    let ([function, _], Some(debug)) = (Name(future.name).words_in_symbols(), &PROGRAM.debug) else { return false };
    let is_body = |found: Demangled| {
        let path = found.name().without_arguments();
        Name(&path).last_segment().starts_with('{')
            && path.rsplit("::").find(|it| !it.starts_with('{')) == Some(function)
    };
    let is_trace = |name| Demangled::parse(name).is_some_and(is_body) && PROGRAM.starting_with(name).is_empty();
    !function.is_empty() && debug.mangled_names(function).into_iter().any(is_trace)
}
