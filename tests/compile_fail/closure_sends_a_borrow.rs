use patchling::prelude::*;

fn log(_line: Option<&str>) {}

fn open<P: AsRef<str>>(_path: P) {}

fn main() {
    let (sender, _receiver) = std::sync::mpsc::channel();
    let _log = patch!(log, move |line| sender.send(line).unwrap());

    let (sender, _receiver) = std::sync::mpsc::channel();
    let _open = patch!(open::<&str>, move |path| sender.send(path).unwrap());

    let (sender, _receiver) = std::sync::mpsc::channel();
    let _open = patch!(open as fn(&str) -> _, move |path| sender.send(path).unwrap());
}
