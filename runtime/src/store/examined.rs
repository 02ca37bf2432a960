//! Which arguments and results some assertion in this executable looks at. Only those values need a copy.
//!
//! History has to know before the calls, and an assertion runs after them. So each assertion calls a generic function
//! of this file, whose only content is an entry in the executable's list of constructors. Compiling that call, for
//! whatever types it has, is what makes the announcement run before `main`. A `static` could not do this, as it cannot
//! depend on the type of a local or on a type parameter.

use crate::thread::{Busy, Mutex, tls};
use std::any::TypeId;

/// The position that denotes the result.
pub(crate) const RESULT: usize = usize::MAX;

/// What assertions need to know of one value.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    /// An assertion needs the whole value.
    pub(super) whole: bool,
    /// An assertion needs the value's variant, for a pattern such as `Ok(_)`.
    pub(super) variant: bool,
    /// The value's `Debug` text is needed, as the calls are handed to the user.
    pub(super) text: bool,
}

struct Announcement {
    /// The type of the function item. `None` matches every function, as a pointer could lead to any of them.
    function: Option<TypeId>,
    /// The value's position and type, unless all of the function's values are meant.
    value: Option<(usize, TypeId)>,
    needs: Needs,
}

/// Announcements are added only before `main`.
static ANNOUNCEMENTS: Mutex<Vec<Announcement>> = Mutex::new(Vec::new());

/// Makes `$constructor` run before `main`, if the function that uses this macro is compiled at all.
macro_rules! run_before_main {
    ($constructor:path) => {
        #[cfg(target_os = "linux")]
        run_before_main!($constructor, ".init_array, \"aw\", %init_array");
        #[cfg(target_os = "macos")]
        run_before_main!($constructor, "__DATA, __mod_init_func, mod_init_funcs");
        // In Intel syntax, LLVM would drop the dollar sign.
        #[cfg(windows)]
        run_before_main!($constructor, ".CRT$XCU, \"dr\"", att_syntax);
    };
    ($constructor:path, $section:literal $(, $option:ident)?) => {
        // SAFETY: the block has no instruction, and adds a function that takes no argument to the list of constructors.
        unsafe {
            std::arch::asm!(
                concat!(".pushsection ", $section),
                ".p2align 3",
                ".quad {}",
                ".popsection",
                sym $constructor,
                options(nomem, nostack, preserves_flags $(, $option)?),
            )
        }
    };
}

pub(crate) use run_before_main;

/// Announces that a pattern looks at the `P` at `POSITION` of the function `F`: at all of it, or only at its variant.
pub(crate) fn announce_examined<F, P, const POSITION: usize, const IS_WHOLE: bool>() {
    extern "C" fn constructor<F, P, const POSITION: usize, const IS_WHOLE: bool>() {
        let needs = Needs { whole: IS_WHOLE, variant: true, text: false };
        add(function_id::<F>, Some((POSITION, typeid::of::<P>)), needs);
    }
    run_before_main!(constructor::<F, P, POSITION, IS_WHOLE>);
}

/// Announces that the calls of `F` are handed to the user, who may print any of them.
pub(crate) fn announce_listed<F>() {
    extern "C" fn constructor<F>() {
        add(function_id::<F>, None, Needs { whole: false, variant: false, text: true });
    }
    run_before_main!(constructor::<F>);
}

/// Identifies a function item. Returns `None` for a function pointer.
pub(crate) fn function_id<F>() -> Option<TypeId> {
    if const { size_of::<F>() == 0 } { Some(typeid::of::<F>()) } else { None }
}

fn add(function: fn() -> Option<TypeId>, value: Option<(usize, fn() -> TypeId)>, needs: Needs) {
    // Suite patches may be in force already.
    if tls::prepare().is_ok() {
        let _busy = Busy::enter();
        let announcement =
            Announcement { function: function(), value: value.map(|(position, id)| (position, id())), needs };
        ANNOUNCEMENTS.lock().push(announcement);
    }
}

/// Returns what is needed of the value at `position` of `function`, which has the type `value_type`.
pub(super) fn needs(function: Option<TypeId>, position: usize, value_type: TypeId) -> Needs {
    let mut needs = Needs::default();
    for announcement in ANNOUNCEMENTS.lock().iter() {
        if announcement.value.is_none_or(|value| value == (position, value_type))
            && announcement.function.zip(function).is_none_or(|(one, other)| one == other)
        {
            needs.whole |= announcement.needs.whole;
            needs.variant |= announcement.needs.variant;
            needs.text |= announcement.needs.text;
        }
    }
    needs
}
