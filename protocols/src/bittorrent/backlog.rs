//! Announcements that a peer has heard and not yet filed.
//!
//! Nine messages in ten announce a piece, and most call for no answer. Filing each as it comes
//! costs a chain of cache misses, so they wait here, inside the peer, until it next has to decide
//! something. The peer behaves exactly as if it had filed them at once.

use peerwatt_core::NodeId;

use super::pieces::Piece;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Backlog {
    /// A bit for each node, by its number modulo 256, whose announcement may call for an answer.
    watched: [u64; 4],
    len: usize,
    heard: [(NodeId, Piece); Self::ROOM],
}

fn watch_bit(node: NodeId) -> (usize, u64) {
    (node.index() / 64 % 4, 1 << (node.get() % 64))
}

impl Backlog {
    /// The most announcements that can wait.
    pub const ROOM: usize = 27;

    pub fn new() -> Self {
        Self { watched: [0; 4], len: 0, heard: [(NodeId::new(0), 0); Self::ROOM] }
    }

    /// From now on, this neighbour's announcements are not held back.
    pub fn watch(&mut self, node: NodeId) {
        let (word, bit) = watch_bit(node);
        self.watched[word] |= bit;
    }

    /// Watches these neighbours and no others.
    pub fn watch_only(&mut self, nodes: impl Iterator<Item = NodeId>) {
        self.watched = [0; 4];
        nodes.for_each(|node| self.watch(node));
    }

    /// Holds an announcement back if it can wait and there is room, and says whether it did.
    #[inline]
    pub fn hold(&mut self, from: NodeId, piece: Piece) -> bool {
        let (word, bit) = watch_bit(from);
        let can_wait = self.watched[word] & bit == 0 && self.len < Self::ROOM;
        if can_wait {
            self.heard[self.len] = (from, piece);
            self.len += 1;
        }
        can_wait
    }

    pub fn drain(&mut self) -> &[(NodeId, Piece)] {
        &self.heard[..std::mem::take(&mut self.len)]
    }
}
