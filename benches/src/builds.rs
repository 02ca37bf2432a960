//! Measures compile times, and the first patch in binaries of generated code.

use crate::measure::{self, row, time};
use crate::packages::{PATCHLING, cargo, package, write};
use std::path::{Path, PathBuf};
use std::{fmt::Write, fs, time::Instant};

const MOCKALL: &str = "mockall = '0.15'";

/// The body of each trait that is mocked.
const METHODS: &str = "{ fn find(&self, id: u64) -> Option<String>; fn save(&mut self, id: u64, name: &str) -> bool; \
    fn remove(&mut self, id: u64) -> Result<(), String>; fn all(&self) -> Vec<String>; fn count(&self) -> usize; }";

/// The wall time and the processor time of building a package's tests.
fn build(root: &Path, is_incremental: bool) -> (f64, f64) {
    let processor_time = || {
        // SAFETY: all zeros is a valid `rusage`, which the call fills in.
        let usage = unsafe {
            let mut usage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
            usage
        };
        [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum()
    };
    let (start, before): (Instant, f64) = (Instant::now(), processor_time());
    cargo(root, &["test", "--no-run", "--offline", "--config", &format!("build.incremental={is_incremental}")]);
    (start.elapsed().as_secs_f64(), processor_time() - before)
}

/// A library's name, a package that depends on it, and the source of that package's test with a given number.
type Subject = (&'static str, PathBuf, fn(usize) -> String);

/// Prints each library's median times. They take turns, so that a change in the machine's load falls on both.
fn compare(label: &str, rounds: usize, subjects: &[Subject; 2], round: &dyn Fn(&Subject) -> (f64, f64)) {
    let times: Vec<_> = (0..rounds).map(|_| subjects.each_ref().map(round)).collect();
    for (index, (name, ..)) in subjects.iter().enumerate() {
        let (wall, processor) = times.iter().map(|round| round[index]).unzip();
        let medians = format!("{:.1} s ({:.1} s of CPU)", measure::median(wall), measure::median(processor));
        row(&format!("{label}: {name}"), &medians);
    }
}

fn repeated(count: usize, item: fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

pub fn compile_time() {
    // Each test stubs a function of its own and checks the call: two macro uses, or one mocked trait.
    let ours: fn(usize) -> String = |n| {
        format!(
            "fn f{n}(a: u64, b: &str) -> u64 {{ a + b.len() as u64 }}\n#[test] fn t{n}() {{ let _p = patchling::patch!(f{n}, 7); \
             assert_eq!(f{n}(1, \"x\"), 7); patchling::assert_called!(f{n}(1, _)); }}\n"
        )
    };
    let theirs = |n| {
        format!(
            "#[mockall::automock] trait T{n} {{ fn f(&self, a: u64, b: &str) -> u64; }}\n#[test] fn t{n}() {{ let mut m = MockT{n}::new(); \
             m.expect_f().withf(|a, _| *a == 1).once().return_const(7_u64); assert_eq!(m.f(1, \"x\"), 7); }}\n"
        )
    };
    let subjects = [("patchling", PATCHLING, ours), ("mockall", MOCKALL, theirs)].map(|(name, dependency, test)| {
        let root = package(name, dependency);
        write(&root.join("tests/uses.rs"), "");
        cargo(&root, &["fetch"]);
        (name, root, test)
    });
    // Cargo builds a dependency incrementally, which costs more the first time, only if it is given by its path.
    for (how, rounds, is_incremental) in [("as a published dev-dependency", 7, false), ("by path", 3, true)] {
        compare(&format!("clean build {how}"), rounds, &subjects, &|(_, root, _)| {
            cargo(root, &["clean"]);
            build(root, is_incremental)
        });
    }
    for uses in [50, 500] {
        compare(&format!("test file with {uses} macro uses, or as many checks"), 3, &subjects, &|(_, root, test)| {
            fs::remove_dir_all(root.join("target/debug/incremental")).expect("the last build was incremental");
            fs::write(root.join("tests/uses.rs"), repeated(uses / 2, *test)).expect("the file can be written");
            build(root, true)
        });
    }
    let [(ours, our_root, _), (theirs, their_root, _)] = subjects;
    let subjects: [Subject; 2] = [
        (ours, our_root, |n| format!("#[patchling::mockable] pub trait T{n} {METHODS}\n")),
        (theirs, their_root, |n| format!("#[mockall::automock] pub trait T{n} {METHODS}\n")),
    ];
    compare("test file with 50 mocked traits of five methods", 3, &subjects, &|(_, root, declaration)| {
        fs::remove_dir_all(root.join("target/debug/incremental")).expect("the last build was incremental");
        fs::write(root.join("tests/uses.rs"), repeated(50, *declaration)).expect("the file can be written");
        build(root, true)
    });
}

/// Times the first patch, of a plain function or of one that has copies, and reports the memory that it took.
const FIRST_PATCH: &str = r#"
fn resident() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.lines().find(|line| line.starts_with("VmHWM")).unwrap().split_whitespace().nth(1).unwrap().parse().unwrap()
}
fn measure(install: fn() -> patchling::Patch) {
    std::hint::black_box(subject::everything as fn() -> usize);
    let (before, start) = (resident(), std::time::Instant::now());
    let _guard = install();
    let size = std::fs::metadata(std::env::current_exe().unwrap()).unwrap().len();
    println!("\nresult {} {} {size}", start.elapsed().as_nanos(), resident() - before);
}
#[test] fn plain() { measure(|| patchling::patch!(subject::plain, 7)) }
#[test] fn inline() { measure(|| patchling::patch!(std::path::Path::exists, true)) }
#[test] fn generic() { measure(|| patchling::patch!(Vec::<u8>::push, ())) }
#[test] fn one_instance() { measure(|| patchling::patch!(subject::single, 7)) }
#[test] fn twenty_instances() { measure(|| patchling::patch!(subject::many, 7)) }
"#;

pub fn first_patch() {
    for (name, modules) in [("small", 1), ("large", 1250)] {
        let root = package(name, PATCHLING);
        let mut source = "pub fn plain() -> u64 { 1 }\n".to_owned();
        source += "pub fn single<T>(_: T) -> usize { 1 }\npub fn many<T>(_: T) -> usize { 1 }\n";
        let calls = repeated(19, |n| format!(" + many([0_u8; {n}])"));
        source += &format!("fn instances() -> usize {{ single(\"\") + many(\"\"){calls} }}\n");
        // Each module instantiates std's collections for a type of its own, as real code does.
        source += &repeated(modules, |n| {
            format!(
                "mod m{n} {{ #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)] struct S(String, u8); pub fn run() -> usize {{ \
                 let mut list = vec![S(String::new(), 1)]; list.push(list[0].clone()); list.dedup(); let mut bytes = vec![]; bytes.push(1_u8); \
                 let queue: std::collections::VecDeque<S> = list.into_iter().filter(|s| s.1 > 0).collect(); \
                 format!(\"{{queue:?}}\").len() + usize::from(std::path::Path::new(\"x\").exists()) }} }}\n"
            )
        });
        writeln!(
            source,
            "pub fn everything() -> usize {{ [instances(), {}].iter().sum() }}",
            repeated(modules, |n| { format!("m{n}::run(),") })
        )
        .expect("a string takes text");
        write(&root.join("src/lib.rs"), &source);
        write(&root.join("tests/first.rs"), FIRST_PATCH);
        for kind in ["plain", "inline", "generic", "one_instance", "twenty_instances"] {
            let run = |_| {
                let output = cargo(&root, &["test", "--test", "first", "--", "--exact", kind, "--nocapture"]);
                let line = output.lines().find_map(|line| line.strip_prefix("result ")).expect("it reports");
                line.split(' ').map(|number| number.parse().expect("it is a number")).collect()
            };
            let runs: Vec<Vec<f64>> = (0..5).map(run).collect();
            let column = |index| measure::median(runs.iter().map(|run| run[index]).collect());
            time(
                &format!(
                    "first patch in a {:.0} MB binary, {kind} (+{:.0} MB resident)",
                    column(2) / 1e6,
                    column(1) / 1e3
                ),
                column(0),
            );
        }
    }
}
