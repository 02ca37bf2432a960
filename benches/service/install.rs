//! Prints the CPU time of the first patches in a process, and of reading the executable once.

mod report;

use patchling::patch;
use report::report;

#[test]
fn install() {
    std::hint::black_box(subject::main as fn());
    let guards = report("all six", || {
        [
            report("std: env::var", || patch!(std::env::var, Ok("x".to_owned()))),
            report("a dependency: Utc::now", || patch!(chrono::Utc::now, chrono::DateTime::UNIX_EPOCH)),
            report("an async function", || patch!(subject::user_name, None)),
            report("an async method", || patch!(subject::Mailer::send, Ok(1))),
            report("tokio's fs::read_to_string", || patch!(tokio::fs::read_to_string, Ok(String::new()))),
            #[cfg(feature = "large")]
            report("reqwest's Response::text", || patch!(reqwest::Response::text, Ok(String::new()))),
            #[cfg(not(feature = "large"))]
            report("tokio's yield_now", || patch!(tokio::task::yield_now, ())),
        ]
    });
    drop(guards);
    report("a second site: async", || patch!(subject::user_name, None));
    report("a second site: every instance", || patch!(std::env::var, Ok("y".to_owned())));
    report("a second site: every instance, async", || patch!(tokio::fs::read_to_string, Ok(String::new())));
    let file = report("reading the executable", || std::fs::read(std::env::current_exe().unwrap()).unwrap());
    println!("size {}", file.len());
}
