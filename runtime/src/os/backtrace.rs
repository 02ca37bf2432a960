//! Lists the calls that are under way on this thread, with the system's unwinder.

use std::ffi::c_void;

/// Returns the return address of each frame, innermost first. The list ends early at a frame with no unwind info.
#[cfg(unix)]
pub(crate) fn return_addresses() -> Vec<usize> {
    const GO_ON: i32 = 0;
    unsafe extern "C" {
        fn _Unwind_Backtrace(visit: unsafe extern "C" fn(*mut c_void, *mut c_void) -> i32, data: *mut c_void) -> i32;
        fn _Unwind_GetIP(frame: *mut c_void) -> usize;
    }
    unsafe extern "C" fn visit(frame: *mut c_void, addresses: *mut c_void) -> i32 {
        // SAFETY: the unwinder passes a live frame, and the list that it was given below.
        unsafe { (*addresses.cast::<Vec<usize>>()).push(_Unwind_GetIP(frame)) };
        GO_ON
    }
    let mut addresses = Vec::<usize>::new();
    // SAFETY: `visit` takes its data for this list, which outlives the walk.
    unsafe { _Unwind_Backtrace(visit, (&raw mut addresses).cast()) };
    addresses
}

/// Returns the return address of each frame, innermost first. The list ends early at a frame with no unwind info.
#[cfg(windows)]
pub(crate) fn return_addresses() -> Vec<usize> {
    use windows_sys::Win32::System::Diagnostics::Debug::RtlCaptureStackBackTrace;
    let mut frames = vec![std::ptr::null_mut::<c_void>(); usize::from(u16::MAX)];
    // SAFETY: the buffer has room for that many frames, and the hash is optional.
    let count = unsafe { RtlCaptureStackBackTrace(0, u16::MAX.into(), frames.as_mut_ptr(), std::ptr::null_mut()) };
    frames[..usize::from(count)].iter().map(|frame| frame.addr()).collect()
}
