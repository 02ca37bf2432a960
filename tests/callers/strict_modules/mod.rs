//! `spy!(mod path).strict()`. This file has the modules and types that the tests close.

mod modules;
mod threads;
mod types;
mod unwinding;

use std::cell::Cell;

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
use net::Client;

mod admin {
    impl super::Client {
        pub fn reset(&self) {
            super::real(())
        }
    }
}
