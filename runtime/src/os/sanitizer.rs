//! Tells a sanitizer's runtime what it cannot work out: which memory is kept on purpose, and when the stack changes.
//!
//! No stable `cfg` says that a sanitizer is on. Its functions are therefore linked weakly, and are null without it.

use std::{mem::transmute, ops::Range};

/// Expands to the address of a function of the sanitizer's runtime, or to zero if the program lacks it.
#[cfg(target_os = "linux")]
macro_rules! weak {
    ($name:literal) => {{
        let address: usize;
        // SAFETY: the code reads an entry of the global offset table, which is filled in before any code runs.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!(
                concat!(".weak ", $name),
                concat!("mov {}, qword ptr [rip + ", $name, "@GOTPCREL]"),
                out(reg) address, options(pure, nomem, nostack, preserves_flags),
            );
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!(
                concat!(".weak ", $name),
                concat!("adrp {0}, :got:", $name),
                concat!("ldr {0}, [{0}, :got_lo12:", $name, "]"),
                out(reg) address, options(pure, nomem, nostack, preserves_flags),
            );
        }
        address
    }};
}

/// Other systems' linkers refuse a weak symbol that no library has.
#[cfg(not(target_os = "linux"))]
macro_rules! weak {
    ($name:literal) => {
        0_usize
    };
}

/// Calls a function of the sanitizer's runtime that returns nothing, if the program has that function.
macro_rules! call {
    ($name:literal $(, $argument:expr => $type:ty)*) => {{
        let address = weak!($name);
        if address != 0 {
            // SAFETY: the signature is the one in the runtime's headers, and each user below keeps to their rules.
            unsafe { transmute::<usize, unsafe extern "C" fn($($type),*)>(address)($($argument),*) }
        }
    }};
}

/// Whether the program has any sanitizer's runtime.
pub(crate) fn is_present() -> bool {
    weak!("__sanitizer_set_report_path") != 0
}

/// Returns the address of the library function that the executable's own function of this name hides.
#[cfg(target_os = "linux")]
pub(crate) fn intercepted(name: &str) -> Option<usize> {
    let name = std::ffi::CString::new(name).ok()?;
    // SAFETY: the name ends in a NUL, and the address is only compared.
    Some(unsafe { libc::dlsym(libc::RTLD_NEXT, name.as_ptr()) } as usize).filter(|&address| address != 0)
}

/// Whether the program has ThreadSanitizer's runtime.
#[inline(always)]
pub(crate) fn finds_races() -> bool {
    weak!("__tsan_init") != 0
}

/// Announces that the value at `address` is complete, before a gate can hand it to another thread. ThreadSanitizer does
/// not see a gate's loads, and would take the value's use for a race.
pub(crate) fn publish(address: usize) {
    call!("__tsan_release", address => usize);
}

/// Announces that a gate has handed this thread the value at `address`.
#[inline(always)]
pub(crate) fn receive(address: usize) {
    call!("__tsan_acquire", address => usize);
}

/// While this guard lives, the thread's allocations are exempt from the leak check. No user code may run meanwhile.
pub(crate) struct IgnoreLeaks(std::marker::PhantomData<*const ()>);

impl IgnoreLeaks {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        call!("__lsan_disable");
        Self(std::marker::PhantomData)
    }
}

impl Drop for IgnoreLeaks {
    #[inline(always)]
    fn drop(&mut self) {
        call!("__lsan_enable");
    }
}

/// Forgets a value, so that what it owns is not reported as a leak. The thread must be busy.
pub(crate) fn forget<T>(value: T) {
    // A leak checker takes memory that it was told to ignore as being in use, with all that it points at.
    let _ignore_leaks = IgnoreLeaks::enter();
    std::hint::black_box(Box::leak(Box::new(value)));
}

/// Whether the runtime has to hear of a change of stack. AddressSanitizer does, as it clears the stack on a panic.
#[inline(always)]
pub(crate) fn follows_stacks() -> bool {
    weak!("__sanitizer_start_switch_fiber") != 0
}

/// Where AddressSanitizer keeps one stack's locals, to catch their use after a return. It is zero until the sanitizer
/// has made a fake stack.
#[derive(Clone, Copy, Default)]
pub(crate) struct FakeStack(usize);

/// Announces a move to `stack`, and puts aside the fake stack of the stack that is left. [`finish_switch`] must follow.
#[inline(always)]
pub(crate) fn start_switch(left: &mut FakeStack, stack: &Range<usize>) {
    call!("__sanitizer_start_switch_fiber", &mut left.0 => &mut usize, stack.start => usize, stack.len() => usize);
}

/// Announces the arrival on the stack that `own` belongs to. Returns the stack that was left.
pub(crate) fn finish_switch(own: FakeStack) -> Range<usize> {
    let (mut start, mut size) = (0, 0);
    call!("__sanitizer_finish_switch_fiber", own.0 => usize, &mut start => &mut usize, &mut size => &mut usize);
    start..start + size
}

/// Whether `address` is in a local of a running function of this thread that AddressSanitizer keeps off the stack.
pub(crate) fn is_in_fake_stack(address: usize) -> bool {
    type FindFrame = unsafe extern "C" fn(usize, usize, &mut usize, &mut usize) -> usize;
    let (current, find_frame) = (weak!("__asan_get_current_fake_stack"), weak!("__asan_addr_is_in_fake_stack"));
    // SAFETY: the signatures are those in the runtime's headers, and the address is only compared.
    current != 0
        && find_frame != 0
        && unsafe {
            let fake = transmute::<usize, unsafe extern "C" fn() -> usize>(current)();
            transmute::<usize, FindFrame>(find_frame)(fake, address, &mut 0, &mut 0) != 0
        }
}
