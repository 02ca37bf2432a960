//! A fake store and a fake clock that are plain local variables of the test, with no `Arc` and no `Mutex`.

use patchling::prelude::*;
use std::{cell::Cell, collections::HashMap};

mod app {
    pub fn now() -> u64 {
        unimplemented!("this would read the system's clock")
    }

    pub fn store(_user: &str, _expiry: u64) {
        unimplemented!("this would write to the database")
    }

    /// A login is valid for an hour.
    pub fn log_in(user: &str) {
        store(user, now() + 3600);
    }
}

fn main() {
    let time = Cell::new(0);
    let mut expiries = HashMap::new();

    patchling::scope(|scope| {
        let _now = patch!(in scope, app::now, || time.get());
        let _store = patch!(in scope, app::store, |user, expiry| {
            expiries.insert(user.to_owned(), expiry);
        });

        app::log_in("ada");
        app::log_in("bo");
        time.set(500);
        app::log_in("ada");
    });

    assert_eq!((expiries["ada"], expiries["bo"]), (4100, 3600));
}
