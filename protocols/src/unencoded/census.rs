//! Who has which block, and so which is the rarest.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use peerwatt_core::NodeId;
use peerwatt_core::protocol::{Coordinator, Hub, Outline};

use super::{Settings, Unencoded};
use crate::nearest::by_distance;
use crate::shared_file;

/// Knows every node's blocks.
pub struct Census {
    holdings: BTreeMap<NodeId, FixedBitSet>,
    /// For each block, how many nodes that are online have it.
    copies: Vec<u32>,
}

impl Coordinator<Unencoded> for Census {
    fn new(_: &Settings, outline: &Outline<'_>) -> Self {
        let file = shared_file(outline.task());
        let mut all = FixedBitSet::with_capacity(file.pieces() as usize);
        all.insert_range(..);
        Self {
            holdings: file.sources().iter().map(|&source| (source, all.clone())).collect(),
            copies: vec![0; all.len()],
        }
    }

    fn on_join(&mut self, _: &mut Hub<'_, Unencoded>, node: NodeId) {
        self.holdings
            .get(&node)
            .into_iter()
            .flat_map(FixedBitSet::ones)
            .for_each(|block| self.copies[block] += 1);
    }

    fn on_leave(&mut self, _: &mut Hub<'_, Unencoded>, node: NodeId) {
        self.holdings
            .get(&node)
            .into_iter()
            .flat_map(FixedBitSet::ones)
            .for_each(|block| self.copies[block] -= 1);
    }
}

impl Census {
    pub(super) fn add(&mut self, node: NodeId, block: u32) {
        let held = self
            .holdings
            .entry(node)
            .or_insert_with(|| FixedBitSet::with_capacity(self.copies.len()));
        held.insert(block as usize);
        self.copies[block as usize] += 1;
    }

    /// The rarest of the `wanted` blocks that has a nearest holder which is not busy, and that holder.
    pub(super) fn choose(
        &self,
        hub: &mut Hub<'_, Unencoded>,
        client: NodeId,
        mut wanted: FixedBitSet,
        is_busy: impl Fn(NodeId) -> bool,
    ) -> Option<(NodeId, u32)> {
        let mut holders = by_distance(hub, client, self.holdings.keys().copied());
        holders.sort_by_key(|&(hops, holder)| (hops, is_busy(holder)));
        let (mut rarest, mut fewest) = (Vec::new(), u32::MAX);
        for (_, holder) in holders {
            let held = &self.holdings[&holder];
            if !is_busy(holder) {
                for block in wanted.intersection(held) {
                    if self.copies[block] < fewest {
                        fewest = self.copies[block];
                        rarest.clear();
                    }
                    if self.copies[block] == fewest {
                        rarest.push((holder, block as u32));
                    }
                }
            }
            wanted.difference_with(held);
            if wanted.is_clear() {
                break;
            }
        }
        hub.random().choose(&rarest).copied()
    }
}
