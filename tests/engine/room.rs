//! The library's own mappings leave room for the gates of later patches.

use patchling::prelude::*;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

#[test]
fn the_stack_that_history_works_on_is_out_of_every_jumps_reach() {
    static SEEN: AtomicUsize = AtomicUsize::new(0);
    struct Witness;
    impl fmt::Debug for Witness {
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            let local = 0_u8;
            SEEN.store(&raw const local as usize, Ordering::Relaxed);
            out.write_str("Witness")
        }
    }
    fn take(_: Witness) {}

    let _spy = spy!(take);
    take(Witness);
    let stack = SEEN.load(Ordering::Relaxed);
    assert_ne!(stack, 0);
    for code in [take as *const (), libc::getpid as *const ()] {
        assert!(stack.abs_diff(code as usize) > 3 << 30, "{stack:#x} is near {code:?}");
    }
}
