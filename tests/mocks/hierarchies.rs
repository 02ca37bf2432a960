//! Calls after an upcast, where supertraits have supertraits, in other modules and crates.

use crate::common::{assert_contains, failure};
use patchling::{mock, prelude::*};
use std::task::{Context, Poll, Waker};
use std::{error::Error, fmt::Display, pin::Pin};
use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

mod base {
    pub trait Healthy {
        fn ping(&self) -> u8;
        fn version(&self) -> u8;
    }

    pub trait Named {
        fn name(&self) -> u8;
    }
}

mod stores {
    use super::base::{self, Named as Labelled};
    pub use crate::hierarchies::base::*;

    /// A namesake, which is no supertrait here.
    #[expect(dead_code, reason = "it is only there to be mistaken")]
    trait Named {
        fn other(&self);
    }

    pub trait Users: Healthy + Send {
        fn user(&self) -> u8;
    }

    pub trait Orders: Labelled + base::Healthy + crate::Ledger {
        fn order(&self) -> u8;
        fn cancel(&self) -> u8;
    }
}

use base::{Healthy, Named};
use stores::{Orders, Users};

#[test]
fn one_inherited_method_is_found_on_every_side() {
    trait Database: Users + Orders {}
    let database = mock::<dyn Database>();
    let orders: &dyn Orders = &*database;
    let _ping = patch!(<dyn Database>::ping, 1);
    assert_eq!([orders.ping(), (orders as &dyn Healthy).ping(), (&*database as &dyn Users).ping()], [1; 3]);
    for unpatched in [<dyn Orders>::version, <dyn Orders>::name, <dyn Orders>::order, <dyn Orders>::cancel] {
        assert_contains(&failure(|| unpatched(orders)), "has no patch");
    }
    assert_called!(<dyn Database>::ping, times = 3);
}

#[test]
fn each_method_is_found_after_two_upcasts() {
    trait Database: Users + Orders {}
    trait Shop: Display + Database {}
    let shop = mock::<dyn Shop>();
    let _guards = [
        patch!(<dyn Shop>::ping, 1),
        patch!(<dyn Shop>::version, 2),
        patch!(<dyn Shop>::name, 3),
        patch!(<dyn Shop>::order, 4),
        patch!(<dyn Shop>::cancel, 5),
        patch!(<dyn Shop>::user, 6),
        patch!(<dyn Shop>::balance, 7),
    ];
    let database: &dyn Database = &*shop;
    let (orders, users): (&dyn Orders, &dyn Users) = (database, database);
    assert_eq!([orders.ping(), orders.version(), orders.name(), orders.order(), orders.cancel()], [1, 2, 3, 4, 5]);
    assert_eq!([users.user(), (orders as &dyn Named).name()], [6, 3]);
    assert_eq!((orders as &dyn crate::Ledger).balance(""), 7);
}

#[test]
fn the_supertraits_of_std_and_of_a_dependency_are_followed() {
    trait Connection: AsyncWrite + AsyncBufRead + Error + Unpin {}
    let mut connection = mock::<dyn Connection>();
    let _read = patch!(<dyn Connection>::poll_read, |_, _, _| Poll::Pending);
    let _shown = patch!(<dyn Connection as Display>::fmt, |_, out| out.write_str("down"));
    assert_eq!((&*connection as &dyn Error as &dyn Display).to_string(), "down");
    let reader = Pin::new(&mut *connection as &mut (dyn AsyncBufRead + Unpin));
    assert!(
        AsyncRead::poll_read(reader, &mut Context::from_waker(Waker::noop()), &mut ReadBuf::new(&mut [])).is_pending()
    );
}

#[test]
fn instances_of_a_generic_trait_stay_apart() {
    trait Table<Row>: Named + Healthy {
        fn count(&self) -> u8;
    }
    trait Database: Table<u8> + Table<char> {}
    let database = mock::<dyn Database>();
    let _guards = [patch!(<dyn Database as Table<char>>::count, 1), patch!(<dyn Database>::version, 2)];
    let letters: &dyn Table<char> = &*database;
    assert_eq!([letters.count(), letters.version()], [1, 2]);
    assert_contains(&failure(|| (&*database as &dyn Table<u8>).count()), "has no patch");
}

#[test]
fn a_supertrait_after_very_many_methods_is_found() {
    #[rustfmt::skip]
    #[expect(dead_code, reason = "they only take room")]
    trait Wide<T> {
        fn a(&self); fn b(&self); fn c(&self); fn d(&self); fn e(&self); fn f(&self); fn g(&self); fn h(&self);
        fn i(&self); fn j(&self); fn k(&self); fn l(&self); fn m(&self); fn n(&self); fn o(&self); fn p(&self);
        fn q(&self); fn r(&self); fn s(&self); fn t(&self); fn u(&self); fn v(&self); fn w(&self); fn x(&self);
        fn y(&self); fn z(&self); fn aa(&self); fn ab(&self); fn ac(&self); fn ad(&self); fn ae(&self); fn af(&self);
    }
    trait Database: Wide<u8> + Wide<u16> + Wide<u32> + Wide<u64> + Orders {}
    let database = mock::<dyn Database>();
    let _guards = [patch!(<dyn Database>::cancel, 1), patch!(<dyn Database>::version, 2)];
    let orders: Box<dyn Orders> = database;
    assert_eq!([orders.cancel(), (&*orders as &dyn Healthy).version()], [1, 2]);
    assert_contains(&failure(|| orders.order()), "has no patch");
}

/// Its source shows nothing of the trait that it declares.
macro_rules! hidden {
    ($name:ident: $($supertrait:ident)*) => {
        trait $name: $($supertrait +)* {}
    };
}

#[test]
fn a_supertrait_is_found_by_its_own_source_if_the_mocked_trait_has_none() {
    hidden!(Database: Users Orders);
    let database = mock::<dyn Database>();
    let _guards = [patch!(<dyn Database>::cancel, 1), patch!(<dyn Database>::version, 2)];
    let orders: &dyn Orders = &*database;
    assert_eq!([orders.cancel(), orders.version()], [1, 2]);
    assert_contains(&failure(|| orders.order()), "has no patch");
}

#[test]
fn the_first_supertrait_is_not_mistaken_for_the_one_that_follows_it() {
    use std::io::{BufRead, Read};
    trait Lines: BufRead {
        fn first(&self) -> u8;
        fn second(&self) -> u8;
    }
    // Its pointer follows the methods of `Lines`, but its own vtable has one more entry before them.
    trait Spelled: Read + BufRead + Lines {}
    hidden!(File: Lines Spelled);
    let file = mock::<dyn File>();
    let _second = patch!(<dyn File>::second, 2);
    assert_eq!((&*file as &dyn Lines).second(), 2);
    assert_contains(&failure(|| (&*file as &dyn Spelled).first()), "has no patch");
}

#[test]
fn two_methods_of_which_either_may_be_compiled_out_leave_a_doubt() {
    trait Left {
        fn left(&self) -> u8;
        #[cfg(false)]
        fn gone(&self);
    }
    trait Right: Named {
        #[cfg(true)]
        fn right(&self) -> u8;
    }
    trait Both: Named + Left + Right {}
    let both = mock::<dyn Both>();
    let (left, right): (&dyn Left, &dyn Right) = (&*both, &*both);
    let _name = patch!(<dyn Both>::name, 1);
    assert_contains(&failure(|| left.left()), "has no patch");
    let _right = patch!(<dyn Both>::right, 2);
    assert_eq!([right.name(), right.right()], [1, 2]);
}
