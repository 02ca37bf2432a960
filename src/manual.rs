//! The pages that go beyond [the guide](crate). These modules hold only documentation, and cannot be imported.

/// Makes a module of each page in `docs/`. The examples of a page that is marked `tested` run as doctests.
macro_rules! pages {
    ($($module:ident $name:tt $($tested:ident)?,)*) => {$(
        #[cfg_attr(not(doctest), doc = patchling_macros::manual_page!($name))]
        $(#[cfg_attr(doctest, doc = pages!($tested $name))])?
        pub mod $module {
            // This tells Cargo to document the crate again when the page changes.
            const _: &str = include_str!(concat!("../docs/", $name, ".md"));
        }
    )*};
    (tested $name:tt) => { include_str!(concat!("../docs/", $name, ".md")) };
}

pages! {
    cheatsheet "cheatsheet",
    compiler_checks "compiler-checks" tested,
    futures "futures" tested,
    generics "generics" tested,
    how_it_works "how-it-works" tested,
    migration "migration" tested,
    mockable "mockable" tested,
    mocks "mocks" tested,
    performance "performance" tested,
    platforms "platforms" tested,
    porting "porting" tested,
    profiles "profiles" tested,
    reach "reach" tested,
    // examples/libraries has the crates that the recipes need, and runs them.
    recipes "recipes",
    scopes "scopes" tested,
    troubleshooting "troubleshooting" tested,
    upgrading "upgrading" tested,
    watching "watching" tested,
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
