//! Receivers, arguments and kinds of trait.

use crate::Ledger;
use crate::common::Drops;
use crate::common::{assert_contains, failure};
use patchling::{mock, prelude::*};
use std::{any::Any, io::Write, pin::Pin, rc::Rc, sync::Arc};

trait Receivers: Unpin {
    fn boxed(self: Box<Self>, text: String) -> String;
    fn shared(self: Arc<Self>, number: u8) -> u8;
    fn counted(self: Rc<Self>) -> u8;
    fn pinned(self: Pin<&mut Self>, number: f32) -> f32;
    fn pinned_shared(self: Pin<Arc<Self>>) -> u8;
}

#[test]
fn each_kind_of_receiver_finds_its_mock() {
    let new = mock::<dyn Receivers>;
    let boxed = new();
    let _boxed = patch!(<dyn Receivers>::boxed, |_, text| text + "!").on(&*boxed);
    let _counted = patch!(<dyn Receivers>::counted, 2);
    let _pinned = patch!(<dyn Receivers>::pinned, |_, number| number * 2.0);
    let _pinned_shared = patch!(<dyn Receivers>::pinned_shared, 4);
    assert_eq!(boxed.boxed("tea".into()), "tea!");
    assert_eq!(Rc::<dyn Receivers>::from(new()).counted(), 2);
    assert_eq!(Box::into_pin(new()).as_mut().pinned(1.5), 3.0);
    assert_eq!(Pin::new(Arc::<dyn Receivers>::from(new())).pinned_shared(), 4);
}

#[test]
fn a_shared_receiver_is_released_once() {
    let shared: Arc<dyn Receivers> = mock::<dyn Receivers>().into();
    let _value = patch!(<dyn Receivers>::shared(_, 0), 9);
    let _closure = patch!(<dyn Receivers>::shared(_, 1), |this, _| Arc::strong_count(&this) as u8);
    assert_eq!([0, 1].map(|number| Arc::clone(&shared).shared(number)), [9, 2]);
    crate::common::failure(|| Arc::clone(&shared).shared(2));
    assert_eq!(Arc::strong_count(&shared), 1);
}

#[test]
fn arguments_arrive_in_registers_on_the_stack_and_beside_a_large_result() {
    type All = (u8, f64, String, u128, [u64; 40], f32, (u32, u64), i16);
    trait Wide {
        #[expect(clippy::too_many_arguments, reason = "some must be on the stack")]
        fn echo(&self, a: u8, b: f64, c: &str, d: u128, e: [u64; 40], f: f32, g: (u32, u64), h: i16) -> All;
    }
    let wide = mock::<dyn Wide>();
    let _echo = patch!(<dyn Wide>::echo, |_, a, b, c, d, e, f, g, h| (a, b, c.into(), d, e, f, g, h));
    let echoed = wide.echo(1, 2.0, "c", u128::MAX - 4, [5; 40], 6.0, (7, 8), -9);
    assert_eq!(echoed, (1, 2.0, "c".into(), u128::MAX - 4, [5; 40], 6.0, (7, 8), -9));
}

#[test]
fn an_argument_is_dropped_once() {
    trait Sink {
        fn take(&self, value: crate::common::Counted);
    }
    let (sink, drops) = (mock::<dyn Sink>(), Drops::default());
    let take = patch!(<dyn Sink>::take, ());
    sink.take(drops.value());
    drop(take);
    crate::common::failure(|| sink.take(drops.value()));
    assert_eq!(drops.count(), 2);
}

#[test]
fn a_closure_can_call_its_receivers_other_methods() {
    let ledger = mock::<dyn Ledger>();
    let _balance = patch!(<dyn Ledger>::balance, 5);
    let _open = patch!(<dyn Ledger>::is_open, |this| this.balance("ann") == 5);
    assert!(ledger.is_open());
}

#[test]
fn each_instance_of_a_generic_trait_is_its_own() {
    trait Source<T> {
        fn get(&self) -> T;
    }
    let (numbers, texts) = (mock::<dyn Source<u8>>(), mock::<dyn Source<String>>());
    let _number = patch!(<dyn Source<u8>>::get, 1);
    let _text = patch!(<dyn Source<String>>::get, "one".into());
    assert_eq!((numbers.get(), texts.get()), (1, "one".into()));
    assert_called_once!(<dyn Source<String>>::get);
}

#[test]
fn traits_of_std_work_with_their_associated_types() {
    let (numbers, mut sink) = (mock::<dyn Iterator<Item = u8>>(), mock::<dyn Write>());
    let _next = patch!(<dyn Iterator<Item = u8>>::next, sequence([Some(1), Some(2), None]));
    let _write = patch!(<dyn Write>::write, |_, bytes| Ok(bytes.len() - 1));
    assert_eq!(numbers.sum::<u8>(), 3);
    assert_eq!(sink.write(b"tea").unwrap(), 2);
}

#[test]
fn auto_traits_make_no_difference() {
    trait Gauge {
        fn level(&self) -> u8;
    }
    let sendable = mock::<dyn Gauge + Send + Sync>();
    let _level = patch!(<dyn Gauge>::level, 3);
    assert_eq!([sendable.level(), mock::<dyn Gauge>().level()], [3, 3]);
    assert_called!(<dyn Gauge + Send>::level, times = 2);
}

#[test]
fn two_traits_with_one_path_are_kept_apart() {
    let number = {
        trait Twin {
            fn get(&self) -> u64;
        }
        let twin = mock::<dyn Twin>();
        patch!(<dyn Twin>::get, 1).keep();
        move || twin.get()
    };
    let text = {
        trait Twin {
            fn get(&self) -> String;
        }
        let twin = mock::<dyn Twin>();
        patch!(<dyn Twin>::get, "one".into()).keep();
        twin.get()
    };
    assert_eq!((number(), text), (1, "one".into()));
}

#[test]
fn two_traits_with_one_path_are_kept_apart_whatever_their_auto_traits() {
    macro_rules! answers {
        ($result:ty, $value:expr) => {{
            trait Twin {
                fn get(&self) -> $result;
            }
            let twin = mock::<dyn Twin + Send>();
            patch!(<dyn Twin>::get, $value).keep();
            assert_eq!(twin.get(), $value);
            assert_called_once!(<dyn Twin + Sync>::get -> == $value);
        }};
    }
    answers!(u64, 1);
    answers!(f64, 2.5);
    answers!(String, String::from("three"));
}

#[test]
fn a_patch_on_a_namesake_never_answers_a_mock() {
    let number = {
        trait Twin {
            fn get(&self) -> Box<u64>;
        }
        let twin = mock::<dyn Twin + Send>();
        move || twin.get()
    };
    trait Twin {
        fn get(&self) -> u64;
    }
    type Alias = dyn Twin;
    assert_contains(&failure(|| patch!(<dyn Twin>::get, 1)), "has made no mock");
    assert_contains(&failure(|| patch!(<Alias>::get, 1)), "has made no mock");
    assert_contains(&failure(number), "has no patch");
}

#[test]
fn an_alias_or_a_rare_auto_trait_finds_a_trait_that_has_its_path_to_itself() {
    type Shared = dyn Kept + Send + Sync;
    let (plain, rare) = (mock::<dyn Kept>(), mock::<dyn Kept + std::panic::UnwindSafe>());
    let _get = patch!(<Shared>::get, 4);
    assert_eq!([plain.get(), rare.get(), mock::<Shared>().get()], [4; 3]);
}

#[test]
fn a_dyn_type_may_have_a_helpers_parameters_or_leave_some_to_inference() {
    trait Reader<'text, T> {
        fn read(&self, text: &'text str) -> T;
    }
    fn reads_default<'text, T: Default + 'static>(text: &'text str) -> T {
        let reader = mock::<dyn Reader<'text, T> + Send>();
        let _read = patch!(<dyn Reader<'text, T>>::read, |_, _| T::default());
        reader.read(text)
    }
    assert_eq!(reads_default::<u8>(&String::from("tea")), 0);
    let reader = mock::<dyn Reader<'_, u16>>();
    let _read = patch!(<dyn Reader<'_, _>>::read, 7_u16);
    assert_eq!(reader.read("tea"), 7);
}

trait Kept {
    fn get(&self) -> u8;
}

#[test]
fn a_method_may_track_its_caller() {
    trait Tracked {
        #[track_caller]
        fn double(&self, number: u8) -> u8;
    }
    let tracked = mock::<dyn Tracked>();
    let _double = patch!(<dyn Tracked>::double, |_, number| number * 2);
    assert_eq!(tracked.double(2), 4);
}

#[test]
fn a_mock_of_any_is_no_type_that_a_test_can_name() {
    assert!(mock::<dyn Any>().downcast::<u8>().is_err());
}

#[tokio::test]
async fn an_async_trait_takes_the_awaited_value() {
    #[async_trait::async_trait]
    trait Mailer: Send + Sync {
        async fn send(&self, to: &str) -> bool;
    }
    let mailer = mock::<dyn Mailer>();
    let send = patch!(<dyn Mailer>::send, |_, to| to == "ops");
    assert!(mailer.send("ops").await);
    assert_called!(<dyn Mailer>::send(_, "ops") -> true);
    drop(send);
    crate::common::assert_contains(&crate::common::failure(|| mailer.send("ops")), "Mailer>::send, ..);`");
}

#[test]
fn a_trait_may_have_hundreds_of_methods() {
    trait Eight<const GROUP: u8, const PART: u8> {
        fn a(&self) {}
        fn b(&self) {}
        fn c(&self) {}
        fn d(&self) {}
        fn e(&self) {}
        fn f(&self) {}
        fn g(&self) {}
        fn h(&self) {}
    }
    trait Group<const N: u8>: Eight<N, 0> + Eight<N, 1> + Eight<N, 2> + Eight<N, 3> + Eight<N, 4> + Eight<N, 5> {}
    trait Large: Group<0> + Group<1> + Group<2> + Group<3> + Group<4> + Group<5> {
        fn last(&self) -> u8;
    }
    let large = mock::<dyn Large>();
    let _last = patch!(<dyn Large>::last, 1);
    assert_eq!(large.last(), 1);
    let upcast: Box<dyn Eight<5, 5>> = large;
    for method in [Eight::a, Eight::b, Eight::c, Eight::d, Eight::e, Eight::f, Eight::g, Eight::h] {
        crate::common::assert_contains(&crate::common::failure(|| method(&*upcast)), "has no patch");
    }
}
