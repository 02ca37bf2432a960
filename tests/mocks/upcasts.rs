//! Calls and drops through the vtables of supertraits.

use crate::common::{assert_contains, failure};
use patchling::{mock, prelude::*};
use std::{error::Error, fmt::Display, sync::Arc};

trait Named {
    fn name(&self) -> String;
}

trait Counter {
    fn count(&self) -> u32;
    fn add(&mut self, amount: u32) -> u32;
}

trait Priced {
    fn price(&self) -> f64;
}

trait Stock: Named + Counter + Priced {}

#[test]
fn each_supertrait_finds_the_same_patches_and_history() {
    let mut stock = mock::<dyn Stock>();
    let early: Box<dyn Priced> = mock::<dyn Stock>();
    let _name = patch!(<dyn Stock>::name, "tea".into());
    let _count = patch!(<dyn Stock>::count, 3);
    let _add = patch!(<dyn Stock as Counter>::add, |this, amount| this.count() + amount);
    let _price = patch!(<dyn Stock>::price, 1.5).on(&*early);
    assert_eq!((&*stock as &dyn Named).name(), "tea");
    assert_eq!((&mut *stock as &mut dyn Counter).add(2), 5);
    assert_eq!([stock.count(), (&*stock as &dyn Counter).count()], [3, 3]);
    assert_eq!(early.price(), 1.5);
    assert_called!(<dyn Stock>::count, times = 3);
}

#[test]
fn a_diamond_finds_its_base_on_both_sides() {
    trait Left: Named {
        fn left(&self) -> u8;
    }
    trait Right: Named {
        fn right(&self) -> u8;
    }
    trait Diamond: Left + Right {}
    let diamond = mock::<dyn Diamond>();
    let _guards =
        (patch!(<dyn Diamond>::name, "d".into()), patch!(<dyn Diamond>::left, 1), patch!(<dyn Diamond>::right, 2));
    let (left, right): (&dyn Left, &dyn Right) = (&*diamond, &*diamond);
    assert_eq!((left.left(), right.right()), (1, 2));
    assert_eq!([left.name(), right.name(), (right as &dyn Named).name()], ["d"; 3]);
}

#[test]
fn an_error_is_displayed_through_an_upcast() {
    let error = mock::<dyn Error>();
    let _shown = patch!(<dyn Error as Display>::fmt, |_, out| out.write_str("down"));
    assert_eq!((&*error as &dyn Display).to_string(), "down");
}

#[test]
fn an_entry_that_is_in_doubt_panics_and_runs_no_other_method() {
    trait Shelf: Counter + Priced {}
    let shelf = mock::<dyn Shelf>();
    // Were this the first of two methods of a later supertrait, the call below would read the same two entries.
    let _add = patch!(<dyn Shelf>::add, 1);
    assert_contains(&failure(|| (&*shelf as &dyn Priced).price()), "has no patch");
    refute_called!(<dyn Shelf>::add);
}

#[test]
fn a_mock_is_dropped_through_any_chain_of_upcasts() {
    trait Shop: Display + Stock {}
    let new = mock::<dyn Shop>;
    let size = size_of_val(&*new());
    let nested: Box<dyn Priced> = new() as Box<dyn Stock>;
    let shared: Arc<dyn Counter> = Arc::<dyn Shop>::from(new()) as Arc<dyn Stock>;
    assert_eq!([size_of_val(&*nested), size_of_val(&*shared)], [size; 2]);
    assert_contains(&failure(|| nested.price()), "has no patch");
    drop((nested, shared));
}
