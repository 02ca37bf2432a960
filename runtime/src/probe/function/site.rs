//! What the text of one macro call says about the function that it names.

use crate::instances::Selection;
use crate::mock::Relatives;
use crate::store;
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
#[derive(Clone, Copy)]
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

/// The site of a macro that is given a lone identifier. If that is a variable, it holds one instance.
pub struct NameOrVariable {
    name: Site,
    variable: Site,
}

impl NameOrVariable {
    /// `name` is the site for the name of a function.
    pub const fn new(name: Site) -> Self {
        Self { name, variable: Site { instances: Instances::One, ..name } }
    }

    /// The closure `|| identifier` has to capture a variable, and is zero-sized for a function's name.
    #[inline(always)]
    pub fn pick<F, Closure: FnOnce() -> F>(&'static self, _function: F, _returns_it: Closure) -> &'static Site {
        if const { size_of::<Closure>() == 0 } { &self.name } else { &self.variable }
    }
}

/// The identity of a function item.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub(crate) path: &'static str,
    pub(crate) id: TypeId,
}

impl Item {
    /// Returns `None` if `F` is a function pointer. The thread is busy.
    pub(crate) fn of<F>() -> Option<Self> {
        let id = store::function_id::<F>()?;
        Some(Self { path: std::any::type_name::<F>(), id })
    }
}
