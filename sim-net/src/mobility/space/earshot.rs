//! Who senses a node's signal. A plane keeps the answer for as long as it cannot change.

use peerwatt_core::{NodeId, Time};

/// The other nodes within a node's sense range.
#[derive(Clone, Debug, Default)]
pub struct Earshot {
    /// Those near enough to receive, ascending, and then the others, ascending.
    nodes: Vec<NodeId>,
    in_range: usize,
    /// Before this time, all of them and the node itself keep to their legs.
    pub(crate) steady_until: Time,
}

impl Earshot {
    pub(super) fn fill(&mut self, in_range: &[NodeId], faint: &[NodeId], steady_until: Time) {
        self.nodes.clear();
        self.nodes.extend_from_slice(in_range);
        self.nodes.extend_from_slice(faint);
        (self.in_range, self.steady_until) = (in_range.len(), steady_until);
    }

    /// Becomes a copy of `other`, in the memory that it has.
    #[inline]
    pub(crate) fn copy(&mut self, other: &Self) {
        self.nodes.clone_from(&other.nodes);
        (self.in_range, self.steady_until) = (other.in_range, other.steady_until);
    }

    pub(crate) fn retain(&mut self, keeps: impl Fn(NodeId) -> bool) {
        self.in_range = self.in_range().iter().filter(|&&node| keeps(node)).count();
        self.nodes.retain(|&node| keeps(node));
    }

    /// Those in range, and then the faint.
    #[inline]
    pub fn all(&self) -> &[NodeId] {
        &self.nodes
    }

    /// Those near enough to receive, ascending.
    #[inline]
    pub fn in_range(&self) -> &[NodeId] {
        &self.nodes[..self.in_range]
    }

    /// Those that only sense it, ascending.
    #[inline]
    pub fn faint(&self) -> &[NodeId] {
        &self.nodes[self.in_range..]
    }
}
