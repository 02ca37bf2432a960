//! Generated values have the same drops, counts and closings with a spy as without.

use fastrand::Rng;
use patchling::prelude::*;
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::rc::Rc;
use std::sync::{Arc, Mutex, Weak, mpsc};

thread_local!(static EVENTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

fn note(event: String) {
    EVENTS.with_borrow_mut(|events| events.push(event));
}

/// Notes each clone and each drop.
#[derive(Debug)]
struct Tracked(u32);

impl Clone for Tracked {
    fn clone(&self) -> Self {
        note(format!("clone {}", self.0));
        Self(self.0)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        note(format!("drop {}", self.0));
    }
}

#[derive(Clone, Debug)]
#[expect(dead_code, reason = "the values are only passed, shown and dropped")]
enum Value {
    Text(String),
    Tracked(Tracked),
    Sender(mpsc::Sender<()>),
    AsyncSender(tokio::sync::mpsc::Sender<()>),
    Token(Arc<u8>),
    Weak(Weak<u8>),
    Locked(Arc<Mutex<Value>>),
    Cell(Rc<RefCell<Value>>),
    Optional(Option<Box<Value>>),
    Either(Result<Box<Value>, Box<Value>>),
    List(Vec<Value>),
    Queue(VecDeque<Value>),
    Sorted(BTreeMap<usize, Value>),
    Hashed(HashMap<u8, Value>),
}

/// Makes values, and keeps the other ends of their pointers and channels.
struct World {
    random: Rng,
    probes: Vec<Box<dyn Fn() -> String>>,
}

impl World {
    fn value(&mut self, depth: u32) -> Value {
        match self.random.u8(..if depth == 0 { 6 } else { 14 }) {
            0 => Value::Text("x".repeat(self.random.usize(..300))),
            1 => Value::Tracked(Tracked(self.random.u32(..))),
            2 => {
                let (sender, receiver) = mpsc::channel();
                self.probes.push(Box::new(move || format!("{:?}", receiver.try_recv())));
                Value::Sender(sender)
            }
            3 => {
                let (sender, receiver) = tokio::sync::mpsc::channel(1);
                self.probes.push(Box::new(move || format!("closed {}", receiver.is_closed())));
                Value::AsyncSender(sender)
            }
            4 => Value::Token(self.token()),
            5 => Value::Weak(Arc::downgrade(&self.token())),
            #[expect(clippy::arc_with_non_send_sync, reason = "it stays on one thread")]
            6 => Value::Locked(Arc::new(Mutex::new(self.value(depth - 1)))),
            7 => Value::Cell(Rc::new(RefCell::new(self.value(depth - 1)))),
            8 => Value::Optional(Some(Box::new(self.value(depth - 1)))),
            9 => Value::Either(Err(Box::new(self.value(depth - 1)))),
            10 => Value::List(self.values(depth)),
            11 => Value::Queue(self.values(depth).into()),
            12 => Value::Sorted(self.values(depth).into_iter().enumerate().collect()),
            // One entry, as the order of several would differ between two runs.
            _ => Value::Hashed([(0, self.value(depth - 1))].into()),
        }
    }

    fn values(&mut self, depth: u32) -> Vec<Value> {
        (0..self.random.u8(..4)).map(|_| self.value(depth - 1)).collect()
    }

    fn token(&mut self) -> Arc<u8> {
        let token = Arc::new(0);
        let kept = Arc::clone(&token);
        self.probes
            .push(Box::new(move || format!("{} strong, {} weak", Arc::strong_count(&kept), Arc::weak_count(&kept))));
        token
    }

    fn observe(&self) {
        self.probes.iter().for_each(|probe| note(probe()));
    }
}

fn pass(
    owned: Value,
    _lent: &Value,
    _list: &mut Vec<Value>,
    _shared: Option<Rc<Value>>,
    number: u64,
) -> Result<Value, Value> {
    if number.is_multiple_of(2) { Ok(owned) } else { Err(owned) }
}

async fn pass_later(owned: Value, _lent: &[Value]) -> Option<Value> {
    Some(owned)
}

/// All that can be observed of one run.
fn run(seed: u64) -> Vec<String> {
    let mut world = World { random: Rng::with_seed(seed), probes: Vec::new() };
    let (lent, mut list) = (world.value(3), world.values(3));
    let result = pass(world.value(3), &lent, &mut list, Some(Rc::new(world.value(2))), seed);
    world.observe();
    let later = pollster::block_on(pass_later(world.value(3), &list));
    drop(pass_later(world.value(2), &list));
    world.observe();
    drop((lent, list, result, later));
    world.observe();
    EVENTS.take()
}

#[test]
fn a_spy_changes_nothing_that_can_be_observed() {
    let mut events = 0;
    for seed in 0..200 {
        let unwatched = run(seed);
        let spy = spy!(pass, pass_later);
        let watched = run(seed);
        assert_called_once!(pass(_, _, _, Some(_), number) if number == seed);
        assert_called_once!(pass_later(..) -> Some(_));
        drop(spy);
        assert_eq!((&watched, EVENTS.take()), (&unwatched, Vec::new()), "seed {seed}");
        events += watched.len();
    }
    assert!(events > 2000, "{events}");
}
