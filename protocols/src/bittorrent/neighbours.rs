//! A peer's connections, and what it knows of the other end of each.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};

use peerwatt_core::network::TransferId;
use peerwatt_core::{NodeId, Rate, Time};
use rustc_hash::FxHashMap;

use super::choker::Slot;
use super::pieces::{Piece, PieceSet, Portion};
use super::throughput::Throughput;

/// One connection. It starts choked and not interested, both ways.
///
/// It fills one cache line, as a large swarm's time goes on fetching these for announcements.
#[derive(Debug)]
#[repr(align(64))]
pub struct Neighbour {
    /// What it has announced.
    pub pieces: PieceSet,
    /// A piece that it has and we lack. While there is one, we are interested.
    pub attraction: Option<Piece>,
    /// Whether its handshake has arrived.
    pub is_open: bool,
    pub serves_us: bool,
    pub is_interested: bool,
    /// Held while we do not choke it.
    pub slot: Option<Slot>,
    pub traffic: Box<Traffic>,
}

/// The payload of a connection.
#[derive(Debug, Default)]
pub struct Traffic {
    pub opened: Time,
    /// The rate by which it was last ranked.
    pub rate: Rate,
    /// Whether it had delivered nothing for too long by then.
    pub is_snubbing: bool,
    /// The last round in which it delivered anything, or when the connection began.
    pub last_delivery: Time,
    pub received: Throughput,
    pub sent: Throughput,
    /// The upload that is leaving now.
    pub sending: Option<(TransferId, Piece)>,
    /// Its requests that wait behind that.
    pub queue: VecDeque<Portion>,
}

/// The connections, as a slice. An index holds until the next removal.
#[derive(Debug, Default)]
pub struct Neighbours {
    indices: FxHashMap<NodeId, u32>,
    entries: Vec<Neighbour>,
    nodes: Vec<NodeId>,
}

impl Neighbours {
    #[inline]
    pub fn find(&self, node: NodeId) -> Option<usize> {
        self.indices.get(&node).map(|&index| index as usize)
    }

    /// The node of each connection, in the same order.
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    /// Begins a connection to a node that has none, for a file of this many pieces.
    pub fn add(&mut self, node: NodeId, pieces: u32, now: Time) -> usize {
        let index = self.entries.len();
        let earlier = self.indices.insert(node, index as u32);
        debug_assert_eq!(earlier, None, "two nodes have one connection");
        self.nodes.push(node);
        self.entries.push(Neighbour {
            pieces: PieceSet::none_of(pieces),
            attraction: None,
            is_open: false,
            serves_us: false,
            is_interested: false,
            slot: None,
            traffic: Box::new(Traffic { opened: now, last_delivery: now, ..Traffic::default() }),
        });
        index
    }

    /// Takes a connection out. The last one gets its index.
    pub fn remove(&mut self, index: usize) -> Neighbour {
        self.indices.remove(&self.nodes.swap_remove(index));
        if let Some(&moved) = self.nodes.get(index) {
            self.indices.insert(moved, index as u32);
        }
        self.entries.swap_remove(index)
    }
}

impl Deref for Neighbours {
    type Target = [Neighbour];

    #[inline]
    fn deref(&self) -> &[Neighbour] {
        &self.entries
    }
}

impl DerefMut for Neighbours {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Neighbour] {
        &mut self.entries
    }
}
