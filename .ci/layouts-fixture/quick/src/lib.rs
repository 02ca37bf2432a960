//! Each module is an object of its own, so one function is inlined from another unit.

pub mod inner {
    pub fn triple(number: u64) -> u64 {
        std::hint::black_box(number) * 3
    }
}

pub mod outer {
    #[inline(never)]
    pub fn entry(number: u64, large: [u64; 4], report: fn()) -> u64 {
        report();
        crate::inner::triple(number) + large[1]
    }
}
