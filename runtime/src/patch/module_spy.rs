//! `spy!(mod path)`, which finds a module's functions in the symbol table and puts an untyped spy on each.

use super::layer::{Behaviour, Layer, Role, Rule, Target};
use super::{active::shared, guard::Patch, install, short_list::ShortList};
use crate::callers::{self, Obstacle};
use crate::hook::Refusal;
use crate::probe::Site;
use crate::program::{self, Members, Missing};
use crate::rustc::Build;
use crate::thread::{Busy, FixedMap, Mutex, empty_map};
use std::sync::Arc;

/// How the crate of each module spy was compiled, by the address of the macro's site.
static BUILDS: Mutex<FixedMap<usize, Build>> = Mutex::new(empty_map());

/// Records the calls of every function of the module that the site names. `Marker` is a type of the macro's crate.
pub fn spy_module<Marker>(_marker: Marker, site: &'static Site) -> Patch {
    let _busy = Busy::enter();
    spy(site, Build::of::<Marker>(site.module, site.file))
}

fn spy(site: &'static Site, build: Build) -> Patch {
    // If a refusal panics, this guard drops and removes the spies that were added so far.
    let mut guard = Patch::of(ShortList::Empty);
    for (address, name) in &members(site).functions {
        add(site, build, *address, name).into_iter().for_each(|layer| guard.layers.push(layer));
    }
    BUILDS.lock().insert(std::ptr::from_ref(site).addr(), build);
    guard
}

/// Extends each module spy in `guard` that is about to become strict to the methods that read, write or iterate.
pub(super) fn add_stream_methods(guard: &mut Patch) {
    let is_extended = |layer: &&Arc<Layer>| layer.is_module_spy() && layer.is_in_force() && !layer.forbids_calls();
    let mut spies: Vec<_> = guard.layers.iter().filter(is_extended).cloned().collect();
    spies.dedup_by_key(|spy| std::ptr::from_ref(spy.site));
    for spy in spies {
        let build = BUILDS.lock()[&std::ptr::from_ref(spy.site).addr()];
        let reach = spy.state.lock().reach.clone();
        for (address, name) in &members(spy.site).stream_methods {
            let Some(layer) = add(spy.site, build, *address, name) else { continue };
            reach.iter().for_each(|reach| shared::widen(&layer, &|own| *own = reach.clone()));
            guard.layers.push(layer);
        }
    }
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
        Err(Refusal::Obstacle(Obstacle::AlwaysInlined(..))) => None,
        Err(refusal) => refuse(site, &refusal.message(name)),
    }
}

fn refuse(site: &Site, reason: &str) -> ! {
    (site.fail)(format!("cannot spy on the module {}: {reason}", site.function))
}
