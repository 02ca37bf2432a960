//! Notes the compiler's version, for the message that refuses a compiler which works in a new way.

use std::{env, process::Command};

fn main() {
    let output = env::var_os("RUSTC").and_then(|rustc| Command::new(rustc).arg("--version").output().ok());
    let version = output.map_or_else(String::new, |output| String::from_utf8_lossy(&output.stdout).into_owned());
    println!("cargo::rustc-env=PATCHLING_COMPILER={}", version.lines().next().unwrap_or("this compiler"));
    println!("cargo::rerun-if-changed=build.rs");
}
