//! The macros that ask about history.

/// Asserts that at least one recorded call matches.
///
/// `times = 2` or `times = 1..=3` requires that many matching calls, and `within = duration` waits for the calls.
/// `-> pattern` also matches the result, before or after an `if`. With `=> expr` the macro evaluates to that
/// expression, bound from the latest match.
///
/// A generic function is named [as in every macro](crate::manual::generics).
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert_called!(price("tea", quantity) -> 6 if quantity > 1, times = 1);
/// assert_eq!(assert_called!(price(item, _) => item.len()), 3);
/// ```
#[macro_export]
macro_rules! assert_called {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate assert any $($input)*) };
}

/// [`assert_called!`] as a future, whose `within = duration` does not block the runtime. It needs no executor's timer.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// # use std::time::Duration;
/// # pollster::block_on(async {
/// let _spy = spy!(price).inherited();
/// std::thread::spawn(|| price("tea", 2));
/// assert_called_async!(price("tea", _), within = Duration::from_secs(10)).await;
/// # });
/// ```
#[macro_export]
macro_rules! assert_called_async {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate awaited any $($input)*) };
}

/// Asserts that no recorded call matches, or with `times = n` that any number but `n` do.
///
/// With `within = duration` it watches for that long.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// refute_called!(price("rum", _));
/// ```
#[macro_export]
macro_rules! refute_called {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate refute any $($input)*) };
}

/// [`assert_called!`] with `times = 1`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert_called_once!(price("tea", _));
/// ```
#[macro_export]
macro_rules! assert_called_once {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate assert once $($input)*) };
}

/// [`refute_called!`] with `times = 1`.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// price("tea", 3);
/// refute_called_once!(price("tea", _));
/// ```
#[macro_export]
macro_rules! refute_called_once {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate refute once $($input)*) };
}

/// Asserts that the function was called, with any arguments.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert_any_call!(price);
/// ```
#[macro_export]
macro_rules! assert_any_call {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate assert any $($input)*) };
}

/// Asserts that the function was not called at all.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// refute_any_call!(price);
/// ```
#[macro_export]
macro_rules! refute_any_call {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate refute any $($input)*) };
}

/// Asserts that matching calls began in this order, perhaps among others.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// price("milk", 1);
/// assert_called_in_order!(price("tea", _), price("milk", _));
/// ```
#[macro_export]
macro_rules! assert_called_in_order {
    ($($input:tt)*) => { $crate::__private::assert_called_in_order!($crate $($input)*) };
}

/// Whether [`assert_called!`] would pass. It still panics if that cannot be told.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert!(called!(price("tea", _)) && !called!(price("rum", _)));
/// ```
#[macro_export]
macro_rules! called {
    ($($input:tt)*) => { $crate::__private::assert_called!($crate ask any $($input)*) };
}

/// How many recorded calls match.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// assert_eq!(call_count!(price(_, 1..=2)), 1);
/// ```
#[macro_export]
macro_rules! call_count {
    ($($input:tt)*) => { $crate::__private::call_count!($crate $($input)*) };
}

/// The matching calls, oldest first by when they began: a `Vec<`[`Call`](crate::Call)`>`, or with `=> expr` a `Vec` of
/// that.
///
/// A value that borrows from history, such as a `&str`, lasts until the end of the statement.
///
/// ```
/// # use patchling::prelude::*;
/// # fn price(item: &str, quantity: u32) -> u32 { item.len() as u32 * quantity }
/// let _spy = spy!(price);
/// price("tea", 2);
/// price("milk", 1);
/// assert_eq!(history!(price(item, _) => item), ["tea", "milk"]);
/// ```
#[macro_export]
macro_rules! history {
    ($($input:tt)*) => { $crate::__private::history!($crate $($input)*) };
}
