//! The work that is done once per macro site and function: finding it, hooking it and planning its history.

use crate::attach::{self, Refusal};
use crate::dispatch::{Function, Layout};
use crate::map::Map;
use crate::store::Plan;
use crate::symbols::{self, Build, Request};
use crate::typed::{Futures, Site, Subject, Typed};
use parking_lot::Mutex;
use std::cell::Cell;

pub(super) struct Prepared {
    key: Key,
    pub(super) function: &'static Function,
    pub(super) name: &'static str,
    /// Absent where only the function's address is known.
    pub(super) shim: Option<usize>,
    pub(super) layout: Layout,
    pub(super) sizes: &'static [usize],
    pub(super) unwinds: bool,
    /// For an async function: how to replace its futures, or why they cannot be.
    pub(super) futures: Option<Result<Futures, Refusal>>,
    pub(super) plan: Plan,
}

/// The function's address, the site's and that of the site's code for these types.
type Key = (usize, usize, usize);

/// By a digest of their keys.
static ALL: Mutex<Map<Vec<&'static Prepared>>> = Mutex::new(Map::new());

const RECENT: usize = 61;

thread_local! {
    static RECENTLY_USED: [Cell<Option<&'static Prepared>>; RECENT] = const { [const { Cell::new(None) }; RECENT] };
}

/// What messages call a function.
pub(crate) fn display_name(site: &Site, item: Option<&'static str>, address: usize) -> &'static str {
    match item {
        // The `libc` crate declares its functions in private modules.
        Some(path) if path.starts_with("libc::") => site.function,
        Some(path) => path,
        None => symbols::name_at(address).map_or(site.function, |name| name.leak()),
    }
}

impl Prepared {
    pub(super) fn of(subject: &Subject) -> Result<&'static Self, String> {
        let key = (subject.address, subject.site as *const Site as usize, subject.walker);
        RECENTLY_USED.with(|recent| {
            let place = &recent[(key.0 ^ key.1 ^ key.2) % RECENT];
            if let Some(prepared) = place.get()
                && prepared.key.0 == key.0
                && prepared.key.1 == key.1
                && prepared.key.2 == key.2
            {
                return Ok(prepared);
            }
            let prepared = Self::once(key, || Self::typed(key, subject))?;
            place.set(Some(prepared));
            Ok(prepared)
        })
    }

    fn once<E>(key: Key, make: impl FnOnce() -> Result<Self, E>) -> Result<&'static Self, E> {
        let digest = key.0 ^ key.1.rotate_left(21) ^ key.2.rotate_left(42);
        let is_it = |known: &&&'static Self| known.key == key;
        if let Some(&known) = ALL.lock().get_or(digest, Vec::new()).iter().find(is_it) {
            return Ok(known);
        }
        // Two threads may both make it. Each one's is as good.
        let made = Box::leak(Box::new(make()?));
        ALL.lock().get_or(digest, Vec::new()).push(made);
        Ok(made)
    }

    fn typed(key: Key, subject: &Subject) -> Result<Self, String> {
        let (request, Typed { shim, layout, sizes, unwinds, futures, plan }) = subject.describe();
        let name = display_name(subject.site, request.item, request.address);
        let function = attach::hook(&request).map_err(|refusal| refusal.message(name))?;
        let build = &request.build;
        let futures = futures.map(|futures| futures.open(build).and(Ok(futures)));
        Ok(Self { key, function, name, shim: Some(shim), layout, sizes, unwinds, futures, plan })
    }

    /// A function of which only the calls' order can be recorded.
    pub(super) fn untyped(
        site: &'static Site,
        build: Build,
        address: usize,
        name: &str,
    ) -> Result<&'static Self, Refusal> {
        let key = (address, site as *const Site as usize, 0);
        Self::once(key, || {
            let request = Request { unchecked: site.unchecked, ..Request::for_pointer(address, build) };
            let function = attach::hook(&request)?;
            let (name, plan) = (name.to_owned().leak(), Plan::default());
            Ok(Self { key, function, name, shim: None, layout: 0, sizes: &[], unwinds: true, futures: None, plan })
        })
    }

    #[inline(always)]
    pub(super) fn usable_futures(&self) -> Option<&Futures> {
        if let Some(Ok(futures)) = &self.futures { Some(futures) } else { None }
    }
}
