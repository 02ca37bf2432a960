//! Writes random generic functions, each with calls of several instances and with the macros that patch it.
//!
//! `PATCHLING_SIGNATURES=SEED,COUNT` chooses the functions. A function depends only on its own seed, which is `SEED`
//! plus its index, so a count of 1 brings back any one of them.

mod signature;
mod source;
mod types;

use signature::Signature;
use std::{env, fs, path::PathBuf};

const VARIABLE: &str = "PATCHLING_SIGNATURES";
const DEFAULT: &str = "1,24";

fn main() {
    println!("cargo::rerun-if-env-changed={VARIABLE}");
    let request = env::var(VARIABLE).unwrap_or_else(|_| DEFAULT.to_owned());
    let parsed =
        request.split_once(',').and_then(|(seed, count)| seed.parse::<u64>().ok().zip(count.parse::<u64>().ok()));
    let Some((first, count)) = parsed else {
        panic!("{VARIABLE} is {request}: give a seed and a count, as in {DEFAULT}")
    };
    let seeds = first..first + count;
    let modules: String = seeds.clone().map(|seed| source::module(seed, &Signature::draw(seed))).collect();
    let list: String = seeds.map(|seed| format!("    seed_{seed}::case,\n")).collect();

    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    let cases = folder.join("cases.rs");
    fs::write(&cases, format!("{modules}pub const CASES: &[fn() -> crate::compare::Case] = &[\n{list}];\n")).unwrap();
    let include = format!(
        "/// Declares a module for each function, and `CASES`, which lists them.\n\
         #[macro_export]\n\
         macro_rules! include_cases {{ () => {{ include!({cases:?}); }}; }}\n"
    );
    fs::write(folder.join("include_cases.rs"), include).unwrap();
}
