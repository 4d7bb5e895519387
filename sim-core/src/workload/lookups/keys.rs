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
}

/// Short cuts that rest on how a [`KeySpace`] is stored.
#[doc(hidden)]
pub trait RoughDistance {
    /// The first 64 bits of the distance from a node to a key.
    fn rough_distance(&self, node: NodeId, key: DhtKey) -> u64;

    /// The bit at `index` of the distance from a node to a key.
    fn differs_at(&self, node: NodeId, key: DhtKey, index: u32) -> bool;
}

impl RoughDistance for KeySpace {
    #[inline]
    fn rough_distance(&self, node: NodeId, key: DhtKey) -> u64 {
        self.high[node.index()] ^ key.high
    }

    #[inline]
    fn differs_at(&self, node: NodeId, key: DhtKey, index: u32) -> bool {
        match index {
            ..64 => self.rough_distance(node, key) >> (63 - index) & 1 == 1,
            _ => (self.id(node) ^ key).bit(index),
        }
    }
}

/// Nodes in the order of their ids, in which those that share a prefix are adjacent.
#[derive(Debug)]
pub struct SortedNodes {
    nodes: Vec<NodeId>,
    /// For the subtrees near the root, in a binary heap's order from 1: how many of the nodes have a 0
    /// as their next bit.
    zeros: Vec<u32>,
}

/// The nodes of a [`SortedNodes`] whose ids begin with the same `depth` bits.
#[derive(Clone, Copy, Debug)]
pub struct Subtree<'a> {
    nodes: &'a [NodeId],
    depth: u32,
    zeros: &'a [u32],
    /// Its place in `zeros`, if it has one.
    place: usize,
}

impl SortedNodes {
    /// Sorts these nodes.
    pub fn new(space: &KeySpace, nodes: impl Iterator<Item = NodeId>) -> Self {
        let mut sorted: Vec<_> = nodes.map(|node| (space.id(node), node)).collect();
        sorted.sort_unstable();
        let levels = sorted.len().max(1).ilog2();
        let mut zeros = vec![0; 1 << levels];
        for depth in 0..levels {
            for (id, _) in sorted.iter().filter(|(id, _)| !id.bit(depth)) {
                zeros[1 << depth | (id.high >> 1 >> (63 - depth)) as usize] += 1;
            }
        }
        Self { nodes: sorted.into_iter().map(|(_, node)| node).collect(), zeros }
    }

    /// All of them.
    pub fn root(&self) -> Subtree<'_> {
        Subtree { nodes: &self.nodes, depth: 0, zeros: &self.zeros, place: 1 }
    }
}

impl Subtree<'_> {
    /// How many nodes it has.
    pub fn count(self) -> usize {
        self.nodes.len()
    }

    /// The node at this place among them.
    #[inline]
    pub fn node(self, place: usize) -> NodeId {
        self.nodes[place]
    }

    /// The half whose next bit is that of `key`, then the other. `None` if no bit is left.
    #[inline]
    pub fn split(self, space: &KeySpace, key: DhtKey) -> Option<[Self; 2]> {
        let depth = Some(self.depth).filter(|&depth| depth < DhtKey::BITS)?;
        let middle = match self.zeros.get(self.place) {
            Some(&zeros) => zeros as usize,
            None => {
                self.nodes.partition_point(|&it| !space.differs_at(it, DhtKey::default(), depth))
            }
        };
        let halves: [_; 2] = self.nodes.split_at(middle).into();
        let half = |bit: bool| Self {
            nodes: halves[usize::from(bit)],
            depth: depth + 1,
            zeros: self.zeros,
            place: self.place.saturating_mul(2) | usize::from(bit),
        };
        Some([half(key.bit(depth)), half(!key.bit(depth))])
    }

    /// Adds the nodes that `count`, the closest to `key` first, until `closest` has `wanted`.
    pub fn closest(
        self,
        (space, key): (&KeySpace, DhtKey),
        count: &impl Fn(NodeId) -> bool,
        wanted: usize,
        closest: &mut Vec<NodeId>,
    ) {
        if closest.len() >= wanted {
            return;
        }
        match (self.count() > 1).then(|| self.split(space, key)).flatten() {
            Some(halves) => {
                halves.iter().for_each(|it| it.closest((space, key), count, wanted, closest))
            }
            None => closest.extend(self.nodes.iter().copied().filter(|&node| count(node))),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded_cases;

    #[test]
    fn distance_is_the_whole_xor() {
        let small = |last| DhtKey::from_words([0, 0, 0, 0, last]);
        let distances = [0b1000, 0b1111, 0b0010, 0b0101].map(|id| small(id) ^ small(0b1010));
        assert_eq!(distances, [2, 5, 8, 15].map(small));
        assert!(distances.is_sorted() && small(u32::MAX) < DhtKey::from_words([0, 0, 0, 1, 0]));
        assert_eq!([0, 1, 2].map(|last| small(last).leading_zeros()), [160, 159, 158]);
    }

    /// Words are often equal, so that every one of them gets to decide.
    fn any_key() -> impl Strategy<Value = [u32; 5]> {
        proptest::array::uniform5(prop_oneof![4 => Just(0), 1 => 0..4_u32, 1 => any::<u32>()])
    }

    proptest! {
        #![proptest_config(seeded_cases!(300))]

        #[test]
        fn the_closest_nodes_are_those_of_a_plain_sort(
            ids in proptest::collection::btree_set(any_key(), 1..40), key in any_key(), wanted in 1..9_usize,
        ) {
            let ids = Vec::from_iter(ids.into_iter().rev());
            let space = KeySpace::new(ids.iter().copied().map(DhtKey::from_words));
            let nodes = (0..ids.len() as u32).map(NodeId::new);
            let counts = |node: NodeId| node.get() % 3 != 1;
            let mut plain: Vec<_> = nodes.clone().filter(|&node| counts(node)).collect();
            plain.sort_by_key(|node| [0, 1, 2, 3, 4].map(|word| ids[node.index()][word] ^ key[word]));
            let (key, mut closest) = (DhtKey::from_words(key), Vec::new());
            prop_assert!(plain.is_sorted_by(|&a, &b| space.compare(key, a, b).is_lt()));
            plain.truncate(wanted);
            SortedNodes::new(&space, nodes).root().closest((&space, key), &counts, wanted, &mut closest);
            prop_assert_eq!(closest, plain);
        }
    }
}
