//! Finds the functions that the compiler made for the future of an `async fn` or an `async` block.

use super::{drop::glue, names};
use crate::program::PROGRAM;
use crate::program::types::layout;
use crate::program::types::namesakes::{self, MangledAt};
use patchling_image::{Demangled, Members, Name, Symbol, Type};
use std::sync::LazyLock;

/// The code of one future type.
pub(crate) struct FutureCode {
    /// The address of a copy of the future's `poll`. It is zero if the program never polls the future.
    pub(crate) poll: usize,
    /// The address of a copy of the future's drop glue, if the program has one.
    pub(crate) drop: Option<usize>,
    /// The name of the future's output type. Only `poll` tells that, so without a `poll` the name is empty.
    pub(crate) output: &'static str,
    pub(crate) output_size: usize,
}

static BODIES: LazyLock<Vec<MangledAt>> = LazyLock::new(|| namesakes::functions_where(Symbol::may_be_async_body));

impl FutureCode {
    /// Returns `None` for any other type, and for a future whose code cannot be told from that of a namesake.
    pub(crate) fn of(future: &Type) -> Option<Self> {
        let (body, debug) = (names::async_body(future.name)?, PROGRAM.debug.as_ref()?);
        let candidates = namesakes::mentioning(&BODIES, Name(future.name).base()).into_iter().map(|found| found.1);
        let copies: Vec<_> = candidates.filter(|&address| debug.body_path(address).as_ref() == Some(&body)).collect();
        if namesakes::may_differ(&copies, Name(future.name)) {
            return None;
        }
        let drop = glue::copies(future)?.first().copied();
        let (output, output_size) = copies.iter().find_map(|&poll| output_of(poll)).unwrap_or_default();
        Some(Self { poll: copies.first().copied().unwrap_or(0), drop, output, output_size })
    }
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

/// Returns the name and the size of the `T` in the `Poll<T>` that the function at `poll` returns.
fn output_of(poll: usize) -> Option<(&'static str, usize)> {
    let result = PROGRAM.debug.as_ref()?.prototype(poll)?.result;
    let Members::Enum { variants, .. } = layout::members(&result)? else { return None };
    let ready = variants.iter().find_map(|variant| variant.fields.first())?;
    Some((Name(result.name).arguments().first()?.0, ready.of_type.size))
}
