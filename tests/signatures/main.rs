//! Random generic functions, which `generator/` writes. A call under a spy or a patch may be refused, but never wrong.
//!
//! `PATCHLING_SIGNATURES=1000,200 cargo test --test signatures -- --nocapture` checks the 200 seeds from 1000 on.

#[path = "../common/mod.rs"]
mod common;

mod compare;
mod samples;
mod trace;

#[allow(unused, clippy::all, reason = "it is generated")]
mod generated {
    patchling_signatures::include_cases!();
}

use compare::{MODES, Mode, Verdict};
use generated::CASES;

/// Tells a child process the index of its first case.
const FIRST_CASE: &str = "PATCHLING_TEST_FIRST_CASE";

/// Judges the calls of the cases from `first` on. Writes a line as each call starts, and another with its verdict.
fn judge_cases(first: usize) {
    std::panic::set_hook(Box::new(|_| {}));
    for (index, case) in CASES.iter().enumerate().skip(first) {
        let case = case();
        for call in &case.calls {
            for mode in MODES {
                eprintln!("start {index} {}\t{mode:?}: {}", case.source, call.source);
                match case.judge(call, mode) {
                    Verdict::Right | Verdict::Refused(_) if mode == Mode::ClosureThatReadsAll => eprintln!("safe -"),
                    Verdict::Right => eprintln!("right -"),
                    Verdict::Refused(message) => eprintln!("refused {}", message.lines().next().unwrap_or_default()),
                    Verdict::Wrong(fault) => eprintln!("wrong {}", fault.replace('\n', "\t")),
                }
            }
        }
    }
}

#[derive(Default)]
struct Report {
    right: usize,
    refused: Vec<String>,
    wrong: Vec<String>,
}

impl Report {
    /// Judges cases in a process of their own, since a wrong call may crash. Returns the first case that is left.
    fn add_cases(&mut self, first: usize) -> usize {
        let test = std::thread::current().name().unwrap().to_owned();
        let exit = common::run_again(&test, &[(FIRST_CASE, &first.to_string())]);
        let (mut index, mut call) = (first, "no call");
        for (word, rest) in exit.stderr.lines().filter_map(|line| line.split_once(' ')) {
            match word {
                "start" => (index, call) = rest.split_once(' ').map(|(at, call)| (at.parse().unwrap(), call)).unwrap(),
                "right" => self.right += 1,
                "refused" => self.refused.push(format!("{call}\t{rest}")),
                "wrong" => self.wrong.push(format!("{call}\t{rest}")),
                _ => {}
            }
        }
        if exit.code == Some(0) {
            return CASES.len();
        }
        let last_line = exit.stderr.lines().last().filter(|line| !line.starts_with("start ")).unwrap_or_default();
        self.wrong.push(format!("{call}\tthe process ended with {:?}: {last_line}", exit.code));
        index + 1
    }
}

fn listing(calls: &[String]) -> String {
    calls.iter().map(|call| format!("{}\n", call.replace('\t', "\n    "))).collect()
}

#[test]
fn no_call_of_a_generated_function_is_wrong() {
    if let Ok(first) = std::env::var(FIRST_CASE) {
        return judge_cases(first.parse().unwrap());
    }
    let (mut report, mut next) = (Report::default(), 0);
    while next < CASES.len() {
        next = report.add_cases(next);
    }
    let Report { right, refused, wrong } = report;
    let calls = right + refused.len() + wrong.len();
    println!("{}", listing(&refused));
    let share = 100.0 * refused.len() as f64 / calls as f64;
    println!(
        "{} functions, {calls} calls: {} refused ({share:.1}%), {} wrong",
        CASES.len(),
        refused.len(),
        wrong.len()
    );
    assert!(wrong.is_empty(), "these calls were wrong:\n{}", listing(&wrong));
    assert!(right > 0, "every call was refused");
}
