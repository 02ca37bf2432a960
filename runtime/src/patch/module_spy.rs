//! `spy!(mod path)`, which finds a module's functions in the symbol table and puts an untyped spy on each.

use super::layer::{Behaviour, Layer, Role, Rule, Target};
use super::{active::shared, guard::Patch, install, short_list::ShortList};
use crate::callers::{self, Obstacle};
use crate::hook::Refusal;
use crate::probe::Site;
use crate::program::{self, Members, Missing};
use crate::rustc::Build;
use crate::thread::Busy;
use std::sync::Arc;

/// Records the calls of every function of the module that the site names. `Marker` is a type of the macro's crate.
pub fn spy_module<Marker>(_marker: Marker, site: &'static Site) -> Patch {
    let _busy = Busy::enter();
    spy(site, Build::of::<Marker>(site.module, site.file))
}

fn spy(site: &'static Site, build: Build) -> Patch {
    // If a refusal panics, this guard drops and removes the spies that were added so far.
    let mut guard = Patch::of(ShortList::Empty);
    let Members { functions, stream_methods, .. } = members(site);
    for (address, name) in functions {
        add(site, build, *address, name).into_iter().for_each(|layer| guard.layers.push(layer));
    }
    if !stream_methods.is_empty() {
        guard.add_when_strict = Some(Box::new(move |layers| {
            let reach = layers.first().and_then(|layer| layer.state.lock().reach.clone());
            for layer in stream_methods.iter().filter_map(|(address, name)| add(site, build, *address, name)) {
                reach.iter().for_each(|reach| shared::widen(&layer, &|own| *own = reach.clone()));
                layers.push(layer);
            }
        }));
    }
    guard
}

fn members(site: &'static Site) -> &'static Members {
    program::members_of(site.function, site.module).unwrap_or_else(|missing| match missing {
        Missing::Stripped => refuse(site, &callers::no_names()),
        Missing::Unknown(_) => refuse(
            site,
            "this test's executable has no function of such a module\n\
             help: write its path from the crate's root; functions that nothing calls are left out by the linker",
        ),
        Missing::Ambiguous(modules) => refuse(
            site,
            &format!("it could be any of these\n    {}\nhelp: write the whole path", modules.join("\n    ")),
        ),
    })
}

fn add(site: &'static Site, build: Build, address: usize, name: &str) -> Option<Arc<Layer>> {
    let rule = Rule { matcher: None, behaviour: Behaviour::passthrough() };
    match Target::untyped(site, build, address, name) {
        Ok(target) => Some(install::add(Role::Spy, site, target, rule)),
        // An always-inlined function has a symbol only if some test names it, which must not affect other tests.
        Err(Refusal::Obstacle(Obstacle::AlwaysInlined(_))) => None,
        Err(refusal) => refuse(site, &refusal.message(name)),
    }
}

fn refuse(site: &Site, reason: &str) -> ! {
    (site.fail)(format!("cannot spy on the module {}: {reason}", site.function))
}
