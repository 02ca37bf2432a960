//! The *siblings* of an instance differ from it only in text-like types. A user who patches one instance often means
//! its siblings too.

#![forbid(unsafe_code)]

use super::text::is_text_like;
use crate::callers::{self, Instance, Request};
use crate::dispatch::{self, Function};
use crate::hook;
use crate::thread::Mutex;
use crate::{program::types::generic_arguments_at, rustc::real_address};
use patchling_image::{Name, Owner};
use std::sync::OnceLock;

/// The siblings of one instance. They are hooked, and linked to it.
pub(crate) struct Siblings {
    /// The function id and the path of each sibling.
    names: Vec<(usize, String)>,
    /// The addresses of the named instance.
    copies: Vec<usize>,
    is_called: OnceLock<bool>,
    /// Whether the name with no generic arguments would cover them.
    pub(crate) has_bare_name: bool,
    /// Whether the types of some are unknown, so that they may be any other instances.
    pub(crate) are_in_doubt: bool,
}

impl Siblings {
    /// Returns the siblings of `named`, which is the hooked function of the `request`. Any that the build hides are
    /// left out.
    pub(crate) fn of(request: &Request, named: &'static Function) -> Option<&'static Self> {
        static KNOWN: Mutex<Vec<(usize, Option<&'static Siblings>)>> = Mutex::new(Vec::new());
        let item = request.item.filter(|item| Name(item).has_angle_brackets())?;
        if let Some(known) = KNOWN.lock().iter().find(|known| known.0 == named.id) {
            return known.1;
        }
        let siblings = Self::find(request, item, named).map(|siblings| &*Box::leak(Box::new(siblings)));
        KNOWN.lock().push((named.id, siblings));
        siblings
    }

    fn find(request: &Request, item: &str, named: &'static Function) -> Option<Self> {
        let address = real_address(request.address);
        let own = generic_arguments_at(address).unwrap_or_else(|| arguments_in(Name(item)));
        if !own.iter().any(|name| is_text_like(name)) {
            return None;
        }
        let is_alike = |(own, other): (&String, &String)| own == other || (is_text_like(own) && is_text_like(other));
        let is_sibling =
            |own: &[String], other: &[String]| own.len() == other.len() && own.iter().zip(other).all(is_alike);
        let path = Name(item).without_arguments();
        let mut siblings = Self {
            names: Vec::new(),
            copies: vec![request.address, address],
            is_called: OnceLock::new(),
            has_bare_name: Name(item).arguments().iter().filter(|name| is_text_like(name.0)).count() == own.len(),
            are_in_doubt: false,
        };
        let found = callers::instances_of(&Request { unchecked: true, ..*request }, &is_sibling).ok()?;
        let own = found.iter().find(|own| own.located.copies.contains(&address)).and_then(|own| own.arguments.clone());
        let own = own.or_else(|| generic_arguments_at(address));
        for Instance { located, arguments } in found {
            let is_named = |copy: &usize| dispatch::function_at(*copy).is_some_and(|function| function.id == named.id);
            if located.copies.iter().any(is_named) || (own.is_some() && arguments == own) {
                siblings.copies.extend(located.copies);
            } else if let Ok(sibling) = hook::located_function(&located) {
                dispatch::link(named, sibling);
                siblings.are_in_doubt |= own.is_none() || arguments.is_none();
                let name =
                    arguments.map_or_else(|| format!("another instance of {path}"), |it| instance_name(&path, &it));
                siblings.names.push((sibling.id, name));
            }
        }
        (!siblings.names.is_empty()).then_some(siblings)
    }

    /// The path of `function`, if it is a sibling.
    pub(crate) fn name_of(&self, function: &Function) -> Option<&str> {
        Some(&self.names.iter().find(|sibling| sibling.0 == function.id)?.1)
    }

    /// Whether anything in the executable may call the named instance.
    pub(crate) fn is_named_one_called(&self) -> bool {
        *self.is_called.get_or_init(|| callers::is_called(&self.copies))
    }
}

/// Returns the types in a function's path that may be generic arguments.
fn arguments_in(item: Name<'_>) -> Vec<String> {
    let inherited = match item.owner() {
        Some(Owner { self_type, of_trait: Some(of_trait) }) => {
            [vec![self_type], self_type.arguments(), of_trait.arguments()].concat()
        }
        owner => owner.map_or_else(Vec::new, |owner| owner.self_type.arguments()),
    };
    inherited.into_iter().chain(item.arguments()).map(|name| name.to_string()).collect()
}

/// What messages call the instance of the function at `path` that has these generic arguments.
pub(super) fn instance_name(path: &str, arguments: &[String]) -> String {
    format!("{path}::<{}>", Name(&arguments.join(", ")).without_modules())
}
