//! Compares the model of Apple's aarch64 with code that is compiled for it, as such code cannot be run here.
//!
//! Each function returns its last argument, which is on the stack. So its first instruction shows where that is.

use super::assign::{Assigner, Place, Rules, WORD};
use super::model::{Class, Scalar};
use crate::program::types::Source;
use std::{fmt::Write, fs, path::Path, process::Command};

/// A type's name, its class and its size.
type Sample = (&'static str, Class, usize);

const INTEGER: Sample = ("u64", Class::Scalar(Scalar::integer(0, 8)), 8);
const FLOAT: Sample = ("f64", Class::Scalar(Scalar::float(0, 8)), 8);
const SAMPLES: [Sample; 14] = [
    INTEGER,
    FLOAT,
    ("bool", Class::Scalar(Scalar::integer(0, 1)), 1),
    ("u8", Class::Scalar(Scalar::integer(0, 1)), 1),
    ("u16", Class::Scalar(Scalar::integer(0, 2)), 2),
    ("u32", Class::Scalar(Scalar::integer(0, 4)), 4),
    ("u128", Class::Scalar(Scalar::integer(0, 16)), 16),
    ("f32", Class::Scalar(Scalar::float(0, 4)), 4),
    ("(u8, u16)", Class::Pair(Scalar::integer(0, 1), Scalar::integer(2, 2)), 4),
    ("(u32, u8)", Class::Pair(Scalar::integer(0, 4), Scalar::integer(4, 1)), 8),
    ("[u8; 2]", Class::Memory, 2),
    ("[u8; 3]", Class::Memory, 3),
    ("[u8; 5]", Class::Memory, 5),
    ("[u8; 24]", Class::Memory, 24),
];

/// Two samples and a small argument, which come when no float register and up to two integer registers are left.
fn signatures() -> Vec<Vec<Sample>> {
    let mut all = Vec::new();
    for (taken, first, second) in
        (6..=8).flat_map(|taken| SAMPLES.map(|first| SAMPLES.map(|second| (taken, first, second)))).flatten()
    {
        for last in [SAMPLES[3], SAMPLES[4], SAMPLES[7]] {
            all.push([vec![FLOAT; 8], vec![INTEGER; taken], vec![first, second, last]].concat());
        }
    }
    all
}

/// How far up the stack the model puts the last argument. `None` if it is in a register.
fn modelled(signature: &[Sample]) -> Option<usize> {
    let mut assigner = Assigner::following(Rules { integer_registers: 8, is_aarch64: true, is_apple: true });
    let places: Vec<_> = signature.iter().map(|&(_, class, size)| assigner.place(class, size)).collect();
    let Some(Place::Direct(pieces)) = places.last() else { panic!("the last argument is a scalar") };
    if let Source::Stack(word) = pieces[0].source { Some(word * WORD + pieces[0].first_byte) } else { None }
}

/// The offset in an instruction such as `ldrb w0, [sp, #3]`.
fn compiled(instruction: &str) -> Option<usize> {
    let (_, address) = instruction.split_once("[sp")?;
    Some(address.trim_matches([',', ' ', '#', ']']).parse().unwrap_or(0))
}

fn assembly_for(source: &str) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folder = root.join("target/apple-arguments");
    fs::create_dir_all(folder.join("src")).unwrap();
    fs::write(folder.join("Cargo.toml"), "[workspace]\n[package]\nname = \"last\"\nedition = \"2024\"\n").unwrap();
    fs::write(folder.join("src/lib.rs"), source).unwrap();
    let mut cargo = Command::new(root.join(".ci/cross"));
    cargo.args(["aarch64-apple-darwin", "rustc", "--quiet", "--release", "--", "--emit=asm=last.s"]);
    // Functions with equal code have to keep their own.
    cargo.args(["-Copt-level=1", "-Ccodegen-units=1"]);
    assert!(cargo.current_dir(&folder).env_remove("CARGO_TARGET_DIR").status().unwrap().success());
    fs::read_to_string(folder.join("last.s")).unwrap()
}

#[test]
#[ignore = "needs .ci/cross, and is run by .ci/run macos"]
fn stack_arguments_are_packed_as_the_compiler_packs_them() {
    let signatures = signatures();
    let mut source = String::new();
    for (number, signature) in signatures.iter().enumerate() {
        let (&(last, ..), others) = signature.split_last().unwrap();
        let others: Vec<_> = others.iter().map(|(name, ..)| format!("_: {name}")).collect();
        let others = others.join(", ");
        writeln!(source, "#[unsafe(no_mangle)] pub fn f{number}({others}, last: {last}) -> {last} {{ last }}").unwrap();
    }
    let assembly = assembly_for(&source);
    for (number, signature) in signatures.iter().enumerate() {
        let (_, body) = assembly.split_once(&format!("\n_f{number}:\n")).unwrap();
        let instruction = body.lines().find(|line| line.starts_with('\t') && !line.starts_with("\t.")).unwrap();
        assert_eq!(modelled(signature), compiled(instruction), "{}", source.lines().nth(number).unwrap());
    }
}
