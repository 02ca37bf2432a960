//! Prints the CPU time of the patches and refusals that search the most. Each test is run in a process of its own.

mod report;

use patchling::{patch, spy};
use std::panic::{UnwindSafe, catch_unwind};
use std::{io::Read, net::TcpStream};

fn report<T>(label: &str, work: impl FnOnce() -> T) {
    std::hint::black_box(subject::main as fn());
    report::report(label, work);
}

fn refusal(install: impl FnOnce() -> patchling::Patch + UnwindSafe) {
    assert!(catch_unwind(install).is_err());
}

#[test]
fn pointer() {
    let is_empty: fn(&String) -> bool = String::is_empty;
    report("a pointer to String::is_empty", || spy!(is_empty));
}

#[test]
fn shared_code() {
    report("TcpStream's read, whose code std shares", || catch_unwind(|| spy!(<TcpStream as Read>::read)));
}

#[test]
fn small_module() {
    report("a spy on the type reqwest::Client", || spy!(mod reqwest::Client));
}

#[test]
fn large_module() {
    report("a spy on the module tokio::sync", || spy!(mod tokio::sync));
}

#[test]
fn refused_in_a_dependency() {
    report("refusing log::max_level", || refusal(|| patch!(log::max_level, log::LevelFilter::Off)));
}

#[test]
fn refused_in_std() {
    report("refusing Box::<u8>::new", || refusal(|| spy!(Box::<u8>::new)));
}
