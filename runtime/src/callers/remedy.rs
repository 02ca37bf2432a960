//! Finds every package that must be built unoptimised for a patch to reach all callers, so that one refusal can list
//! them all. It searches all the debug info, and so runs only for a patch that is being refused.

use super::{inlining, instances, obstacle::Obstacle, other_crates};
use crate::cargo;
use crate::program::units::{self, Unit};
use crate::program::{PROGRAM, style};
use crate::rustc::{Build, real_address};
use patchling_arch::Style;
use patchling_image::{Identity, Name};
use std::{cell::RefCell, collections::BTreeSet};

/// A function that is longer than this, unoptimised, seldom comes down to a constant.
const MOST_FOLDED_BYTES: usize = 128;

impl Obstacle {
    /// Adds all the packages to unoptimise, if the obstacle is an optimised dependency. `functions` are the addresses
    /// of all that the patch has to hook.
    pub(crate) fn with_packages(self, functions: &[usize], build: &Build) -> Self {
        let named = match &self {
            _ if build.is_optimised => return self,
            Self::Optimised { package: Some(name), .. } => Some(cargo::package_of(name)),
            Self::Inlined(_) | Self::OptimisedCopy | Self::Merged(_) => None,
            _ => return self,
        };
        let packages = RefCell::new(BTreeSet::from_iter(named));
        let add =
            |package: Option<String>| _ = packages.borrow_mut().insert(package.unwrap_or_else(|| "\"*\"".to_owned()));
        functions.iter().for_each(|&function| visit_packages(real_address(function), build, &add));
        let packages = Vec::from_iter(packages.into_inner());
        if packages.is_empty() { self } else { Self::InPackages(Box::new(self), packages) }
    }
}

/// Calls `add` with each optimised package that defines, compiles or inlines any instance of the function at `address`, or
/// `None` for a package that cannot be named.
fn visit_packages(address: usize, build: &Build, add: &dyn Fn(Option<String>)) {
    let Some((symbol, function)) = PROGRAM.rust_symbol(address) else { return };
    let crates = function.name().crates();
    for name in crates.iter().filter(|name| style::of_crate(name, function.scheme) == Style::Optimised) {
        add(Some(cargo::package_of(name)));
    }
    // A function that its crate exports has no copies, and once that crate is unoptimised nothing inlines it.
    let is_out_of_line =
        symbol.is_exported == Some(true) && !function.path.contains(['<', '{']) && !is_generic(address);
    // A call that was folded to a constant leaves no trace, so any crate that could make one is listed.
    if !is_out_of_line && symbol.size <= MOST_FOLDED_BYTES {
        let is_optimised = |package: &&String| match style::of_crate(&package.replace('-', "_"), function.scheme) {
            Style::Unclear => other_crates::is_presumably_optimised(&package.replace('-', "_")),
            style => style == Style::Optimised,
        };
        for name in &crates {
            cargo::dependents_of(name).filter(is_optimised).for_each(|package| add(Some(package.clone())));
        }
    }
    let (Some(debug), Some(identity)) = (&PROGRAM.debug, PROGRAM.identity(address)) else {
        if Build::dependencies_are_optimised() && !is_out_of_line {
            add(None);
        }
        return;
    };
    let (addresses, mut names) = instances::traces_of(address, build);
    for address in addresses {
        let Some(other) = PROGRAM.identity(address).filter(|other| other.has_place_of(&identity)) else { continue };
        if let Some(unit) = debug.unit_name(address).filter(|unit| !units::is_ignored(unit))
            && style::is_optimised(address)
        {
            add(package_of_unit(unit));
        }
        names.extend((!names.contains(&other.name)).then_some(other.name));
    }
    for name in names {
        inlining::visit_units(&Identity { name, ..identity.clone() }, crates.is_empty(), &|unit| {
            add(package_of_unit(unit));
        });
    }
}

fn package_of_unit(unit: &str) -> Option<String> {
    let Unit { root, crate_name } = Unit::parse(unit);
    cargo::package_at(root, crate_name)
}

fn is_generic(address: usize) -> bool {
    PROGRAM.identity(address).is_some_and(|identity| Name(identity.name).has_angle_brackets())
}
