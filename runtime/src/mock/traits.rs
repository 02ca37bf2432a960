//! The `dyn` types that this process has mocked. Each has one vtable, which the mocks of all tests share.

#![forbid(unsafe_code)]

use super::methods::{self, NamedMethod};
use super::names::without_auto_traits;
use super::{assumptions, outline::Outline, vtable::Vtable};
use crate::dispatch::Function;
use crate::symbols;
use crate::thread::{Mutex, ThreadInfo};
use std::any::{TypeId, type_name};
use std::{pin::Pin, rc::Rc, sync::Arc};

/// How far into its allocation an `Arc` or an `Rc` keeps the value, after its two counts.
pub(super) const AFTER_COUNTS: usize = 2 * size_of::<usize>();

/// Lists the [`dyn_id`] of the `dyn` type that a macro names, with and without each of `Send`, `Sync` and `Unpin`.
pub type Relatives = fn() -> [TypeId; 8];

/// What tells a `dyn` type from all others.
pub fn dyn_id<T: ?Sized>() -> TypeId {
    typeid::of::<&T>()
}

/// What generic code can tell of the type that `mock` was given.
pub(super) struct DynType {
    name: &'static str,
    pointer_size: usize,
    /// The pointers to it that a method can take as `self`. The first gives its [`dyn_id`].
    receivers: [TypeId; 10],
}

impl DynType {
    pub(super) fn of<T: ?Sized>() -> Self {
        macro_rules! plain_and_pinned {
            ($($pointer:ty),*) => { [$(typeid::of::<$pointer>(), typeid::of::<Pin<$pointer>>()),*] };
        }
        let receivers = plain_and_pinned!(&T, &mut T, Box<T>, Arc<T>, Rc<T>);
        Self { name: type_name::<T>(), pointer_size: size_of::<&T>(), receivers }
    }

    fn id(&self) -> TypeId {
        self.receivers[0]
    }
}

pub(super) fn is_dyn(name: &str, pointer_size: usize) -> bool {
    name.starts_with("dyn ") && pointer_size == size_of::<[usize; 2]>()
}

/// What a macro can tell of the `dyn` type whose method it names.
#[derive(Clone, Copy)]
pub(super) struct NamedType {
    pub(super) name: &'static str,
    /// The type of the method's `self`.
    pub(super) receiver: Option<TypeId>,
    /// Absent if the type was not written out, as where it has an alias.
    pub(super) relatives: Option<Relatives>,
}

impl NamedType {
    /// Whether `mocked` is of the same trait, whatever its auto traits. Two traits can share a name, and a mistake
    /// would run one's method with the other's arguments.
    pub(super) fn covers(&self, mocked: &Mocked) -> bool {
        self.is(mocked)
            || self.relatives.is_some_and(|relatives| relatives().contains(&mocked.dyn_type.id()))
            || self.has_name_of(mocked) && symbols::is_only_type_named(mocked.of.name)
    }

    pub(super) fn has_name_of(&self, mocked: &Mocked) -> bool {
        mocked.of.name == without_auto_traits(self.name)
    }

    pub(super) fn is(&self, mocked: &Mocked) -> bool {
        self.receiver.is_some_and(|receiver| mocked.dyn_type.receivers.contains(&receiver))
    }
}

pub(crate) struct Trait {
    /// Such as `dyn shop::Ledger`.
    pub(crate) name: &'static str,
    pub(super) vtable: Vtable,
    pub(super) outline: Outline,
}

/// What is known of a [`Trait`] so far.
pub(super) struct Mocked {
    pub(super) of: &'static Trait,
    dyn_type: DynType,
    /// The running threads that have made a mock of it.
    makers: Vec<Arc<ThreadInfo>>,
    /// Those that have their entries.
    pub(super) methods: Vec<&'static NamedMethod>,
}

pub(super) struct Registry {
    pub(super) mocked: Vec<Mocked>,
    /// One for each macro that has named a method. A type that is first mocked later gets those that cover it.
    pub(super) named: Vec<&'static NamedMethod>,
}

/// The lock also makes those who write to a vtable take turns.
pub(super) static REGISTRY: Mutex<Registry> = Mutex::new(Registry { mocked: Vec::new(), named: Vec::new() });

impl Mocked {
    pub(super) fn is_made_by(&self, threads: &[Arc<ThreadInfo>]) -> bool {
        self.makers.iter().any(|maker| threads.iter().any(|thread| thread.id == maker.id))
    }

    fn has(&self, function: &Function) -> bool {
        self.methods.iter().any(|method| method.function.id == function.id)
    }
}

impl Trait {
    /// The trait of `dyn_type`, of which `maker` is making a mock.
    pub(super) fn mocked_by(dyn_type: DynType, maker: &Arc<ThreadInfo>) -> Result<&'static Self, String> {
        if !is_dyn(dyn_type.name, dyn_type.pointer_size) {
            return Err("it is not a `dyn` trait\n\
                 help: name a trait, as in mock::<dyn Trait>(); for any other type, make a value and patch its methods"
                .to_owned());
        }
        assumptions::require().map_err(|obstacle| obstacle.to_string())?;
        let Registry { mocked: all, named } = &mut *REGISTRY.lock();
        let position = all.iter().position(|mocked| mocked.dyn_type.id() == dyn_type.id()).unwrap_or(all.len());
        if position == all.len() {
            let name = without_auto_traits(dyn_type.name);
            let vtable = Vtable::new(name).map_err(|error| error.to_string())?;
            let of = Box::leak(Box::new(Self { name, vtable, outline: Outline::default() }));
            let mut mocked = Mocked { of, dyn_type, makers: Vec::new(), methods: Vec::new() };
            for method in named {
                methods::add(method, &mut mocked).map_err(|error| error.to_string())?;
            }
            all.push(mocked);
        }
        let mocked = &mut all[position];
        mocked.makers.retain(|other| other.id != maker.id && !other.has_ended());
        mocked.makers.push(Arc::clone(maker));
        Ok(mocked.of)
    }

    /// What a macro would call one of its methods.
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
        REGISTRY.lock().mocked.iter().any(|mocked| std::ptr::eq(mocked.of, self) && mocked.has(function))
    }

    /// Whether one of `threads` has made a mock that has this method.
    pub(crate) fn is_mocked(function: &Function, threads: &[Arc<ThreadInfo>]) -> bool {
        REGISTRY.lock().mocked.iter().any(|mocked| mocked.has(function) && mocked.is_made_by(threads))
    }
}
