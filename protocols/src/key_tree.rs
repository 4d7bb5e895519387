//! Finds the nodes whose ids are closest to a key, in the binary tree that their ids form.

use peerwatt_core::task::{DhtKey, KeySpace};
use peerwatt_core::{NodeId, prefetch};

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
                zeros[1 << depth | (u64::from(id.words()[0]) >> (32 - depth)) as usize] += 1;
            }
        }
        Self { nodes: sorted.into_iter().map(|(_, node)| node).collect(), zeros }
    }

    /// All of them, from the first at or after `key` once around the ring.
    pub fn clockwise_from(&self, space: &KeySpace, key: DhtKey) -> impl Iterator<Item = NodeId> {
        let (before, after) =
            self.nodes.split_at(self.nodes.partition_point(|&it| space.id(it) < key));
        after.iter().chain(before).copied()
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
        // The subtrees four levels down are side by side.
        self.zeros
            .get(self.place.saturating_mul(16)..)
            .and_then(|it| it.get(..16))
            .into_iter()
            .for_each(prefetch);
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
    use peerwatt_core::testing::seeded_cases;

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
