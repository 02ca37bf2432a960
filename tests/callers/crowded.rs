//! Unoptimised functions with so many parameters that they keep a register across a call, as optimised code does.
#![expect(unused_variables, dead_code, clippy::too_many_arguments, reason = "only the signatures matter")]

use patchling::prelude::*;
use pollster::block_on;
use std::{path::Path, time::Duration};

#[derive(Default)]
struct Options {
    user: String,
    agent: String,
    retries: u64,
}

struct Client;

#[test]
fn an_async_function_with_seven_parameters_is_patched() {
    async fn upload(
        options: Options,
        bucket: &str,
        size: u64,
        body: String,
        key: &str,
        public: bool,
        client: &Client,
    ) -> u8 {
        0
    }
    async fn search(
        options: Options,
        index: &str,
        query: &str,
        sort: &str,
        page: u32,
        size: u32,
        wait: Duration,
    ) -> u8 {
        0
    }
    async fn mail(
        from: &str,
        to: &str,
        subject: &str,
        body: &[u8],
        options: Options,
        urgent: bool,
        client: &Client,
    ) -> u8 {
        0
    }
    let _patches = (patch!(upload, 1), patch!(search, 2), patch!(mail, 3));
    let answers = [
        block_on(upload(Options::default(), "b", 1, String::new(), "k", true, &Client)),
        block_on(search(Options::default(), "i", "q", "s", 1, 2, Duration::ZERO)),
        block_on(mail("a", "b", "s", b"", Options::default(), false, &Client)),
    ];
    assert_eq!(answers, [1, 2, 3]);
}

#[test]
fn every_instance_of_a_crowded_async_function_is_patched() {
    async fn upload(
        options: Options,
        bucket: &str,
        size: u64,
        body: String,
        key: impl AsRef<str>,
        public: bool,
        client: &Client,
    ) -> u8 {
        0
    }
    let _upload = patch!(upload, 1);
    assert_eq!(block_on(upload(Options::default(), "b", 1, String::new(), String::from("k"), true, &Client)), 1);
    assert_eq!(block_on(upload(Options::default(), "b", 1, String::new(), "k", true, &Client)), 1);
}

#[test]
fn every_instance_of_a_crowded_constructor_is_patched() {
    type Job = (Options, &'static str, &'static str, &'static str, &'static str, u64, u64);
    fn job(
        options: Options,
        log: impl AsRef<Path>,
        a: &'static str,
        b: &'static str,
        c: &'static str,
        d: &'static str,
        e: u64,
        f: u64,
    ) -> Job {
        (options, a, b, c, d, e, f)
    }
    let _job = spy!(job);
    assert_eq!(job(Options::default(), "log", "a", "b", "c", "d", 5, 6).6, 6);
    assert_eq!(job(Options::default(), Path::new("log"), "a", "b", "c", "d", 5, 7).6, 7);
    assert_called!(job, times = 2);
}

#[test]
fn a_generic_function_that_only_asserts_is_patched_in_every_instance() {
    fn flags() -> u32 {
        4
    }
    #[expect(clippy::extra_unused_type_parameters, reason = "any use of the type would add code")]
    fn check<T>() {
        assert!(flags() & 4 == 0);
    }
    let _check = patch!(every check::<u8>, ());
    check::<u8>();
    check::<u16>();
    assert_called!(every check::<u8>, times = 2);
}
