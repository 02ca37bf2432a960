//! One call, with its types erased, so that the code which handles calls is compiled once.
//!
//! Whatever reads or writes a frame's slots was made from a signature of the frame's function. Rust gives a function
//! one signature, and the layer above does not mix two whose [`Layout`]s differ.

use super::Function;

/// Where an argument or a result is.
pub(crate) type Slot = *mut u8;

/// A digest of a signature's convention and sizes.
pub(crate) type Layout = u64;

/// The output of a function's future, lent for a moment.
pub(crate) struct Output(Slot);

impl Output {
    /// # Safety
    /// `slot` holds the output for as long as this lives.
    pub(crate) unsafe fn new(slot: Slot) -> Self {
        Self(slot)
    }

    pub(crate) fn slot(&self) -> Slot {
        self.0
    }
}

/// What only a shim knows how to do.
pub(crate) struct Operations {
    /// Calls the code with the arguments, as the user's code, and writes the result.
    pub(crate) call: unsafe fn(usize, &[Slot], Slot),
    /// Drops the arguments, as the user's code, if they need it.
    pub(crate) drop_arguments: Option<unsafe fn(&[Slot])>,
}

#[derive(Clone, Copy)]
enum Stage {
    Called,
    ArgumentsTaken,
    Answered,
}

pub(crate) struct Frame<'a> {
    pub(crate) function: &'static Function,
    slots: &'a [Slot],
    result: Slot,
    operations: &'static Operations,
    stage: Stage,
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
        Self { function, slots, result, operations, stage: Stage::Called }
    }

    /// The arguments, to look at.
    #[inline(always)]
    pub(crate) fn arguments(&self) -> &[Slot] {
        assert!(matches!(self.stage, Stage::Called));
        self.slots
    }

    /// The arguments, for the caller to move out.
    #[inline(always)]
    pub(crate) fn take_arguments(&mut self) -> &'a [Slot] {
        assert!(matches!(self.stage, Stage::Called));
        self.stage = Stage::ArgumentsTaken;
        self.slots
    }

    /// The slots at any stage. An argument that was moved out has left its bytes behind.
    pub(crate) fn slots(&self) -> &[Slot] {
        self.slots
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

    /// Takes the result back, so that another can be given.
    ///
    /// # Safety
    /// `R` is the function's result type.
    pub(crate) unsafe fn take_result<R>(&mut self) -> R {
        let result = self.result();
        self.stage = Stage::ArgumentsTaken;
        // SAFETY: the slot held the result, and is now counted as empty.
        unsafe { result.cast::<R>().read() }
    }

    #[inline(always)]
    pub(crate) fn result(&self) -> Slot {
        assert!(self.is_answered());
        self.result
    }

    #[inline(always)]
    pub(super) fn is_answered(&self) -> bool {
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
