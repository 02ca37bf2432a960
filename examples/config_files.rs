//! Code that reads files and the environment with whatever types were at hand. One line answers them all.

use patchling::prelude::*;
use std::path::Path;
use std::{env, fs, io};

/// Reads the profile's file, or else the default one, and then removes a stale lock.
fn load(folder: &Path) -> io::Result<String> {
    let profile = env::var(format!("{}_PROFILE", "SHOP")).unwrap_or_default();
    let text = fs::read_to_string(folder.join(profile)).or_else(|_| fs::read_to_string("default.toml"))?;
    fs::remove_file(folder.with_extension("lock"))?;
    Ok(text)
}

fn main() {
    let _profile = patch!(env::var("SHOP_PROFILE"), Ok("staging".into()));
    let _missing = patch!(fs::read_to_string, Err(io::ErrorKind::NotFound.into()));
    let _default = patch!(fs::read_to_string("default.toml"), Ok("port = 80".into()));
    let _remove = patch!(fs::remove_file, Ok(()));

    assert_eq!(load(Path::new("settings")).unwrap(), "port = 80");
    assert_called_in_order!(fs::read_to_string(path) if path.ends_with("staging"), fs::remove_file("settings.lock"));
}
