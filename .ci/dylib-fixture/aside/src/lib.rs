//! An rlib that does not know the dylib, and so compiles its own copies into the executable.

pub fn shared() -> u32 {
    base::shared(0u8)
}

#[inline]
pub fn inline() -> u32 {
    std::hint::black_box(1)
}
