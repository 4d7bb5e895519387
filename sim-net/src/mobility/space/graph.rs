//! Who is in range of whom.

use peerwatt_core::NodeId;

/// An undirected graph that counts its changes.
pub(super) struct Graph {
    /// Each node's neighbours, ascending.
    neighbours: Vec<Vec<NodeId>>,
    /// How often an edge was added or removed.
    pub(super) changes: u64,
}

impl Graph {
    pub(super) fn new(nodes: usize) -> Self {
        Self { neighbours: vec![Vec::new(); nodes], changes: 0 }
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()]
    }

    /// Adds or removes an edge, unless it is so already.
    pub(super) fn set(&mut self, one: NodeId, other: NodeId, joined: bool) {
        for (node, neighbour) in [(one, other), (other, one)] {
            let list = &mut self.neighbours[node.index()];
            match (list.binary_search(&neighbour), joined) {
                (Err(place), true) => list.insert(place, neighbour),
                (Ok(place), false) => drop(list.remove(place)),
                _ => return,
            }
        }
        self.changes += 1;
    }

    /// Makes `wanted`, which is ascending, the neighbours of `node`.
    pub(super) fn replace(&mut self, node: NodeId, wanted: &[NodeId]) {
        // The first `same` of both lists agree, and each step mends the first difference.
        let mut same = 0;
        loop {
            match (self.of(node).get(same).copied(), wanted.get(same).copied()) {
                (None, None) => return,
                (had, new) if had == new => same += 1,
                (Some(had), new) if new.is_none_or(|new| had < new) => self.set(node, had, false),
                _ => self.set(node, wanted[same], true),
            }
        }
    }
}
