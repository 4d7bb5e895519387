//! A table whose rows keep their slots and can be visited by ascending key.
//!
//! Nearly all links carry a few flows, and scanning those is fastest. A long table also keeps a
//! heap, built when it is first asked for and dropped when it holds mostly outdated keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Index, IndexMut};

use smallvec::SmallVec;

/// A row's place in its table.
pub(super) type Slot = u32;

/// The most slots that are scanned rather than indexed.
const SHORT: usize = 16;
/// The key of a vacant slot. Every other key is finite.
const VACANT: f64 = f64::INFINITY;

pub(super) struct Ranked<T> {
    len: u32,
    long: Option<Box<LongTable>>,
    rows: SmallVec<[(f64, T); 4]>,
}

#[derive(Default)]
struct LongTable {
    vacant: Vec<Slot>,
    /// Unless it is empty, it holds every row's key, among keys that rows no longer have.
    heap: BinaryHeap<Reverse<(i64, Slot)>>,
}

/// An integer that sorts as the float does.
pub(super) fn ordinal(key: f64) -> i64 {
    let bits = (key + 0.0).to_bits() as i64;
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

impl<T> Default for Ranked<T> {
    fn default() -> Self {
        Self { len: 0, long: None, rows: SmallVec::new() }
    }
}

impl<T: Copy> Ranked<T> {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    /// Whether a pass over the table costs more than a few steps.
    pub fn is_long(&self) -> bool {
        self.long.is_some()
    }

    pub fn key(&self, slot: Slot) -> f64 {
        self.rows[slot as usize].0
    }

    pub fn insert(&mut self, key: f64, row: T) -> Slot {
        let vacant = match &mut self.long {
            Some(long) => long.vacant.pop(),
            None => self.rows.iter().position(|row| row.0 == VACANT).map(|slot| slot as Slot),
        };
        let slot = vacant.unwrap_or_else(|| {
            self.rows.push((VACANT, row));
            if self.rows.len() == SHORT + 1 {
                self.long = Some(Box::default());
            }
            self.rows.len() as Slot - 1
        });
        self.len += 1;
        self[slot] = row;
        self.set_key(slot, key);
        slot
    }

    pub fn set_key(&mut self, slot: Slot, key: f64) {
        debug_assert!(key.is_finite());
        let old = std::mem::replace(&mut self.rows[slot as usize].0, key);
        if let Some(long) = &mut self.long
            && old != key
        {
            if long.heap.len() > 2 * self.rows.len() {
                long.heap.clear();
            } else if !long.heap.is_empty() {
                long.heap.push(Reverse((ordinal(key), slot)));
            }
        }
    }

    pub fn remove(&mut self, slot: Slot) {
        self.len -= 1;
        self.rows[slot as usize].0 = VACANT;
        if self.len == 0 {
            self.rows.clear();
            self.long = None;
        } else if let Some(long) = &mut self.long {
            long.vacant.push(slot);
        }
    }

    /// Every row with its key, by slot.
    pub fn iter(&self) -> impl Iterator<Item = (Slot, f64, T)> {
        (0..).zip(&self.rows).filter(|(_, row)| row.0 != VACANT).map(|(at, row)| (at, row.0, row.1))
    }

    /// The row with the least key. Of equals, the lowest slot.
    pub fn first(&mut self) -> Option<(Slot, f64)> {
        let Some(long) = &mut self.long else { return self.next_after(0, f64::NEG_INFINITY) };
        if long.heap.is_empty() {
            let rows = (0..).zip(&self.rows).filter(|(_, row)| row.0 != VACANT);
            long.heap.extend(rows.map(|(slot, row)| Reverse((ordinal(row.0), slot))));
        }
        while let Some(&Reverse((listed, slot))) = long.heap.peek() {
            let key = self.rows[slot as usize].0;
            if ordinal(key) == listed {
                return Some((slot, key));
            }
            long.heap.pop();
        }
        None
    }

    fn next_after(&self, after: Slot, floor: f64) -> Option<(Slot, f64)> {
        let mut best = (0, VACANT);
        for (slot, &(key, _)) in (0..).zip(&self.rows) {
            if key < best.1 && (key > floor || key == floor && slot > after) {
                best = (slot, key);
            }
        }
        (best.1 != VACANT).then_some(best)
    }

    /// Visits rows by ascending key for as long as `visit` returns true.
    pub fn ascend(&mut self, mut visit: impl FnMut(Slot, f64, T) -> bool) {
        // Rows are hidden once visited, which also skips keys that the heap holds twice.
        let mut hidden = Vec::new();
        let mut next = self.first();
        while let Some((slot, key)) = next
            && visit(slot, key, self[slot])
        {
            next = if self.is_long() {
                hidden.push((slot, key));
                self.rows[slot as usize].0 = VACANT;
                self.first()
            } else {
                self.next_after(slot, key)
            };
        }
        for (slot, key) in hidden {
            self.set_key(slot, key);
        }
    }

    /// Appends the slots whose key is below `limit`.
    pub fn collect_below(&mut self, limit: f64, slots: &mut Vec<Slot>) {
        if self.is_long() {
            // Past this many, a scan is cheaper than the heap.
            let (start, most) = (slots.len(), slots.len() + self.rows.len() / 32);
            self.ascend(|slot, key, _| {
                slots.extend((key < limit).then_some(slot));
                key < limit && slots.len() <= most
            });
            if slots.len() <= most {
                return;
            }
            slots.truncate(start);
        }
        slots.extend((0..).zip(&self.rows).filter(|(_, row)| row.0 < limit).map(|(slot, _)| slot));
    }
}

impl<T> Index<Slot> for Ranked<T> {
    type Output = T;
    fn index(&self, slot: Slot) -> &T {
        &self.rows[slot as usize].1
    }
}

impl<T> IndexMut<Slot> for Ranked<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.rows[slot as usize].1
    }
}
