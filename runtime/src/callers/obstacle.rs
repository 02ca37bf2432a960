//! The reasons why a patch could miss a caller, each with the message that tells a user what to do about it.

use crate::program::{Dylib, PROGRAM};
use crate::{cargo, rustc::Assumption, sources::UnusableSource};
use patchling_image::{Inlining, Name};
use std::fmt;

/// Why a function is refused. It displays as the cause, and then a line or more of help. In the comments below, "it" is
/// that function.
#[derive(Debug)]
pub(crate) enum Obstacle {
    /// A crate is optimised: `package`, or if that is `None`, the crate that uses the macro.
    Optimised { package: Option<String>, inlined: Option<Inlining> },
    /// The program is optimised as a whole.
    LinkTime,
    /// The debug info shows a call to it that was inlined.
    Inlined(Inlining),
    /// An optimised crate has a copy of it.
    OptimisedCopy,
    /// Dependencies are optimised, and nothing tells what they inlined.
    UndescribedDependencies,
    /// It is `#[inline(always)]`. The debug info may give an example of a call.
    AlwaysInlined(Option<Inlining>, Author),
    /// Its source marks it `#[inline(always)]`, and may not be what was compiled.
    PerhapsAlwaysInlined(UnusableSource),
    /// The inner obstacle stands as long as any of these packages is optimised.
    InPackages(Box<Self>, Vec<String>),
    /// The inner obstacle arises in the Rust dylib whose file has this name.
    InDylib(Box<Self>, &'static str),
    /// A dylib has no symbols to find its copies by.
    NamelessDylib,
    /// It is generic, and its instances are not all in the executable.
    ForeignInstance,
    /// It is `#[track_caller]`, and lies in a dylib.
    TracksCaller,
    /// The optimiser gave it the address of this other function.
    Merged(String),
    /// It comes ready-made with the standard library, at the address of this other function.
    MergedInStd(String, TwinUse),
    /// The linker gave it the address of this other function, or with `None`, perhaps of a function that has lost its
    /// name.
    Folded(Option<String>),
    /// The compiler breaks this assumption.
    Compiler(Assumption),
    /// Another function has its name, and may or may not be a copy of it.
    Ambiguous { has_debug_info: bool },
    /// It is generic, and the debug info lacks the types of another instance.
    UndescribedInstances,
    /// Some crates have no symbols for their private functions.
    NamelessCopies,
    /// The executable has no symbols to find its copies by.
    Stripped,
    /// It is a method of a `dyn` type.
    Virtual,
    /// It is the name of a tuple struct or variant.
    Constructor,
    /// It is an operator or the like on a primitive type.
    BuiltIn,
    /// It returns twice, as `setjmp` and `vfork` do.
    ReturnsTwice,
}

/// Whose source has a function, which decides whether a message may advise editing it.
#[derive(Debug)]
pub(crate) enum Author {
    User,
    Other,
}

/// What is known of the program's calls to a function of std that shares its code with the one to be patched.
#[derive(Debug)]
pub(crate) enum TwinUse {
    /// The program has code for this type, of which the twin is a method.
    OwnerIsUsed(&'static str),
    /// Optimised code could make and use a value of this type without leaving a symbol.
    OwnerMayBeHidden(&'static str),
    Unknown,
}

impl From<Assumption> for Obstacle {
    fn from(broken: Assumption) -> Self {
        Self::Compiler(broken)
    }
}

const PERHAPS_INLINED: &str = "calls to it may have been inlined or folded away";

fn inlined_into(Inlining { caller, place }: &Inlining) -> String {
    format!("it was inlined into {caller} ({place}), where no patch can reach it")
}

/// Help that ends in lines for Cargo.toml.
fn settings(advice: &str, table: &str, lines: &[&str]) -> String {
    format!("{advice}, in the workspace's Cargo.toml:\n    [{table}]\n    {}", lines.join("\n    "))
}

fn unoptimise_tests(lines: &[&str]) -> String {
    settings("drop --release and build the tests unoptimised", "profile.test", lines)
}

/// Advice to build the named crate unoptimised, or with no name, all dependencies.
fn unoptimise(name: Option<&str>) -> String {
    unoptimise_packages(&[name.map_or("\"*\"".to_owned(), cargo::package_of)])
}

/// Each of the `keys` is a package's name, or the pattern for all dependencies.
fn unoptimise_packages(keys: &[String]) -> String {
    let which = match keys {
        [key] if key.starts_with('"') => "dependencies",
        [_] => "that crate",
        _ => "these crates",
    };
    let tables: String =
        keys.iter().map(|key| format!("\n    [profile.test.package.{key}]\n    opt-level = 0")).collect();
    format!("build {which} unoptimised for tests, in the workspace's Cargo.toml:{tables}")
}

fn keep_debug_info(level: &str) -> String {
    let lines = [level, "strip = false", "[profile.test.package.\"*\"]", level];
    let advice = settings("keep debug info for tests", "profile.test", &lines);
    PROGRAM.unreadable.advice().map_or(advice.clone(), |first| format!("{first}\nhelp: {advice}"))
}

/// Advice to give tests the types of all crates. `profile.test` overrides whatever is set for `dev`, also in the environment.
pub(crate) fn keep_full_debug_info() -> String {
    keep_debug_info("debug = 2")
}

impl Obstacle {
    pub(super) fn in_dylib(self, dylib: &'static Dylib) -> Self {
        // No dylib is needed to explain a folded function, and the callers of this module look for that obstacle.
        if let Self::Folded(_) = self { self } else { Self::InDylib(Box::new(self), &dylib.file_name) }
    }

    /// Whether a hook would see none of the calls, so that `unchecked` cannot accept the obstacle.
    pub(super) fn misses_every_call(&self) -> bool {
        matches!(self.innermost(), Self::Virtual | Self::TracksCaller)
    }

    fn innermost(&self) -> &Self {
        if let Self::InPackages(inner, _) | Self::InDylib(inner, _) = self { inner.innermost() } else { self }
    }

    fn cause(&self) -> String {
        match self {
            Self::Optimised { package, inlined } => format!(
                "{} is optimised, and {}",
                package.as_ref().map_or("this test".to_owned(), |name| format!("the crate {name}")),
                inlined.as_ref().map_or(PERHAPS_INLINED.to_owned(), inlined_into)
            ),
            Self::LinkTime => format!("this test is built with link-time optimisation (LTO), and {PERHAPS_INLINED}"),
            Self::Inlined(inlined) => inlined_into(inlined),
            Self::OptimisedCopy => format!("an optimised crate has its own copy of it, and {PERHAPS_INLINED}"),
            Self::UndescribedDependencies => {
                "dependencies are optimised, and with no debug info nothing tells whether one has inlined it".to_owned()
            }
            Self::AlwaysInlined(Some(inlined), _) => format!("it is #[inline(always)], so {}", inlined_into(inlined)),
            Self::AlwaysInlined(None, _) => {
                "it is #[inline(always)], so its callers hold its code and never call it".to_owned()
            }
            Self::Merged(other) => {
                format!("it was merged with {other}, which has the same code, so a patch would change both")
            }
            Self::MergedInStd(other, twin_use) => format!(
                "the precompiled standard library has one piece of code for it and for {other}, so a patch would \
                 change both, and {}",
                match twin_use {
                    TwinUse::OwnerIsUsed(owner) => format!("this program uses {owner}"),
                    TwinUse::OwnerMayBeHidden(owner) => format!("optimised code in this program may use {owner}"),
                    TwinUse::Unknown => "nothing tells which of them a caller means".to_owned(),
                }
            ),
            Self::PerhapsAlwaysInlined(unusable) => format!("its source marks it #[inline(always)], but {unusable}"),
            Self::InPackages(obstacle, _) => obstacle.cause(),
            Self::InDylib(obstacle, file) => format!("in the Rust dylib {file}, {}", obstacle.cause()),
            Self::NamelessDylib => {
                "a copy of it could not be found, as that file lacks symbols or was rebuilt during the test".to_owned()
            }
            Self::ForeignInstance => {
                "it has an instance, and a patch answers several instances only in the test's executable".to_owned()
            }
            Self::TracksCaller => "it is #[track_caller], so no pointer leads to the code that is called".to_owned(),
            Self::Folded(Some(other)) => {
                format!("the linker folded it with {other}, which has the same code, so a patch would change both")
            }
            Self::Folded(None) => {
                "the linker folds functions that have the same code, and drops the names that would tell which"
                    .to_owned()
            }
            Self::Compiler(assumption) => assumption.to_string(),
            Self::Ambiguous { has_debug_info } => format!(
                "another function has its name, and {} whether that is a copy of it",
                if *has_debug_info { "the debug info does not tell" } else { "with no debug info nothing tells" }
            ),
            Self::UndescribedInstances => {
                "it is generic, and without full debug info nothing tells the types of its instances".to_owned()
            }
            Self::NamelessCopies => {
                "some crates have no debug info, so a copy of it in one of them could not be found".to_owned()
            }
            Self::Stripped => format!("{}, so its copies cannot be found", why_no_symbols()),
            Self::Virtual => {
                "it is a method of a `dyn` type, this thread has made no mock of that, and each other call goes \
                 straight to an implementation"
                    .to_owned()
            }
            Self::Constructor => "it is a constructor, which its users build in place and never call".to_owned(),
            Self::BuiltIn => "the compiler does that in place for this type, and only generic code calls it".to_owned(),
            Self::ReturnsTwice => "it returns twice, and the second return would find a patch's frame gone".to_owned(),
        }
    }

    fn remedy(&self) -> String {
        match self {
            Self::Optimised { package: None, .. } | Self::Merged(_) => unoptimise_tests(&["opt-level = 0"]),
            Self::Optimised { package, .. } => unoptimise(package.as_deref()),
            Self::LinkTime => unoptimise_tests(&["opt-level = 0", "lto = false"]),
            Self::Inlined(Inlining { caller, .. }) => {
                let calling_crate = Name(caller).crates().first().copied();
                let always = "if it is your own and #[inline(always)], make that #[inline]; or patch a caller";
                format!("{always}\nhelp: {}", unoptimise(calling_crate))
            }
            Self::OptimisedCopy => unoptimise(None),
            Self::InPackages(_, packages) => unoptimise_packages(packages),
            Self::InDylib(obstacle, _) => format!(
                "{}\nhelp: or link that crate statically: add \"rlib\" to its crate-type, \
                 and drop any -C prefer-dynamic",
                obstacle.remedy()
            ),
            Self::NamelessDylib => keep_debug_info("debug = 1"),
            Self::ForeignInstance => "name each instance, as in f::<&Path>".to_owned(),
            Self::TracksCaller => "patch a function that it calls or one that calls it".to_owned(),
            Self::Folded(_) => "link tests without --icf, or add -C link-arg=-Wl,--icf=none to RUSTFLAGS".to_owned(),
            Self::Compiler(_) => "update patchling, or test with an earlier compiler and no unstable flags".to_owned(),
            Self::UndescribedInstances => {
                format!("{}\nhelp: or name each instance, as in f::<&Path>", keep_full_debug_info())
            }
            Self::UndescribedDependencies | Self::NamelessCopies => keep_debug_info("debug = 1"),
            Self::Ambiguous { has_debug_info: false } => keep_debug_info("debug = 1"),
            Self::Ambiguous { .. } => {
                "give every function a name of its own, with RUSTFLAGS=\"-C symbol-mangling-version=v0\"".to_owned()
            }
            Self::PerhapsAlwaysInlined(_) => "or name the function by its path, which needs no source".to_owned(),
            Self::MergedInStd(..) => "patch a function that calls it, or the C function that it calls".to_owned(),
            Self::AlwaysInlined(_, Author::Other) => {
                "patch a function that calls it, or call it through a function of your own and patch that".to_owned()
            }
            Self::AlwaysInlined(_, Author::User) => {
                "make it #[inline], or patch a function that it calls or one that calls it".to_owned()
            }
            Self::Stripped if PROGRAM.read_error.is_some() => {
                "let the test read its own executable, and do not move, pack or delete that while it runs".to_owned()
            }
            Self::Stripped => settings("keep the symbols for tests", "profile.test", &["strip = false"]),
            Self::Virtual => "name an implementation, as in <Type as Trait>::method\n\
                 help: or first make a mock object, with patchling::mock::<dyn Trait>()"
                .to_owned(),
            Self::Constructor | Self::BuiltIn | Self::ReturnsTwice => "patch a function that calls it".to_owned(),
        }
    }

    /// The cause and the remedy, without the offer of `unchecked` that `Display` may add.
    pub(crate) fn explain(&self) -> String {
        format!("{}\nhelp: {}", self.cause(), self.remedy())
    }
}

fn why_no_symbols() -> String {
    match &PROGRAM.read_error {
        Some(error) => format!("this test's executable cannot be read ({error})"),
        None => "this test's executable is stripped".to_owned(),
    }
}

/// Why nothing can be found by its name in an executable that is stripped or cannot be read.
pub(crate) fn no_names() -> String {
    format!("{}, so no function has a name\nhelp: {}", why_no_symbols(), Obstacle::Stripped.remedy())
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let risk = match self.innermost() {
            Self::AlwaysInlined(..)
            | Self::Virtual
            | Self::Constructor
            | Self::ReturnsTwice
            | Self::TracksCaller
            | Self::Compiler(_) => {
                return out.write_str(&self.explain());
            }
            Self::Merged(_) | Self::MergedInStd(..) | Self::Folded(_) => "both are patched",
            _ => "some calls may be missed",
        };
        write!(out, "{}\nhelp: or accept that {risk}: patch!(unchecked f, ..)", self.explain())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_the_compiler_and_does_not_offer_to_go_unchecked() {
        let message = Obstacle::Compiler(Assumption::DropGlue).to_string();
        assert!(message.starts_with("rustc 1.") && message.contains(" drops values in a way that"), "{message}");
        assert!(!message.contains("unchecked"));
    }
}
