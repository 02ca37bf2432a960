//! The boxed futures that the tickets of one type stand for: by number until they are polled, and then by address.
//!
//! A future of one or two bytes has few numbers. Once half of them are in use, calls that nothing could tell apart
//! share a number, and their futures are handed out in the order of polling.

#![forbid(unsafe_code)]

use crate::thread::FixedMap;
use std::collections::VecDeque;

/// The bits of an `ErasedFuture`.
pub(super) type RawFuture = [usize; 2];
/// The calling thread, and the one byte of arguments that a tiny future has room for.
pub(super) type Caller = usize;

#[derive(Default)]
pub(super) struct TicketTable {
    last_number: usize,
    /// The futures that have each number, oldest first, and the caller that they have in common if they share it.
    unpolled: FixedMap<usize, (VecDeque<RawFuture>, Option<Caller>)>,
    shared_numbers: FixedMap<Caller, usize>,
    by_address: FixedMap<usize, RawFuture>,
}

impl TicketTable {
    /// Keeps `future` under a number below `numbers`, unless none is left.
    pub(super) fn insert(&mut self, future: RawFuture, numbers: usize, caller: Option<Caller>) -> Option<usize> {
        let caller = caller.filter(|_| self.unpolled.len() >= numbers / 2);
        let number = match caller.and_then(|caller| self.shared_numbers.get(&caller)) {
            Some(&number) => number,
            None => self.free_number(numbers)?,
        };
        if let Some(caller) = caller {
            self.shared_numbers.insert(caller, number);
        }
        self.unpolled.entry(number).or_insert((VecDeque::new(), caller)).0.push_back(future);
        Some(number)
    }

    /// Whether a future that is only watched may have a number. The last eighth of them is kept for patches, which
    /// cannot do without one.
    pub(super) fn has_spare_number(&self, numbers: usize, caller: Option<Caller>) -> bool {
        self.unpolled.len() < numbers - numbers / 8
            || caller.is_some_and(|caller| self.shared_numbers.contains_key(&caller))
    }

    fn free_number(&mut self, numbers: usize) -> Option<usize> {
        while self.unpolled.len() < numbers {
            self.last_number = (self.last_number + 1) % numbers;
            if !self.unpolled.contains_key(&self.last_number) {
                return Some(self.last_number);
            }
        }
        None
    }

    /// Undoes the last [`Self::insert`] that gave `number`.
    pub(super) fn take_newest(&mut self, number: usize) -> Option<RawFuture> {
        self.take(number, VecDeque::pop_back)
    }

    pub(super) fn oldest(&self, number: usize) -> Option<RawFuture> {
        self.unpolled.get(&number)?.0.front().copied()
    }

    /// Moves the oldest future that has `number` to `address`.
    pub(super) fn pin(&mut self, number: usize, address: usize) -> Option<()> {
        let future = self.take(number, VecDeque::pop_front)?;
        self.by_address.insert(address, future);
        Some(())
    }

    /// The future that was pinned at `address`, which leaves the table if `removes` is set.
    pub(super) fn pinned(&mut self, address: usize, removes: bool) -> Option<RawFuture> {
        if removes { self.by_address.remove(&address) } else { self.by_address.get(&address).copied() }
    }

    fn take(&mut self, number: usize, pop: fn(&mut VecDeque<RawFuture>) -> Option<RawFuture>) -> Option<RawFuture> {
        let (queue, caller) = self.unpolled.get_mut(&number)?;
        let future = pop(queue);
        if queue.is_empty() {
            if let Some(caller) = caller {
                self.shared_numbers.remove(caller);
            }
            self.unpolled.remove(&number);
        }
        future
    }
}
