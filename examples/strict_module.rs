//! No function of the database module can run unless the test has said what it does.

use patchling::prelude::*;

mod db {
    pub fn key(user: u32) -> String {
        format!("user:{user}")
    }

    pub fn visits(_key: &str) -> u32 {
        unimplemented!("this would query the database")
    }

    pub fn delete(_key: &str) {
        unimplemented!("this would delete a real row")
    }
}

/// Deletes a user who has never visited, and returns whether it did.
fn prune(user: u32) -> bool {
    let key = db::key(user);
    let is_idle = db::visits(&key) == 0;
    if is_idle {
        db::delete(&key);
    }
    is_idle
}

fn main() {
    let _db = spy!(mod db).strict();
    let _key = patch!(db::key, passthrough());
    let _visits = patch!(db::visits, |key| if key == "user:7" { 3 } else { 0 });
    assert!(!prune(7));

    // Nothing answers `db::delete`, so its call panics with the line to add, and deletes nothing.
    let panic = std::panic::catch_unwind(|| prune(8)).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("patch!(crate::db::delete, ..)"));
}
