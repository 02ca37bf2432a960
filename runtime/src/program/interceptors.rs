//! Finds the interceptors that a sanitizer's runtime has for one function of libc.
//!
//! glibc's `open` and `open64` are one function, so a patch on either is a patch on both. std calls `open64`. A
//! sanitizer links an *interceptor* into the executable for each name, and those are two functions.

#![forbid(unsafe_code)]

use super::index::PROGRAM;
use crate::os::sanitizer;

/// The other interceptor of the function whose interceptor is at `address`, if it has one.
pub(crate) fn twin_of(address: usize) -> Option<usize> {
    if !sanitizer::is_present() {
        return None;
    }
    PROGRAM.at(address).into_iter().find_map(|symbol| {
        let name = symbol.mangled();
        let twin = name.strip_suffix("64").map_or_else(|| format!("{name}64"), str::to_owned);
        if sanitizer::intercepted(name)? != sanitizer::intercepted(&twin)? {
            return None;
        }
        let other = PROGRAM.starting_with(&twin).into_iter().find(|other| other.mangled() == twin)?;
        (other.address != address).then_some(other.address)
    })
}
