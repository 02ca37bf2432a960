//! `expose!`

use crate::common::{assert_contains, failure};
use patchling::prelude::*;

mod vault {
    pub struct Lock(pub u32);

    impl Lock {
        fn turns(&self, text: &str) -> Option<u32> {
            Some(self.0 + text.len() as u32)
        }
    }

    fn salt(id: u32) -> u32 {
        id * 7
    }

    fn width<T>() -> usize {
        size_of::<T>()
    }

    pub fn checksum(id: u32) -> u32 {
        salt(id) + Lock(0).turns("").unwrap() + (width::<u8>() * width::<u16>()) as u32
    }
}

#[test]
fn a_private_function_can_be_called_patched_and_asserted_on() {
    // SAFETY: this is its signature.
    let salt = unsafe { expose!(vault::salt as fn(u32) -> u32) };
    assert_eq!(salt(2), 14);
    let _salt = patch!(salt, 0);
    assert_eq!(vault::checksum(3), 2);
    assert_eq!(history!(salt)[0].to_string(), "callers::private::vault::salt(3) -> 0");
}

#[test]
fn a_private_method_is_found_by_an_absolute_path() {
    // SAFETY: this is its signature.
    let turns = unsafe { expose!(crate::private::vault::Lock::turns as fn(&vault::Lock, &str) -> Option<u32>) };
    assert_eq!(turns(&vault::Lock(1), "ab"), Some(3));
}

#[test]
fn an_unknown_name_lists_near_ones() {
    // SAFETY: nothing is found, so nothing is called.
    let message = failure(|| unsafe { expose!(vault::slat as fn(u32) -> u32) });
    assert_eq!(
        message,
        "cannot expose vault::slat: there is no such function\nhelp: these come close:\n    callers::private::vault::salt\n\
         note: a function that nothing calls, or that is always inlined, is not in the executable"
    );
}

#[test]
fn an_ambiguous_name_lists_what_it_could_be() {
    // SAFETY: nothing is found, so nothing is called.
    let message = failure(|| unsafe { expose!(vault::width as fn() -> usize) });
    for part in ["cannot expose vault::width: it is ambiguous", "width<u8> at ", "width<u16> at "] {
        assert_contains(&message, part);
    }
}

#[test]
fn a_wrong_signature_is_caught_by_the_debug_info() {
    // SAFETY: nothing is found, so nothing is called.
    let messages = unsafe {
        [
            failure(|| expose!(vault::salt as fn(u64) -> u32)),
            failure(|| expose!(vault::salt as fn(u32))),
            failure(|| expose!(vault::salt as fn() -> u32)),
        ]
    };
    assert_eq!(
        messages[0],
        "cannot expose vault::salt: its signature is fn(u32) -> u32, not fn(u64) -> u32\nhelp: state the signature that it has"
    );
    messages.iter().for_each(|message| assert_contains(message, "its signature is fn(u32) -> u32"));
}
