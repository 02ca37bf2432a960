//! `spy!(mod path)`, which finds a module's functions in the symbol table and puts an untyped spy on each.

use super::layer::{Behaviour, Role, Rule, Target};
use super::{guard::Patch, install, short_list::ShortList};
use crate::callers::{self, Obstacle};
use crate::hook::Refusal;
use crate::probe::Site;
use crate::program::{self, Missing};
use crate::rustc::Build;
use crate::thread::Busy;

/// Records the calls of every function of the module that the site names. `Marker` is a type of the macro's crate.
pub fn spy_module<Marker>(_marker: Marker, site: &'static Site) -> Patch {
    let _busy = Busy::enter();
    spy(site, Build::of::<Marker>(site.module, site.file))
}

fn spy(site: &'static Site, build: Build) -> Patch {
    let refuse = |reason| -> ! { (site.fail)(format!("cannot spy on the module {}: {reason}", site.function)) };
    let functions = match program::functions_in(site.function, site.module) {
        Ok(functions) => functions,
        Err(Missing::Stripped) => refuse(callers::no_names()),
        Err(Missing::Unknown(_)) => refuse(
            "this test's executable has no function of such a module\n\
             help: write its path from the crate's root; functions that nothing calls are left out by the linker"
                .to_owned(),
        ),
        Err(Missing::Ambiguous(modules)) => {
            refuse(format!("it could be any of these\n    {}\nhelp: write the whole path", modules.join("\n    ")))
        }
    };
    // If a refusal panics, this guard drops and removes the spies that were added so far.
    let mut guard = Patch::of(ShortList::Empty);
    for (address, name) in functions {
        let rule = Rule { matcher: None, behaviour: Behaviour::passthrough() };
        match Target::untyped(site, build, address, &name) {
            Ok(target) => guard.layers.push(install::add(Role::Spy, site, target, rule)),
            // An always-inlined function has a symbol only if some test names it, which must not affect other tests.
            Err(Refusal::Obstacle(Obstacle::AlwaysInlined(_))) => {}
            Err(refusal) => refuse(refusal.message(&name)),
        }
    }
    guard
}
