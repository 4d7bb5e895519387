//! 160-bit keys and node ids under the XOR metric of Maymounkov and Mazières, "Kademlia: A
//! Peer-to-peer Information System Based on the XOR Metric".

use std::cmp::Ordering;
use std::fmt;
use std::ops::BitXor;
use std::rc::Rc;

use crate::{NodeId, Stream};

/// A key, a node's id, or the distance between two: an unsigned number of 160 bits.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DhtKey {
    high: u64,
    low: [u32; 3],
}

impl DhtKey {
    /// How many bits a key has.
    pub const BITS: u32 = 160;

    /// The key with these digits in base 2³², the most significant first.
    pub const fn from_words([a, b, c, d, e]: [u32; 5]) -> Self {
        Self { high: (a as u64) << 32 | b as u64, low: [c, d, e] }
    }

    /// Its digits in base 2³², the most significant first.
    pub const fn words(self) -> [u32; 5] {
        [(self.high >> 32) as u32, self.high as u32, self.low[0], self.low[1], self.low[2]]
    }

    /// A uniform key.
    pub fn random(stream: &mut Stream) -> Self {
        let [high, middle, last] = [stream.bits(), stream.bits(), stream.bits()];
        Self { high, low: [(middle >> 32) as u32, middle as u32, last as u32] }
    }

    /// The bit at `index`, where 0 is the most significant.
    #[inline]
    pub fn bit(self, index: u32) -> bool {
        self.words()[index as usize / 32] >> (31 - index % 32) & 1 == 1
    }

    /// Of a distance: how many leading bits its two ends share.
    #[inline]
    pub fn leading_zeros(self) -> u32 {
        if self.high != 0 {
            return self.high.leading_zeros();
        }
        let [a, b, c] = self.low.map(u128::from);
        64 + (a << 96 | b << 64 | c << 32).leading_zeros().min(96)
    }
}

impl BitXor for DhtKey {
    type Output = Self;

    #[inline]
    fn bitxor(self, other: Self) -> Self {
        Self { high: self.high ^ other.high, low: [0, 1, 2].map(|at| self.low[at] ^ other.low[at]) }
    }
}

impl fmt::Debug for DhtKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.words().iter().try_for_each(|word| write!(f, "{word:08x}"))
    }
}

/// Every node's id. A message or table that names a node by number stands for one that has its id.
///
/// The first 64 bits decide nearly every comparison, so they are kept apart, where more of them fit
/// in a cache.
#[derive(Clone, Debug, Default)]
pub struct KeySpace {
    high: Rc<[u64]>,
    low: Rc<[[u32; 3]]>,
}

impl KeySpace {
    /// The ids of nodes 0, 1, 2 and so on.
    pub fn new(ids: impl IntoIterator<Item = DhtKey>) -> Self {
        let (high, low): (Vec<_>, Vec<_>) = ids.into_iter().map(|id| (id.high, id.low)).unzip();
        Self { high: high.into(), low: low.into() }
    }

    /// How many nodes have an id.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.high.len()
    }

    /// Begins to bring into the cache what [`KeySpace::rough_distance`] reads.
    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        crate::prefetch(&self.high[node.index()]);
    }

    /// A node's id.
    #[inline]
    pub fn id(&self, node: NodeId) -> DhtKey {
        DhtKey { high: self.high[node.index()], low: self.low[node.index()] }
    }

    /// How many leading bits the ids of two nodes share.
    #[inline]
    pub fn shared_bits(&self, one: NodeId, other: NodeId) -> u32 {
        match self.high[one.index()] ^ self.high[other.index()] {
            0 => (self.id(one) ^ self.id(other)).leading_zeros(),
            distance => distance.leading_zeros(),
        }
    }

    /// Orders two nodes by their distance from `key`, the closer first.
    #[inline]
    pub fn compare(&self, key: DhtKey, one: NodeId, other: NodeId) -> Ordering {
        let rough = self.rough_distance(one, key).cmp(&self.rough_distance(other, key));
        rough.then_with(|| (self.id(one) ^ key).cmp(&(self.id(other) ^ key)))
    }

    /// The first 64 bits of the distance from a node to a key, which are quicker to read.
    #[inline]
    pub fn rough_distance(&self, node: NodeId, key: DhtKey) -> u64 {
        self.high[node.index()] ^ key.high
    }

    /// The bit at `index` of the distance from a node to a key.
    #[inline]
    pub fn differs_at(&self, node: NodeId, key: DhtKey, index: u32) -> bool {
        match index {
            ..64 => self.rough_distance(node, key) >> (63 - index) & 1 == 1,
            _ => (self.id(node) ^ key).bit(index),
        }
    }
}
