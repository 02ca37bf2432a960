//! Measures patchling beside its rivals, in the dev profile: `cargo run --manifest-path benches/Cargo.toml`.
//! Name sections after `--` to run only those.

mod builds;
mod calls;
mod install;
mod measure;
mod memory;
mod packages;
mod scaling;
mod targets;

const SECTIONS: [(&str, fn()); 6] = [
    ("calls", calls::run),
    ("scaling", scaling::run),
    ("memory", memory::run),
    ("first-patch", builds::first_patch),
    ("install", install::run),
    ("compile-time", builds::compile_time),
];

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).collect();
    if let [flag, case] = &wanted[..]
        && flag == memory::CHILD_FLAG
    {
        return memory::run_case(case);
    }
    let names: Vec<_> = SECTIONS.iter().map(|(name, _)| -> &str { name }).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no section {unknown}; there are: {}", names.join(", "));
        std::process::exit(2);
    }
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n{name}");
            run();
        }
    }
}
