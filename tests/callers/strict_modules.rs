//! `spy!(mod path).strict()`

use crate::common::*;
use patchling::prelude::*;
use pollster::block_on;
use std::cell::Cell;
use std::io::Write;

thread_local!(static REAL_CALLS: Cell<u32> = const { Cell::new(0) });

fn real<T>(result: T) -> T {
    REAL_CALLS.set(REAL_CALLS.get() + 1);
    result
}

mod shop {
    pub mod db {
        use super::super::real;

        pub fn count() -> u64 {
            real(100)
        }

        pub fn find(id: u32) -> Option<u32> {
            real(Some(id))
        }

        pub fn has_no_rows() -> bool {
            count() == 0
        }

        pub fn lookup(key: impl AsRef<str>) -> usize {
            real(key.as_ref().len())
        }

        pub fn transaction(work: impl FnOnce() -> u32) -> u32 {
            real(work())
        }

        pub async fn fetch(id: u32) -> u32 {
            real(id)
        }

        pub extern "C" fn version() -> u32 {
            3
        }

        pub extern "C" fn on_signal() -> u64 {
            count()
        }
    }

    pub mod service {
        pub fn count_or_zero() -> u64 {
            std::panic::catch_unwind(|| super::db::count() + 1).unwrap_or(0)
        }

        pub async fn count() -> u64 {
            super::db::count()
        }

        pub extern "C" fn callback() -> u64 {
            super::db::count()
        }

        pub struct Report;

        impl std::fmt::Debug for Report {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(out, "{} rows", super::db::count())
            }
        }

        impl Clone for Report {
            fn clone(&self) -> Self {
                super::db::count();
                Self
            }
        }

        impl Drop for Flusher {
            fn drop(&mut self) {
                super::db::count();
            }
        }

        pub struct Flusher;

        pub fn show(_report: &Report) {}

        pub fn file(_report: &Report, _copies: u8) {}
    }
}
use shop::{db, service};

mod net {
    use super::real;

    pub trait Ping {
        fn ping(&self) -> bool;
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Client(pub u8);

    impl Client {
        pub fn get(&self, path: &str) -> usize {
            real(path.len())
        }
    }

    impl Ping for Client {
        fn ping(&self) -> bool {
            real(true)
        }
    }

    impl std::io::Write for Client {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            real(Ok(bytes.len()))
        }

        fn flush(&mut self) -> std::io::Result<()> {
            real(Ok(()))
        }
    }

    pub struct Session;

    impl Session {
        pub fn send(&self) {
            real(())
        }

        pub fn close(&mut self) {
            real(())
        }
    }

    impl Drop for Session {
        fn drop(&mut self) {
            self.close();
        }
    }

    pub struct Pool<T>(pub T);

    impl<T> Pool<T> {
        pub fn size(&self) -> usize {
            real(1)
        }
    }
}
use net::{Client, Ping};

mod admin {
    impl super::Client {
        pub fn reset(&self) {
            super::real(())
        }
    }
}

#[test]
fn a_strict_module_lets_no_real_function_run() {
    let _db = spy!(mod shop::db).strict();
    let _count = patch!(shop::db::count, 5);
    assert_eq!(shop::db::count(), 5);
    assert_eq!(
        failure(|| shop::db::find(1)),
        "unexpected call callers::strict_modules::shop::db::find(..): the spy on shop::db is strict, and no patch answers it\n\
         help: answer it with `let _patch = patch!(crate::strict_modules::shop::db::find, ..);`\n\
         help: or let it run with `let _patch = patch!(crate::strict_modules::shop::db::find, passthrough());`\n\
         help: if it is private, name it with expose!"
    );
    assert_eq!(REAL_CALLS.get(), 0);
    assert_called!(db::find, times = 1);

    let _patch = patch!(crate::strict_modules::shop::db::find, passthrough());
    assert_eq!(db::find(1), Some(1));
}

#[test]
fn an_older_patch_answers_until_it_ends_and_the_spy_stops_nothing_after_its_own_end() {
    let count = patch!(db::count, 5);
    let spy = spy!(mod db);
    assert_eq!(db::find(1), Some(1));
    let spy = spy.strict();
    assert_eq!(db::count(), 5);
    assert_contains(&failure(|| db::find(1)), "is strict");
    drop(count);
    assert_contains(&failure(|| db::count() + 1), "is strict");
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test");
    drop(spy);
    assert_eq!(db::count(), 100);
}

#[test]
fn a_call_that_no_pattern_matches_is_stopped_and_shown() {
    let _db = spy!(mod db).strict();
    let _find = patch!(db::find(1), None);
    assert_eq!(db::find(1), None);
    let message = failure(|| db::find(2));
    assert_contains(&message, "db::find(2): the spy on db is strict, and the patterns of its patches do not match");
    assert_eq!(REAL_CALLS.get(), 0);
}

#[test]
fn a_spy_on_one_function_lets_nothing_through_but_shows_and_drops_the_arguments() {
    mod outbox {
        pub fn push(_priority: u8, _job: crate::common::Counted) {}
    }
    let drops = Drops::default();
    let _spies = [spy!(mod outbox).strict(), spy!(outbox::push)];
    assert_contains(&failure(|| outbox::push(4, drops.value())), "push(4, Counted(");
    assert_eq!(drops.count(), 1);
    assert_contains(&failure(|| spy!(db::count).strict()), "cannot be strict");
}

#[test]
fn the_real_function_runs_where_the_test_asks_for_it() {
    let _db = spy!(mod db).strict();
    assert_eq!(original!(db::count)(), 100);
    let _count = patch!(db::count, || db::count() + original!(db::count)());
    assert_eq!(db::count(), 200);
    let _find = expect!(db::find(3));
    assert_eq!(db::find(3), Some(3));
}

#[test]
fn what_a_passed_function_calls_needs_its_own_patch() {
    let _db = spy!(mod db).strict();
    let _has_no_rows = patch!(db::has_no_rows, passthrough());
    assert_contains(&failure(|| !db::has_no_rows()), "db::count(..)");
    let _count = patch!(db::count, 0);
    assert!(db::has_no_rows());
}

#[test]
fn an_async_function_is_stopped_when_it_is_called() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| drop(db::fetch(1))), "patch!(crate::strict_modules::shop::db::fetch, ..)");
    let _real = patch!(db::fetch(1), passthrough());
    let _wrapped = patch!(db::fetch(2), async |id| db::fetch(id).await + 1);
    assert_eq!((block_on(db::fetch(1)), block_on(db::fetch(2))), (1, 3));
    assert_contains(&failure(|| drop(db::fetch(3))), "db::fetch(3)");
}

#[test]
fn a_bare_name_answers_every_instance_and_a_named_instance_only_itself() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| db::lookup(String::new())), "patch!(crate::strict_modules::shop::db::lookup, ..)");
    let one = patch!(db::lookup as fn(&'static str) -> _, 1);
    assert_eq!(db::lookup("tea"), 1);
    assert_contains(&failure(|| db::lookup(String::new())), "is strict");
    drop(one);
    let _tea = patch!(db::lookup("tea"), 7);
    assert_eq!([db::lookup("tea"), db::lookup(String::from("tea"))], [7, 7]);
    assert_contains(&failure(|| db::lookup(String::from("rum"))), "do not match");
    assert_eq!(REAL_CALLS.get(), 0);
    let _others = patch!(db::lookup("milk"), passthrough());
    assert_eq!(db::lookup(String::from("milk")), 4);
}

#[test]
fn an_instance_for_a_closure_is_stopped() {
    let _db = spy!(mod db).strict();
    assert_contains(&failure(|| db::transaction(|| 1)), "patch!(crate::strict_modules::shop::db::transaction, ..)");
    assert_eq!(REAL_CALLS.get(), 0);
}

#[test]
fn an_always_inlined_function_whose_address_is_taken_does_not_get_its_module_refused() {
    mod tax {
        #[cfg_attr(test, inline(always))]
        pub fn gross(net: u32) -> u32 {
            net + rate()
        }

        pub fn rate() -> u32 {
            20
        }
    }
    std::hint::black_box(tax::gross as fn(u32) -> u32);
    let _tax = spy!(mod tax).strict();
    assert_contains(&failure(|| tax::gross(std::hint::black_box(1))), "tax::rate(..)");
}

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

#[test]
fn a_destructor_is_stopped_unless_the_thread_is_unwinding() {
    let spy = spy!(mod net::Session).strict();
    assert_contains(&failure(|| drop(net::Session)), "Session::close(..)");
    assert_eq!(REAL_CALLS.get(), 0);
    assert_contains(&failure(|| net::Session.send()), "Session::send(..)");
    assert_eq!(REAL_CALLS.get(), 1);
    assert_contains(&failure(|| drop(spy)), "the real function ran, since a destructor called it during another panic");
}

#[test]
fn a_function_that_cannot_unwind_runs_and_fails_the_guard() {
    let mut cases = vec![((|| db::on_signal()) as fn() -> u64, 100)];
    // Only full debug info leads to the declaration of a function that calls nothing.
    if option_env!("CARGO_PROFILE_DEV_DEBUG").is_none_or(|level| level == "2") {
        cases.push((|| db::version().into(), 3));
    }
    for (function, result) in cases {
        let spy = spy!(mod db).strict();
        assert_eq!(function(), result);
        assert_contains(&failure(|| drop(spy)), "the real function ran, since it");
    }
}

#[test]
fn a_call_from_a_function_that_cannot_unwind_runs_and_fails_the_guard() {
    for is_typed in [false, true] {
        let spy = spy!(mod db).strict();
        let _typed = is_typed.then(|| spy!(db::count));
        assert_eq!(service::callback(), 100);
        assert_contains(&failure(|| drop(spy)), "service::callback cannot unwind");
    }
}

#[test]
fn the_destructor_of_a_thread_local_does_not_abort_the_process() {
    thread_local!(static FLUSHER: service::Flusher = const { service::Flusher });
    let spy = spy!(mod db).strict().inherited();
    std::thread::spawn(|| FLUSHER.with(|_| ())).join().unwrap();
    assert_contains(&failure(|| drop(spy)), "the real function ran");
}

#[test]
fn a_debug_or_a_clone_that_history_runs_is_stopped_and_fails_nothing() {
    let db = spy!(mod db).strict();
    let _spies = spy!(service::show, service::file);
    service::show(&service::Report);
    service::file(&service::Report, 2);
    let message = failure(|| assert_called!(service::file(service::Report, _)));
    assert_contains(&message, "its `Clone` made a call that a patch forbids");
    assert_eq!(REAL_CALLS.get(), 0);
    db.verify();
}

#[test]
fn verify_raises_a_panic_that_the_code_under_test_has_caught() {
    let spy = spy!(mod db).strict();
    assert_eq!(service::count_or_zero(), 0);
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test: unexpected call");
}

#[tokio::test]
async fn verify_raises_the_panic_of_a_task_on_the_tests_own_thread() {
    let spy = spy!(mod db).strict();
    assert!(tokio::spawn(service::count()).await.is_err());
    assert_contains(&failure(|| spy.verify()), "failed earlier in this test: unexpected call");
}

#[test]
fn other_threads_are_undisturbed_until_the_spy_reaches_them() {
    let spy = spy!(mod db).strict();
    assert_eq!(on_another_thread(db::count), 100);
    let spy = spy.inherited();
    let _find = patch!(db::find, None).inherited();
    assert_eq!(on_another_thread(|| db::find(1)), None);
    assert_contains(&on_another_thread(|| failure(db::count)), "so the patch must reach that too");
    assert_contains(&failure(|| drop(spy)), "failed on another thread: unexpected call");
}

#[test]
fn a_spy_that_is_widened_first_is_strict_on_other_threads_too() {
    let spy = spy!(mod Client).inherited().strict();
    assert_contains(&on_another_thread(|| failure(|| Client(1).flush())), "is strict");
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}

#[test]
fn a_context_carries_the_spy_and_the_patches() {
    let spy = spy!(mod db).strict();
    let _find = patch!(db::find, None);
    let context = patchling::context();
    on_another_thread(|| {
        let _entered = context.enter();
        assert_eq!(db::find(1), None);
        assert_contains(&failure(db::count), "is strict");
    });
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}

#[test]
fn a_global_spy_lets_a_threads_own_patch_answer() {
    mod mail {
        pub fn send() -> bool {
            true
        }
    }
    let spy = spy!(mod mail).strict().global();
    on_another_thread(|| {
        assert_contains(&failure(mail::send), "is strict");
        let _send = patch!(mail::send, false);
        assert!(!mail::send());
    });
    assert_contains(&failure(|| drop(spy)), "failed on another thread");
}

#[test]
fn one_guard_closes_several_modules() {
    let _spies = spy!(unchecked mod db, unchecked mod Client).strict();
    assert_contains(&failure(|| db::find(1)), "the spy on db is strict");
    assert_contains(&failure(|| Client(1).flush()), "the spy on Client is strict");
}
