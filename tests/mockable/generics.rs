//! Generic traits and generic methods.

use crate::common::{assert_contains, failure};
use patchling::{mockable, prelude::*};
use std::{fmt::Debug, hash::Hash, rc::Rc, thread};

#[mockable]
trait Cache<K: Hash + ?Sized, V = String, const WAYS: usize = 2>: Send + Sync + 'static
where
    V: Clone,
{
    fn get(&self, key: &K) -> Option<V>;
    fn put<T>(&self, key: &K, value: T) -> [bool; WAYS]
    where
        T: Into<V> + Debug;
}

#[test]
fn each_instance_of_a_generic_trait_has_its_own_patches() {
    let (names, counts) = (MockCache::<u32>::new(), MockCache::<str, Rc<u8>>::new());
    let _name = patch!(MockCache::<u32>::get(_, 7), Some("Ann".into()));
    let _count = patch!(MockCache::<str, Rc<u8>>::get, |_, key| key.parse().ok().map(Rc::new));
    let ask = move || (names.get(&7), *counts.get("3").unwrap());
    assert_eq!(thread::spawn(ask).join().unwrap(), (Some("Ann".into()), 3));
}

#[test]
fn the_line_to_add_names_the_instance_that_was_called() {
    let cache = MockCache::<u32>::new();
    assert_contains(&failure(|| cache.put(&1, 'x')), "patch!(MockCache::<u32>::put::<char>, ..)");
    let _put = patch!(MockCache::<u32>::put::<char>, [true; 2]);
    assert_eq!(cache.put(&1, 'x'), [true; 2]);
}

#[test]
fn the_line_to_add_covers_every_type_of_an_impl_parameter() {
    #[mockable]
    trait Settings {
        fn get<T: std::str::FromStr>(&self, key: impl AsRef<str>) -> Option<T>;
    }
    let get = || MockSettings::new().get::<u8>("port");
    assert_contains(&failure(get), "patch!(every MockSettings::get::<u8>, ..)");
    let _get = patch!(every MockSettings::get::<u8>, Some(80));
    assert_eq!(get(), Some(80));
}

#[test]
fn a_trait_may_have_lifetimes_and_a_default_of_self() {
    #[mockable]
    trait Parser<'input, Other = Self> {
        fn word<'own>(&'own self, input: &'input str) -> (&'input str, &'own str);
        fn merge(&self, other: Other) -> u8;
    }
    let parser = MockParser::<u8>::new();
    let _word = patch!(MockParser::<u8>::word, ("tea", "rum"));
    let _merge = patch!(MockParser::<u8>::merge, |_, other| other + 1);
    assert_eq!((parser.word(&String::from("a b")), parser.merge(1)), (("tea", "rum"), 2));
}

#[test]
fn a_mock_has_the_common_traits_whatever_its_parameters() {
    struct Bare(#[expect(dead_code, reason = "it is only named")] *const u8);
    #[mockable]
    trait Sink<T> {}
    fn common<T: Sink<Bare> + Clone + Debug + Default + Send + Sync + Unpin + std::panic::UnwindSafe>() -> String {
        format!("{:?}", T::default())
    }
    assert_eq!(common::<MockSink<Bare>>(), "MockSink");
}
