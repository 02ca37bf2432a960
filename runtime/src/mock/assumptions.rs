//! Checks, on a trait of our own, that the compiler lays out vtables and calls through them as mock objects assume.

use super::methods::entry_called_by;
use super::traits::AFTER_COUNTS;
use super::vtable::FIRST_METHOD;
use crate::symbols::{Assumption, Obstacle};
use std::{hint::black_box, mem::transmute, sync::Arc};

trait First {
    fn first(&self, number: usize) -> [usize; 3];
}

trait Second {
    fn second(&self, number: usize) -> [usize; 3];
    fn third(self: Arc<Self>) -> usize;
}

trait Both: First + Second {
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

pub(super) fn require() -> Result<(), Obstacle> {
    Assumption::Vtables.require(&holds)
}

fn holds() -> bool {
    let stand_ins = [
        <dyn Both>::first as *const (),
        <dyn Both>::second as *const (),
        <dyn Both>::third as *const (),
        <dyn Both>::own as *const (),
        <dyn Second>::second as *const (),
        <dyn Second>::third as *const (),
    ];
    // The entry that is left out points at the vtable of `Second`.
    let indices = [0, 1, 2, 4, 0, 1].map(|index| Some(FIRST_METHOD + index));
    if stand_ins.map(|stand_in| entry_called_by(black_box(stand_in) as usize)) != indices {
        return false;
    }
    let probe = black_box(Arc::new(Implementor([0; 5])) as Arc<dyn Both>);
    let address = Arc::as_ptr(&probe).addr();
    // SAFETY: a wide pointer is two words. The second is followed only if the first is the address, the stand-ins have
    // shown that the vtable has these entries, and the methods only hand back what they are given.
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

/// Whether deeper supertraits are laid out as `hierarchy` assumes. If not, mocks still work, with fewer upcasts.
pub(super) fn holds_for_hierarchies() -> bool {
    trait Empty {}
    trait Reversed: Second + First {}
    /// Its methods are those of `Reversed`, and then come a pointer for `First` and this.
    trait Single: Reversed {
        fn last(&self);
    }
    /// The five entries of `Both` come first, and then a pointer for `Reversed`.
    trait Diamond: Empty + Both + Reversed {
        fn last(&self);
    }
    let stand_ins =
        [<dyn Single>::first as *const (), <dyn Single>::last as *const (), <dyn Diamond>::last as *const ()];
    let is_at =
        |stand_in: usize, index| entry_called_by(black_box(stand_ins[stand_in]) as usize) == Some(FIRST_METHOD + index);
    is_at(0, 2) && is_at(1, 4) && is_at(2, 6)
}
