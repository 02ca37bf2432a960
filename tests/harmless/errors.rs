//! An `io::Error` in history never gives a wrong answer.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::error::Error;
use std::fmt;
use std::io::{self, ErrorKind, Read};

#[derive(Debug)]
struct Corrupt(fmt::Error);

impl fmt::Display for Corrupt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("bad checksum")
    }
}

impl Error for Corrupt {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}

fn fail(error: io::Error) -> io::Result<()> {
    Err(error)
}

fn corrupt() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Corrupt(fmt::Error))
}

fn is_corrupt(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|payload| payload.is::<Corrupt>())
}

#[test]
fn a_copy_prints_as_the_error_did() {
    let errors: [fn() -> io::Error; 5] = [
        corrupt,
        || io::Error::other("on fire"),
        || io::Error::from_raw_os_error(2),
        || ErrorKind::TimedOut.into(),
        || io::empty().read_exact(&mut [0]).unwrap_err(),
    ];
    let facts = |error: &io::Error| {
        let source = error.source().map(ToString::to_string);
        (format!("{error} {error:?}"), error.kind(), error.raw_os_error(), error.get_ref().is_some(), source)
    };
    let _spy = spy!(fail);
    for error in errors {
        fail(error()).unwrap_err();
        assert_eq!(assert_called!(fail(_) -> Err(copy) => facts(&copy)), facts(&error()));
    }
}

#[test]
fn asking_for_the_type_of_a_payload_that_was_not_copied_fails() {
    let _spy = spy!(fail);
    fail(corrupt()).unwrap_err();
    let questions: [fn(); 3] = [
        || refute_called!(fail(_) -> Err(error) if is_corrupt(&error)),
        || refute_called!(fail(error) if error.source().is_some_and(|source| source.is::<fmt::Error>())),
        || drop(assert_called!(fail(error) => error).downcast::<Corrupt>()),
    ];
    for question in questions {
        assert_contains(&failure(question), "cannot tell the type of an io::Error's payload");
    }
}

#[test]
fn a_payload_of_text_is_known_not_to_be_of_another_type() {
    let _spy = spy!(fail);
    fail(io::Error::other("on fire")).unwrap_err();
    refute_called!(fail(_) -> Err(error) if is_corrupt(&error));
}
