//! Generates and builds packages under `benches/target`, for measurements that need crates of their own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const PATCHLING: &str = concat!("patchling = { path = '", env!("CARGO_MANIFEST_DIR"), "/..' }");

pub fn package(name: &str, dependency: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/generated").join(name);
    let manifest =
        format!("[workspace]\n[package]\nname = 'subject'\nedition = '2024'\n[dev-dependencies]\n{dependency}\n");
    write(&root.join("Cargo.toml"), &manifest);
    write(&root.join("src/lib.rs"), "");
    root
}

/// Leaves a file alone if it is up to date, so that cargo does not build it again.
pub fn write(path: &Path, text: &str) {
    if fs::read_to_string(path).ok().as_deref() != Some(text) {
        fs::create_dir_all(path.parent().expect("the file is in a folder")).expect("the folder can be made");
        fs::write(path, text).expect("the file can be written");
    }
}

pub fn cargo(root: &Path, arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .current_dir(root)
        .env_remove("CARGO_TARGET_DIR")
        .output()
        .expect("cargo runs");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}
