//! Reads Cargo's files and environment for what an executable does not record about its crates.

#![forbid(unsafe_code)]

mod dep_info;
mod freshness;
mod workspace;

pub(crate) use dep_info::crate_roots;
pub(crate) use freshness::{Freshness, freshness_of};
pub(crate) use workspace::{
    dependents_of, is_downloaded, is_package_under_test, is_set_to_unoptimised, may_depend_on,
    mentions_several_versions, package_at, package_of,
};
