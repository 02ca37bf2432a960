//! Calls and drops through the vtables of supertraits.

use crate::common::{assert_contains, failure};
use patchling::{mock, prelude::*};
use std::fmt::{Debug, Display};
use std::io::{Read, Seek, Write};
use std::{error::Error, sync::Arc};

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

trait Tally: Counter {
    fn reset(&mut self);
    fn peak(&self) -> u32;
    fn floor(&self) -> u32;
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
fn one_patched_method_of_a_later_supertrait_is_found() {
    trait Till: Send {
        fn open(&mut self);
        #[expect(dead_code, reason = "it has no entry")]
        fn new() -> Self
        where
            Self: Sized;
        fn total(&self) -> u32;
        fn close(&mut self) {}
    }
    trait Shop: Named + Till + Priced {}
    let mut shop = mock::<dyn Shop>();
    let _total = patch!(<dyn Shop>::total, 7);
    assert_eq!((&*shop as &dyn Till).total(), 7);
    assert_contains(&failure(|| (&mut *shop as &mut dyn Till).open()), "has no patch");
    assert_contains(&failure(|| (&mut *shop as &mut dyn Till).close()), "has no patch");
    assert_contains(&failure(|| (&*shop as &dyn Priced).price()), "has no patch");
}

#[test]
fn so_is_one_of_a_trait_of_std() {
    trait Stream: Read + Write + Seek {}
    let mut stream = mock::<dyn Stream>();
    let _guards = (patch!(<dyn Stream>::write_all, Ok(())), patch!(<dyn Stream>::stream_position, Ok(9)));
    (&mut *stream as &mut dyn Write).write_all(b"tea").unwrap();
    assert_eq!((&mut *stream as &mut dyn Seek).stream_position().unwrap(), 9);
    assert_called_once!(<dyn Stream>::write_all(_, b"tea"));
    assert_contains(&failure(|| (&mut *stream as &mut dyn Write).flush()), "has no patch");
}

#[test]
fn so_is_one_of_a_supertrait_that_inherits() {
    #[async_trait::async_trait]
    trait Mailer: Debug + Send + Sync {
        async fn connect(&self);
        async fn send(&self, to: &str) -> bool;
        async fn close(&self) {}
    }
    trait Office: Priced + Mailer + Tally {}
    let mut office = mock::<dyn Office>();
    let (mailer, tally): (&dyn Mailer, &dyn Tally) = (&*office, &*office);
    let _guards = (patch!(<dyn Office>::send, true), patch!(<dyn Office>::peak, 8), patch!(<dyn Office>::count, 2));
    assert!(pollster::block_on(mailer.send("ops")));
    assert_eq!([tally.peak(), tally.count()], [8, 2]);
    assert_contains(&failure(|| tally.floor()), "has no patch");
    assert_contains(&failure(|| drop((mailer.connect(), mailer.close()))), "has no patch");
    assert_contains(&failure(|| (&mut *office as &mut dyn Tally).reset()), "has no patch");
}

#[test]
fn a_method_that_is_compiled_out_moves_no_other() {
    trait Gauge {
        fn low(&self) -> u8;
        #[cfg(false)]
        fn gone(&self);
        fn high(&self) -> u8;
    }
    trait Panel: Named + Gauge + Priced {}
    let panel = mock::<dyn Panel>();
    let gauge: &dyn Gauge = &*panel;
    let _low = patch!(<dyn Panel>::low, 1);
    assert_contains(&failure(|| gauge.high()), "has no patch");
    assert_contains(&failure(|| (&*panel as &dyn Priced).price()), "has no patch");
    let _high = patch!(<dyn Panel>::high, 2);
    assert_eq!([gauge.low(), gauge.high()], [1, 2]);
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
