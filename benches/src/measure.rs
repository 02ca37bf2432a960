//! Timing and printing.

use std::hint::black_box;
use std::time::Duration;

const ROUNDS: usize = 9;

/// The processor time that this thread has used, which other load on the machine hardly moves.
pub fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a local.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The nanoseconds that `work` takes, once.
pub fn once(work: impl FnOnce()) -> f64 {
    let start = thread_time();
    work();
    (thread_time() - start).as_nanos() as f64
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// The nanoseconds of one of `count` runs of `work`, as the median of several rounds. The loop is included.
pub fn each(count: u64, mut work: impl FnMut(u64) -> u64) -> f64 {
    let round = |_| {
        once(|| {
            for index in 0..count {
                black_box(work(index));
            }
        }) / count as f64
    };
    median((0..ROUNDS).map(round).collect())
}

/// The median of `cost`, and of its ratio to `base`. The machine's speed drifts by more than the two may differ, so
/// they take short turns.
pub fn in_turns(mut base: impl FnMut() -> f64, mut cost: impl FnMut() -> f64) -> (f64, f64) {
    const TURNS: usize = 21;
    let turn = |_| {
        let (base, cost) = (base(), cost());
        (cost, cost / base)
    };
    let (costs, ratios) = (0..TURNS).map(turn).unzip();
    (median(costs), median(ratios))
}

pub fn row(label: &str, value: &str) {
    println!("  {label:<62}{value:>12}");
}

pub fn time(label: &str, nanoseconds: f64) {
    let (scale, unit) = match nanoseconds {
        ..1e3 => (1.0, "ns"),
        ..1e6 => (1e3, "µs"),
        ..1e9 => (1e6, "ms"),
        _ => (1e9, "s"),
    };
    row(label, &format!("{:.1} {unit}", nanoseconds / scale));
}
