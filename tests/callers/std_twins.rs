//! The standard library has one piece of code for some methods of its sockets.
//!
//! No test in this executable may use the datagram sockets, as they are the twins of the methods that are patched here.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};

#[test]
fn a_method_is_patched_if_the_program_has_no_socket_of_its_twins_type() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut stream = TcpStream::connect(server.local_addr().unwrap()).unwrap();
    stream.set_nonblocking(true).unwrap();
    let _read = patch!(<TcpStream as Read>::read, Err(ErrorKind::ConnectionReset.into()));
    let _write = patch!(<TcpStream as Write>::write, Err(ErrorKind::BrokenPipe.into()));
    assert_eq!(stream.read(&mut [0; 4]).unwrap_err().kind(), ErrorKind::ConnectionReset);
    assert_eq!(stream.write_all(b"tea").unwrap_err().kind(), ErrorKind::BrokenPipe);
}

#[test]
fn a_method_whose_twin_may_be_called_is_refused_with_no_advice_on_profiles() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let message = failure(|| patch!(TcpStream::ttl, Ok(1)));
    assert_eq!(
        message,
        "cannot patch std::net::tcp::TcpStream::ttl: the precompiled standard library has one piece of code for it and \
         for std::net::tcp::TcpListener::ttl, so a patch would change both, and this program uses TcpListener\n\
         help: patch a function that calls it, or the C function that it calls\n\
         help: or accept that both are patched: patch!(unchecked f, ..)"
    );
    assert_ne!(server.ttl().unwrap(), 1);
}

#[test]
fn a_twin_that_is_no_socket_is_always_refused() {
    assert_contains(&failure(|| spy!(<std::process::ChildStdout as Read>::read)), "nothing tells which of them");
}
