//! Who has which block, and so which is the rarest.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use peerwatt_core::protocol::{Coordinator, Hub, Outline};
use peerwatt_core::{NodeId, Stream};

use super::{Settings, Unencoded};
use crate::bittorrent::pieces::any_piece;
use crate::nearest::blocks::plain_blocks;
use crate::nearest::{Failures, hops_to_holder};

/// With more holders than this, a choice does not begin by ranking them all.
const FEW_HOLDERS: usize = 256;
/// How many blocks are then tried one by one, and how many holders of each.
const TRIES: usize = 8;

/// A holder's demotion, its hops, and whether it is busy. The least is the best.
type Rank = (u32, u32, bool);
const BEST: Rank = (0, 1, false);

/// The client that a choice is for.
trait Client {
    /// `None` for a holder that is away or out of reach.
    fn rank(&mut self, holder: NodeId) -> Option<Rank>;

    fn random(&mut self) -> &mut Stream;

    /// The best first, with ties drawn at random.
    fn in_order(&mut self, holders: impl Iterator<Item = NodeId>) -> Vec<(Rank, NodeId)> {
        let mut found: Vec<_> = holders.filter_map(|it| Some((self.rank(it)?, it))).collect();
        self.random().shuffle(&mut found);
        found.sort_by_key(|&(rank, _)| rank);
        found
    }
}

struct Asker<'a, 'b, F> {
    hub: &'a mut Hub<'b, Unencoded>,
    node: NodeId,
    failures: &'a Failures,
    is_busy: F,
}

impl<F: Fn(NodeId) -> bool> Client for Asker<'_, '_, F> {
    fn rank(&mut self, holder: NodeId) -> Option<Rank> {
        let hops = hops_to_holder(self.hub, self.node, holder)?;
        Some((self.failures.demotion(holder, self.hub.now()), hops, (self.is_busy)(holder)))
    }

    fn random(&mut self) -> &mut Stream {
        self.hub.random()
    }
}

/// One member of a set, at random.
fn any_of(set: &FixedBitSet, random: &mut Stream) -> Option<usize> {
    // `any_piece` takes words of 64 bits, and the set's are a `usize` each.
    let words = set.as_slice().chunks((u64::BITS / usize::BITS) as usize);
    let words = words.map(|parts| {
        parts.iter().rfold(0, |word: u64, &part| word.unbounded_shl(usize::BITS) | part as u64)
    });
    any_piece(words, random).map(|it| it as usize)
}

/// Knows every node's blocks.
pub struct Census {
    holdings: BTreeMap<NodeId, FixedBitSet>,
    /// The same by block, once there are more than a few holders.
    holders: Vec<FixedBitSet>,
    copies: Copies,
}

/// How many nodes that are online have each block.
struct Copies {
    of_block: Vec<u32>,
    /// For each count, its blocks and how many they are. A file in frames has too many blocks to go
    /// through them one by one for each request.
    blocks_with: BTreeMap<u32, (FixedBitSet, usize)>,
}

impl Copies {
    fn change(&mut self, block: usize, by: i32) {
        let (old, blocks) = (self.of_block[block], self.of_block.len());
        let (set, size) = self.blocks_with.get_mut(&old).expect("each block is under its count");
        set.remove(block);
        *size -= 1;
        if *size == 0 {
            self.blocks_with.remove(&old);
        }
        let new = old.saturating_add_signed(by);
        self.of_block[block] = new;
        let (set, size) =
            self.blocks_with.entry(new).or_insert_with(|| (FixedBitSet::with_capacity(blocks), 0));
        set.insert(block);
        *size += 1;
    }

    /// The rarest among `blocks`, if there are any.
    fn rarest(&self, mut blocks: FixedBitSet) -> Option<FixedBitSet> {
        let (rarest, _) = self.blocks_with.values().find(|(set, _)| !set.is_disjoint(&blocks))?;
        blocks.intersect_with(rarest);
        Some(blocks)
    }
}

impl Coordinator<Unencoded> for Census {
    fn new(_: &Settings, outline: &Outline<'_>) -> Self {
        let file = plain_blocks(outline.task());
        Self::of(file.pieces() as usize, file.sources())
    }

    fn on_join(&mut self, _: &mut Hub<'_, Unencoded>, node: NodeId) {
        self.count_copies_of(node, 1);
    }

    fn on_leave(&mut self, _: &mut Hub<'_, Unencoded>, node: NodeId) {
        self.count_copies_of(node, -1);
    }
}

impl Census {
    fn of(blocks: usize, sources: &[NodeId]) -> Self {
        let mut all = FixedBitSet::with_capacity(blocks);
        all.insert_range(..);
        Self {
            holdings: sources.iter().map(|&source| (source, all.clone())).collect(),
            holders: Vec::new(),
            copies: Copies { of_block: vec![0; blocks], blocks_with: [(0, (all, blocks))].into() },
        }
    }

    fn count_copies_of(&mut self, node: NodeId, change: i32) {
        for block in self.holdings.get(&node).into_iter().flat_map(FixedBitSet::ones) {
            self.copies.change(block, change);
        }
    }

    pub(super) fn add(&mut self, node: NodeId, block: u32) {
        let blocks = self.copies.of_block.len();
        let held = self.holdings.entry(node).or_insert_with(|| FixedBitSet::with_capacity(blocks));
        held.insert(block as usize);
        self.copies.change(block as usize, 1);
        if let Some(holders) = self.holders.get_mut(block as usize) {
            holders.grow_and_insert(node.index());
        } else if self.holdings.len() > FEW_HOLDERS {
            self.holders = vec![FixedBitSet::new(); blocks];
            for (node, held) in &self.holdings {
                held.ones().for_each(|block| self.holders[block].grow_and_insert(node.index()));
            }
        }
    }

    /// The rarest of the `wanted` blocks that has a nearest holder which is not busy, and that holder.
    pub(super) fn choose(
        &self,
        hub: &mut Hub<'_, Unencoded>,
        node: NodeId,
        wanted: FixedBitSet,
        failures: &Failures,
        is_busy: impl Fn(NodeId) -> bool,
    ) -> Option<(NodeId, u32)> {
        self.choose_by_block(&mut Asker { hub, node, failures, is_busy }, wanted)
    }

    /// Draws one of the rarest blocks, and strikes it off if it cannot be had. Each outcome is as
    /// likely as under [`Census::choose_by_holder`], which takes over if that goes on for long.
    fn choose_by_block(
        &self,
        client: &mut impl Client,
        mut wanted: FixedBitSet,
    ) -> Option<(NodeId, u32)> {
        for _ in 0..if self.holders.is_empty() { 0 } else { TRIES } {
            let mut alike = self.copies.rarest(wanted.clone())?;
            let block = any_of(&alike, client.random())?;
            let (holders, node) = (&self.holders[block], |index| NodeId::new(index as u32));
            for _ in 0..TRIES.min(self.copies.of_block[block] as usize) {
                let holder = node(any_of(holders, client.random())?);
                if client.rank(holder) == Some(BEST) {
                    return Some((holder, block as u32));
                }
            }
            let ranked = client.in_order(holders.ones().map(node));
            if let Some(&((_, _, false), holder)) = ranked.first() {
                return Some((holder, block as u32));
            }
            wanted.remove(block);
            // A block that is as rare, and that all of them have, has no other holder.
            if ranked.len() == self.copies.of_block[block] as usize {
                ranked.iter().for_each(|(_, holder)| alike.intersect_with(&self.holdings[holder]));
                wanted.difference_with(&alike);
            }
        }
        self.choose_by_holder(client, wanted)
    }

    fn choose_by_holder(
        &self,
        client: &mut impl Client,
        mut wanted: FixedBitSet,
    ) -> Option<(NodeId, u32)> {
        let holders = client.in_order(self.holdings.keys().copied());
        let mut offered = FixedBitSet::with_capacity(wanted.len());
        for &((_, _, is_busy), holder) in &holders {
            let held = &self.holdings[&holder];
            if !is_busy {
                let words = wanted.as_slice().iter().zip(held.as_slice());
                for (offered, (wanted, held)) in offered.as_mut_slice().iter_mut().zip(words) {
                    *offered |= wanted & held;
                }
            }
            wanted.difference_with(held);
            if wanted.is_clear() {
                break;
            }
        }
        let block = any_of(&self.copies.rarest(offered)?, client.random())?;
        let (_, holder) =
            holders.into_iter().find(|(_, holder)| self.holdings[holder].contains(block))?;
        Some((holder, block as u32))
    }
}

#[cfg(test)]
mod tests {
    use peerwatt_core::Seed;

    use super::*;

    struct Table(Vec<Option<Rank>>, Stream);

    impl Client for Table {
        fn rank(&mut self, holder: NodeId) -> Option<Rank> {
            self.0[holder.index()]
        }

        fn random(&mut self) -> &mut Stream {
            &mut self.1
        }
    }

    /// The many hold only the last block, which is not wanted. A few share the others.
    #[test]
    fn both_ways_of_choosing_give_each_outcome_as_often() {
        const DRAWS: usize = 1000;
        let mut with_a_choice = 0;
        for seed in 0..12 {
            let (mut census, mut random) = (Census::of(21, &[]), Seed(seed).stream("test"));
            (6..=FEW_HOLDERS as u32 + 6).for_each(|node| census.add(NodeId::new(node), 20));
            for (node, block) in (0..6).flat_map(|node| (0..20).map(move |block| (node, block))) {
                if random.index(3) == 0 {
                    census.add(NodeId::new(node), block);
                }
            }
            let kinds = [Some(BEST), Some(BEST), Some((0, 1, true)), Some((0, 2, false)), None];
            let mut ranks: Vec<_> = (0..6).map(|_| kinds[random.index(5)]).collect();
            ranks.resize(FEW_HOLDERS + 7, None);
            let (mut client, mut counts) = (Table(ranks, random), BTreeMap::<_, [f64; 2]>::new());
            let wanted = FixedBitSet::with_capacity_and_blocks(21, [(1 << 20) - 1]);
            for _ in 0..DRAWS {
                counts.entry(census.choose_by_block(&mut client, wanted.clone())).or_default()
                    [0] += 1.0;
                counts.entry(census.choose_by_holder(&mut client, wanted.clone())).or_default()
                    [1] += 1.0;
            }
            let agree = |[one, other]: &[f64; 2]| (one - other).abs() < 4.0 * (one + other).sqrt();
            assert!(counts.values().all(agree), "seed {seed}: {counts:?}");
            with_a_choice += usize::from(counts.len() > 2);
        }
        assert!(with_a_choice > 3);
    }
}
