//! The generic functions of std and tokio, each called with several types of argument.

use patchling::prelude::*;
use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Its folder does not exist, so a real call changes nothing, and never fails as the patches do.
const NOWHERE: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/absent/nowhere");

fn full() -> io::Error {
    ErrorKind::StorageFull.into()
}

/// Evaluates `$body` with `$path` as each of six types.
macro_rules! with_each_type {
    ($text:expr, |$path:ident| $body:expr) => {
        with_each_type!(@ $path, $body, $text, String::from($text), Path::new($text), PathBuf::from($text),
            &PathBuf::from($text), Cow::Borrowed(OsStr::new($text)))
    };
    (@ $path:ident, $body:expr, $($value:expr),*) => {
        [$(match $value { $path => $body }),*]
    };
}

macro_rules! path_functions {
    ($($test:ident: $function:path, ($($extra:expr),*), ($($pattern:tt)*);)*) => {$(
        #[test]
        #[allow(deprecated)]
        fn $test() {
            let _patch = patch!($function, Err(full()));
            let errors = with_each_type!(NOWHERE, |path| $function(path, $($extra),*).err().map(|error| error.kind()));
            assert_eq!(errors, [Some(ErrorKind::StorageFull); 6]);
            assert_called!($function(NOWHERE, $($pattern)*), times = 6);
        }
    )*};
}

fn permissions() -> fs::Permissions {
    fs::metadata(env::temp_dir()).unwrap().permissions()
}

path_functions! {
    canonicalize: fs::canonicalize, (), ();
    copy: fs::copy, (Path::new(NOWHERE).join("to")), (_);
    create_dir: fs::create_dir, (), ();
    exists: fs::exists, (), ();
    hard_link: fs::hard_link, (OsString::from(NOWHERE)), (NOWHERE);
    metadata: fs::metadata, (), ();
    read: fs::read, (), ();
    read_dir: fs::read_dir, (), ();
    read_link: fs::read_link, (), ();
    read_to_string: fs::read_to_string, (), ();
    remove_dir: fs::remove_dir, (), ();
    remove_dir_all: fs::remove_dir_all, (), ();
    remove_file: fs::remove_file, (), ();
    rename: fs::rename, (&&String::from(NOWHERE)), (NOWHERE);
    set_permissions: fs::set_permissions, (permissions()), (_);
    soft_link: fs::soft_link, (NOWHERE), (NOWHERE);
    symlink_metadata: fs::symlink_metadata, (), ();
    write: fs::write, (b"bytes"), ("bytes");
    file_open: fs::File::open, (), ();
    file_create: fs::File::create, (), ();
    file_create_new: fs::File::create_new, (), ();
}

#[test]
fn create_dir_all() {
    // A real call would make `NOWHERE`, which the other tests rely on being absent.
    const FOLDER: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/unmade");
    let _patch = patch!(fs::create_dir_all(FOLDER), Err(full()));
    assert_eq!(with_each_type!(FOLDER, |path| fs::create_dir_all(path).is_err()), [true; 6]);
}

#[test]
fn the_methods_of_builders() {
    let _open = patch!(fs::OpenOptions::open(_, NOWHERE), Err(full()));
    let _create = patch!(fs::DirBuilder::create, |_, path| Err(io::Error::other(path.to_owned())));
    let opened = with_each_type!(NOWHERE, |path| fs::File::options().read(true).open(path).unwrap_err().kind());
    assert_eq!(opened, [ErrorKind::StorageFull; 6]);
    let created = with_each_type!(NOWHERE, |path| fs::DirBuilder::new().create(path).unwrap_err().to_string());
    assert_eq!(created, [NOWHERE; 6]);
}

#[test]
fn an_environment_variable() {
    let _patch = patch!(env::var("PATCHLING_KEY"), Ok("secret".into()));
    assert_eq!(with_each_type!("PATCHLING_KEY", |name| env::var(name).unwrap()), ["secret"; 6]);
    assert_eq!(with_each_type!("PATCHLING_UNSET", |name| env::var(name).is_err()), [true; 6]);
}

#[test]
fn a_connection_whatever_names_its_address() {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address: SocketAddr = listener.local_addr().unwrap();
    let text = address.to_string();
    let connect = || {
        let by_pair = TcpStream::connect(("127.0.0.1", address.port()));
        let by_text = [TcpStream::connect(text.as_str()), TcpStream::connect(&text), TcpStream::connect(text.clone())];
        [TcpStream::connect(address), by_pair]
            .into_iter()
            .chain(by_text)
            .map(|stream| stream.is_ok())
            .collect::<Vec<_>>()
    };
    let _spy = spy!(TcpStream::connect);
    assert_eq!(connect(), [true; 5]);
    let _patch = patch!(TcpStream::connect, Err(ErrorKind::ConnectionRefused.into()));
    assert_eq!(connect(), [false; 5]);
    assert_called!(TcpStream::connect(_) -> Ok(_), times = 5);
    assert_called!(TcpStream::connect, times = 10);
}

#[test]
fn a_large_result_and_a_result_that_borrows() {
    let _spy = spy!(Command::new, Command::arg);
    let mut command = Command::new(PathBuf::from("git"));
    command.arg("log").arg(String::from("-1")).arg(Path::new("src"));
    assert_eq!(command.get_program(), "git");
    assert_eq!(command.get_args().collect::<Vec<_>>(), ["log", "-1", "src"]);
    assert_called_once!(Command::new("git"));
    assert_eq!(history!(Command::arg(_, argument) => argument), ["log", "-1", "src"]);
}

#[tokio::test]
async fn the_files_of_tokio() {
    let _read = patch!(tokio::fs::read_to_string, |path| Ok(path.to_uppercase()));
    let _write = patch!(tokio::fs::write, Err(full()));
    assert_eq!(with_each_type!("note", |path| tokio::fs::read_to_string(path).await.unwrap()), ["NOTE"; 6]);
    let errors = with_each_type!(NOWHERE, |path| tokio::fs::write(path, vec![b'x']).await.unwrap_err().kind());
    assert_eq!(errors, [ErrorKind::StorageFull; 6]);
    assert_called!(tokio::fs::write(NOWHERE, "x") -> Err(_), times = 6);
}

#[tokio::test]
async fn a_spy_lets_tokio_write_and_read() {
    let _spy = spy!(tokio::fs::write, tokio::fs::read_to_string);
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("spied by tokio");
    tokio::fs::write(&path, String::from("real")).await.unwrap();
    assert_eq!(tokio::fs::read_to_string(path).await.unwrap(), "real");
    assert_called_in_order!(tokio::fs::write(_, "real") -> Ok(()), tokio::fs::read_to_string(_) -> Ok(text) if text == "real");
}
