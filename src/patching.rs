//! The macros that put patches in place. Each passes `$crate` on, so that the dependency can be renamed.

/// Replaces a function on this thread until the returned [`Patch`](crate::Patch) drops, and records its calls.
///
/// The first argument [names the function](crate#naming-a-function), and the second is its behaviour:
///
/// | Behaviour | Each call |
/// | --- | --- |
/// | a value, or `scalar(value)` | Gets a copy. A value that cannot be copied is given once. |
/// | a closure, a named function, or `callable(f)` | Runs it, one thread at a time. It is `FnMut + 'static`. Unless it is `Send`, it stays on this thread. |
/// | `move \|..\| owned` | Gives a captured variable away, as its result or as an argument. A second call panics. |
/// | `concurrent(f)` | Runs a `Fn + Send + Sync` closure, on any number of threads at once. |
/// | an `async` closure, or one that ends in an `async` block | Gives an async function's caller that future. |
/// | `sequence(steps)`, `cycle(steps)` | Takes the next step. The last one repeats, or they wrap around. Nested steps are taken in turn. |
/// | `panics(message)`, `throws(payload)` | Unwinds. |
/// | `passthrough()` | Runs the real function. |
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _any = patch!(price, |_, quantity| quantity * 10);
/// let _tea = patch!(price("tea", _), sequence([1, 2]));
/// assert_eq!([price("tea", 5), price("tea", 5), price("rum", 5)], [1, 2, 50]);
/// ```
///
/// # Borrowing the test's variables
///
/// With `in scope` first, the closures and the condition that are written in the macro may borrow whatever outlives
/// that [`scope`](crate::scope()). Nothing that they borrow may leave in a result or an argument.
///
/// ```
/// # use patchling::prelude::*;
/// # fn send(_to: &str) {}
/// let mut seen = Vec::new();
/// patchling::scope(|scope| {
///     let _send = patch!(in scope, send, |to| seen.push(to.to_owned()));
///     send("ops");
/// });
/// assert_eq!(seen, ["ops"]);
/// ```
///
/// # Generic functions
///
/// A generic function's name alone covers every instance with the same result type, in this macro and in all the
/// others. [The manual](crate::manual::generics) explains this form, `every`, and how to name one instance.
///
/// ```
/// # use patchling::prelude::*;
/// fn load(path: impl AsRef<std::path::Path>) -> String { std::fs::read_to_string(path).unwrap() }
///
/// let _load = patch!(load, |path| path.to_uppercase()); // `path` is a &str, whatever text the caller passed
/// assert_eq!(load("port"), "PORT");
/// ```
///
/// # Panics
/// Panics if the patch could miss some caller. The message gives the cause and the remedy.
#[macro_export]
macro_rules! patch {
    ($($input:tt)*) => { $crate::__private::patch!($crate $($input)*) };
}

/// Records calls and changes nothing: `spy!(f)`, `spy!(f, g)` or `spy!(mod app::db)`.
///
/// With patterns it records only the calls that match. A module spy covers the module's functions and methods,
/// including private functions and submodules, and records their names and order. It leaves out impls of std's
/// traits, and functions that are `#[inline(always)]`. A [strict](crate::manual::watching#closing-a-module-or-a-type)
/// module spy also stops each call that no patch answers.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// assert_eq!(price("tea", 2), 6);
/// assert_called!(price("tea", _) -> 6);
/// ```
#[macro_export]
macro_rules! spy {
    ($($input:tt)*) => { $crate::__private::spy!($crate $($input)*) };
}

/// A patch that checks its number of calls when its guard drops. It wants one call, unless
/// [`times`](crate::Patch::times) says otherwise.
///
/// With no behaviour the real function runs. Expectations are asked before patches, oldest first, each until its count
/// is used. A call that gives a future counts once that is polled. A call panics if it matches only used-up
/// expectations, or if it matches no expectation and no patch. It takes `in scope` as [`patch!`] does.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _first = expect!(price("tea", _), 1);
/// let _then = expect!(price("tea", _), 2).times(2);
/// assert_eq!([0; 3].map(|_| price("tea", 1)), [1, 2, 2]);
/// ```
#[macro_export]
macro_rules! expect {
    ($($input:tt)*) => { $crate::__private::expect!($crate $($input)*) };
}

/// Patches each listed function of a module or a type with its namesake in another.
///
/// ```
/// # use patchling::prelude::*;
/// mod db {
///     pub fn count() -> u64 { 100 }
/// }
/// mod fake_db {
///     pub fn count() -> u64 { 3 }
/// }
/// let _fake = fake!(db => fake_db { count });
/// assert_eq!(db::count(), 3);
/// ```
#[macro_export]
macro_rules! fake {
    ($($input:tt)*) => { $crate::__private::fake!($crate $($input)*) };
}

/// The real function, past every patch. Calls to it are not recorded.
///
/// A generic function takes its types from the call, as in `original!(fs::read_to_string)(path)`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _patch = patch!(price, 1);
/// assert_eq!(original!(price)("tea", 2), 6);
/// refute_called!(price);
/// ```
#[macro_export]
macro_rules! original {
    ($($input:tt)*) => { $crate::__private::original!($crate $($input)*) };
}

/// Removes this thread's patches, spies and expectations on a function, and its history.
///
/// A generic function is named [as in every macro](crate::manual::generics).
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// patch!(price, 1).keep();
/// restore!(price);
/// assert_eq!(price("tea", 2), 6);
/// ```
#[macro_export]
macro_rules! restore {
    ($($input:tt)*) => { $crate::__private::restore!($crate $($input)*) };
}

/// Finds a private function by its path, and gives a pointer to call, patch or spy.
///
/// The path is absolute, or starts from the current module, `crate` or `super`. The function must be used by
/// something, or the linker leaves it out. With MSVC it also needs debug info, which doctests do not have.
///
/// # Safety
/// The stated signature must be the function's, lifetimes included, and the function must not be `#[track_caller]`.
/// Where there is full debug info its types are checked, by name.
///
/// ```ignore-msvc
/// # use patchling::prelude::*;
/// mod db {
///     fn salt(id: u32) -> u32 { id * 7 }
///     pub fn checksum(id: u32) -> u32 { salt(id) + 1 }
/// }
///
/// fn main() {
///     // SAFETY: this is the function's signature.
///     let salt = unsafe { expose!(db::salt as fn(u32) -> u32) };
///     assert_eq!(salt(2), 14);
///     let _patch = patch!(salt, 0);
///     assert_eq!(db::checksum(2), 1);
/// }
/// ```
#[macro_export]
macro_rules! expose {
    ($($input:tt)*) => { $crate::__private::expose!($crate $($input)*) };
}

/// Patches that every thread of the test binary sees, from before `main` and beneath all others.
///
/// A test can override a suite patch with a patch of its own, or with `passthrough()`. Suite patches keep no history.
/// If a suite patch is refused, no test runs. You may write `let`, `if` and `for` between the patches.
///
/// ```standalone_crate
/// # use patchling::prelude::*;
/// fn charge_card(_cents: u32) -> bool {
///     unimplemented!("talks to the bank")
/// }
///
/// suite_patches! {
///     patch!(charge_card, true);
/// }
///
/// fn main() {
///     assert!(std::thread::spawn(|| charge_card(100)).join().unwrap());
/// }
/// ```
#[macro_export]
macro_rules! suite_patches {
    ($($input:tt)*) => {
        const _: () = {
            fn install_suite_patches() {
                $crate::__private::suite_patches!($crate $($input)*);
            }
            #[used]
            #[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
            #[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
            #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
            static BEFORE_MAIN: extern "C" fn() = {
                extern "C" fn before_main() {
                    install_suite_patches();
                }
                before_main
            };
        };
    };
}
