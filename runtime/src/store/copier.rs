//! Decides what history keeps of the values of one parameter, and stores that.
//!
//! - *Plain* data, which is `Copy` or is text, is copied if that is cheap. No code of the user's runs, and the copy
//!   owns nothing but memory.
//! - Any other value is copied only if an assertion looks at it, as `examined` knows. Its `Clone` is supervised.
//! - What is not copied is described by its `Debug` text, for failure messages. That is supervised too, and slow, so
//!   it is done only where the chunk asks for it.

use super::boxed::{self, BoxDropper};
use super::confined::Confined;
use super::examined::Needs;
use super::shape::Shape;
use super::text;
use super::traits::{HeapSize, Show, Traits, text_size};
use super::value::{Bits, ShownValue, Value, Variant};
use crate::dispatch::Slot;
use crate::rustc::names::may_borrow;
use crate::supervise::{self, Purpose, Stop};
use crate::thread::stack;
use std::any::{TypeId, type_name};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Text that no assertion looks at is not copied if it is longer than this.
const LONGEST_UNEXAMINED_TEXT: usize = 4 << 10;
/// Making a copy puts several more copies on the stack.
const LARGEST_COPY: usize = stack::ROOM / 8;
/// How long a `Clone` is tried again while a lock that it needs is held. The watched function's caller may hold it.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) const UNEXAMINED: &str = "no assertion was known to look at it";

/// Writes what is kept of the value in a slot to a zeroed cell.
type Keep = unsafe fn(&Copier, Slot, *mut ManuallyDrop<Value>, &mut Copying);

/// What the copiers of one call share.
pub(super) struct Copying {
    /// Whether to make the text of values that are not copied.
    pub(super) describes: bool,
    /// The bytes that the kept values hold on the heap. The count is not zero if any value needs a drop.
    pub(super) bytes: usize,
}

pub(crate) struct Copier {
    pub(super) keep: Keep,
    /// Boxes a copy of the value in a slot, if its shape can make one.
    copy: unsafe fn(Slot) -> Option<*mut u8>,
    variant: unsafe fn(Slot) -> Variant,
    has_variants: bool,
    pub(super) destructor: BoxDropper,
    pub(super) name: &'static str,
    pub(super) parameter: TypeId,
    pub(super) owned: TypeId,
    /// `Err` says why no value of the type is copied. `Ok` has the reason to report if the shape fails to copy a value.
    why_no_copy: Result<&'static str, &'static str>,
    /// Whether the copies are plain data.
    pub(super) is_plain: bool,
    /// This is `Some` if the copies are text.
    heap_size: Option<HeapSize>,
    traits: Traits,
    is_examined: bool,
    pub(super) is_listed: bool,
    /// Whether the last `Clone` timed out on a lock, so that a second long wait would probably be in vain too.
    was_blocked: AtomicBool,
}

impl Copier {
    /// `traits` must describe `P` and `S::Owned`.
    pub(crate) fn new<P, S: Shape<P>>(traits: Traits) -> Self {
        let heap_size = text_size(typeid::of::<S::Owned>());
        let why_no_copy = if may_borrow(type_name::<S::Owned>()) {
            Err("it may hold a borrow")
        } else if size_of::<S::Owned>() > LARGEST_COPY {
            Err("it is too large")
        } else {
            Ok(S::LIMIT)
        };
        let is_plain = why_no_copy.is_ok() && (S::IS_BITWISE || heap_size.is_some());
        let keep = if is_plain && traits.is_sync && const { S::IS_BITWISE && fits::<S::Owned>() } {
            keep_bits::<P, S>
        } else if heap_size.is_some() {
            keep_text::<P, S>
        } else {
            keep_other as Keep
        };
        Self {
            keep,
            copy: copy::<P, S>,
            variant: variant::<P, S>,
            has_variants: S::HAS_VARIANTS,
            destructor: BoxDropper::of::<S::Owned>(),
            name: type_name::<P>(),
            parameter: typeid::of::<P>(),
            owned: typeid::of::<S::Owned>(),
            why_no_copy,
            is_plain,
            heap_size,
            traits,
            is_examined: false,
            is_listed: false,
            was_blocked: AtomicBool::new(false),
        }
    }

    pub(super) fn set_needs(&mut self, needs: Needs) {
        // `Ok(_)` may also be a variant of the user's own enum.
        self.is_examined = needs.whole || needs.variant && !self.has_variants;
        self.is_listed = needs.text;
    }

    /// Whether dropping the copies may run the user's code.
    pub(super) fn has_destructor(&self) -> bool {
        self.is_examined && !self.is_plain && self.destructor.is_needed()
    }

    /// # Safety
    /// `slot` holds the parameter.
    pub(super) unsafe fn describe_live(&self, slot: Slot) -> Option<String> {
        // SAFETY: the caller's promise is passed on.
        unsafe { self.describe(slot, self.traits.show?.0) }
    }

    /// # Safety
    /// This copier made `copy`, and this thread may see it.
    pub(super) unsafe fn describe_copy(&self, copy: *const u8) -> Option<String> {
        // SAFETY: the caller's promise is passed on.
        unsafe { self.describe(copy, self.traits.show?.1) }
    }

    unsafe fn describe(&self, value: *const u8, show: Show) -> Option<String> {
        if !self.is_plain && !supervise::can_stop_code() {
            return None;
        }
        // SAFETY: the caller pairs the value with the `Show` of its type.
        text::describe(&|out| unsafe { show(value, out) })
    }

    /// Returns a boxed copy and the bytes that making it allocated, or the reason why there is no copy.
    ///
    /// # Safety
    /// `slot` holds the parameter.
    unsafe fn supervised_copy(&self, slot: Slot) -> Result<(*mut u8, usize), &'static str> {
        let limit = self.why_no_copy?;
        if boxed::is_deep_in_destructors() {
            return Err("the call was made by the destructor of another copy");
        }
        let mut blocked_since = None;
        loop {
            let mut copy = None;
            // SAFETY: the caller's promise is passed on.
            match supervise::run(Purpose::Copy, &mut || copy = unsafe { (self.copy)(slot) }) {
                Ok(bytes) => {
                    self.was_blocked.store(false, Ordering::Relaxed);
                    return Ok((copy.ok_or(limit)?, bytes));
                }
                Err(Stop::Blocked) if self.keeps_waiting(*blocked_since.get_or_insert_with(Instant::now)) => {
                    std::thread::sleep(PATIENCE / 10_000);
                }
                Err(stop) => return Err(stop.reason_for_no_copy()),
            }
        }
    }

    fn keeps_waiting(&self, blocked_since: Instant) -> bool {
        let patience = if self.was_blocked.load(Ordering::Relaxed) { PATIENCE / 1000 } else { PATIENCE };
        let has_time = blocked_since.elapsed() < patience;
        self.was_blocked.fetch_or(!has_time, Ordering::Relaxed);
        has_time
    }

    /// # Safety
    /// `slot` holds the parameter.
    unsafe fn copy_or_describe(&self, slot: Slot, copying: &mut Copying) -> Value {
        // SAFETY: the caller's promise is passed on, and the copy is boxed and of the destructor's type.
        unsafe {
            let copied = if self.is_examined { self.supervised_copy(slot) } else { Err(UNEXAMINED) };
            copying.bytes += 1 + copied.map_or(0, |(_, bytes)| bytes);
            if let (Ok((copy, _)), true) = (copied, self.traits.is_sync) {
                return Value::Boxed(copy);
            }
            let text = self.describe_live(slot);
            copying.bytes += size_of::<Confined>() + text.as_ref().map_or(0, String::capacity);
            match copied {
                Ok((copy, _)) => Value::Confined(Confined::new(copy, self.destructor, self.traits.is_send, text)),
                Err(reason) => Value::Uncopied(Box::new(ShownValue { text, reason, variant: (self.variant)(slot) })),
            }
        }
    }

    /// # Safety
    /// This copier made `value`, which is not used again.
    pub(super) unsafe fn discard(&self, mut value: Value) {
        // SAFETY: a copy is of this copier's type, and a copy that is not confined may be dropped on any thread.
        unsafe {
            match &mut value {
                Value::Inline(bits) => self.destructor.drop_plain(bits.as_mut_ptr().cast()),
                Value::Boxed(copy) => self.destructor.drop_boxed(*copy, self.is_plain),
                Value::Confined(confined) => confined.release(),
                Value::Uncopied(_) | Value::Skipped(_) | Value::Panic(_) | Value::Unfollowed | Value::Mismatched(_) => {
                }
            }
        }
    }
}

const fn fits<T>() -> bool {
    size_of::<T>() <= size_of::<Bits>() && align_of::<T>() <= align_of::<Bits>()
}

unsafe fn copy<P, S: Shape<P>>(slot: Slot) -> Option<*mut u8> {
    // SAFETY: the slot holds a `P`.
    Some(Box::into_raw(Box::new(S::copy(unsafe { &*slot.cast::<P>() })?)).cast())
}

unsafe fn variant<P, S: Shape<P>>(slot: Slot) -> Variant {
    // SAFETY: the slot holds a `P`.
    S::variant(unsafe { &*(slot as *const P) })
}

/// Where the bits of a [`Value::Inline`] are in its cell.
macro_rules! bits_in {
    ($cell:expr, $type:ty) => {
        ($cell as usize + const { align_of::<Bits>() }) as *mut ManuallyDrop<$type>
    };
}

unsafe fn keep_bits<P, S: Shape<P>>(
    _copier: &Copier,
    slot: Slot,
    cell: *mut ManuallyDrop<Value>,
    _copying: &mut Copying,
) {
    // SAFETY: the slot holds a `P`, the cell is zeroed, and the copier chose this function because the copy fits.
    unsafe {
        let Some(copy) = S::copy(&*(slot as *const P)) else { unreachable!("bits can always be copied") };
        *(bits_in!(cell, S::Owned) as *mut S::Owned) = copy;
    }
}

unsafe fn keep_text<P, S: Shape<P>>(
    copier: &Copier,
    slot: Slot,
    cell: *mut ManuallyDrop<Value>,
    copying: &mut Copying,
) {
    // SAFETY: the slot holds a `P`, the cell is zeroed, and `heap_size` is for the type of the copy.
    unsafe {
        let value = &*(slot as *const P);
        if (copier.is_examined || S::size(value) <= LONGEST_UNEXAMINED_TEXT)
            && let Some(heap_size) = copier.heap_size
            && let Some(copy) = S::copy(value)
        {
            copying.bytes += 1 + heap_size(&raw const copy as *const u8);
            if const { fits::<S::Owned>() } {
                *bits_in!(cell, S::Owned) = ManuallyDrop::new(copy);
            } else {
                *cell = ManuallyDrop::new(Value::Boxed(Box::into_raw(Box::new(copy)).cast()));
            }
        } else {
            keep_other(copier, slot, cell, copying);
        }
    }
}

unsafe fn keep_other(copier: &Copier, slot: Slot, cell: *mut ManuallyDrop<Value>, copying: &mut Copying) {
    // SAFETY: the slot holds the parameter, and the cell is the caller's to fill.
    unsafe {
        *cell = ManuallyDrop::new(if copier.is_examined || copier.is_listed || copying.describes {
            copier.copy_or_describe(slot, copying)
        } else {
            Value::Skipped((copier.variant)(slot))
        });
    }
}
