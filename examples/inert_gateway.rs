//! A payment gateway that no test can reach by accident, and one test that opts into the real one.

use patchling::prelude::*;

mod gateway {
    use std::sync::atomic::{AtomicU32, Ordering};

    /// Stands for the money that has left real accounts.
    pub static CHARGED: AtomicU32 = AtomicU32::new(0);

    pub fn charge(_card: &str, cents: u32) -> Result<String, String> {
        CHARGED.fetch_add(cents, Ordering::SeqCst);
        Ok("receipt from the bank".to_owned())
    }

    pub fn charged() -> u32 {
        CHARGED.load(Ordering::SeqCst)
    }
}

fn checkout(cents: u32) -> String {
    gateway::charge("4242", cents).unwrap_or_else(|reason| format!("sorry: {reason}"))
}

suite_patches! {
    patch!(gateway::charge, Ok("test receipt".to_owned()));
}

fn a_test_that_forgets_about_the_gateway_charges_nothing() {
    assert_eq!(checkout(900), "test receipt");
    assert_eq!(std::thread::spawn(|| { checkout(900) }).join().unwrap(), "test receipt");
    assert_eq!(gateway::charged(), 0);
}

fn a_test_can_decline_the_card() {
    let _declined = patch!(gateway::charge, Err("declined".to_owned()));
    assert_eq!(checkout(900), "sorry: declined");
}

fn one_test_opts_into_the_real_gateway() {
    let _real = patch!(gateway::charge, passthrough());
    assert_eq!(checkout(1), "receipt from the bank");
    assert_eq!(gateway::charged(), 1);
}

fn main() {
    a_test_that_forgets_about_the_gateway_charges_nothing();
    a_test_can_decline_the_card();
    one_test_opts_into_the_real_gateway();
}
