//! Hooks every function of this test's executable and of glibc, then runs real work through them.
//! `cargo test --lib census -- --nocapture` prints the counts.

use super::index::PROGRAM;
use crate::dispatch::{self, Function};
use crate::thread::Busy;
use goblin::elf64::{header::Header, section_header::*, sym::*};
use std::collections::BTreeMap;
use std::ffi::CStr;

/// The address and the name of each function that glibc exports, after its IFUNC has chosen one.
fn glibc_functions() -> BTreeMap<usize, String> {
    // SAFETY: `dladdr` fills in the struct, with a name that lasts while glibc is loaded.
    let path = unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        assert_ne!(libc::dladdr(libc::getpid as *const _, &mut info), 0);
        CStr::from_ptr(info.dli_fname).to_str().unwrap()
    };
    // SAFETY: a loaded library is not written to.
    let file = unsafe { memmap2::Mmap::map(&std::fs::File::open(path).unwrap()) }.unwrap();
    let header: &Header = plain::from_bytes(&file).unwrap();
    let sections: &[SectionHeader] =
        plain::slice_from_bytes_len(&file[header.e_shoff as usize..], header.e_shnum.into()).unwrap();
    let table = sections.iter().find(|section| section.sh_type == SHT_DYNSYM).unwrap();
    let strings = &file[sections[table.sh_link as usize].sh_offset as usize..];
    let symbols: &[Sym] = plain::slice_from_bytes(&file[table.sh_offset as usize..][..table.sh_size as usize]).unwrap();
    symbols
        .iter()
        .filter(|symbol| matches!(st_type(symbol.st_info), STT_FUNC | STT_GNU_IFUNC) && symbol.st_shndx != 0)
        .map(|symbol| CStr::from_bytes_until_nul(&strings[symbol.st_name as usize..]).unwrap())
        // SAFETY: `dlsym` only looks the name up.
        .map(|name| (unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) } as usize, name.to_string_lossy().into()))
        .filter(|(address, _)| *address != 0)
        .collect()
}

/// Hooks the functions, prints the tally, and returns the share that was hooked.
fn hook_all(title: &str, functions: &BTreeMap<usize, String>, hooked: &mut Vec<&'static Function>) -> f64 {
    let mut refused: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (&address, name) in functions {
        // SAFETY: each address is that of a function's symbol.
        match unsafe { dispatch::hook_copy(address, PROGRAM.size_at(address), None, None) } {
            Ok(function) => hooked.push(function),
            Err(error) => refused.entry(error.to_string().lines().next().unwrap().into()).or_default().push(name),
        }
    }
    let count = functions.len() - refused.values().map(Vec::len).sum::<usize>();
    println!("{title}: hooked {count} of {}", functions.len());
    for (reason, names) in refused {
        println!("    refused, as {reason}: {}", names.join(", "));
    }
    count as f64 / functions.len() as f64
}

/// Exercises threads, files, unwinding and processes, and returns a summary that hooks must not change.
fn work() -> String {
    use rayon::prelude::*;
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap();
    let manifest = runtime.block_on(async {
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
        tokio::spawn(tokio::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"))).await
    });
    let mut words: Vec<_> = manifest.unwrap().unwrap().split_whitespace().map(str::to_uppercase).collect();
    words.par_sort();
    let roots: f64 = (0..1000).map(|n| f64::from(n).sqrt().sin()).sum();
    let unwound = std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(7))).unwrap_err();
    let output = std::process::Command::new("/bin/echo").arg("spawned").output().unwrap().stdout;
    let found = super::members_of("crate::prologue", module_path!()).ok().map(|members| members.functions.len());
    format!("{words:?} {roots} {:?} {output:?} {found:?}", unwound.downcast_ref::<i32>())
}

#[test]
fn census_every_function_can_be_hooked_and_still_works() {
    let before = work();
    let rust = PROGRAM.symbols.all.iter().filter(|symbol| patchling_image::Scheme::of(symbol.name).is_some());
    let rust: BTreeMap<usize, String> = rust.map(|symbol| (symbol.address, symbol.mangled().into())).collect();

    let busy = Busy::enter();
    let mut hooked = Vec::new();
    let shares = [hook_all("Rust functions", &rust, &mut hooked), hook_all("glibc", &glibc_functions(), &mut hooked)];
    // This thread's first call of each function also takes the long way, through the resolver.
    let _context = crate::context();
    hooked.into_iter().for_each(dispatch::reroute);
    drop(busy);

    assert_eq!(work(), before);
    assert!(rust.len() > 10_000 && shares[0] == 1.0 && shares[1] >= 0.99, "{shares:?}");
}

#[test]
fn census_the_look_of_code_tells_whether_it_is_optimised() {
    use patchling_arch::Style;
    let shares = |is_chosen: &dyn Fn(&str, bool) -> bool| {
        let chosen = PROGRAM.symbols.all.iter().filter(|symbol| is_chosen(symbol.mangled(), symbol.is_inside_std));
        let styles: Vec<_> = chosen.map(|symbol| super::style::of_function(symbol.address)).collect();
        let share =
            |wanted| 100.0 * styles.iter().filter(|style| **style == wanted).count() as f64 / styles.len() as f64;
        (styles.len(), share(Style::Optimised), share(Style::Unoptimised))
    };
    let unoptimised =
        shares(&|name, _| ["tokio", "rayon", "iced_x86", "patchling"].iter().any(|own| name.contains(own)));
    let optimised = shares(&|_, is_inside_std| is_inside_std);
    println!(
        "functions, % that look optimised, % that look unoptimised\n    dev: {unoptimised:.2?}\n    std: {optimised:.1?}"
    );
    assert!(unoptimised.0 > 1000 && unoptimised.1 < 0.1 && optimised.1 > 50.0);
}
