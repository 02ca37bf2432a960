//! Assumes how a vtable is laid out, and how a method is called through it:
//!
//! - A vtable has a drop entry, a size and an alignment, and then the methods of each trait. The methods of any
//!   supertrait but the first are followed by a pointer to that supertrait's vtable.
//! - A method gets only the address from its receiver, not the vtable.
//! - `<dyn Trait>::method`, as a pointer, is a *virtual shim*: a function that does nothing but call one entry.

use super::{assumption::Assumption, std_names::trait_path};
use crate::os::CodeRegion;
use crate::program::{PROGRAM, past_jump_thunk};
use patchling_arch::{Code, host};
use patchling_image::{Form, Name};
use std::{fmt, hint::black_box, mem::transmute, pin::Pin, rc::Rc, sync::Arc};

pub(crate) const WORD: usize = size_of::<usize>();
/// The index of the entry after the drop entry, the size and the alignment.
pub(crate) const FIRST_METHOD: usize = 3;
/// How far into its allocation an `Arc` or an `Rc` keeps the value, after its two counts.
const AFTER_COUNTS: usize = 2 * WORD;

/// Returns the index of the entry that the virtual shim at `address` calls.
pub(crate) fn entry_called_by(address: usize) -> Option<usize> {
    let address = past_jump_thunk(address);
    let bytes = CodeRegion::around(address)?.bytes_from(address);
    let offset = host::called_entry(&Code { address, bytes, size: None })?;
    (offset.is_multiple_of(WORD) && offset / WORD >= FIRST_METHOD).then_some(offset / WORD)
}

/// Returns how far the object is from the address in a method's `self`, which has the type `receiver`.
pub(crate) fn object_offset(receiver: Name<'_>) -> Option<usize> {
    if let Some(pointer) = receiver.content_of::<Pin<()>>() {
        object_offset(pointer)
    } else if receiver.is_instance_of::<Arc<()>>() || receiver.is_instance_of::<Rc<()>>() {
        Some(AFTER_COUNTS)
    } else {
        (matches!(receiver.form(), Form::Shared(_) | Form::Mutable(_)) || receiver.is_instance_of::<Box<()>>())
            .then_some(0)
    }
}

/// Returns how many methods a trait has together with its supertraits, if the debug info tells.
pub(crate) fn method_count(of_trait: Name<'_>) -> Option<usize> {
    let path = trait_path(of_trait);
    let is_common = [Name::of::<dyn fmt::Debug>(), Name::of::<dyn fmt::Display>()].map(trait_path).contains(&path);
    if is_common { Some(1) } else { PROGRAM.debug.as_ref()?.method_count(path.0) }
}

pub(super) trait First {
    fn first(&self, number: usize) -> [usize; 3];
}

pub(super) trait Second {
    fn second(&self, number: usize) -> [usize; 3];
    fn third(self: Arc<Self>) -> usize;
}

pub(super) trait Both: First + Second {
    fn own(&self, number: usize) -> [usize; 3];
}

struct Implementor([u32; 5]);

impl First for Implementor {
    fn first(&self, number: usize) -> [usize; 3] {
        [1, self.0.as_ptr() as usize, number]
    }
}

impl Second for Implementor {
    fn second(&self, number: usize) -> [usize; 3] {
        [2, self.0.as_ptr() as usize, number]
    }

    fn third(self: Arc<Self>) -> usize {
        self.0.as_ptr() as usize
    }
}

impl Both for Implementor {
    fn own(&self, number: usize) -> [usize; 3] {
        [3, self.0.as_ptr() as usize, number]
    }
}

pub(crate) fn require() -> Result<(), Assumption> {
    Assumption::Vtables.require(&holds)
}

fn holds() -> bool {
    let shims = [
        <dyn Both>::first as *const (),
        <dyn Both>::second as *const (),
        <dyn Both>::third as *const (),
        <dyn Both>::own as *const (),
        <dyn Second>::second as *const (),
        <dyn Second>::third as *const (),
    ];
    // The entry that is left out points at the vtable of `Second`.
    let indices = [0, 1, 2, 4, 0, 1].map(|index| Some(FIRST_METHOD + index));
    if shims.map(|shim| entry_called_by(black_box(shim) as usize)) != indices {
        return false;
    }
    let probe = black_box(Arc::new(Implementor([0; 5])) as Arc<dyn Both>);
    let address = Arc::as_ptr(&probe).addr();
    // SAFETY: a wide pointer is two words. The second is followed only if the first is the address, the shims have
    // shown that the vtable has these entries, and the methods only return what they are given.
    unsafe {
        let [data, vtable] = transmute::<&dyn Both, [usize; 2]>(&*probe);
        let [_, upcast] = transmute::<&dyn Second, [usize; 2]>(&*probe);
        let [_, prefix] = transmute::<&dyn First, [usize; 2]>(&*probe);
        let [counts, _] = *(&raw const probe).cast::<[usize; 2]>();
        if data != address || counts + AFTER_COUNTS != address || prefix != vtable {
            return false;
        }
        let [_, size, alignment, _, second, _, pointer, _] = *(vtable as *const [usize; 8]);
        [size, alignment, pointer] == [size_of::<Implementor>(), align_of::<Implementor>(), upcast]
            && transmute::<usize, fn(usize, usize) -> [usize; 3]>(second)(address, 7) == [2, address, 7]
    }
}
