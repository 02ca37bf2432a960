//! One call that is under way, with its types erased, so that the code which handles calls is compiled only once. Every
//! patched call runs these methods, so for speed they are inlined and use patterns rather than std's helpers.
//!
//! A frame points at the arguments and at room for the result. Code that reads them as typed values must present a
//! [`FrameType`], which the frame checks, so that safe code cannot hand it a call of some other function.

use super::function::Function;

/// Where an argument or a result is.
pub(crate) type Slot = *mut u8;

/// A digest of a signature's convention and sizes.
pub(crate) type Layout = u64;

/// Proof that its holder's types are those of one function.
///
/// The proof includes the layout because a C function can be declared in several ways, and its shim fits only one.
#[derive(Clone, Copy)]
pub(crate) struct FrameType {
    function: usize,
    pub(crate) layout: Layout,
}

impl FrameType {
    /// A proof that every frame rejects.
    pub(crate) const NONE: Self = Self { function: usize::MAX, layout: 0 };

    /// # Safety
    /// The proof is given only to code that was made from a signature of `function` which has this layout.
    pub(crate) unsafe fn new(function: &Function, layout: Layout) -> Self {
        Self { function: function.id, layout }
    }

    #[inline(always)]
    fn check(self, function: usize, layout: Layout) {
        assert!(self.function == function && self.layout == layout, "a call reached code for another function");
    }
}

/// A function's result, or the output of its future, lent for a moment.
#[derive(Clone, Copy)]
pub(crate) struct Output<'a> {
    slot: Slot,
    frame_type: FrameType,
    lent: std::marker::PhantomData<&'a ()>,
}

impl Output<'_> {
    /// # Safety
    /// While the `Output` lives, `slot` holds a value of the type that a behaviour for such a frame returns.
    #[inline(always)]
    pub(crate) unsafe fn new(slot: Slot, frame_type: FrameType) -> Self {
        Self { slot, frame_type, lent: std::marker::PhantomData }
    }

    #[inline(always)]
    pub(crate) fn slot(self, proof: FrameType) -> Slot {
        proof.check(self.frame_type.function, self.frame_type.layout);
        self.slot
    }
}

/// What only the shim, which knows the types, can do with a frame.
pub(crate) struct Operations {
    pub(crate) layout: Layout,
    /// The size of each argument.
    pub(crate) sizes: &'static [usize],
    /// Calls the function at the given address with the arguments, as the user's code, and writes the result.
    pub(crate) call: unsafe fn(usize, &[Slot], Slot),
    /// Drops the arguments, as the user's code, if they need it.
    pub(crate) drop_arguments: Option<unsafe fn(&[Slot])>,
}

/// How far a call has got, and so what the frame still owns.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Called,
    ArgumentsTaken,
    Answered,
}

/// An argument that one instance of a generic function was given, and that cannot be shown in the type of another.
pub(crate) struct Mismatch {
    /// The argument's real type.
    pub(crate) type_name: &'static str,
    /// Why the argument cannot be shown, worded to follow "as".
    pub(crate) reason: String,
}

pub(crate) struct Frame<'a> {
    /// The function that was called.
    pub(crate) function: &'static Function,
    /// The id of the function whose types the slots have: `function`, or another instance of the same generic function.
    types_of: usize,
    slots: &'a [Slot],
    result: Slot,
    operations: &'static Operations,
    stage: Stage,
    /// If the types are another instance's, this has the mismatch to report for each argument whose slot is null.
    pub(crate) mismatches: &'static [Mismatch],
}

impl<'a> Frame<'a> {
    /// # Safety
    /// `slots` hold the arguments, which the frame now owns, and then what `operations` expects after them. `result`
    /// has room for the result.
    #[inline(always)]
    pub(super) unsafe fn new(
        function: &'static Function,
        slots: &'a [Slot],
        result: Slot,
        operations: &'static Operations,
    ) -> Self {
        Self { function, types_of: function.id, slots, result, operations, stage: Stage::Called, mismatches: &[] }
    }

    /// Returns a view of this call, at its present stage, in the types of the instance `example`.
    ///
    /// # Safety
    /// The slots hold what a frame of `example` has at this stage, except that an argument's slot may be null.
    pub(crate) unsafe fn shown_as<'view>(
        &self,
        example: &Function,
        (slots, result): (&'view [Slot], Slot),
        operations: &'static Operations,
        mismatches: &'static [Mismatch],
    ) -> Frame<'view> {
        let (function, stage) = (self.function, self.stage);
        Frame { function, types_of: example.id, slots, result, operations, stage, mismatches }
    }

    pub(crate) fn stage(&self) -> Stage {
        self.stage
    }

    /// Returns the slots of the arguments and of the result, whatever they hold at this stage.
    pub(crate) fn slots(&self) -> (&'a [Slot], Slot) {
        (self.slots, self.result)
    }

    /// # Safety
    /// The slots hold what a frame owns at that stage.
    pub(crate) unsafe fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
    }

    /// Of the arguments whose bits are set in `needs`, returns the first that cannot be seen, with its position.
    pub(crate) fn first_unseen(&self, needs: u16) -> Option<(usize, &'static Mismatch)> {
        let is_missed = |position: usize| needs >> position & 1 == 1 && self.slots[position].is_null();
        self.mismatches.iter().enumerate().find(|(position, _)| is_missed(*position))
    }

    /// Panics unless this is a call of the function that `proof` is for.
    #[inline(always)]
    pub(crate) fn check(&self, proof: FrameType) {
        proof.check(self.types_of, self.operations.layout);
    }

    /// Borrows the arguments.
    #[inline(always)]
    pub(crate) fn arguments(&self, proof: FrameType) -> &[Slot] {
        self.check(proof);
        assert!(matches!(self.stage, Stage::Called));
        self.slots
    }

    /// Returns the first argument's slot, while the frame has the arguments.
    #[inline(always)]
    pub(crate) fn first_argument(&self) -> Option<Slot> {
        if let (Stage::Called, [first, _, ..]) = (self.stage, self.slots) { Some(*first) } else { None }
    }

    /// Hands over the arguments. The caller must move them out or drop them.
    #[inline(always)]
    pub(crate) fn take_arguments(&mut self) -> &'a [Slot] {
        assert!(matches!(self.stage, Stage::Called));
        self.stage = Stage::ArgumentsTaken;
        self.slots
    }

    /// If the arguments total one byte, returns that byte, and if they have no size, zero. The byte is still in its
    /// slot after the argument has been moved out.
    pub(crate) fn argument_byte(&self) -> Option<u8> {
        let sizes = self.operations.sizes;
        match (sizes.iter().sum(), sizes.iter().position(|size| *size == 1)) {
            (0, _) => Some(0),
            // SAFETY: the slot has one byte.
            (1, Some(index)) if !self.slots[index].is_null() => Some(unsafe { self.slots[index].read_volatile() }),
            _ => None,
        }
    }

    #[inline(always)]
    pub(crate) fn drop_arguments(&mut self) {
        let slots = self.take_arguments();
        if let Some(drop_arguments) = self.operations.drop_arguments {
            // SAFETY: the arguments were the frame's, and are not used again.
            unsafe { drop_arguments(slots) };
        }
    }

    /// Answers with the real function.
    #[inline(always)]
    pub(crate) fn run_original(&mut self) {
        // SAFETY: the code is this function's, and the arguments are not used again.
        unsafe { (self.operations.call)(self.function.original, self.take_arguments(), self.result) };
        self.stage = Stage::Answered;
    }

    /// # Safety
    /// `R` is the function's result type.
    #[inline(always)]
    pub(crate) unsafe fn give<R>(&mut self, result: R) {
        assert!(matches!(self.stage, Stage::ArgumentsTaken));
        // SAFETY: the slot has room for the result and holds none.
        unsafe { *(self.result as *mut std::mem::ManuallyDrop<R>) = std::mem::ManuallyDrop::new(result) };
        self.stage = Stage::Answered;
    }

    /// Takes the result back, so that another result can be given.
    ///
    /// # Safety
    /// `R` is the function's result type.
    pub(crate) unsafe fn take_result<R>(&mut self) -> R {
        assert!(self.is_answered());
        self.stage = Stage::ArgumentsTaken;
        // SAFETY: the slot held the result, and is now counted as empty.
        unsafe { self.result.cast::<R>().read() }
    }

    /// Borrows the result.
    #[inline(always)]
    pub(crate) fn result(&self, proof: FrameType) -> Slot {
        self.check(proof);
        assert!(self.is_answered());
        self.result
    }

    #[inline(always)]
    pub(crate) fn is_answered(&self) -> bool {
        matches!(self.stage, Stage::Answered)
    }
}

impl Drop for Frame<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if matches!(self.stage, Stage::Called) {
            self.drop_arguments();
        }
    }
}
