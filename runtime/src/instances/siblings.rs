//! The instances that a patch on one named instance is easily meant for: those that differ only in text-like types.

#![forbid(unsafe_code)]

use super::text::is_text_like;
use crate::dispatch::{self, Function};
use crate::hook;
use crate::symbols::{self, Request};
use crate::thread::Mutex;
use patchling_image::name;
use std::sync::OnceLock;

/// The siblings of one instance. They are hooked, and linked to it.
pub(crate) struct Siblings {
    /// Each one's function id and path.
    names: Vec<(usize, String)>,
    /// The addresses of the named instance.
    copies: Vec<usize>,
    is_called: OnceLock<bool>,
    /// Whether the name with no generic arguments would cover them.
    pub(crate) has_bare_name: bool,
}

impl Siblings {
    /// Those of `named`, which is the hooked function of the `request`. Any that the build hides are left out.
    pub(crate) fn of(request: &Request, named: &'static Function) -> Option<&'static Self> {
        static KNOWN: Mutex<Vec<(usize, Option<&'static Siblings>)>> = Mutex::new(Vec::new());
        let item = request.item.filter(|item| item.contains('<'))?;
        if let Some(known) = KNOWN.lock().iter().find(|known| known.0 == named.id) {
            return known.1;
        }
        let siblings = Self::find(request, item, named).map(|siblings| &*Box::leak(Box::new(siblings)));
        KNOWN.lock().push((named.id, siblings));
        siblings
    }

    fn find(request: &Request, item: &str, named: &'static Function) -> Option<Self> {
        let address = symbols::real_address(request.address).unwrap_or(request.address);
        let own = symbols::generic_arguments_at(address).filter(|own| own.iter().any(|name| is_text_like(name)))?;
        let is_alike = |(own, other): (&String, &String)| own == other || (is_text_like(own) && is_text_like(other));
        let is_sibling = |other: &[String]| own.len() == other.len() && own.iter().zip(other).all(is_alike);
        let path = name::without_arguments(item);
        let mut siblings = Self {
            names: Vec::new(),
            copies: vec![request.address, address],
            is_called: OnceLock::new(),
            has_bare_name: name::split_arguments(item).1.iter().filter(|name| is_text_like(name)).count() == own.len(),
        };
        for found in symbols::instances_of(&Request { unchecked: true, ..*request }, &is_sibling).ok()? {
            if found.arguments == own {
                siblings.copies.extend(found.located.copies.iter().map(|copy| copy.0));
            } else if let Ok(sibling) = hook::located_function(&found.located) {
                dispatch::link(named, sibling);
                siblings.names.push((sibling.id, instance_name(&path, &found.arguments)));
            }
        }
        (!siblings.names.is_empty()).then_some(siblings)
    }

    /// The path of `function`, if it is one of them.
    pub(crate) fn name_of(&self, function: &Function) -> Option<&str> {
        Some(&self.names.iter().find(|sibling| sibling.0 == function.id)?.1)
    }

    /// Whether anything in the executable may call the named instance.
    pub(crate) fn is_named_one_called(&self) -> bool {
        *self.is_called.get_or_init(|| symbols::is_called(&self.copies))
    }
}

/// What messages call the instance of the function at `path` that has these generic arguments.
pub(super) fn instance_name(path: &str, arguments: &[String]) -> String {
    format!("{path}::<{}>", name::short_type(&arguments.join(", ")))
}
