//! The code under test.

use std::io;

#[derive(Clone, Debug, PartialEq)]
pub struct User {
    pub id: u32,
    pub name: String,
}

/// Neither `Clone` nor `Debug`.
pub struct Till {
    pub cash: u32,
}

pub trait Stock {
    fn level(&self, item: &str) -> u32;

    fn is_low(&self, item: &str) -> bool {
        self.level(item) < 5
    }
}

impl Till {
    pub fn open(cash: u32) -> Self {
        Self { cash }
    }

    pub fn take(&mut self, amount: u32) -> u32 {
        self.cash += amount;
        self.cash
    }

    pub fn close(self) -> u32 {
        self.cash
    }
}

impl Stock for Till {
    fn level(&self, _item: &str) -> u32 {
        100
    }
}

impl Stock for User {
    fn level(&self, _item: &str) -> u32 {
        100
    }
}

pub fn price(item: &str, quantity: u32) -> u32 {
    item.len() as u32 * quantity
}

pub fn total() -> u32 {
    price("tea", 2) + price("milk", 1)
}

pub fn count() -> u64 {
    100
}

pub fn find(id: u32) -> io::Result<User> {
    Ok(User { id, name: "ada".into() })
}

pub fn save(_user: &User, _tags: Vec<u8>, _note: String) {}

pub fn label<T: std::fmt::Debug>(value: T) -> String {
    format!("{value:?}")
}

pub fn longer<'a>(one: &'a str, other: &'a str) -> &'a str {
    if one.len() >= other.len() { one } else { other }
}

pub fn factorial(n: u64) -> u64 {
    if n == 0 { 1 } else { n * factorial(n - 1) }
}

pub mod ledger {
    pub struct Page(pub u32);

    impl Page {
        pub fn number(&self) -> u32 {
            self.0
        }
    }

    fn round(amount: u32) -> u32 {
        amount / 10 * 10
    }

    pub fn post(amount: u32) -> u32 {
        audit::note();
        round(amount)
    }

    pub fn balance() -> u32 {
        Page(7).number()
    }

    pub mod audit {
        pub fn note() {}
    }
}
