//! What every test binary shares.
#![allow(dead_code, reason = "each binary uses some of it")]

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Once};
use std::time::Duration;

/// A wait that only a failing test sits through.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The message that `body` panics with.
#[track_caller]
pub fn failure<T>(body: impl FnOnce() -> T) -> String {
    let Err(payload) = catch_unwind(AssertUnwindSafe(body)) else { panic!("there was no panic") };
    match payload.downcast_ref::<&str>() {
        Some(text) => text.to_string(),
        None => *payload.downcast().expect("the payload is text"),
    }
}

/// The line that `body`'s panic is reported at.
pub fn failing_line<T>(body: impl FnOnce() -> T) -> u32 {
    thread_local!(static LINE: Cell<u32> = const { Cell::new(0) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            LINE.set(panic.location().unwrap().line());
            previous(panic);
        }));
    });
    failure(body);
    LINE.get()
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

pub fn on_another_thread<T: Send>(body: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(body).join().unwrap())
}

/// Hands out values that count their drops.
#[derive(Default)]
pub struct Drops(Arc<AtomicUsize>);

/// Not `Clone`, so history makes no copy that could be counted.
#[derive(Debug)]
pub struct Counted(Arc<AtomicUsize>);

impl Drops {
    pub fn value(&self) -> Counted {
        Counted(Arc::clone(&self.0))
    }

    pub fn count(&self) -> usize {
        self.0.load(Ordering::SeqCst)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_add(1, Ordering::SeqCst);
    }
}

pub struct Exit {
    pub code: Option<i32>,
    pub stderr: String,
}

impl Exit {
    #[track_caller]
    pub fn assert_success(&self) {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
    }
}

/// Runs the current test again in a process of its own, where this call runs `body` and exits.
pub fn in_own_process(environment: &[(&str, &str)], body: impl FnOnce()) -> Exit {
    const IS_CHILD: &str = "PATCHLING_TEST_CHILD";
    const RAN: &str = "the child has started\n";
    if std::env::var_os(IS_CHILD).is_some() {
        eprint!("{RAN}");
        body();
        std::process::exit(0);
    }
    let mut exit = run_again(std::thread::current().name().unwrap(), &[environment, &[(IS_CHILD, "1")]].concat());
    exit.stderr = exit.stderr.split_once(RAN).expect("the child found the test").1.to_owned();
    exit
}

/// Runs one test of this binary in a process of its own.
pub fn run_again(test: &str, environment: &[(&str, &str)]) -> Exit {
    let program = std::env::current_exe().unwrap();
    // An emulated program cannot start another by itself.
    let mut command = match std::env::var("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER") {
        Ok(emulator) if cfg!(target_arch = "aarch64") => {
            let mut command = Command::new(emulator);
            command.arg(program);
            command
        }
        _ => Command::new(program),
    };
    command.args(["--exact", test, "--nocapture"]).env("RUST_BACKTRACE", "0").envs(environment.iter().copied());
    let output = command.output().unwrap();
    Exit { code: output.status.code(), stderr: String::from_utf8_lossy(&output.stderr).replace("\r\n", "\n") }
}
