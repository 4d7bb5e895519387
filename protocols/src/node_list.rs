//! A set of nodes from which one can be drawn at random.

use std::ops::Deref;

use peerwatt_core::NodeId;

/// As a slice, its order depends only on what was added and removed.
#[derive(Debug)]
pub struct NodeList {
    nodes: Vec<NodeId>,
    /// Where each node of the run is listed.
    places: Vec<Option<u32>>,
}

impl NodeList {
    /// An empty list, for a run with this many nodes.
    pub fn new(node_count: usize) -> Self {
        Self { nodes: Vec::new(), places: vec![None; node_count] }
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.places[node.index()].is_some()
    }

    pub fn add(&mut self, node: NodeId) {
        if !self.has(node) {
            self.places[node.index()] = Some(self.nodes.len() as u32);
            self.nodes.push(node);
        }
    }

    pub fn remove(&mut self, node: NodeId) {
        if let Some(place) = self.places[node.index()].take() {
            self.nodes.swap_remove(place as usize);
            if let Some(moved) = self.nodes.get(place as usize) {
                self.places[moved.index()] = Some(place);
            }
        }
    }
}

impl Deref for NodeList {
    type Target = [NodeId];

    fn deref(&self) -> &[NodeId] {
        &self.nodes
    }
}
