//! Prints, for each kind of function, "works" or why it was refused. A patch that is accepted and then misses a
//! caller, or touches another function, fails the run.

use patchling::prelude::*;
use plugin::{calls, finish};
use std::panic::catch_unwind;
use std::{path::Path, process::ExitCode, time::Duration};

/// Returns false if the patch was accepted and does not work.
fn case(name: &str, install: fn() -> Patch, works: fn() -> bool) -> bool {
    let outcome = catch_unwind(install).map(|_guard| catch_unwind(works).unwrap_or(false));
    match &outcome {
        Ok(true) => println!("{name}: works"),
        Ok(false) => println!("{name}: MISSED A CALLER"),
        Err(payload) => println!("{name}: {}", payload.downcast_ref::<String>().unwrap().replace('\n', " | ")),
    }
    outcome.unwrap_or(true)
}

macro_rules! cases {
    ($($name:ident: $install:expr => $works:expr;)*) => {
        [$(case(stringify!($name), || $install, || $works)),*]
    };
}

fn local<T>(_value: T) -> u32 {
    1
}

unsafe extern "C" {
    safe fn toupper(letter: i32) -> i32;
}

fn main() -> ExitCode {
    std::panic::set_hook(Box::new(|_| {}));
    let results = cases! {
        c_function: patch!(extern "C" toupper(_), 7) => toupper(0) == 7;
        local: patch!(local::<u8>, 7) => local(0u8) == 7;
        unknown_to_dylib: patch!(aside::inline, 7) => aside::inline() == 7;
        std_plain: patch!(std::process::id, 7) => [std::process::id(), calls::std_plain()] == [7, 7];
        std_inline: patch!(Duration::subsec_millis, 7)
            => [Duration::ZERO.subsec_millis(), calls::std_inline()] == [7, 7];
        std_generic: patch!(std::fs::read_link::<&str>, Ok("".into())) => calls::std_generic() == 0;
        plain: patch!(plugin::plain, 7) => [plugin::plain(), calls::plain()] == [7, 7];
        inline: patch!(plugin::inline, 7) => [plugin::inline(), calls::inline()] == [7, 7];
        generic: patch!(plugin::generic::<u8>, 7) => [plugin::generic(0u8), calls::generic()] == [7, 7];
        tracked: patch!(plugin::tracked::<u8>, 7) => [plugin::tracked(0u8), calls::tracked()] == [7, 7];
        base_plain: patch!(base::plain, 7) => [base::plain(), calls::base_plain()] == [7, 7];
        base_inline: patch!(base::inline, 7) => [base::inline(), calls::base_inline()] == [7, 7];
        shared: patch!(base::shared::<u8>, 7) => [base::shared(0u8), aside::shared(), calls::shared()] == [7; 3];
        other_type: patch!(base::other_type::<u8>, 7) => [base::other_type(0u8), calls::other_type()] == [7, 1];
        unused: patch!(base::unused, 7) => [base::unused(""), base::unused(0u8)] == [7, 7];
        bare_name: patch!(base::only_there, 7) => [base::only_there(""), calls::only_there()] == [7, 7];
        every: patch!(every base::only_there::<u8>, 7) => [base::only_there(0u8), calls::only_there()] == [7, 7];
        one_instance: patch!(base::same_everywhere, 7)
            => [base::same_everywhere(""), calls::same_everywhere()] == [7, 7];
        named: patch!(base::named::<&Path>, 7) => calls::named() == 7;
        base_async: patch!(base::fetch, 7) => [finish(base::fetch(1)), calls::fetch()] == [7, 7];
        own_async: patch!(plugin::load, 7) => [finish(plugin::load(1)), calls::load(), calls::drop_load()] == [7, 7, 1];
        module: spy!(mod plugin::store) => calls::get() == 1 && history!(plugin::store::get).len() == 1;
        unchecked_inline: patch!(unchecked base::inline, 7) => base::inline() == 7;
        unchecked_bare_name: patch!(unchecked base::only_there, 7) => base::only_there("") == 7;
        unchecked_async: patch!(unchecked base::fetch, 7) => finish(base::fetch(1)) == 7;
    };
    // Siblings are not watched in an optimised or a stripped dylib, so a miss is no failure here.
    if let Ok(_guard) = catch_unwind(|| patch!(base::sibling::<&str>, 7)) {
        println!("sibling: {}", if catch_unwind(calls::sibling).is_err() { "works" } else { "is not watched" });
    }
    ExitCode::from(u8::from(results.contains(&false)))
}
