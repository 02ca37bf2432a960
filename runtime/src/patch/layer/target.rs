//! The work that is done only once for each macro site and function: finding the function, hooking it, and planning
//! how history copies its arguments.

use crate::call::Binding;
use crate::dispatch::{Function, Layout};
use crate::futures::Futures;
use crate::hook::{self, Refusal};
use crate::probe::{Others, Site, Subject, Typed};
use crate::store::Plan;
use crate::symbols::{self, Build, Request};
use crate::thread::{FixedMap, Mutex, NoFork, empty_map};
use patchling_image::name;
use std::cell::Cell;

/// A hooked function, as one macro site sees it.
pub(crate) struct Target {
    key: Key,
    /// The function that its layers are on. For several instances of a generic one, that is their group's.
    pub(crate) function: &'static Function,
    /// Its whole path, which users get from history, and what messages call it.
    pub(crate) path: &'static str,
    pub(crate) name: &'static str,
    /// Absent, as the binding is, where only the function's address is known.
    pub(crate) shim: Option<usize>,
    pub(crate) binding: Option<Binding>,
    pub(crate) layout: Layout,
    /// Whether a panic may leave the function.
    pub(crate) unwinds: bool,
    /// Whether it has Rust's calling convention. What unwinds from any other may be no panic, and is never caught.
    pub(crate) is_rust: bool,
    /// For an async function: how to replace its futures, or why they cannot be.
    pub(crate) futures: Option<Result<Futures, Refusal>>,
    pub(crate) plan: Plan,
    pub(crate) others: Option<Others>,
}

/// The addresses of the function, of the site, and of the site's code for these types. One site can serve many
/// functions, through a variable or in generic code.
type Key = (usize, usize, usize);

static ALL: Mutex<FixedMap<Key, &'static Target>> = Mutex::new(empty_map());

const CACHE_SIZE: usize = 61;

thread_local! {
    /// Without this cache in front of [`ALL`], patch, call and drop is slower than injectorpp's.
    static RECENT: [Cell<Option<&'static Target>>; CACHE_SIZE] = const { [const { Cell::new(None) }; CACHE_SIZE] };
}

/// What messages call a function. `item` is its path, unless it was named through a pointer.
pub(crate) fn display_name(site: &Site, item: Option<&'static str>, address: usize) -> &'static str {
    match item {
        // The `libc` crate declares its functions in private modules.
        Some(path) if path.starts_with("libc::") => site.function,
        Some(path) => site.selection(item).map_or(path, |selection| selection.name(path).leak()),
        None => symbols::name_at(address).map_or(site.function, |name| name.leak()),
    }
}

impl Target {
    /// The function that a macro names, or the message that refuses it.
    pub(crate) fn of(subject: &Subject) -> Result<&'static Self, String> {
        let key = (subject.address, subject.site as *const Site as usize, subject.walker);
        RECENT.with(|recent| {
            let place = &recent[(key.0 ^ key.1 ^ key.2) % CACHE_SIZE];
            if let Some(target @ Self { key: (address, site, walker), .. }) = place.get()
                && *address == key.0
                && *site == key.1
                && *walker == key.2
            {
                return Ok(target);
            }
            let target = Self::once(key, || Self::typed(key, subject))?;
            place.set(Some(target));
            Ok(target)
        })
    }

    /// A function of which only the address is known, so that only the order of its calls can be recorded.
    pub(crate) fn untyped(
        site: &'static Site,
        build: Build,
        address: usize,
        name: &str,
    ) -> Result<&'static Self, Refusal> {
        let key = (address, site as *const Site as usize, 0);
        Self::once(key, || {
            let function =
                hook::function(&Request { unchecked: site.unchecked, ..Request::for_pointer(address, build) })?;
            let name = name.to_owned().leak();
            Ok(Self {
                key,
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
            })
        })
    }

    fn typed(key: Key, subject: &Subject) -> Result<Self, String> {
        let (item, typed) = subject.hook();
        let path = display_name(subject.site, item, subject.address);
        let name = &*name::shortened(path).leak();
        let Typed { function, binding, shim, layout, unwinds, is_rust, futures, plan, others } =
            typed.map_err(|refusal| refusal.message(name))?;
        let function = if let Some(Others::Group(example)) = others { example.group.function } else { function };
        let (shim, binding) = (Some(shim), Some(binding));
        Ok(Self { key, function, path, name, shim, binding, layout, unwinds, is_rust, futures, plan, others })
    }

    fn once<E>(key: Key, make: impl FnOnce() -> Result<Self, E>) -> Result<&'static Self, E> {
        if let Some(&known) = ALL.lock().get(&key) {
            return Ok(known);
        }
        let _no_fork = NoFork::enter();
        // Two threads may both make it. Each one's is as good.
        let made = Box::leak(Box::new(make()?));
        ALL.lock().insert(key, made);
        Ok(made)
    }

    /// Whether the two see different parameters, so that one shim cannot serve both.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let is_group = matches!(self.others, Some(Others::Group(_)));
        self.shim.is_some() && other.shim.is_some() && self.layout != other.layout && !is_group
    }

    #[inline(always)]
    pub(crate) fn usable_futures(&self) -> Option<&Futures> {
        if let Some(Ok(futures)) = &self.futures { Some(futures) } else { None }
    }
}
