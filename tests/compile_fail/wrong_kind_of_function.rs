use patchling::prelude::*;

unsafe fn peek(_pointer: *const u8) {}

fn count() -> u64 {
    1
}

fn main() {
    let _unqualified = spy!(peek);
    let _other_abi = spy!(extern "C" peek(_));
    let _not_async = patch!(count, async || 1);
}
