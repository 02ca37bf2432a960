//! The work that is done only once for each macro site and function: finding the function, hooking it, and planning
//! how history copies its arguments.

use crate::call::Binding;
use crate::dispatch::{Function, Layout};
use crate::futures::Futures;
use crate::hook::{self, Refusal};
use crate::probe::{OtherInstances, Site, Subject, TypedFunction};
use crate::store::Plan;
use crate::thread::{FixedMap, Mutex, NoFork, empty_map};
use crate::{callers::Request, program, rustc::Build};
use patchling_image::Name;
use std::cell::Cell;

/// A hooked function, as one macro site sees it.
pub(crate) struct Target {
    key: Key,
    /// The function that layers are put on. If the macro means several instances, this is their group's function.
    pub(crate) function: &'static Function,
    /// The full path, which history reports, and the shortened name that messages use.
    pub(crate) path: &'static str,
    pub(crate) name: &'static str,
    /// `shim` and `binding` are `None` if only the function's address is known, as in a module spy.
    pub(crate) shim: Option<usize>,
    pub(crate) binding: Option<Binding>,
    pub(crate) layout: Layout,
    /// Whether a panic may leave the function.
    pub(crate) unwinds: bool,
    /// Whether the function has Rust's ABI. Any other may unwind with a foreign exception, which must not be caught.
    pub(crate) is_rust: bool,
    /// For an async function: how to replace its futures, or why they cannot be.
    pub(crate) futures: Option<Result<Futures, Refusal>>,
    pub(crate) plan: Plan,
    pub(crate) others: Option<OtherInstances>,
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

/// Returns a function's name for messages. `item` is its path, or `None` if it was named through a pointer.
pub(crate) fn display_name(site: &Site, item: Option<&'static str>, address: usize) -> &'static str {
    match item {
        // The `libc` crate declares its functions in private modules.
        Some(path) if path.starts_with("libc::") => site.function,
        Some(path) => site.selection(item).map_or(path, |selection| selection.name(path).leak()),
        None => program::name_at(address).map_or(site.function, |name| name.leak()),
    }
}

impl Target {
    /// Returns the target for the function that a macro names, or a message that says why it cannot be patched.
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
            let target = Self::get_or_make(key, || Self::typed(key, subject))?;
            place.set(Some(target));
            Ok(target)
        })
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
        let name = &*Name(path).shortened().leak();
        let TypedFunction { function, binding, shim, layout, unwinds, is_rust, futures, plan, others } =
            typed.map_err(|refusal| refusal.message(name))?;
        let function =
            if let Some(OtherInstances::Group(example)) = others { example.group.function } else { function };
        let (shim, binding) = (Some(shim), Some(binding));
        Ok(Self { key, function, path, name, shim, binding, layout, unwinds, is_rust, futures, plan, others })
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

    /// Whether the two targets declare the function with different signatures, so that one shim cannot serve both.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let is_group = matches!(self.others, Some(OtherInstances::Group(_)));
        self.shim.is_some() && other.shim.is_some() && self.layout != other.layout && !is_group
    }

    #[inline(always)]
    pub(crate) fn usable_futures(&self) -> Option<&Futures> {
        if let Some(Ok(futures)) = &self.futures { Some(futures) } else { None }
    }
}
