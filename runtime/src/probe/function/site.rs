//! What the text of one macro call says about the function that it names.

use crate::instances::Selection;
use crate::mock::Relatives;
use crate::{store, thread::Busy};
use std::any::TypeId;

/// Which instances of a generic function a macro means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Instances {
    /// The one that its type arguments or its signature pick.
    One,
    /// Nothing was written that picks one. The function may not be generic at all.
    Open,
    /// All of them, as `every` was written.
    Every,
}

/// One use of a macro.
pub struct Site {
    /// The function, as it was written.
    pub function: &'static str,
    /// The patterns and the guard, as they were written.
    pub patterns: &'static str,
    /// The module that the macro is used in.
    pub module: &'static str,
    /// Its file.
    pub file: &'static str,
    /// Its line.
    pub line: u32,
    /// Whether the user accepts that callers may be missed.
    pub unchecked: bool,
    /// Which instances are meant.
    pub instances: Instances,
    /// Present if it names a method as `<dyn Trait>::method`.
    pub relatives: Option<Relatives>,
    /// Panics at the macro's line.
    pub fail: fn(String) -> !,
}

impl Site {
    /// The instances that it means, unless that is one function. `item` is the path of the one that it has types for.
    pub(crate) fn selection(&self, item: Option<&str>) -> Option<Selection> {
        match self.instances {
            Instances::One => None,
            Instances::Open => Selection::bare(self.function, item?),
            Instances::Every => Some(Selection::Every),
        }
    }
}

/// Whether a lone name is a variable, which holds one instance, and not a function's own name or an import of it. A
/// closure that gives a variable has to capture it.
#[inline(always)]
pub fn is_variable<F, Closure: FnOnce() -> F>(_function: F, _gives_it: Closure) -> bool {
    const { size_of::<Closure>() != 0 }
}

/// What tells a function item from others.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub(crate) path: &'static str,
    pub(crate) id: TypeId,
}

impl Item {
    /// A pointer is none.
    pub(crate) fn of<F>() -> Option<Self> {
        let _busy = Busy::enter();
        let id = store::function_id::<F>()?;
        Some(Self { path: std::any::type_name::<F>(), id })
    }
}
