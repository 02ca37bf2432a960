//! The *siblings* of an instance differ from it only in text-like types. A user who patches one instance often means
//! its siblings too.

#![forbid(unsafe_code)]

use super::text::is_text_like;
use crate::callers::{self, Request};
use crate::dispatch::{self, Function};
use crate::hook;
use crate::thread::Mutex;
use crate::{program::types::generic_arguments_at, rustc::real_address};
use patchling_image::Name;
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
        let own = generic_arguments_at(address).filter(|own| own.iter().any(|name| is_text_like(name)))?;
        let is_alike = |(own, other): (&String, &String)| own == other || (is_text_like(own) && is_text_like(other));
        let is_sibling = |other: &[String]| own.len() == other.len() && own.iter().zip(other).all(is_alike);
        let path = Name(item).without_arguments();
        let mut siblings = Self {
            names: Vec::new(),
            copies: vec![request.address, address],
            is_called: OnceLock::new(),
            has_bare_name: Name(item).arguments().iter().filter(|name| is_text_like(name.0)).count() == own.len(),
        };
        for found in callers::instances_of(&Request { unchecked: true, ..*request }, &is_sibling).ok()? {
            if found.arguments == own {
                siblings.copies.extend(found.located.copies);
            } else if let Ok(sibling) = hook::located_function(&found.located) {
                dispatch::link(named, sibling);
                siblings.names.push((sibling.id, instance_name(&path, &found.arguments)));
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

/// What messages call the instance of the function at `path` that has these generic arguments.
pub(super) fn instance_name(path: &str, arguments: &[String]) -> String {
    format!("{path}::<{}>", Name(&arguments.join(", ")).without_modules())
}
