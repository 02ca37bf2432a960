//! The work that is done only once for each macro site and function: finding the function, hooking it, and planning
//! how history copies its arguments.

use crate::dispatch::Function;
use crate::hook::{self, Refusal};
use crate::probe::{self, OtherInstances, Site, Subject, Target};
use crate::thread::{FixedMap, Mutex, NoFork, empty_map};
use crate::{callers::Request, rustc::Build, store::Plan};
use std::cell::Cell;

/// The addresses of the function, of the site, and of the site's code for these types. One site can serve many
/// functions, through a variable or in generic code.
type Key = (usize, usize, usize);

static ALL: Mutex<FixedMap<Key, &'static Target>> = Mutex::new(empty_map());

/// The targets of the group members that assertions have patterns for, by function id.
static ASSERTED: Mutex<FixedMap<usize, &'static Target>> = Mutex::new(empty_map());

const CACHE_SIZE: usize = 61;

thread_local! {
    /// Without this cache in front of [`ALL`], patch, call and drop is slower than injectorpp's.
    static RECENT: [Cell<Option<(Key, &'static Target)>>; CACHE_SIZE] = const { [const { Cell::new(None) }; CACHE_SIZE] };
}

impl Target {
    /// Returns the target for the function that a macro names, or a message that says why it cannot be patched.
    pub(crate) fn of(subject: &Subject) -> Result<&'static Self, String> {
        let key = (subject.address, subject.site as *const Site as usize, subject.walker);
        RECENT.with(|recent| {
            let place = &recent[(key.0 ^ key.1 ^ key.2) % CACHE_SIZE];
            if let Some(((address, site, walker), target)) = place.get()
                && address == key.0
                && site == key.1
                && walker == key.2
            {
                return Ok(target);
            }
            let target = Self::get_or_make(key, || subject.hook().map(Self::with_asserted_instances))?;
            place.set(Some((key, target)));
            Ok(target)
        })
    }

    /// If this target is for a group, prepares the members that assertions have patterns for. A member that cannot be
    /// hooked by its own types is left out, and its assertion then fails on the values that it cannot see.
    fn with_asserted_instances(mut self) -> Self {
        let Some(OtherInstances::Group(example)) = self.others else { return self };
        for subject in probe::announced_instances() {
            if hook::find(subject.address).is_some_and(|hooked| example.group.has(hooked.function))
                && let Ok(instance) = Self::of(&subject)
                // Such a target would let some calls pass the group's patches by.
                && !instance.usable_futures().is_some_and(|futures| futures.is_partial)
            {
                self.plan.has_destructors |= instance.plan.has_destructors;
                ASSERTED.lock().entry(instance.function.id).or_insert(instance);
            }
        }
        self
    }

    /// Returns the target that records a group member's calls in its own types, if an assertion has patterns for it.
    pub(crate) fn asserted(member: &Function) -> Option<&'static Self> {
        ASSERTED.lock().get(&member.id).copied()
    }

    /// Returns the target for a function that is known only by its address. Its calls are recorded without values.
    pub(crate) fn untyped(
        site: &'static Site,
        build: Build,
        address: usize,
        name: &str,
    ) -> Result<&'static Self, Refusal> {
        let key = (address, site as *const Site as usize, 0);
        Self::get_or_make(key, || {
            let pointer = Request::for_pointer(address, build);
            let function =
                hook::function(&Request { unchecked: site.unchecked, allows_always_inlined: true, ..pointer })?;
            let name = name.to_owned().leak();
            Ok(Self {
                function,
                path: name,
                name,
                shim: None,
                binding: None,
                layout: 0,
                unwinds: true,
                is_rust: true,
                futures: None,
                plan: Plan::untyped(),
                others: None,
                generated: None,
            })
        })
    }

    fn get_or_make<E>(key: Key, make: impl FnOnce() -> Result<Self, E>) -> Result<&'static Self, E> {
        if let Some(&known) = ALL.lock().get(&key) {
            return Ok(known);
        }
        let _no_fork = NoFork::enter();
        // Two threads may both make the target. The results are equivalent, so either may stay in the map.
        let made = Box::leak(Box::new(make()?));
        ALL.lock().insert(key, made);
        Ok(made)
    }
}
