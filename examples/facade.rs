//! A facade is shown to hand its work on correctly, without the code behind it running.

use patchling::prelude::*;

mod storage {
    #[derive(Clone, Debug, PartialEq)]
    pub enum Tier {
        Hot,
        Archive,
    }

    pub fn put(_bucket: &str, _key: String, _bytes: &[u8], _tier: Tier) -> u64 {
        unimplemented!("this would upload")
    }
}

mod avatars {
    use crate::storage::{self, Tier};

    pub fn upload(user: u32, image: &[u8]) -> u64 {
        storage::put("avatars", format!("{user}.png"), image, Tier::Hot)
    }

    pub fn retire(user: u32, image: &[u8]) -> u64 {
        storage::put("avatars", format!("old/{user}.png"), image, Tier::Archive)
    }
}

use storage::Tier;

fn main() {
    // Each guard fails as it drops unless its call came exactly once, and any other call fails at once.
    let _upload = expect!(storage::put("avatars", "7.png", [1, 2], Tier::Hot), 100);
    let _retire = expect!(storage::put("avatars", key, _, Tier::Archive) if key.starts_with("old/"), 101);

    assert_eq!(avatars::upload(7, &[1, 2]), 100);
    assert_eq!(avatars::retire(7, &[3]), 101);
}
