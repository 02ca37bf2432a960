//! The cost of calls and of patches, for each library. Each has functions of its own.

use crate::measure::{self, each, in_turns, once, time};
use injectorpp::interface::injector::*;
use patchling::{assert_called, patch};
use shimforge::{Session, mock, replace};
use std::collections::HashMap;
use std::hint::black_box;
use std::sync::{Arc, Mutex};

const CALLS: u64 = 100_000;
/// The calls in one round of a short turn.
const TURN: u64 = 10_000;
const CYCLES: u64 = 1_000;

macro_rules! functions {
    ($($name:ident)*) => {$(
        fn $name(a: u64, b: u64) -> u64 {
            black_box(a).wrapping_add(b)
        }
    )*};
}

functions!(plain ours injected forged replaced);

/// A service as real code has them: large, `Clone` and `Debug`, and holding more than memory.
#[derive(Clone, Debug)]
#[expect(dead_code, reason = "the fields are only there to be copied or shown")]
struct Service {
    names: Vec<String>,
    prices: HashMap<u64, String>,
    cache: Arc<Mutex<Vec<u8>>>,
    limits: [u64; 64],
}

impl Service {
    fn new() -> Self {
        let names = (0..1000).map(|number| format!("item {number}")).collect();
        let prices = (0..1000).map(|number| (number, number.to_string())).collect();
        Self { names, prices, cache: Arc::default(), limits: [0; 64] }
    }

    fn price(&self, item: u64) -> u64 {
        black_box(item)
    }
}

#[derive(Clone, Debug)]
struct Order {
    item: String,
}

fn by_name(name: &str) -> u64 {
    name.len() as u64
}

fn examined(order: &Order) -> u64 {
    order.item.len() as u64
}

#[mockall::automock]
trait Adder {
    fn add(&self, a: u64, b: u64) -> u64;
}

#[patchling::mockable]
trait Summer {
    fn add(&self, a: u64, b: u64) -> u64;
}

macro_rules! inject {
    ($function:ident) => {{
        let mut injector = InjectorPP::new();
        injector
            .when_called(injectorpp::func!(fn ($function)(u64, u64) -> u64))
            .will_execute(injectorpp::fake!(func_type: fn(_a: u64, _b: u64) -> u64, returns: 7));
        injector
    }};
}

macro_rules! forge {
    ($function:ident) => {{
        let mut session = Session::new();
        mock!(session, $function, fn(u64, u64) -> u64).expect().returns(7);
        session
    }};
}

/// Runs `work`, and then drops the guard.
#[inline(always)]
fn holding<G, T>(_guard: G, work: impl FnOnce() -> T) -> T {
    work()
}

/// The cost of a call that must give `$expected`.
macro_rules! call {
    ($function:ident, $expected:expr) => {{
        assert_eq!($function(1, 1), $expected);
        each(CALLS, |index| $function(index, 1))
    }};
}

/// The cost of a call of the real function, and its ratio to a plain call.
macro_rules! beside_plain {
    ($function:ident) => {{
        assert_eq!($function(1, 1), 2);
        in_turns(|| each(TURN, |index| plain(index, 1)), || each(TURN, |index| $function(index, 1)))
    }};
}

/// The same from a thread that has no patch, while this one holds `$guard`.
macro_rules! bystander {
    ($function:ident, $guard:expr) => {
        holding($guard, || {
            assert_eq!($function(1, 1), 7);
            std::thread::spawn(|| beside_plain!($function)).join().expect("the thread ran")
        })
    };
}

/// The median cost of patching, calling and restoring functions that were never patched before.
macro_rules! first {
    ($install:ident) => {
        first!($install: f0 f1 f2 f3 f4 f5 f6 f7 f8)
    };
    ($install:ident: $($name:ident)*) => {{
        functions!($($name)*);
        measure::median(vec![$(once(|| holding($install!($name), || assert_eq!($name(1, 1), 7)))),*])
    }};
}

macro_rules! cycle {
    ($install:ident, $function:ident) => {
        each(CYCLES, |index| holding($install!($function), || $function(index, 1)))
    };
}

macro_rules! ours {
    ($function:ident) => {
        patch!($function, 7)
    };
}

fn relative(label: &str, (cost, ratio): (f64, f64)) {
    measure::row(label, &format!("{cost:.1} ns  {ratio:.2} x"));
}

pub fn run() {
    time("plain call", beside_plain!(plain).0);
    relative("call from a thread with no patch: patchling", bystander!(ours, ours!(ours)));
    relative("call from a thread with no patch: injectorpp", bystander!(injected, inject!(injected)));
    relative("call from a thread with no patch: shimforge", bystander!(forged, forge!(forged)));
    relative("call after the guard drops: patchling", beside_plain!(ours));
    patched_calls();
    recorded_arguments();
    let cycles = in_turns(|| cycle!(inject, injected), || cycle!(ours, ours));
    relative("patch, call, drop: patchling, beside injectorpp's", cycles);
    time("patch, call, drop: injectorpp", cycle!(inject, injected));
    time("patch, call, drop: shimforge", cycle!(forge, forged));
    time("first patch of one more function: patchling", first!(ours));
    time("first patch of one more function: injectorpp", first!(inject));
    time("first patch of one more function: shimforge", first!(forge));
}

fn beside_injectorpp(label: &str, mut call: impl FnMut(u64) -> u64) {
    let _injector = inject!(injected);
    relative(label, in_turns(|| each(TURN, |index| injected(index, 1)), || each(TURN, &mut call)));
}

fn patched_calls() {
    let with = |label, _guard| {
        assert_eq!(ours(1, 1), 7);
        beside_injectorpp(label, |index| ours(index, 1));
    };
    with("patched call, beside injectorpp's: with history", patch!(ours, 7));
    with("patched call, beside injectorpp's: a closure, with history", patch!(ours, |_, _| 7));
    with("patched call, beside injectorpp's: history_limit(0)", patch!(ours, 7).history_limit(0));
    with("patched call, beside injectorpp's: a closure, no history", patch!(ours, |_, _| 7).history_limit(0));

    let injector = inject!(injected);
    time("patched call: injectorpp", call!(injected, 7));
    drop(injector);

    let mut adder = MockAdder::new();
    adder.expect_add().return_const(7_u64);
    time("patched call: mockall", each(CALLS, |index| adder.add(index, 1)));

    mock_objects(&adder);
    generated_mocks(&adder);

    let session = forge!(forged);
    time("patched call: shimforge", call!(forged, 7));
    drop(session);

    let mut session = Session::new();
    replace!(session, replaced => |_, _| 7, fn(u64, u64) -> u64);
    time("patched call: shimforge's replace!", call!(replaced, 7));
}

/// Both through `dyn`, in short turns. A mock shares its thread's patches for good, so it gets a thread of its own.
fn mock_objects(theirs: &(dyn Adder + Sync)) {
    let compare = || {
        let ours = patchling::mock::<dyn Adder>();
        let with = |label, _guard| {
            assert_eq!(ours.add(1, 1), 7);
            let base = || each(TURN, |index| theirs.add(index, 1));
            relative(label, in_turns(base, || each(TURN, |index| ours.add(index, 1))));
        };
        with("mock object, beside mockall's: with history", patch!(<dyn Adder>::add, 7));
        with("mock object, beside mockall's: history_limit(0)", patch!(<dyn Adder>::add, 7).history_limit(0));
        with(
            "mock object, beside mockall's: a closure, history_limit(0)",
            patch!(<dyn Adder>::add, |_, _, _| 7).history_limit(0),
        );
    };
    std::thread::scope(|scope| scope.spawn(compare).join().expect("the thread ran"));
}

/// As [`mock_objects`], but neither is called through `dyn`.
fn generated_mocks(theirs: &MockAdder) {
    let compare = || {
        let ours = MockSummer::new();
        let with = |label, _guard| {
            assert_eq!(ours.add(1, 1), 7);
            let base = || each(TURN, |index| theirs.add(index, 1));
            relative(label, in_turns(base, || each(TURN, |index| ours.add(index, 1))));
        };
        with("generated mock, beside mockall's: with history", patch!(MockSummer::add, 7));
        with("generated mock, beside mockall's: history_limit(0)", patch!(MockSummer::add, 7).history_limit(0));
        with(
            "generated mock, beside mockall's: a closure, history_limit(0)",
            patch!(MockSummer::add, |_, _, _| 7).history_limit(0),
        );
    };
    std::thread::scope(|scope| scope.spawn(compare).join().expect("the thread ran"));
}

/// Recorded calls whose arguments are not numbers.
fn recorded_arguments() {
    let guards = (patch!(Service::price, 7), patch!(by_name, 7), patch!(examined, 7));
    let service = Service::new();
    let order = Order { item: "tea".to_owned() };
    assert_eq!([service.price(1), by_name("tea"), examined(&order)], [7; 3]);
    beside_injectorpp("recorded call: &self of a large struct", |index| service.price(index));
    let first_calls = |_| {
        guards.0.clear_history();
        once(|| (0..100).for_each(|index| _ = service.price(index))) / 100.0
    };
    time(
        "recorded call: the same, among the first, which are described",
        measure::median((0..9).map(first_calls).collect()),
    );
    beside_injectorpp("recorded call: &str", |_| by_name("tea"));
    time("recorded call: a struct that an assertion looks at", each(TURN, |_| examined(&order)));
    assert_called!(examined(order) if order.item == "tea");
}
