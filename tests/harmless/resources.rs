//! History holds on to nothing that no assertion looks at.

use crate::common::{Counted, Drops, assert_contains, failure, on_another_thread};
use patchling::prelude::*;
use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, mpsc};

#[test]
fn a_shared_pointer_keeps_its_count_wherever_it_is_nested() {
    #[derive(Clone, Debug)]
    struct Handle(#[expect(dead_code)] Arc<u8>);
    fn pass(_: &Arc<u8>, _: Option<Arc<u8>>, _: Vec<Handle>, handle: Arc<u8>) -> Result<Arc<u8>, String> {
        Ok(handle)
    }
    let _spy = spy!(pass);
    let value = Arc::new(1);
    pass(&value, Some(value.clone()), vec![Handle(value.clone())], value.clone()).unwrap();
    assert_called!(pass(_, Some(_), _, _) -> Ok(_));
    assert_eq!(Arc::try_unwrap(value), Ok(1));
}

#[test]
fn a_channel_closes_although_its_sender_hides_behind_other_data() {
    #[derive(Clone)]
    struct Worker {
        _padding: Vec<u64>,
        _jobs: mpsc::Sender<u8>,
    }
    fn start(_worker: &Worker, _name: &str) {}
    let _spy = spy!(start);
    let (jobs, queue) = mpsc::channel();
    start(&Worker { _padding: vec![0; 5000], _jobs: jobs }, "mail");
    assert_called!(start(_, "mail"));
    assert_eq!(queue.try_recv(), Err(mpsc::TryRecvError::Disconnected));
}

#[test]
fn an_assertion_on_one_function_copies_nothing_of_another_with_the_same_types() {
    fn examined(_value: &Arc<u8>) {}
    fn ignored(_value: &Arc<u8>) {}
    let _spy = spy!(examined, ignored);
    let value = Arc::new(1);
    examined(&Arc::new(2));
    ignored(&value);
    assert_called!(examined(value) if **value == 2);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_value_is_copied_for_an_assertion_that_names_the_function_in_any_way() {
    #[derive(Clone)]
    struct Settings(Arc<str>);
    fn aliased(_settings: &Settings) {}
    fn pointed_at(_first: u8, _settings: Settings) {}
    fn generic<T>(_value: &T) {}
    fn assert_generic<T: Clone + PartialEq + 'static>(wanted: T) {
        assert_called!(generic::<T>(value) if *value == wanted);
    }
    use aliased as alias;
    let pointer: fn(u8, Settings) = pointed_at;
    let _spy = spy!(aliased, pointed_at, generic::<Vec<String>>);
    aliased(&Settings("tea".into()));
    pointed_at(1, Settings("rum".into()));
    generic(&vec!["milk".to_owned()]);
    assert_called!(alias(settings) if &*settings.0 == "tea");
    assert_called!(pointer(.., settings) if &*settings.0 == "rum");
    assert_generic(vec!["milk".to_owned()]);
}

#[test]
fn a_variant_of_the_users_own_that_is_called_ok_can_be_matched() {
    #[derive(Clone)]
    enum Reply {
        Ok(#[expect(dead_code)] String),
        None,
    }
    fn send(_reply: Reply) {}
    let _spy = spy!(send);
    send(Reply::Ok("sent".into()));
    send(Reply::None);
    assert_called_in_order!(send(Reply::Ok(_)), send(Reply::None));
}

#[test]
fn a_copy_is_freed_with_its_history() {
    fn look(_value: &Arc<u8>) {}
    let (spy, value) = (spy!(look), Arc::new(1));
    look(&value);
    assert_called!(look(value) if **value == 1);
    drop(spy);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_workers_copy_that_is_not_send_is_freed_when_the_worker_ends() {
    fn look(_value: &Rc<Counted>) {}
    let (_spy, drops) = (spy!(look).inherited(), Drops::default());
    let value = drops.value();
    let worker = std::thread::spawn(move || {
        look(&Rc::new(value));
        assert_called!(look(value) if Rc::strong_count(value) == 1);
    });
    worker.join().unwrap();
    assert_eq!(drops.count(), 1);
}

#[test]
fn a_workers_copy_that_is_send_is_freed_with_its_history() {
    #[derive(Clone)]
    struct Job(Cell<u8>, #[expect(dead_code)] Arc<u8>);
    fn look(_job: &Job) {}
    let (spy, value) = (spy!(look).inherited(), Arc::new(1));
    on_another_thread(|| {
        look(&Job(Cell::new(2), value.clone()));
        assert_called!(look(job) if job.0.get() == 2);
    });
    drop(spy);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn what_is_not_copied_shows_in_the_first_calls_of_a_failure() {
    #[derive(Clone, Debug)]
    struct Order(#[expect(dead_code)] Arc<u32>);
    fn place(_order: &Order) -> Option<Vec<u32>> {
        Some(vec![])
    }
    let _spy = spy!(place);
    (1..=1000).for_each(|number| drop(place(&Order(number.into()))));
    let message = failure(|| refute_called!(place));
    assert_contains(&message, "place(Order(1)) -> Some([])");
    assert_contains(&message, "::Order>) -> Some(..)");
}

#[test]
fn calls_that_are_handed_to_the_test_all_show_their_values() {
    #[derive(Debug)]
    struct Order(#[expect(dead_code)] u32);
    fn listed(_order: Order) {}
    fn heard(_order: Order) {}
    let (_listed, spy) = (spy!(listed), spy!(heard));
    (1..=1000).for_each(|number| _ = (listed(Order(number)), heard(Order(number))));
    let calls = spy.listen();
    heard(Order(1001));
    assert_contains(&history!(listed)[999].to_string(), "listed(Order(1000))");
    assert_contains(&calls.recv().unwrap().to_string(), "heard(Order(1001))");
}
