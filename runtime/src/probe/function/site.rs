//! What the text of one macro call says about the function that it names.

use crate::instances::Selection;
use crate::mock::Relatives;
use crate::{store, thread::Busy};
use std::any::TypeId;

/// Which instances of a generic function a macro means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Instances {
    /// The instance that the type arguments or the written signature pick.
    One,
    /// Nothing in the macro picks an instance. The function may not be generic at all.
    Open,
    /// All instances, because the macro says `every`.
    Every,
}

/// One use of a macro.
pub struct Site {
    /// The function, as it was written.
    pub function: &'static str,
    /// The patterns and the `if` condition, as they were written.
    pub patterns: &'static str,
    /// The module that the macro is used in.
    pub module: &'static str,
    /// The file that the macro is used in.
    pub file: &'static str,
    /// The line that the macro is used on.
    pub line: u32,
    /// Whether the user accepts that callers may be missed.
    pub unchecked: bool,
    /// Which instances are meant.
    pub instances: Instances,
    /// Set if the macro names a method as `<dyn Trait>::method`.
    pub relatives: Option<Relatives>,
    /// Panics at the macro's line.
    pub fail: fn(String) -> !,
}

impl Site {
    /// Returns the selected instances, or `None` for a single function. `item` is the path of the inferred instance.
    pub(crate) fn selection(&self, item: Option<&str>) -> Option<Selection> {
        match self.instances {
            Instances::One => None,
            Instances::Open => Selection::bare(self.function, item?),
            Instances::Every => Some(Selection::Every),
        }
    }
}

/// Whether a lone identifier is a variable, which holds one instance, rather than the name of a function. The closure
/// `|| name` has to capture a variable, and is zero-sized for a function's name.
#[inline(always)]
pub fn is_variable<F, Closure: FnOnce() -> F>(_function: F, _returns_it: Closure) -> bool {
    const { size_of::<Closure>() != 0 }
}

/// The identity of a function item.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub(crate) path: &'static str,
    pub(crate) id: TypeId,
}

impl Item {
    /// Returns `None` if `F` is a function pointer.
    pub(crate) fn of<F>() -> Option<Self> {
        let _busy = Busy::enter();
        let id = store::function_id::<F>()?;
        Some(Self { path: std::any::type_name::<F>(), id })
    }
}
