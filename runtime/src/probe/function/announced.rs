//! The instances of generic functions that assertions name and have patterns for.
//!
//! A patch on every instance records calls in its example's types, and the patterns of such an assertion need the
//! instance's own. History has to know that before the calls, so the assertion announces its [`Subject`] before `main`,
//! in the way that `store::examined` explains.

use super::subject::Subject;
use crate::store::run_before_main;
use crate::thread::{Busy, Mutex, tls};

/// Announcements are added only before `main`.
static ANNOUNCED: Mutex<Vec<fn() -> Subject>> = Mutex::new(Vec::new());

/// Does nothing at run time. Compiling this call announces the subject that the closure makes, unless the closure holds
/// a function pointer, whose value is not known before `main`.
pub fn announce_instance<C: Fn() -> Subject + Copy>(_subject: C) {
    extern "C" fn constructor<C: Fn() -> Subject + Copy>() {
        if size_of::<C>() == 0 {
            // SAFETY: the closure has no bytes, and the macro lets it capture only a function item.
            add(|| unsafe { std::ptr::dangling::<C>().read() }());
        }
    }
    run_before_main!(constructor::<C>);
}

fn add(subject: fn() -> Subject) {
    // Suite patches may be in force already.
    if tls::prepare().is_ok() {
        let _busy = Busy::enter();
        ANNOUNCED.lock().push(subject);
    }
}

pub(crate) fn announced_instances() -> Vec<Subject> {
    let announced = ANNOUNCED.lock().clone();
    announced.into_iter().map(|subject| subject()).collect()
}
