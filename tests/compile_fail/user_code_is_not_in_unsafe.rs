use patchling::prelude::*;

unsafe fn peek(pointer: *const u8) -> u8 {
    unsafe { *pointer }
}

fn main() {
    let _value = patch!(unsafe peek(_), peek(&1));
    let _closure = patch!(unsafe peek(_), |pointer| *pointer);
    let _guard = patch!(unsafe peek(pointer) if *pointer == 1, 0);
    let _binding = assert_called!(unsafe peek(pointer) => *pointer);
    let _original = original!(unsafe peek(_))(&1);
    let _exposed = expose!(peek as fn(*const u8) -> u8);
}
