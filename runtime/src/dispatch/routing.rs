//! Keeps the current thread's routes, and its table's pointers to them, up to date.
//!
//! Installing or dropping a patch only marks a function stale. The route is worked out at the next call, by the
//! thread that makes it. Everything here runs while the thread is busy.

use super::function::Function;
use super::route::{Handler, Route};
use super::{links, table};
use crate::os;
use crate::thread::{self, PerThread, tls};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;

/// Finds the current thread's handler for a function. The `patch` module provides the router.
pub(crate) type Router = fn(&'static Function) -> Option<Rc<dyn Handler>>;

static ROUTER: OnceLock<Router> = OnceLock::new();

#[derive(Default)]
struct Routes {
    /// The routes that the thread's table may point at, by function id.
    cached: RefCell<Vec<Option<Box<Route>>>>,
    /// The route of the last supervised call.
    supervised: RefCell<Option<Route>>,
}

static ROUTES: PerThread<Routes, 0> = PerThread { new: Routes::default, at_return: || {}, at_exit: release_table };

/// Readies the current thread for routes of its own.
pub(crate) fn enable_routes(router: Router) -> Result<(), os::Error> {
    ROUTER.get_or_init(|| router);
    ROUTES.with(|_| own_table()).transpose().map(drop)
}

/// Makes the current thread work out its route for `function` again.
pub(crate) fn reroute(function: &'static Function) {
    fn mark(function: &'static Function) {
        table::slot(tls::OWN_TABLE.get(), function.id).store(function.stale_mark(), Ordering::SeqCst);
    }
    if tls::OWN_TABLE.get() != table::DEFAULT {
        mark(function);
        if function.is_linked() {
            links::for_each_dependent(function, &mark);
        }
    }
}

/// Makes the current thread work out its routes again for all functions that have shared patches.
pub(crate) fn reroute_shared() {
    if tls::OWN_TABLE.get() != table::DEFAULT {
        table::mark_shared(tls::OWN_TABLE.get());
    }
}

/// Works out the route for `function` and caches it. The route lasts until this thread refreshes that function again.
pub(super) fn refresh(function: &'static Function) -> Option<*const Route> {
    ROUTES.with(|routes| {
        // With no memory for a table, the default table stays marked and each call is worked out anew.
        let slot = if let Ok(selector) = own_table() { Some(table::slot(selector, function.id)) } else { None };
        if let Some(slot) = slot {
            slot.store(0, Ordering::SeqCst);
        }
        let Some(handler) = (ROUTER.get()?)(function) else {
            let _old = routes.cached.borrow_mut().get_mut(function.id).and_then(Option::take);
            return None;
        };
        let route = store(&mut routes.cached.borrow_mut(), Route::new(function, handler));
        if let Some(slot) = slot {
            // If another thread has marked the function stale meanwhile, the mark stays and this route serves one call.
            let _ = slot.compare_exchange(0, route as usize, Ordering::SeqCst, Ordering::SeqCst);
        }
        Some(route)
    })?
}

/// Works out a route that serves one supervised call. The route lasts until the next supervised call on this thread.
pub(super) fn for_supervised_call(function: &'static Function) -> Option<*const Route> {
    let route = Route::new(function, (ROUTER.get()?)(function)?);
    ROUTES.with(|routes| &raw const *routes.supervised.borrow_mut().insert(route))
}

/// Stores a route in place of its function's previous route.
fn store(routes: &mut Vec<Option<Box<Route>>>, route: Route) -> *const Route {
    let id = route.function.id;
    if routes.len() <= id {
        routes.resize_with(id + 1, || None);
    }
    match &mut routes.as_mut_slice()[id] {
        Some(old) => {
            **old = route;
            &**old
        }
        vacant => &**vacant.insert(Box::new(route)),
    }
}

/// Returns the selector of the thread's own table, and first acquires a table if the thread has none.
fn own_table() -> Result<usize, os::Error> {
    if tls::OWN_TABLE.get() == table::DEFAULT {
        thread::set_own_table(table::acquire()?);
    }
    Ok(tls::OWN_TABLE.get())
}

fn release_table() {
    let selector = tls::OWN_TABLE.get();
    if selector != table::DEFAULT {
        thread::set_own_table(table::DEFAULT);
        ROUTES.with(|routes| {
            for route in routes.cached.borrow().iter().flatten() {
                table::slot(selector, route.function.id).store(0, Ordering::SeqCst);
            }
        });
        table::release(selector);
    }
}
