//! Trait objects that no type implements.
#![forbid(unsafe_code)]

#[path = "../common/mod.rs"]
mod common;

mod failures;
mod guards;
mod hierarchies;
mod signatures;
mod threads;
mod upcasts;

/// Every test mocks this one trait, all at once.
trait Ledger: std::fmt::Debug + Send + Sync {
    fn balance(&self, account: &str) -> i64;
    fn post(&mut self, account: String, cents: i64);
    fn is_open(&self) -> bool {
        true
    }
}
