//! Measures the first patches in a test binary that is made of real crates. Its source is in `benches/service`.

use crate::measure::{self, time};
use crate::packages::{PATCHLING, cargo, package, write};
use std::path::Path;

const DEPENDENCIES: &str = "libc = '0.2'
[dependencies]
chrono = { version = '0.4', default-features = false, features = ['now'] }
tokio = { version = '1', features = ['fs', 'rt'] }
axum = { version = '0.8', optional = true }
log = { version = '0.4', optional = true }
reqwest = { version = '0.12', default-features = false, features = ['json'], optional = true }
serde_json = { version = '1', optional = true }
sqlx = { version = '0.8', default-features = false, features = ['postgres', 'runtime-tokio'], optional = true }
[features]
large = ['axum', 'log', 'reqwest', 'serde_json', 'sqlx']";

/// Only the crates that are patched keep their debug info. patchling's own would be most of a small binary.
const SMALL: &str = "[profile.dev.package]
'*'.debug = false
chrono.debug = true
patchling.debug = false
tokio.debug = true";

pub fn run() {
    for (name, features, profile) in [("small-service", "", SMALL), ("service", "large", "")] {
        let root = package(name, &format!("{PATCHLING}\n{DEPENDENCIES}\n{profile}"));
        write(&root.join("src/lib.rs"), include_str!("../service/lib.rs"));
        write(&root.join("tests/install.rs"), include_str!("../service/install.rs"));
        write(&root.join("tests/report/mod.rs"), include_str!("../service/report.rs"));
        report(&root, &["test", "--features", features, "--test", "install", "--", "--nocapture"]);
        if features == "large" {
            searches(&root);
        }
    }
}

fn searches(root: &Path) {
    write(&root.join("tests/searches.rs"), include_str!("../service/searches.rs"));
    let command = ["test", "--features", "large", "--test", "searches", "--"];
    let list = cargo(root, &[&command[..], &["--list"]].concat());
    for test in list.lines().filter_map(|line| line.strip_suffix(": test")) {
        report(root, &[&command[..], &["--nocapture", "--exact", test]].concat());
    }
}

/// Runs a test several times, and prints the median of each time that it reports.
fn report(root: &Path, command: &[&str]) {
    const RUNS: usize = 9;
    let outputs: Vec<_> = (0..RUNS).map(|_| cargo(root, command)).collect();
    if let Some(size) = outputs[0].lines().find_map(|line| line.strip_prefix("size ")?.parse::<f64>().ok()) {
        println!(" in a {:.0} MB binary", size / 1e6);
    }
    let runs: Vec<_> = outputs.iter().map(|output| results(output)).collect();
    for (index, (label, _)) in runs[0].iter().enumerate() {
        time(label, measure::median(runs.iter().map(|run| run[index].1).collect()));
    }
}

fn results(output: &str) -> Vec<(&str, f64)> {
    let rows = output.lines().filter_map(|line| line.strip_prefix("result ")?.split_once(' '));
    rows.map(|(nanoseconds, label)| (label, nanoseconds.parse().expect("it is a number"))).collect()
}
