//! The mocks that `#[mockable]` generates.
#![forbid(unsafe_code)]
#![deny(warnings, clippy::pedantic, clippy::nursery, missing_docs, unreachable_pub, unused_qualifications)]

#[path = "../common/mod.rs"]
#[allow(clippy::pedantic, clippy::nursery, unreachable_pub, unused_qualifications)]
mod common;

mod failures;
mod generics;
mod service;
mod signatures;
mod threads;

/// Every test mocks this one trait, all at once.
#[patchling::mockable]
trait Ledger: Clone + Send + Sync + 'static {
    fn balance(&self, account: &str) -> i64;
    fn note(&self, text: impl AsRef<str>) -> usize;
    fn currency() -> &'static str;

    fn is_solvent(&self, account: &str) -> bool {
        self.balance(account) >= 0
    }
}
