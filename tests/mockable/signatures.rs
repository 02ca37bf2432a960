//! Receivers, futures, `impl Trait` results and associated items.

use crate::common::{assert_contains, failure};
use patchling::{mockable, prelude::*};
use pollster::block_on;
use std::{fmt::Display, pin::Pin, rc::Rc, sync::Arc, thread};

#[test]
fn every_receiver_leads_to_the_mock() {
    #[mockable]
    trait Door {
        fn owned(self) -> u8;
        fn lent(&mut self) -> u8;
        fn boxed(self: Box<Self>) -> u8;
        fn counted(self: Rc<Self>) -> u8;
        fn shared(self: &Arc<Self>) -> u8;
        fn pinned(self: Pin<&mut Self>) -> u8;
    }
    let mut door = MockDoor::new();
    let _patches = [
        patch!(MockDoor::owned, 1),
        patch!(MockDoor::lent, 2),
        patch!(MockDoor::boxed, 3),
        patch!(MockDoor::counted, 4),
        patch!(MockDoor::shared, 5),
        patch!(MockDoor::pinned, 6),
    ];
    let open = move || {
        let (boxed, counted, shared) = (Box::new(door.clone()), Rc::new(door.clone()), Arc::new(door.clone()));
        [
            door.clone().owned(),
            door.lent(),
            boxed.boxed(),
            counted.counted(),
            shared.shared(),
            Pin::new(&mut door).pinned(),
        ]
    };
    assert_eq!(thread::spawn(open).join().unwrap(), [1, 2, 3, 4, 5, 6]);
}

#[mockable]
trait Feed {
    async fn next(&mut self, topic: &str) -> Option<u32>;
    fn detached(&self, local: Rc<u8>) -> impl Future<Output = u32> + Send + 'static;
    fn lines(&self) -> impl Iterator<Item = &str>;
    fn words<'text>(&self, text: &'text str) -> impl Iterator<Item = &'text str>;
    fn title(&self) -> Result<impl Display + Send, String>;
    async fn pages(&self) -> impl Iterator<Item = u8>;
}

#[test]
fn a_future_gives_the_awaited_value() {
    let mut feed = MockFeed::new();
    let _next = patch!(MockFeed::next, async |_, topic| topic.parse().ok());
    let _detached = patch!(MockFeed::detached, |_, local| u32::from(*local));
    assert_eq!(block_on(feed.next("4")), Some(4));
    let future = feed.detached(Rc::new(5));
    assert_eq!(thread::spawn(|| block_on(future)).join().unwrap(), 5);
    assert_called_once!(MockFeed::detached -> 5);
}

#[test]
fn a_future_with_no_patch_panics_when_it_is_awaited() {
    let future = MockFeed::new().detached(Rc::new(5));
    assert_contains(&failure(|| block_on(future)), "patch!(MockFeed::detached, ..)");
    assert_contains(&failure(|| block_on(MockFeed::new().next("4"))), "patch!(MockFeed::next, ..)");
}

#[test]
fn another_impl_result_is_a_box() {
    fn summary(feed: &impl Feed) -> String {
        format!("{}: {} {}", feed.title().unwrap(), feed.lines().count(), block_on(feed.pages()).sum::<u8>())
    }
    let _lines = patch!(MockFeed::lines, |_| Box::new(["a", "b"].into_iter()));
    let _title = patch!(MockFeed::title, |_| Ok(Box::new("news")));
    let _pages = patch!(MockFeed::pages, Box::new(1..4));
    assert_eq!(summary(&MockFeed::new()), "news: 2 6");
    let _words = patch!(MockFeed::words, |_, text| Box::new(text.split(' ')));
    assert_eq!(MockFeed::new().words(&String::from("a b c")).count(), 3);
}

#[test]
fn associated_items_and_whole_methods_can_be_given() {
    #[mockable(
        type Item = u8;
        type View<'a> = &'a str;
        const SIZE: usize = 4;
        #[allow(refining_impl_trait)]
        fn label(&self) -> String { "given".into() }
    )]
    trait Buffer {
        type Item;
        type View<'a>
        where
            Self: 'a;
        const SIZE: usize;
        const SPARE: usize = 1;
        fn get(&self, at: usize) -> Self::Item;
        fn view(&self) -> Self::View<'_>;
        fn label(&self) -> impl AsRef<str>;
    }
    let buffer = MockBuffer::new();
    let _patches = (patch!(MockBuffer::get, 7), patch!(MockBuffer::view, "tea"));
    assert_eq!((buffer.get(MockBuffer::SIZE - MockBuffer::SPARE), buffer.view()), (7, "tea"));
    assert_eq!(buffer.label(), "given");
    let _label = patch!(MockBuffer::label, "patched".into());
    assert_eq!(buffer.label(), "patched");
}

#[test]
fn a_traits_own_new_is_not_hidden() {
    #[mockable]
    trait Pool {
        fn new(size: u8) -> Self;
        fn r#type(&self) -> u8;
        #[cfg(any())]
        fn absent(&self) -> Missing;
    }
    let _patches = (patch!(MockPool::new, MockPool::default()), patch!(MockPool::r#type, 2));
    assert_eq!(MockPool::new(3).r#type(), 2);
    assert_called!(MockPool::new(3));
}

#[test]
fn a_supertrait_that_the_test_implements_is_patched_like_the_rest() {
    #[mockable]
    trait Fault: Display {}
    impl Display for MockFault {
        fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            out.write_str("real")
        }
    }
    let fault: Box<dyn Fault + Send> = Box::new(MockFault::new());
    let _shown = patch!(<MockFault as Display>::fmt, |_, out| out.write_str("down"));
    assert_eq!(thread::spawn(move || fault.to_string()).join().unwrap(), "down");
}
