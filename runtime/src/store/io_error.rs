//! Copies an `io::Error`, which is not `Clone`.
//!
//! An error with no payload, or with a text payload, is copied exactly. Any other payload is replaced by a
//! [`PrintedError`]. Downcasting that would give a wrong answer, so the downcast panics and says why.

use super::shape::{Duplicate, Shape, View};
use crate::dispatch::{self, Detour};
use crate::thread::{Busy, NoFork};
use std::any::TypeId;
use std::cell::Cell;
use std::error::Error;
use std::sync::OnceLock;
use std::{fmt, io, mem::transmute};

/// The shape of an `io::Error`.
pub struct IoError;

/// What history keeps of an `io::Error`.
pub struct ErrorCopy(ErrorParts);

enum ErrorParts {
    /// The error has no payload.
    Bare(io::Error),
    Text(io::ErrorKind, String),
    Other(io::ErrorKind, PrintedError),
}

/// The `Display` and `Debug` text of a payload and of each of its sources. It prints as the payload did.
#[derive(Clone)]
struct PrintedError {
    display: String,
    debug: String,
    source: Option<Box<PrintedError>>,
}

impl PrintedError {
    fn of(error: &dyn Error) -> Self {
        let source = error.source().map(|source| Box::new(Self::of(source)));
        Self { display: error.to_string(), debug: format!("{error:?}"), source }
    }
}

impl fmt::Display for PrintedError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.display)
    }
}

impl fmt::Debug for PrintedError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.debug)
    }
}

impl Error for PrintedError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.source.as_deref()?)
    }
}

impl fmt::Debug for ErrorCopy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        IoError::restore(self).fmt(out)
    }
}

/// Copies an error that has no payload. Returns `None` if such an error may own memory in this version of std.
fn copy_bare(error: &io::Error) -> Option<io::Error> {
    static OWNS_NOTHING: OnceLock<bool> = OnceLock::new();
    assert!(error.get_ref().is_none());
    let (_busy, _no_fork) = (Busy::enter(), NoFork::enter());
    let owns_nothing = *OWNS_NOTHING.get_or_init(|| {
        is_made_without_allocating(|| io::Error::from_raw_os_error(1))
            && is_made_without_allocating(|| io::ErrorKind::NotFound.into())
            && is_made_without_allocating(|| io::Read::read_exact(&mut &[][..], &mut [0]).unwrap_err())
    });
    // SAFETY: such an error is a code, a kind or a reference to a static message, and the samples of each own nothing.
    owns_nothing.then(|| unsafe { std::ptr::read(error) })
}

/// Whether two errors from `make` are the same word. If each owned memory, they would hold different addresses.
fn is_made_without_allocating(make: fn() -> io::Error) -> bool {
    // SAFETY: the error is one word, which std uses in full for a tagged pointer.
    let word = |error: &io::Error| unsafe { (&raw const *error).cast::<usize>().read() };
    let (one, other) = (make(), make());
    size_of::<io::Error>() == size_of::<usize>() && word(&one) == word(&other)
}

impl Shape<io::Error> for IoError {
    type Owned = ErrorCopy;
    const LIMIT: &'static str = "an `io::Error`'s payload is not `Clone`";

    fn copy(error: &io::Error) -> Option<ErrorCopy> {
        let Some(payload) = error.get_ref() else { return Some(ErrorCopy(ErrorParts::Bare(copy_bare(error)?))) };
        // With no copy, an assertion on the error fails and gives `LIMIT` as the reason. That is safer than a copy whose
        // downcast would give a wrong answer.
        let method = TypeIdMethod::get()?;
        if method.is_text(payload) {
            return Some(ErrorCopy(ErrorParts::Text(error.kind(), payload.to_string())));
        }
        method.is_guarded.then(|| ErrorCopy(ErrorParts::Other(error.kind(), PrintedError::of(payload))))
    }
}

impl Duplicate<io::Error> for IoError {
    fn restore(copy: &ErrorCopy) -> io::Error {
        match &copy.0 {
            ErrorParts::Bare(error) => copy_bare(error).expect("it was copied before"),
            ErrorParts::Text(kind, text) => io::Error::new(*kind, text.clone()),
            ErrorParts::Other(kind, printed) => io::Error::new(*kind, printed.clone()),
        }
    }

    /// The code under test gets this duplicate, so its payload is plain text, whose downcast never panics.
    fn duplicate(error: &io::Error) -> Option<io::Error> {
        let Some(payload) = error.get_ref() else { return copy_bare(error) };
        Some(io::Error::new(error.kind(), payload.to_string()))
    }
}

impl View<'_, '_, io::Error> for IoError {
    type Seen = io::Error;
    type Room = ();
    fn view(copy: &ErrorCopy, _room: &mut Option<()>) -> io::Error {
        Self::restore(copy)
    }
}

/// The hidden method of `Error` behind `is` and every downcast. Stable Rust can neither call it nor override it.
#[derive(Clone, Copy)]
struct TypeIdMethod {
    /// The method's index in a vtable.
    index: usize,
    /// Whether a downcast of a [`PrintedError`] panics. If it does not, no such error may be made.
    is_guarded: bool,
}

type GetTypeId = fn(*const ()) -> TypeId;
/// A `&dyn Error`, as its data and its vtable.
type RawError = (*const (), *const GetTypeId);

impl TypeIdMethod {
    /// Finds the method, and tries to put a detour on [`PrintedError`]'s version of it.
    fn get() -> Option<Self> {
        static METHOD: OnceLock<Option<TypeIdMethod>> = OnceLock::new();
        let _busy = Busy::enter();
        let _no_fork = NoFork::enter();
        *METHOD.get_or_init(|| {
            let method = Self::find()?;
            let printed = PrintedError { display: String::new(), debug: String::new(), source: None };
            let detour = Detour { code: panic_on_downcast as GetTypeId as usize, context: 0 };
            // SAFETY: a vtable holds the start of a function, and the detour has its signature.
            let hooked = unsafe { dispatch::hook_copy(method.of(&printed) as usize, None, None, Some(detour)) };
            Some(Self { is_guarded: hooked.is_ok(), ..method })
        })
    }

    /// Finds the method's index by calling `is` on an error with a vtable of ours, in which each entry records its
    /// index.
    fn find() -> Option<Self> {
        fn note<const INDEX: usize>(called: *const ()) -> TypeId {
            // SAFETY: the data is the cell below.
            unsafe { &*called.cast::<Cell<Option<usize>>>() }.set(Some(INDEX));
            TypeId::of::<()>()
        }
        macro_rules! vtable {
            ($($index:literal)*) => { [0, 0, 1, $(note::<$index> as GetTypeId as usize),*] };
        }
        // A vtable starts with the drop glue, the size and the alignment.
        let vtable = vtable!(3 4 5 6 7 8 9 10 11 12 13 14 15);
        let called = Cell::new(None);
        let raw: RawError = ((&raw const called).cast(), vtable.as_ptr().cast());
        // SAFETY: `is` calls only the method in question, whose signature every entry has.
        unsafe { transmute::<RawError, &dyn Error>(raw) }.is::<fmt::Error>();
        let method = Self { index: called.get()?, is_guarded: false };
        (method.of(&fmt::Error)(std::ptr::dangling()) == TypeId::of::<fmt::Error>()).then_some(method)
    }

    fn of(self, error: &dyn Error) -> GetTypeId {
        // SAFETY: every vtable of the trait has the method at this place.
        unsafe { *transmute::<&dyn Error, RawError>(error).1.add(self.index) }
    }

    /// Whether a payload is of the private type that std makes from a string.
    fn is_text(self, payload: &dyn Error) -> bool {
        let type_of = |error: &dyn Error| self.of(error)((&raw const *error).cast());
        type_of(payload) == type_of(&*Box::<dyn Error + Send + Sync>::from(String::new()))
    }
}

fn panic_on_downcast(_printed: *const ()) -> TypeId {
    let _busy = Busy::enter();
    panic!(
        "cannot tell the type of an io::Error's payload: it is not `Clone`, so history has only its text\n\
         help: match on the error's `kind()` or `to_string()`, or look at the error where the code under test gets it"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_that_owns_memory_is_told_from_one_that_does_not() {
        assert!(!is_made_without_allocating(|| io::Error::other("owned")));
        assert_eq!(copy_bare(&io::Error::from_raw_os_error(2)).unwrap().raw_os_error(), Some(2));
    }
}
