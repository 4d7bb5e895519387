//! The kernel joined to a network: what protocols and workloads act through.

use std::collections::BTreeSet;

use super::Kernel;
use crate::NodeId;
use crate::network::{MulticastGroup, Network, NetworkIo};

pub(crate) struct Engine {
    pub(crate) kernel: Kernel,
    pub(crate) network: Box<dyn Network>,
    memberships: BTreeSet<(NodeId, MulticastGroup)>,
}

impl Engine {
    pub(super) fn new(kernel: Kernel, network: Box<dyn Network>) -> Self {
        Self { kernel, network, memberships: BTreeSet::new() }
    }

    #[inline]
    pub(super) fn with_network<R>(
        &mut self,
        call: impl FnOnce(&mut dyn Network, &mut NetworkIo<'_>) -> R,
    ) -> R {
        call(self.network.as_mut(), &mut NetworkIo(&mut self.kernel))
    }

    pub(crate) fn hops(&mut self, from: NodeId, to: NodeId) -> Option<u32> {
        if from == to { Some(0) } else { self.network.hops(self.kernel.now, from, to) }
    }

    pub(crate) fn has_path(&mut self, from: NodeId, to: NodeId) -> bool {
        from == to || self.network.has_path(self.kernel.now, from, to)
    }

    pub(crate) fn join_group(&mut self, node: NodeId, group: MulticastGroup, is_new: bool) {
        if self.kernel.lives[node.index()].can_talk() && self.memberships.insert((node, group)) {
            self.with_network(|network, io| {
                if is_new {
                    network.open_group(io, node, group)
                } else {
                    network.join_group(io, node, group)
                }
            });
        }
    }

    pub(crate) fn leave_group(&mut self, node: NodeId, group: MulticastGroup) {
        if self.memberships.remove(&(node, group)) {
            self.with_network(|network, io| network.leave_group(io, node, group));
        }
    }

    pub(super) fn is_member(&self, node: NodeId, group: MulticastGroup) -> bool {
        self.memberships.contains(&(node, group))
    }

    pub(super) fn leave_all_groups(&mut self, node: NodeId) {
        let all = (node, MulticastGroup(0))..=(node, MulticastGroup(u64::MAX));
        while let Some(&(_, group)) = self.memberships.range(all.clone()).next() {
            self.leave_group(node, group);
        }
    }
}
