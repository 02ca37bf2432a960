//! Prints a time in the form that `benches/src/install.rs` reads.

pub fn report<T>(label: &str, work: impl FnOnce() -> T) -> T {
    let now = || {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the pointer is to a local.
        unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
        time.tv_sec * 1_000_000_000 + time.tv_nsec
    };
    let start = now();
    let result = work();
    println!("\nresult {} {label}", now() - start);
    result
}
