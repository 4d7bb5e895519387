//! The event queue: a hierarchical timing wheel, after Varghese and Lauck, "Hashed and Hierarchical
//! Timing Wheels". Events leave in order of time, and those of one time in the order they came.
//!
//! An event's level is the highest base-64 digit in which its time differs from the cursor, and its
//! slot is that digit. Events of one time thus always share a slot, so no sequence number is needed.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use crate::Time;

const DIGIT_BITS: u32 = 6;
const SLOTS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// A slot this small is cheaper to sort than to spread over the levels below it.
const SORT_UP_TO: usize = 20;
/// Past this length, inserting into the sorted run costs more than spreading it out again.
const LONGEST_RUN: usize = 64;
/// A larger buffer is freed after use, or every slot would in time hold the largest one.
const KEEP_CAPACITY: usize = 1 << 12;
/// The sizes of the slots that are worth copying and sorting for a preview.
const PREVIEWED: RangeInclusive<usize> = 8..=4096;

/// A priority queue of events by time.
#[derive(Debug)]
pub struct EventQueue<E> {
    /// No event is earlier than this.
    cursor: u64,
    /// Every event before `run_end`, in order.
    run: VecDeque<(u64, E)>,
    run_end: u64,
    slots: Vec<Vec<(u64, E)>>,
    /// For each level, a bit for each slot that holds events.
    occupied: [u64; LEVELS],
    /// A bit for each level that holds events.
    occupied_levels: u32,
    /// Copies of events that are about to leave, in order of time, and how many have been shown.
    preview: Vec<(u64, E)>,
    shown: usize,
    /// No event before this is previewed, or previewed again.
    previewed_until: u64,
}

impl<E: Copy> Default for EventQueue<E> {
    fn default() -> Self {
        Self {
            cursor: 0,
            run: VecDeque::new(),
            run_end: 0,
            slots: vec![Vec::new(); LEVELS * SLOTS],
            occupied: [0; LEVELS],
            occupied_levels: 0,
            preview: Vec::new(),
            shown: usize::MAX,
            previewed_until: u64::MAX,
        }
    }
}

impl<E: Copy> EventQueue<E> {
    /// Adds an event before [`Time::NEVER`]. It may not be earlier than the last event popped, nor
    /// than the limit of a pop that found nothing.
    #[inline(always)]
    pub fn push(&mut self, at: Time, event: E) {
        let time = at.as_nanos();
        let is_first = time < self.run.front().map_or(self.run_end, |first| first.0);
        if is_first && time >= self.cursor && self.run.len() < LONGEST_RUN {
            self.run.push_front((time, event));
        } else {
            self.push_behind(at, event);
        }
    }

    fn push_behind(&mut self, at: Time, event: E) {
        let time = at.as_nanos();
        assert!(time >= self.cursor && at != Time::NEVER, "an event cannot be due at {at}");
        if time >= self.run_end {
            self.place(time, event);
        } else if self.run.len() < LONGEST_RUN || self.run.back().is_some_and(|last| last.0 <= time)
        {
            self.insert_in_run(time, event);
        } else {
            self.run_end = self.cursor;
            while let Some((time, event)) = self.run.pop_front() {
                self.place(time, event);
            }
            self.place(time, event);
        }
    }

    /// Removes the first event, unless it is later than `limit`.
    #[inline(always)]
    pub fn pop_until(&mut self, limit: Time) -> Option<(Time, E)> {
        while self.run.is_empty() {
            self.open_next_slot(limit.as_nanos())?;
        }
        let first = self.run.pop_front_if(|first| first.0 <= limit.as_nanos());
        first.map(|(time, event)| (Time::from_nanos(time), event))
    }

    /// Removes every event, in order. The queue then takes events of any time again.
    pub(crate) fn drain(&mut self) -> Vec<(Time, E)> {
        let events = std::iter::from_fn(|| self.pop_until(Time::NEVER)).collect();
        (self.cursor, self.run_end) = (0, 0);
        events
    }

    /// From now on, events are shown shortly before they leave.
    pub(crate) fn start_previews(&mut self) {
        self.previewed_until = 0;
    }

    /// The next event to show, if fewer than `ahead` of those shown are still to come. As many blanks
    /// follow the last.
    #[inline]
    pub(crate) fn preview(&mut self, now: Time, ahead: usize) -> Option<Option<E>> {
        if let Some(passed) = self.shown.checked_sub(ahead) {
            self.preview.get(passed).filter(|event| event.0 <= now.as_nanos())?;
        }
        self.shown += 1;
        Some(self.preview.get(self.shown - 1).map(|event| event.1))
    }

    #[inline]
    fn place(&mut self, time: u64, event: E) {
        let level = ((time ^ self.cursor) | 1).ilog2() / DIGIT_BITS;
        let slot = (time >> (level * DIGIT_BITS)) as usize % SLOTS;
        self.slots[level as usize * SLOTS + slot].push((time, event));
        self.occupied[level as usize] |= 1 << slot;
        self.occupied_levels |= 1 << level;
    }

    #[inline]
    fn insert_in_run(&mut self, time: u64, event: E) {
        match (self.run.front(), self.run.back()) {
            (Some(first), Some(last)) if time < first.0.midpoint(last.0) => {
                // Moving a few by hand is quicker than `insert`.
                self.run.push_front((time, event));
                let mut place = 0;
                while self.run[place + 1].0 <= time {
                    self.run[place] = self.run[place + 1];
                    place += 1;
                }
                self.run[place] = (time, event);
            }
            _ => {
                let later = self.run.iter().rev().take_while(|other| other.0 > time).count();
                self.run.insert(self.run.len() - later, (time, event));
            }
        }
    }

    /// Moves the cursor to the first slot that holds events, and those events to the run or to
    /// lower levels. `None` if there is no such slot that begins by `limit`.
    #[inline(never)]
    fn open_next_slot(&mut self, limit: u64) -> Option<()> {
        let level = self.occupied_levels.trailing_zeros();
        let slot = self.occupied.get(level as usize)?.trailing_zeros();
        let shift = level * DIGIT_BITS;
        let start = ((self.cursor >> shift) & !(SLOTS as u64 - 1) | u64::from(slot)) << shift;
        if start > limit {
            return None;
        }
        self.cursor = start;
        self.occupied[level as usize] &= !(1 << slot);
        if self.occupied[level as usize] == 0 {
            self.occupied_levels &= !(1 << level);
        }

        let index = level as usize * SLOTS + slot as usize;
        let mut events = std::mem::take(&mut self.slots[index]);
        let first = events[0].0;
        if start >= self.previewed_until && PREVIEWED.contains(&events.len()) {
            self.previewed_until = start.saturating_add(1 << shift);
            self.preview.clone_from(&events);
            self.preview.sort_unstable_by_key(|event| event.0);
            self.shown = 0;
        }
        // A crowd at one instant is in order already.
        if events.len() <= SORT_UP_TO || events.iter().all(|event| event.0 == first) {
            events.sort_by_key(|event| event.0);
            self.run_end = start.saturating_add(1 << shift);
            self.run.clear();
            self.run.extend(&events);
        } else {
            for &(time, event) in &events {
                self.place(time, event);
            }
        }
        if events.capacity() <= KEEP_CAPACITY {
            events.clear();
            self.slots[index] = events;
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded_cases;
    use crate::{Seed, Span};

    proptest! {
        #![proptest_config(seeded_cases!(300))]

        /// Delays span from none to centuries, so that every level and many ties occur.
        #[test]
        fn it_pops_what_a_binary_heap_pops(seed: u64, widest in 1..62_u64, burst in 1..300_u64) {
            let mut random = Seed(seed).stream("test");
            let mut delay = || {
                let bits = random.below(widest + 1);
                Span::from_nanos(random.below(1 << bits))
            };
            let mut counts = Seed(seed).stream("counts");
            let (mut wheel, mut heap) = (EventQueue::default(), BinaryHeap::new());
            let (mut now, mut sequence) = (Time::ZERO, 0_u32);
            for round in 0..20 {
                for _ in 0..counts.below(burst) {
                    let at = now + delay();
                    if at != Time::NEVER {
                        sequence += 1;
                        wheel.push(at, sequence);
                        heap.push(Reverse((at, sequence)));
                    }
                }
                let last = round == 19;
                let limit = if last { Time::NEVER } else { now + delay() };
                for _ in 0..if last { u64::MAX } else { counts.below(burst) } {
                    let due = heap.peek().is_some_and(|first| first.0.0 <= limit);
                    let expected = due.then(|| heap.pop().unwrap().0);
                    prop_assert_eq!(wheel.pop_until(limit), expected);
                    now = expected.map_or(limit, |event| event.0);
                    if !due {
                        break;
                    }
                }
            }
            prop_assert!(heap.is_empty());
        }
    }
}
