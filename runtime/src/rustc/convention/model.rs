//! The classes into which the model of the Rust ABI sorts types. Types of one class and size are passed alike.

/// A number or a pointer within a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scalar {
    pub(super) offset: usize,
    pub(super) size: usize,
    pub(super) is_float: bool,
}

impl Scalar {
    pub(super) const fn integer(offset: usize, size: usize) -> Self {
        Self { offset, size, is_float: false }
    }

    pub(super) const fn float(offset: usize, size: usize) -> Self {
        Self { offset, size, is_float: true }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Scalar(Scalar),
    Pair(Scalar, Scalar),
    /// A SIMD vector. If it is not passed in a register, it is passed by pointer, however small it is.
    Vector {
        is_in_register: bool,
    },
    Memory,
}
