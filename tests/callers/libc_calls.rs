//! Calls to libc from inside the precompiled standard library.

use crate::common::{assert_contains, failure, on_another_thread};
use patchling::prelude::*;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::{fd::AsRawFd, unix::fs::OpenOptionsExt, unix::fs::PermissionsExt};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

fn set_errno(code: i32) {
    errno::set_errno(errno::Errno(code));
}

fn fail_with<T: From<i8>>(code: i32) -> T {
    set_errno(code);
    T::from(-1)
}

fn scratch(name: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()))
}

#[test]
fn getpid() {
    let real = std::process::id();
    let _pid = patch!(extern "C" libc::getpid(), 7);
    assert_eq!([std::process::id(), on_another_thread(std::process::id)], [7, real]);
}

#[test]
fn clock_gettime() {
    let _clock = patch!(extern "C" libc::clock_gettime(libc::CLOCK_REALTIME, _), |_, time| {
        // SAFETY: the caller gives room for the time.
        unsafe { time.write(libc::timespec { tv_sec: 60, tv_nsec: 0 }) };
        0
    });
    assert_eq!(SystemTime::now(), UNIX_EPOCH + Duration::from_secs(60));
}

#[test]
fn read_and_write() {
    let mut file = File::options().read(true).write(true).open("/dev/null").unwrap();
    let own = file.as_raw_fd();
    let _read = patch!(extern "C" libc::read(fd, _, _) if fd == own, |_, _, _| fail_with(libc::EISDIR));
    let _write = patch!(extern "C" libc::write(fd, _, _) if fd == own, 2);
    assert_eq!(file.read(&mut [0]).unwrap_err().kind(), ErrorKind::IsADirectory);
    file.write_all(b"abcdef").unwrap();
    assert_eq!(history!(extern "C" libc::write(_, _, length) => length), [6, 4, 2]);
}

#[test]
fn mkdir() {
    let path = scratch("never-made");
    let _mkdir = patch!(extern "C" libc::mkdir(_, _), |_, _| fail_with(libc::EROFS));
    assert_eq!(fs::create_dir(&path).unwrap_err().kind(), ErrorKind::ReadOnlyFilesystem);
    assert!(!path.exists());
}

#[test]
fn connect() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let _connect = patch!(extern "C" libc::connect(_, _, _), |_, _, _| fail_with(libc::ENETUNREACH));
    assert_eq!(TcpStream::connect(listener.local_addr().unwrap()).unwrap_err().kind(), ErrorKind::NetworkUnreachable);
}

#[test]
fn getenv() {
    let _getenv = patch!(extern "C" libc::getenv(_), c"patched".as_ptr().cast_mut());
    assert_eq!(std::env::var("PATCHLING_NO_SUCH").unwrap(), "patched");
}

#[test]
fn the_mode_of_a_variadic_open_survives_a_spy_and_a_thread_with_no_patch() {
    let create = |name: &str| {
        let path = scratch(name);
        let file = File::options().write(true).create(true).truncate(true).mode(0o500).open(&path).unwrap();
        fs::remove_file(path).unwrap();
        file.metadata().unwrap().permissions().mode() & 0o777
    };
    let _open = spy!(extern "C" libc::open(_, _, ...));
    assert_eq!([create("spied"), on_another_thread(|| create("unpatched"))], [0o500, 0o500]);
    assert_called_once!(extern "C" libc::open(_, flags, ...) if flags & libc::O_CREAT != 0);
}

#[test]
fn the_argument_of_a_variadic_fcntl_survives_a_spy() {
    let file = File::open("/dev/null").unwrap();
    let _fcntl = spy!(extern "C" libc::fcntl(_, _, ...));
    // SAFETY: it duplicates a descriptor that is open, and closes the duplicate.
    unsafe {
        let duplicate = libc::fcntl(file.as_raw_fd(), libc::F_DUPFD, 200);
        assert!(duplicate >= 200);
        libc::close(duplicate);
    }
    file.try_clone().unwrap();
    assert_called_once!(extern "C" libc::fcntl(_, libc::F_DUPFD_CLOEXEC, ...));
}

#[test]
fn variadic_floats_and_stack_arguments_survive_a_spy() {
    let _snprintf = spy!(extern "C" libc::snprintf(_, _, _, ...));
    let mut text = [0_u8; 64];
    let format = c"%d %.1f %d %d %d %d %d %d %.1f %s";
    // SAFETY: the arguments match the format, and the size is the buffer's.
    unsafe {
        libc::snprintf(text.as_mut_ptr().cast(), 64, format.as_ptr(), 1, 2.5, 3, 4, 5, 6, 7, 8, 9.5, c"ten".as_ptr())
    };
    assert_eq!(std::ffi::CStr::from_bytes_until_nul(&text).unwrap(), c"1 2.5 3 4 5 6 7 8 9.5 ten");
    assert_called_once!(extern "C" libc::snprintf(_, 64, _, ...));
}

#[test]
fn a_function_that_is_chosen_at_load_time_is_caught_inside_std() {
    let _strlen = spy!(extern "C" libc::strlen(_));
    let error = io::Error::from_raw_os_error(libc::ENOENT).to_string();
    assert_called!(extern "C" libc::strlen(_) -> length if length == error.find(" (os").unwrap());
}

#[test]
fn errno_passes_into_a_closure_and_out_of_a_spy() {
    let _pid = patch!(extern "C" libc::getppid(), || io::Error::last_os_error().raw_os_error().unwrap());
    set_errno(77);
    assert_eq!(std::os::unix::process::parent_id(), 77);
    let _rmdir = spy!(extern "C" libc::rmdir(_));
    assert_eq!(fs::remove_dir(scratch("absent")).unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_function_that_returns_twice_is_refused() {
    unsafe extern "C" {
        fn vfork() -> libc::pid_t;
    }
    assert_contains(&failure(|| spy!(extern "C" vfork())), "vfork: it returns twice");
}
