//! The memory of one routing table, which is most of what a large DHT takes.
//!
//! A place is one word: its contact's failures in a row, the node's number, and in the bits that are
//! left, the second in which it was last heard. When the clock outgrows those bits, every place gets
//! one more byte. Among a million nodes that is after four minutes, and again after 18 hours.

use std::ops::Range;

use peerwatt_core::{NodeId, Time};

pub const MOST_FAILURES: u8 = 15;
const FAILURE_BITS: u32 = 4;
/// No node has a number of all ones, and no contact more failures.
const VACANT: Place = Place(u32::MAX);

/// A place's word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place(u32);

#[derive(Debug, Default)]
pub struct Places {
    /// The places, then two words for when each bucket is due, then the planes. A plane has one more
    /// byte of the time of each place.
    words: Box<[u32]>,
    count: u32,
    buckets: u8,
    planes: u8,
    node_bits: u8,
}

impl Place {
    #[inline]
    pub fn is_vacant(self) -> bool {
        self == VACANT
    }

    /// [`MOST_FAILURES`] for a vacant place.
    #[inline]
    pub fn failures(self) -> u8 {
        self.0 as u8 & MOST_FAILURES
    }
}

impl Places {
    /// Vacant buckets of `k` places, for numbers below `nodes`.
    pub fn new(buckets: usize, k: usize, nodes: usize) -> Self {
        let node_bits = usize::BITS - nodes.leading_zeros();
        assert!(node_bits + FAILURE_BITS < u32::BITS, "loading allows no more nodes");
        let (count, node_bits) = (buckets * k, node_bits as u8);
        let words = vec![VACANT.0; count + 2 * buckets].into();
        Self { words, count: count as u32, buckets: buckets as u8, planes: 0, node_bits }
    }

    #[inline]
    pub fn buckets(&self) -> usize {
        self.buckets.into()
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// The places from `first` on, each with its index.
    #[inline]
    pub fn run(
        &self,
        first: usize,
        count: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, Place)> + Clone {
        let places = self.words[first..][..count].iter().enumerate();
        places.map(move |(offset, &word)| (first + offset, Place(word)))
    }

    #[inline]
    pub fn prefetch(&self, places: Range<usize>) {
        peerwatt_core::prefetch(&self.words[places]);
    }

    #[inline]
    pub fn node(&self, place: Place) -> NodeId {
        NodeId::new(place.0 >> FAILURE_BITS & ((1 << self.node_bits) - 1))
    }

    #[inline]
    fn time_bits(&self) -> u32 {
        u32::BITS - FAILURE_BITS - u32::from(self.node_bits)
    }

    /// The word that has a place's byte of a plane, and that byte's shift.
    #[inline]
    fn byte(&self, plane: u8, index: usize) -> (usize, usize) {
        let first =
            self.count() + 2 * self.buckets() + usize::from(plane) * self.count().div_ceil(4);
        (first + index / 4, index % 4 * 8)
    }

    /// The second in which the contact at `index` was last heard.
    #[inline]
    pub fn heard(&self, index: usize) -> u64 {
        let upper = (0..self.planes).rev().fold(0, |upper, plane| {
            let (word, shift) = self.byte(plane, index);
            upper << 8 | u64::from((self.words[word] >> shift) as u8)
        });
        upper << self.time_bits() | u64::from(self.words[index] >> (u32::BITS - self.time_bits()))
    }

    #[inline]
    pub fn set(&mut self, index: usize, node: NodeId, failures: u8, heard: u64) {
        let (lower, upper) = (heard << (u32::BITS - self.time_bits()), heard >> self.time_bits());
        self.words[index] = lower as u32 | node.get() << FAILURE_BITS | u32::from(failures);
        while upper >> (8 * self.planes) != 0 {
            self.add_plane();
        }
        for plane in 0..self.planes {
            let ((word, shift), byte) = (self.byte(plane, index), (upper >> (8 * plane)) as u8);
            self.words[word] = self.words[word] & !(0xFF << shift) | u32::from(byte) << shift;
        }
    }

    #[cold]
    fn add_plane(&mut self) {
        let mut words = std::mem::take(&mut self.words).into_vec();
        words.reserve_exact(self.count().div_ceil(4));
        words.resize(words.len() + self.count().div_ceil(4), 0);
        (self.words, self.planes) = (words.into(), self.planes + 1);
    }

    /// The contact has fewer than [`MOST_FAILURES`] so far.
    pub fn add_failure(&mut self, index: usize) {
        self.words[index] += 1;
    }

    /// When a bucket is due to be refreshed.
    #[inline]
    pub fn due(&self, bucket: usize) -> Time {
        let at = self.count() + 2 * bucket;
        Time::from_nanos(u64::from(self.words[at]) | u64::from(self.words[at + 1]) << 32)
    }

    #[inline]
    pub fn set_due(&mut self, bucket: usize, due: Time) {
        let (at, nanos) = (self.count() + 2 * bucket, due.as_nanos());
        (self.words[at], self.words[at + 1]) = (nanos as u32, (nanos >> 32) as u32);
    }
}

#[cfg(test)]
mod tests {
    use peerwatt_core::Seed;

    use super::*;

    #[test]
    fn places_keep_what_a_plain_list_does_at_any_size_and_age() {
        let mut random = Seed(1).stream("test");
        for nodes in [1, 2, 255, 256, 1_000_000, 50_000_000] {
            let (mut places, mut plain) = (Places::new(3, 3, nodes), [None; 9]);
            (0..3).for_each(|bucket| places.set_due(bucket, Time::from_nanos(!(bucket as u64))));
            for bits in (0..=35).flat_map(|bits| [bits; 5]) {
                let node = NodeId::new([random.index(nodes), nodes - 1][random.index(2)] as u32);
                let contact = (node, random.below(16) as u8, random.below(1 << bits));
                let index = random.index(9);
                places.set(index, node, contact.1, contact.2);
                plain[index] = Some(contact);
                let read = |(index, it): (usize, Place)| {
                    (!it.is_vacant()).then(|| (places.node(it), it.failures(), places.heard(index)))
                };
                assert!(places.run(0, 9).map(read).eq(plain), "{nodes} nodes, {bits} bits");
            }
            assert!((0..3).all(|bucket| places.due(bucket).as_nanos() == !(bucket as u64)));
        }
    }
}
