//! A disk that fills up halfway through a save. The patch is on libc, beneath all of std's file handling.

#[cfg(unix)]
fn main() {
    use libc::{c_int, c_void};
    use patchling::prelude::*;
    use std::{fs, io, path::Path};

    /// Writes beside the file and then renames, so that a failure leaves the old contents.
    fn save(path: &Path, text: &str) -> io::Result<()> {
        let draft = path.with_extension("draft");
        if let Err(error) = fs::write(&draft, text) {
            fs::remove_file(&draft)?;
            return Err(error);
        }
        fs::rename(draft, path)
    }

    fn no_space(_file: c_int, _bytes: *const c_void, _length: usize) -> isize {
        errno::set_errno(errno::Errno(libc::ENOSPC));
        -1
    }

    let path = std::env::temp_dir().join(format!("patchling-notes-{}", std::process::id()));
    save(&path, "old").unwrap();

    // Descriptors 0 to 2 are the terminal's. The first write takes four bytes, and then there is no room.
    let full = patch!(extern "C" libc::write(3.., _, _), sequence([4, no_space]));
    assert_eq!(save(&path, "new and longer").unwrap_err().kind(), io::ErrorKind::StorageFull);
    assert_eq!(history!(extern "C" libc::write(3.., _, length) => length), [14, 10]);
    drop(full);

    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert!(!path.with_extension("draft").exists());
    fs::remove_file(path).unwrap();
}

#[cfg(not(unix))]
fn main() {
    println!("This example needs Unix, where std writes files through libc.");
}
