//! A strict spy on a type, and the line that it gives for each kind of method.

use super::REAL_CALLS;
use super::net::{self, Client, Ping};
use crate::common::*;
use patchling::prelude::*;
use std::io::Write;

#[test]
fn a_strict_type_covers_its_traits_and_its_impls_elsewhere_but_not_what_is_derived() {
    let _client = spy!(mod Client).strict();
    let mut client = Client(1);
    assert_eq!(format!("{:?}", client.clone()), "Client(1)");
    assert_contains(&failure(|| client.get("/")), "patch!(crate::strict_modules::net::Client::get, ..)");
    assert_contains(&failure(|| client.reset()), "patch!(crate::strict_modules::net::Client::reset, ..)");
    assert_contains(&failure(|| client.ping()), "net::Client as crate::strict_modules::net::Ping>::ping, ..)");
    // A PDB does not name the type of a trait's method that is private to one object file.
    if !cfg!(target_env = "msvc") {
        assert_contains(&failure(|| client.write_all(b"hi")), "net::Client as std::io::Write>::write, ..)");
    }
    assert_eq!(REAL_CALLS.get(), 0);
    let _ping = patch!(<crate::strict_modules::net::Client as crate::strict_modules::net::Ping>::ping, false);
    assert!(!client.ping());
}

#[test]
fn a_generic_type_is_strict_in_every_instance() {
    let _pool = spy!(mod net::Pool).strict();
    assert_contains(&failure(|| net::Pool(1_u8).size()), "patch!(crate::strict_modules::net::Pool::size, ..)");
    assert_contains(&failure(|| net::Pool("a").size()), "is strict");
}

#[test]
fn a_type_of_another_crate_is_named_as_that_crate_exports_it() {
    let agent = ureq::Agent::new_with_defaults();
    let _agent = spy!(mod ureq::Agent).strict();
    assert_contains(&failure(|| agent.get("http://127.0.0.1:1/")), "patch!(ureq::Agent::get, passthrough())");
    let _patch = patch!(ureq::Agent::config, passthrough());
    assert!(!agent.config().https_only());
}

// A PDB does not name the type of a trait's method that is private to one object file.
#[cfg(not(target_env = "msvc"))]
#[test]
fn a_trait_of_another_crate_is_named_without_its_private_module() {
    use std::task::{Context, Poll, Waker};
    use std::{io, pin::Pin};
    use tokio::io::{AsyncRead, ReadBuf};
    struct Wire;
    impl AsyncRead for Wire {
        fn poll_read(self: Pin<&mut Self>, _: &mut Context<'_>, _: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
            Poll::Pending
        }
    }
    let _wire = spy!(mod Wire).strict();
    let read = || Pin::new(&mut Wire).poll_read(&mut Context::from_waker(Waker::noop()), &mut ReadBuf::new(&mut []));
    assert_contains(&failure(read), "Wire as AsyncRead>::poll_read, ..)");
}
