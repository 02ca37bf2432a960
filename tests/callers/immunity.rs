//! A test can patch what the library itself uses. The library's own calls are neither answered nor recorded.

use crate::common::{assert_contains, failure};
use patchling::prelude::*;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Hooks a function for the first time, records, asserts and words a failure.
fn exercise<const FRESH: usize>() {
    fn greet<const FRESH: usize>(name: &str) -> usize {
        name.len() + FRESH
    }
    let _greet = patch!(greet::<FRESH>("ada"), 0).inherited();
    assert_eq!(greet::<FRESH>("ada"), 0);
    assert_called_once!(greet::<FRESH>("ada") -> 0);
    refute_called!(greet::<FRESH>("bob"), within = Duration::from_millis(1));
}

fn words_a_failure() {
    fn greet(_name: &str) {}
    let _spy = spy!(greet);
    greet("ada");
    assert_contains(&failure(|| assert_called!(greet("bob"))), r#"greet("ada")"#);
}

#[test]
fn vec_push() {
    let _push = patch!(Vec::<u8>::push, ());
    exercise::<1>();
    let mut bytes = vec![1_u8];
    bytes.push(2);
    assert_eq!((bytes.len(), call_count!(Vec::<u8>::push)), (1, 1));
}

#[test]
fn string_push_str() {
    let _push = patch!(String::push_str, ());
    exercise::<2>();
    refute_called!(String::push_str);
    words_a_failure();
}

#[test]
fn mutex_lock() {
    let _lock = spy!(Mutex::<u8>::lock);
    exercise::<3>();
    assert_eq!(*Mutex::new(1_u8).lock().unwrap(), 1);
    assert_called_once!(Mutex::<u8>::lock);
}

#[test]
fn instant_now() {
    let frozen = Instant::now();
    let _now = patch!(Instant::now, frozen);
    exercise::<4>();
    assert_eq!((Instant::now(), call_count!(Instant::now)), (frozen, 1));
}

#[test]
fn malloc_and_free() {
    let _memory = spy!(extern "C" libc::malloc(_), extern "C" libc::free(_));
    exercise::<5>();
    assert_eq!((call_count!(extern "C" libc::malloc(_)), call_count!(extern "C" libc::free(_))), (0, 0));
    // SAFETY: what is allocated is freed.
    unsafe { libc::free(libc::malloc(4321)) };
    assert_called_once!(extern "C" libc::malloc(4321));
}

#[test]
fn malloc_that_fails() {
    let _malloc = patch!(extern "C" libc::malloc(_), |_| std::ptr::null_mut());
    exercise::<6>();
}

#[test]
#[cfg(unix)]
fn mprotect_mmap_and_write() {
    let _broken = [
        patch!(extern "C" libc::mprotect(_, _, _), -1),
        patch!(extern "C" libc::mmap(_, _, _, _, _, _), |_, _, _, _, _, _| libc::MAP_FAILED),
        patch!(extern "C" libc::write(_, _, _), -1),
    ];
    exercise::<7>();
    assert!(patchling::history().is_empty());
}

#[test]
#[cfg(unix)]
fn memcpy() {
    let _memcpy = spy!(extern "C" libc::memcpy(_, _, _));
    exercise::<8>();
    assert_eq!([7_u8; 4321].to_vec().len(), 4321);
    assert_called!(extern "C" libc::memcpy(_, _, 4321));
}
