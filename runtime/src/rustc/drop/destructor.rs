//! Drops a value whose type is known only from the debug info.
//!
//! The compiler's own drop glue is used wherever the program has it. The program has no glue for a type that it only moves or
//! takes apart, and such a value is dropped part by part, in the order that the compiler would.

use super::glue;
use super::plan::{Buffer, DropPlan, plan};
use patchling_image::Type;
use std::alloc::{Layout, dealloc};

/// How to drop the values of one type.
pub(crate) struct Destructor(pub(super) DropPlan);

impl Destructor {
    /// Returns how to drop a parameter of the function at `owner`, or `None` if the program does not show that.
    pub(crate) fn of(of_type: &Type, owner: usize) -> Option<Self> {
        plan(of_type, 0).or_else(|| glue::called_by(owner, of_type).map(DropPlan::Glue)).map(Self)
    }

    pub(crate) fn is_needed(&self) -> bool {
        self.0.is_needed()
    }

    /// Drops a value. If one of its parts panics, the others are still dropped.
    ///
    /// # Safety
    /// As for [`std::ptr::drop_in_place`], with a value of the type that this was made for.
    pub(crate) unsafe fn run(&self, value: *mut u8) {
        // SAFETY: the plan was made for the value's type.
        unsafe { run(&self.0, value as usize) }
    }
}

/// Addresses are plain numbers here, as the methods of pointers and iterators are functions that a test can patch.
///
/// # Safety
/// At `value` is a value of the plan's type, which is not used again.
unsafe fn run(plan: &DropPlan, value: usize) {
    // SAFETY: each offset in the plan is that of a field, which the debug info gives for this very type.
    unsafe {
        let word = |address: usize| *(address as *const usize);
        match plan {
            DropPlan::Nothing => {}
            DropPlan::Glue(code) => std::mem::transmute::<usize, unsafe fn(usize)>(*code)(value),
            DropPlan::Fields(fields) => Parts::Fields { value, fields }.run(),
            DropPlan::Array { each, stride, count } => {
                Parts::Elements { next: value, each, stride: *stride, count: *count }.run()
            }
            DropPlan::Enum { tag, variants, otherwise } => {
                let (mut found, mut place) = (0, tag.end);
                while place > tag.start {
                    place -= 1;
                    found = found << 8 | *((value + place) as *const u8) as u128;
                }
                let mut rest = &**variants;
                while let [(known, variant), later @ ..] = rest {
                    if *known == found {
                        return run(variant, value);
                    }
                    rest = later;
                }
                run(otherwise, value);
            }
            DropPlan::Buffer(Buffer { pointer, length, capacity, each, stride, align }) => {
                let count = |field: &Option<usize>| if let Some(offset) = field { word(value + *offset) } else { 1 };
                let start = word(value + *pointer);
                let _allocation = Allocation { start, size: count(capacity) * *stride, align: *align };
                if each.is_needed() {
                    Parts::Elements { next: start, each, stride: *stride, count: count(length) }.run();
                }
            }
            DropPlan::BoxedDyn { pointer, vtable } => {
                let start = word(value + *pointer);
                // Every vtable starts with these three. A type that needs no drop has zero for its glue.
                let [glue, size, align] = *(word(value + *vtable) as *const [usize; 3]);
                let _allocation = Allocation { start, size, align };
                if glue != 0 {
                    run(&DropPlan::Glue(glue), start);
                }
            }
        }
    }
}

/// The parts of a value that are still to be dropped. If one part panics, unwinding drops this list and so the other
/// parts.
enum Parts<'a> {
    Fields { value: usize, fields: &'a [(usize, DropPlan)] },
    Elements { next: usize, each: &'a DropPlan, stride: usize, count: usize },
}

impl Parts<'_> {
    /// Only `run` makes a `Parts`, from a value that it may drop. Each part is taken off before it is dropped.
    fn run(&mut self) {
        loop {
            let (plan, part) = match self {
                Self::Fields { value, fields } => {
                    let [(offset, plan), later @ ..] = *fields else { return };
                    *fields = later;
                    (plan, *value + *offset)
                }
                Self::Elements { count: 0, .. } => return,
                Self::Elements { next, each, stride, count } => {
                    *count -= 1;
                    *next += *stride;
                    (*each, *next - *stride)
                }
            };
            // SAFETY: the part belongs to the value that is being dropped, and is not reached again.
            unsafe { run(plan, part) };
        }
    }
}

impl Drop for Parts<'_> {
    fn drop(&mut self) {
        self.run();
    }
}

/// The memory of a `Box` or a `Vec`, which is freed even if its contents panic.
struct Allocation {
    start: usize,
    size: usize,
    align: usize,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if self.size > 0 {
            // SAFETY: its owner got it from the global allocator with this layout, and is being dropped.
            unsafe { dealloc(self.start as *mut u8, Layout::from_size_align_unchecked(self.size, self.align)) };
        }
    }
}
