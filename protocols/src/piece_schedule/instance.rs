//! The possession matrix, and how many pieces each peer can move in a cycle.

use crate::bittorrent::pieces::{Piece, PieceSet};

/// A row of the matrix, counted from 0.
pub type Peer = usize;

/// One piece on its way from one peer to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transfer {
    pub from: Peer,
    pub to: Peer,
    pub piece: Piece,
}

/// What a peer holds, and how many pieces it can send and receive in a cycle.
#[derive(Clone, Debug)]
pub struct Row {
    pub held: PieceSet,
    pub send: u32,
    pub receive: u32,
}

impl Row {
    /// How many pieces the peer lacks.
    pub fn demand(&self) -> u32 {
        self.held.total() - self.held.len()
    }
}

/// All that a planner knows.
#[derive(Clone, Debug)]
pub struct Instance {
    rows: Vec<Row>,
    /// By piece, how many peers lack it.
    lackers: Vec<u32>,
}

impl Instance {
    /// There must be at least one row.
    pub fn new(rows: Vec<Row>) -> Self {
        let mut lackers = vec![rows.len() as u32; rows[0].held.total() as usize];
        rows.iter().flat_map(|row| row.held.iter()).for_each(|piece| lackers[piece as usize] -= 1);
        Self { rows, lackers }
    }

    /// The instance of only these peers, numbered anew in this order.
    pub fn among(&self, peers: &[Peer]) -> Self {
        Self::new(peers.iter().map(|&peer| self.rows[peer].clone()).collect())
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// By piece, how many peers lack it: the more, the rarer.
    pub fn lackers(&self) -> &[u32] {
        &self.lackers
    }

    pub fn is_full(&self) -> bool {
        self.rows.iter().all(|row| row.held.is_full())
    }

    /// The receiver must lack the piece.
    pub fn deliver(&mut self, transfer: Transfer) {
        self.rows[transfer.to].held.insert(transfer.piece);
        self.lackers[transfer.piece as usize] -= 1;
    }
}
