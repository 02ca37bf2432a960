//! A session that expires after an hour, tested to the second.

use patchling::prelude::*;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const HOUR: Duration = Duration::from_secs(3600);

struct Session {
    ends: SystemTime,
}

impl Session {
    fn start() -> Self {
        Self { ends: SystemTime::now() + HOUR }
    }

    fn is_valid(&self) -> bool {
        SystemTime::now() < self.ends
    }
}

fn freeze(time: SystemTime) -> Patch {
    patch!(SystemTime::now, time)
}

fn main() {
    let noon = UNIX_EPOCH + 12 * HOUR;
    let _noon = freeze(noon);
    let session = Session::start();

    let _last_second = freeze(noon + HOUR - Duration::from_secs(1));
    assert!(session.is_valid());

    let _one_o_clock = freeze(noon + HOUR);
    assert!(!session.is_valid());

    let elsewhere = std::thread::spawn(SystemTime::now).join().unwrap();
    assert!(elsewhere > noon + 24 * HOUR, "other threads, and so other tests, keep the real time");
}
