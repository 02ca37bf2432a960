//! A worker on a thread of its own. The test listens to its messages, and changes its state from the inside.

use patchling::prelude::*;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
enum Message {
    Take(u32),
    Tick,
}

struct Stock {
    level: u32,
}

impl Stock {
    fn spawn() -> Sender<Message> {
        let (sender, inbox) = mpsc::channel();
        let mut stock = Self { level: 1000 };
        std::thread::spawn(move || inbox.iter().for_each(|message| _ = stock.handle(message)));
        sender
    }

    fn handle(&mut self, message: Message) -> u32 {
        match message {
            Message::Take(amount) => self.level -= amount,
            Message::Tick if self.level < 10 => reorder(1000 - self.level),
            Message::Tick => {}
        }
        self.level
    }
}

fn reorder(_amount: u32) {
    unimplemented!("this would order from the supplier")
}

/// Leaves the worker nearly out of stock, and then lets it handle the message.
fn run_low(stock: &mut Stock, message: Message) -> u32 {
    stock.level = 3;
    stock.handle(message)
}

fn main() {
    let worker = Stock::spawn();
    let _reorder = patch!(reorder, ()).inherited();
    let spy = spy!(Stock::handle).inherited();
    let calls = spy.listen();

    worker.send(Message::Take(5)).unwrap();
    assert!(calls.recv_timeout(PATIENCE).unwrap().to_string().ends_with("Take(5)) -> 995"));

    let _low = patch!(Stock::handle(_, Message::Tick), run_low).inherited();
    worker.send(Message::Tick).unwrap();
    assert_called!(reorder(997), within = PATIENCE);
}
