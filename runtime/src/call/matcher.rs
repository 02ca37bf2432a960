//! The patterns and the `if` of a patch, with their types erased.

use super::binding::{Binding, SignatureId, signature_id};
use super::lease::Lease;
use crate::dispatch::{Frame, FrameType, Slot};
use crate::thread::{Busy, UserData};

type Test<'a> = dyn Fn(&[Slot]) -> bool + Send + Sync + 'a;

/// Tests whether a patch's patterns and `if` accept a call that is under way.
pub struct Matcher {
    test: Box<Test<'static>>,
    signature: SignatureId,
    frame_type: FrameType,
    /// A bit for each argument that the patterns may read.
    pub(crate) needs: u16,
    /// Whether an `if` sees what the patterns bind. Nothing else can keep an argument.
    pub(crate) has_condition: bool,
    /// Text that shows the values of `==` patterns in messages. It moves to the layer when that is installed.
    pub(crate) explanation: Option<Box<str>>,
    /// Whether only the thread that made the matcher may use it.
    pub(crate) is_confined: bool,
    /// Set if the test borrows from a scope. It is the last field, so that it is dropped after the test.
    pub(crate) lease: Option<Lease>,
}

impl Matcher {
    /// # Safety
    /// `test` is sound for slots that hold `Args` or are null. It holds only what is `'static`, or outlives a scope
    /// whose lease the matcher gets before it is installed.
    pub(crate) unsafe fn new<Args, R>(needs: u16, test: impl Fn(&[Slot]) -> bool + Send + Sync) -> Self {
        let _busy = Busy::enter();
        let test = UserData::new(test);
        let test = Box::new(move |slots: &[Slot]| (*test)(slots));
        // SAFETY: the lifetimes that are erased are those of the function's parameters and of the scope.
        let test = unsafe { std::mem::transmute::<Box<Test<'_>>, Box<Test<'static>>>(test) };
        Self {
            test,
            signature: signature_id::<Args, R>,
            frame_type: FrameType::NONE,
            needs,
            has_condition: false,
            explanation: None,
            is_confined: false,
            lease: None,
        }
    }

    /// Notes that the test ends in an `if` of the user's.
    #[inline(always)]
    #[must_use]
    pub fn with_condition(mut self) -> Self {
        self.has_condition = true;
        self
    }

    /// Binds the matcher to the function whose calls it will test.
    pub(crate) fn bind(&mut self, binding: &Binding) {
        self.frame_type = binding.frame_type_for(self.signature);
    }

    /// If a pattern's argument cannot be seen, this returns whether all the other patterns match, and runs no `if`.
    pub(crate) fn matches(&self, call: &Frame<'_>) -> bool {
        (self.test)(call.arguments(self.frame_type))
    }
}
