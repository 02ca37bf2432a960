//! The `dyn` types that this process has mocked and the methods that macros have named, and which belong together.

use super::dyn_type::{NamedType, Trait};
use super::method_path::MethodPath;
use super::upcasts::{self, BoundMethod, Origin};
use crate::dispatch::{Function, Layout, Method};
use crate::os;
use crate::thread::{Mutex, ThreadInfo};
use std::{any::TypeId, sync::Arc};

pub(super) struct Registry {
    pub(super) mocked: Vec<Mocked>,
    /// Each macro that has named a method adds it here. A type that is mocked later gets its methods from this list.
    pub(super) named: Vec<&'static NamedMethod>,
}

/// The lock also keeps two threads from writing to a vtable at once.
pub(super) static REGISTRY: Mutex<Registry> = Mutex::new(Registry { mocked: Vec::new(), named: Vec::new() });

/// The part of a [`Trait`] that changes.
pub(super) struct Mocked {
    pub(super) of: &'static Trait,
    /// The running threads that have made a mock of the type.
    pub(super) makers: Vec<Arc<ThreadInfo>>,
    /// The methods that are bound to their entries in the type's vtable.
    pub(super) methods: Vec<&'static NamedMethod>,
}

/// A method, as one macro names it.
pub(super) struct NamedMethod {
    pub(super) function: &'static Function,
    pub(super) path: MethodPath,
    pub(super) of: NamedType,
    /// The type of the method's function item.
    pub(super) item: Option<TypeId>,
    /// The entry that the method's virtual shim calls.
    pub(super) index: usize,
    /// The address of the macro's thin shim, which can be called as the method.
    pub(super) shim: usize,
    pub(super) layout: Layout,
    pub(super) origin: &'static Origin,
}

impl Registry {
    /// Returns the bound methods of each type that `is_wanted`.
    pub(super) fn methods_of(&self, is_wanted: impl Fn(&Mocked) -> bool) -> impl Iterator<Item = &'static NamedMethod> {
        self.mocked.iter().filter(move |mocked| is_wanted(mocked)).flat_map(|mocked| mocked.methods.iter().copied())
    }
}

impl Mocked {
    pub(super) fn is_made_by(&self, threads: &[Arc<ThreadInfo>]) -> bool {
        self.makers.iter().any(|maker| threads.iter().any(|thread| thread.id == maker.id))
    }

    /// Binds a method to its entry in this type's vtable and in its supertraits' vtables, if it is this type's method.
    pub(super) fn add(&mut self, method: &'static NamedMethod) -> Result<(), os::Error> {
        if self.methods.iter().any(|known| known.index == method.index) || !method.of.covers(self.of) {
            return Ok(());
        }
        let vtable = &self.of.vtable;
        let context = Box::leak(Box::new(Method { function: method.function, vtable: vtable.address }));
        // SAFETY: the method is of this trait, its virtual shim calls this entry, and its thin shim has its signature.
        unsafe { vtable.bind(method.index, method.shim, context as *const Method as usize) }?;
        self.methods.push(method);
        if !self.methods.iter().any(|known| known.path.is_inherited()) {
            return Ok(());
        }
        let bound = self.bound();
        let mut links = self.of.outline.links(&bound).into_iter().chain(upcasts::certain(&bound));
        // SAFETY: each link holds in every hierarchy that the trait could have, and any method that it names is bound.
        links.try_for_each(|link| unsafe { vtable.link(link) })
    }

    pub(super) fn bound(&self) -> Vec<BoundMethod> {
        let bound = |&&NamedMethod { index, path, origin, .. }| BoundMethod {
            index,
            owner: path.owner,
            name: path.name,
            origin,
        };
        self.methods.iter().map(bound).collect()
    }
}

impl Trait {
    /// Returns the name that a macro would write for one of the trait's methods.
    pub(crate) fn method_name(&self, function: &Function) -> String {
        let named = REGISTRY.lock().named.iter().copied().find(|method| method.function.id == function.id);
        let path = named.expect("a method is named before it is called").path;
        if path.is_inherited() {
            format!("<{} as {}>::{}", self.name, path.owner, path.name)
        } else {
            format!("<{}>::{}", self.name, path.name)
        }
    }

    pub(crate) fn has_method(&self, function: &Function) -> bool {
        REGISTRY
            .lock()
            .methods_of(|mocked| std::ptr::eq(mocked.of, self))
            .any(|method| method.function.id == function.id)
    }

    /// Whether one of `threads` has made a mock that has this method.
    pub(crate) fn is_mocked(function: &Function, threads: &[Arc<ThreadInfo>]) -> bool {
        REGISTRY.lock().methods_of(|mocked| mocked.is_made_by(threads)).any(|method| method.function.id == function.id)
    }
}
