//! Traits in a `cdylib`, whose dep-info file has no hash in its name.

pub trait Named {
    fn name(&self) -> u32;
}

pub trait Counter {
    fn low(&self) -> u32;
    fn count(&self) -> u32;
    fn high(&self) -> u32;
}

pub trait Till: Priced + Counter {
    fn open(&self) -> u32;
    fn total(&self) -> u32;
    fn close(&self) -> u32;
}

pub trait Priced {
    fn price(&self) -> u32;
}

/// Only the source tells where `Till`'s vtable has the methods that it inherits.
pub trait Shop: Named + Till {}
