//! The traits that this process has mocked. Each has one vtable, which the mocks of all tests share.

#![forbid(unsafe_code)]

use super::methods::Bound;
use super::names::without_auto_traits;
use super::{assumptions, vtable::Vtable};
use crate::dispatch::Function;
use crate::thread::{Mutex, ThreadInfo};
use std::any::{TypeId, type_name};
use std::{pin::Pin, rc::Rc, sync::Arc};

/// How far into its allocation an `Arc` or an `Rc` keeps the value, after its two counts.
pub(super) const AFTER_COUNTS: usize = 2 * size_of::<usize>();

/// What generic code can tell of the type that `mock` was given.
pub(super) struct DynType {
    name: &'static str,
    pointer_size: usize,
    /// The pointers to it that a method can take as `self`.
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
}

pub(super) fn is_dyn(name: &str, pointer_size: usize) -> bool {
    name.starts_with("dyn ") && pointer_size == size_of::<[usize; 2]>()
}

pub(crate) struct Trait {
    /// Such as `dyn shop::Ledger`.
    pub(crate) name: &'static str,
    pub(super) vtable: Vtable,
}

/// What is known of a [`Trait`] so far.
pub(super) struct Mocked {
    pub(super) of: &'static Trait,
    /// Its `dyn` types, which differ only in auto traits.
    types: Vec<DynType>,
    /// The running threads that have made a mock of it.
    makers: Vec<Arc<ThreadInfo>>,
    pub(super) methods: Vec<Bound>,
}

/// The lock also makes those who write to a vtable take turns.
pub(super) static MOCKED: Mutex<Vec<Mocked>> = Mutex::new(Vec::new());

impl Mocked {
    pub(super) fn is_made_by(&self, threads: &[Arc<ThreadInfo>]) -> bool {
        self.makers.iter().any(|maker| threads.iter().any(|thread| thread.id == maker.id))
    }

    /// The position of the trait of a `dyn` type, given the type's name and the id of a pointer to it.
    ///
    /// Two versions of a crate give their traits one name, so a name counts only where no id can: between types that
    /// differ in auto traits.
    pub(super) fn position(all: &[Self], name: &str, receiver: TypeId) -> Option<usize> {
        let has_type = |mocked: &Self| mocked.types.iter().any(|known| known.receivers.contains(&receiver));
        let has_relative = |mocked: &Self| {
            mocked.of.name == without_auto_traits(name) && mocked.types.iter().all(|known| known.name != name)
        };
        all.iter().position(has_type).or_else(|| all.iter().position(has_relative))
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
        let mut all = MOCKED.lock();
        let position = match Mocked::position(&all, dyn_type.name, dyn_type.receivers[0]) {
            Some(position) => position,
            None => {
                let name = without_auto_traits(dyn_type.name);
                let vtable = Vtable::new(name).map_err(|error| error.to_string())?;
                let of = Box::leak(Box::new(Self { name, vtable }));
                all.push(Mocked { of, types: Vec::new(), makers: Vec::new(), methods: Vec::new() });
                all.len() - 1
            }
        };
        let mocked = &mut all[position];
        if mocked.types.iter().all(|known| known.name != dyn_type.name) {
            mocked.types.push(dyn_type);
        }
        mocked.makers.retain(|other| other.id != maker.id && !other.has_ended());
        mocked.makers.push(Arc::clone(maker));
        Ok(mocked.of)
    }

    /// What a macro would call one of its methods.
    pub(crate) fn method_name(&self, function: &Function) -> String {
        let all = MOCKED.lock();
        let bound = all.iter().flat_map(|mocked| &mocked.methods).find(|bound| bound.function.id == function.id);
        let path = bound.expect("a method is bound before it is called").path;
        if path.is_inherited() {
            format!("<{} as {}>::{}", self.name, path.owner, path.name)
        } else {
            format!("<{}>::{}", self.name, path.name)
        }
    }

    /// The trait that `function` is a method of, if one of `threads` has made a mock of it.
    pub(crate) fn with_method(function: &Function, threads: &[Arc<ThreadInfo>]) -> Option<&'static Self> {
        let all = MOCKED.lock();
        let mocked = all.iter().find(|mocked| mocked.methods.iter().any(|bound| bound.function.id == function.id))?;
        mocked.is_made_by(threads).then_some(mocked.of)
    }
}
