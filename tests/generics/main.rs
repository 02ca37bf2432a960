//! Generic functions: every instance by one name, and the siblings of a named instance.
#![forbid(unsafe_code)]

#[path = "../common/mod.rs"]
mod common;

mod arguments;
mod futures;
mod generated;
mod identity;
mod inferred;
mod libraries;
mod patterns;
mod selection;
mod siblings;
mod text;
