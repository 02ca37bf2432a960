//! The macros as a user meets them. Nothing here needs `unsafe`, and no expansion may raise a warning.
#![forbid(unsafe_code)]
#![deny(warnings, clippy::pedantic)]

#[path = "../common/mod.rs"]
#[allow(clippy::pedantic)]
mod common;
#[allow(clippy::pedantic)]
mod shop;

mod assertions;
mod borrows;
mod closures;
mod expectations;
mod fakes;
mod guards;
mod history;
mod limits;
mod lints;
mod messages;
mod modules;
mod naming;
mod open_parameters;
mod patterns;
mod scopes;
mod small_forms;
mod steps;
mod uncalled;
mod values;
