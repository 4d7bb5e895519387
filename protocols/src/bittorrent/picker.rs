//! What a peer has of the file, and which piece it asks for next: a started one, else a random one
//! while it has too few to trade, else the rarest.

use peerwatt_core::{Bytes, Stream};

use super::availability::{Availability, any_piece};
use super::pieces::{Bitfield, Piece, PieceSet, Portion};
use super::settings::Settings;

#[derive(Debug)]
pub struct Picker {
    owned: PieceSet,
    pub availability: Availability,
    /// The missing pieces that no neighbour is being asked for.
    unrequested: PieceSet,
    /// The incomplete pieces of which something has arrived, oldest first.
    started: Vec<Portion>,
    random_first: u32,
}

impl Picker {
    /// The picker of a peer that has nothing.
    pub fn empty(settings: &Settings, pieces: u32) -> Self {
        Self {
            owned: PieceSet::none_of(pieces),
            availability: Availability::new(pieces, settings.max_neighbours()),
            unrequested: PieceSet::all_of(pieces),
            started: Vec::new(),
            random_first: settings.random_first,
        }
    }

    /// The picker of a peer that has everything.
    pub fn full(settings: &Settings, pieces: u32) -> Self {
        let mut picker = Self::empty(settings, pieces);
        std::mem::swap(&mut picker.owned, &mut picker.unrequested);
        picker
    }

    #[inline]
    pub fn owned(&self) -> &PieceSet {
        &self.owned
    }

    pub fn has_requested_all(&self) -> bool {
        self.unrequested.is_empty()
    }

    /// Chooses among the `offered` pieces, and reserves the choice until it is released or complete.
    pub fn pick(&mut self, offered: Bitfield<'_>, random: &mut Stream) -> Option<Piece> {
        let mut started = self.started.iter().map(|portion| portion.piece);
        let candidates = offered.words().zip(self.unrequested.bits().words()).map(|(a, b)| a & b);
        let piece = match started.find(|&p| self.unrequested.contains(p) && offered.contains(p)) {
            Some(piece) => piece,
            None if self.owned.len() < self.random_first => any_piece(candidates, random)?,
            None => self.availability.rarest(candidates, random)?,
        };
        self.unrequested.remove(piece);
        Some(piece)
    }

    /// Lets a missing piece be picked again.
    pub fn release(&mut self, piece: Piece) {
        debug_assert!(!self.owned.contains(piece));
        self.unrequested.insert(piece);
    }

    /// What has yet to arrive of a missing piece.
    pub fn rest_of(&self, piece: Piece) -> Portion {
        let started = self.started.iter().find(|portion| portion.piece == piece);
        started.copied().unwrap_or(Portion { piece, offset: Bytes::ZERO })
    }

    /// Notes that a piece of `size` has arrived up to `reached`, and returns how much of it is new.
    pub fn store(&mut self, piece: Piece, reached: Bytes, size: Bytes) -> Bytes {
        let held = self.rest_of(piece).offset;
        if self.owned.contains(piece) || reached <= held {
            return Bytes::ZERO;
        }
        if reached == size {
            self.started.retain(|portion| portion.piece != piece);
            self.unrequested.remove(piece);
            self.owned.insert(piece);
        } else if let Some(rest) = self.started.iter_mut().find(|rest| rest.piece == piece) {
            rest.offset = reached;
        } else {
            self.started.push(Portion { piece, offset: reached });
        }
        reached - held
    }
}
