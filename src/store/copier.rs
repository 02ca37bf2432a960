//! Copies, shows and drops the values of one parameter.

use super::Shape;
use super::policy::{self, TEXT_LIMIT};
use crate::dispatch::{self, Frame, FrameType, Slot};
use crate::thread::ThreadInfo;
use std::any::{TypeId, type_name};
use std::mem::{ManuallyDrop, MaybeUninit, needs_drop};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, sync::Arc};

type Show = unsafe fn(*const u8, &mut fmt::Formatter<'_>) -> fmt::Result;
type Bits = MaybeUninit<[u64; 2]>;

/// What history has of one value. Its layout is fixed so that `keep_inline` can write one in place: zeros are the
/// tag of `Inline`, whose bits follow at the next word.
#[repr(C, u8)]
pub(super) enum Value {
    /// A small copy that needs no drop.
    #[expect(dead_code, reason = "it is written in place")]
    Inline(Bits),
    Boxed(*mut u8),
    /// A copy that must stay on the thread that made it.
    Confined(Box<Confined>),
    Uncopied(Box<Description>),
}

pub(super) struct Confined {
    copy: *mut u8,
    thread: Arc<ThreadInfo>,
    text: String,
}

pub(super) struct Description {
    text: String,
    reason: &'static str,
    variant: Option<&'static str>,
}

/// What the macro found out about a parameter and its copy.
pub(crate) struct Traits {
    /// The copy is `Send` and `Sync`.
    crosses_threads: bool,
    /// `Debug` of the parameter, and of the copy.
    show: Option<(Show, Show)>,
}

impl Traits {
    pub(crate) const NONE: Self = Self { crosses_threads: false, show: None };

    #[expect(clippy::extra_unused_type_parameters, reason = "its bounds are the proof")]
    pub(crate) fn send<Owned: Send + Sync>(self) -> Self {
        Self { crosses_threads: true, ..self }
    }

    pub(crate) fn debug<P: fmt::Debug, Owned: fmt::Debug>(self) -> Self {
        unsafe fn show<T: fmt::Debug>(value: *const u8, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            // SAFETY: a copier shows only values of the type that it was made for.
            unsafe { &*value.cast::<T>() }.fmt(formatter)
        }
        Self { show: Some((show::<P>, show::<Owned>)), ..self }
    }
}

pub(crate) struct Copier {
    /// Writes the value, and adds the bytes that it holds on the heap. Those are not zero if it needs a drop.
    pub(super) keep: unsafe fn(&Self, Slot, *mut ManuallyDrop<Value>, &mut usize),
    drop_copy: unsafe fn(*mut u8),
    name: &'static str,
    owned: TypeId,
    objection: Option<&'static str>,
    may_hide_sender: bool,
    traits: Traits,
}

/// The copiers of a function's parameters and of its result.
pub(crate) struct Plan {
    pub(super) frame_type: FrameType,
    pub(super) parameters: Vec<Copier>,
    pub(super) result: Option<Copier>,
}

impl Plan {
    /// For a function whose types are not known.
    pub(crate) const UNTYPED: Self = Self { frame_type: FrameType::NONE, parameters: Vec::new(), result: None };

    /// # Safety
    /// The copiers were made from the signature that `frame_type` is for.
    pub(crate) unsafe fn new(frame_type: FrameType, parameters: Vec<Copier>, result: Copier) -> Self {
        Self { frame_type, parameters, result: Some(result) }
    }

    /// The arguments of a call that is under way, as text.
    pub(crate) fn show_arguments(&self, call: &Frame<'_>) -> String {
        // SAFETY: the plan was made from this function's signature, and the arguments are still in their slots.
        let show = |(copier, slot): (&Copier, &Slot)| unsafe { copier.show_live(*slot) };
        self.parameters.iter().zip(call.arguments(self.frame_type)).map(show).collect::<Vec<String>>().join(", ")
    }
}

impl Copier {
    /// `traits` must describe `P` and `S::Owned`.
    pub(crate) fn new<P, S: Shape<P>>(traits: Traits) -> Self {
        unsafe fn drop_copy<T>(copy: *mut u8) {
            // SAFETY: the pointer came from `keep_on_heap` and is dropped once.
            drop(unsafe { Box::from_raw(copy.cast::<T>()) });
        }
        let owned_name = type_name::<S::Owned>();
        let objection = policy::objection(owned_name);
        let is_small = const {
            !needs_drop::<S::Owned>()
                && size_of::<S::Owned>() <= size_of::<Bits>()
                && align_of::<S::Owned>() <= align_of::<Bits>()
        };
        Self {
            keep: if is_small && traits.crosses_threads && objection.is_none() {
                keep_inline::<P, S>
            } else {
                keep_on_heap::<P, S>
            },
            drop_copy: drop_copy::<S::Owned>,
            name: type_name::<P>(),
            owned: typeid::of::<S::Owned>(),
            objection,
            may_hide_sender: needs_drop::<S::Owned>() && !policy::is_transparent(owned_name),
            traits,
        }
    }

    /// # Safety
    /// `slot` holds the parameter.
    unsafe fn show_live(&self, slot: Slot) -> String {
        // SAFETY: the caller's promise is passed on.
        unsafe { self.show(slot, self.traits.show.map(|(live, _)| live)) }
    }

    unsafe fn show(&self, value: *const u8, show: Option<Show>) -> String {
        let Some(show) = show else { return format!("<{}>", self.name) };
        // SAFETY: the caller pairs the value with the `Show` of its type.
        policy::bounded(&|out| unsafe { show(value, out) }, TEXT_LIMIT)
    }

    /// The part of keeping a value that needs no type. `copy` boxes the copy.
    unsafe fn keep_boxed(
        &self,
        slot: Slot,
        bytes: &mut usize,
        variant: Option<&'static str>,
        copy: &dyn Fn() -> Result<*mut u8, &'static str>,
    ) -> Value {
        let shows_sender = |(show, _): (Show, Show)| {
            // SAFETY: the slot holds the parameter.
            policy::shows_sender(&|out| unsafe { show(slot, out) })
        };
        let copied = if let Some(objection) = self.objection {
            Err(objection)
        } else if self.may_hide_sender && self.traits.show.is_some_and(shows_sender) {
            Err(policy::HOLDS_CHANNEL)
        } else {
            let (outcome, allocated) = dispatch::allocated_by(|| catch_unwind(AssertUnwindSafe(copy)));
            *bytes = allocated.max(*bytes);
            outcome.unwrap_or(Err("its `Clone` panicked"))
        };
        if let (Ok(copy), true) = (copied, self.traits.crosses_threads) {
            return Value::Boxed(copy);
        }
        // SAFETY: the slot holds the parameter.
        let text = unsafe { self.show_live(slot) };
        match copied {
            Ok(copy) => {
                let thread = ThreadInfo::current().expect("a thread that has a route has not ended");
                Value::Confined(Box::new(Confined { copy, thread, text }))
            }
            Err(reason) => {
                *bytes = size_of::<Description>() + text.capacity();
                Value::Uncopied(Box::new(Description { text, reason, variant }))
            }
        }
    }

    /// # Safety
    /// This copier made `value`.
    pub(super) unsafe fn discard(&self, value: Value) {
        let copy = match value {
            Value::Boxed(copy) => copy,
            // On any other thread it is leaked.
            Value::Confined(confined) if confined.thread.is_current() => confined.copy,
            _ => return,
        };
        // SAFETY: the copy is of this copier's type, and may be dropped on this thread.
        unsafe { (self.drop_copy)(copy) };
    }
}

unsafe fn keep_inline<P, S: Shape<P>>(copier: &Copier, slot: Slot, cell: *mut ManuallyDrop<Value>, bytes: &mut usize) {
    // SAFETY: the slot holds a `P`, the cell is zeroed, and the copier chose this function because the copy fits.
    unsafe {
        match S::copy(&*(slot as *const P)) {
            Some(copy) => *((cell as usize + align_of::<Bits>()) as *mut S::Owned) = copy,
            None => keep_on_heap::<P, S>(copier, slot, cell, bytes),
        }
    }
}

unsafe fn keep_on_heap<P, S: Shape<P>>(copier: &Copier, slot: Slot, cell: *mut ManuallyDrop<Value>, bytes: &mut usize) {
    // SAFETY: the slot holds a `P`.
    let value = unsafe { &*slot.cast::<P>() };
    let copy = || match S::copy(value) {
        Some(copy) => Ok(Box::into_raw(Box::new(copy)).cast()),
        None => Err(S::LIMIT),
    };
    let mut own = S::size(value);
    // SAFETY: the slot holds the parameter, and `copy` boxes its copy.
    let kept = unsafe { copier.keep_boxed(slot, &mut own, S::variant(value), &copy) };
    *bytes += own.max(1);
    // SAFETY: the cell is the caller's to fill.
    unsafe { *cell = ManuallyDrop::new(kept) };
}

/// A value in history, with the copier that made it.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(super) value: &'a Value,
    pub(super) copier: &'a Copier,
}

impl<'a> Stored<'a> {
    fn copy(self) -> Result<*const u8, &'static str> {
        match self.value {
            Value::Inline(bits) => Ok(bits.as_ptr().cast()),
            Value::Boxed(copy) => Ok(*copy),
            Value::Confined(confined) if confined.thread.is_current() => Ok(confined.copy),
            Value::Confined(_) => Err("it is not `Send` and `Sync`, and the call was on another thread"),
            Value::Uncopied(uncopied) => Err(uncopied.reason),
        }
    }

    /// The copy, or why there is none to see.
    pub(crate) fn get<Owned>(self) -> Result<&'a Owned, &'static str> {
        let copy = self.copy()?;
        if typeid::of::<Owned>() != self.copier.owned {
            return Err("it was recorded as another type");
        }
        // SAFETY: the types agree but for lifetimes, and a type that has any is never copied.
        Ok(unsafe { &*copy.cast::<Owned>() })
    }

    /// The variant of a `Result` or an `Option` that was not copied.
    pub(crate) fn uncopied_variant(self) -> Option<&'static str> {
        if let Value::Uncopied(uncopied) = self.value { uncopied.variant } else { None }
    }

    pub(crate) fn text(self) -> String {
        match (self.value, self.copy()) {
            (Value::Confined(confined), _) => confined.text.clone(),
            (Value::Uncopied(uncopied), _) => uncopied.text.clone(),
            (_, copy) => {
                let show = self.copier.traits.show.map(|(_, owned)| owned);
                // SAFETY: the copy is of the type that this `Show` is for.
                unsafe { self.copier.show(copy.expect("the value was copied"), show) }
            }
        }
    }
}
