//! The memory of a peer that cannot store the file, in slots of one piece.
//!
//! Pieces in the upload buffer stay, and are the only ones announced. The others, in the download
//! buffer, stay until the host frees them. A piece takes its slot when it is first requested.

use super::pieces::{Piece, PieceSet};

/// Which pieces fill the upload buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filling {
    /// The first to be complete.
    FirstCome,
    /// Those that were fetched for it.
    Chosen,
}

#[derive(Debug)]
pub struct Memory {
    slots: u32,
    upload_slots: u32,
    filling: Filling,
    /// The pieces that have a slot.
    held: PieceSet,
    announced: PieceSet,
    /// Incomplete pieces that were chosen for the upload buffer.
    earmarked: Vec<Piece>,
    /// How many pieces have been complete here.
    fetched: u32,
    most_held: u32,
    most_in_transit: u32,
}

impl Memory {
    /// Empty buffers, for a file of this many pieces.
    pub fn new(pieces: u32, upload_slots: u32, download_slots: u32, filling: Filling) -> Self {
        Self {
            slots: upload_slots.saturating_add(download_slots),
            upload_slots,
            filling,
            held: PieceSet::none_of(pieces),
            announced: PieceSet::none_of(pieces),
            earmarked: Vec::new(),
            fetched: 0,
            most_held: 0,
            most_in_transit: 0,
        }
    }

    pub fn upload_slots(&self) -> u32 {
        self.upload_slots
    }

    pub fn download_slots(&self) -> u32 {
        self.slots - self.upload_slots
    }

    pub fn announced(&self) -> &PieceSet {
        &self.announced
    }

    pub fn fetched(&self) -> u32 {
        self.fetched
    }

    pub fn holds(&self, piece: Piece) -> bool {
        self.held.contains(piece)
    }

    /// The most slots that were ever in use.
    pub fn most_held(&self) -> u32 {
        self.most_held
    }

    fn kept(&self) -> u32 {
        self.announced.len() + self.earmarked.len() as u32
    }

    fn in_transit(&self) -> u32 {
        self.held.len().saturating_sub(self.upload_slots)
    }

    /// The most slots of the download buffer that were in use since the last call.
    pub fn take_download_peak(&mut self) -> u32 {
        let now = self.in_transit();
        std::mem::replace(&mut self.most_in_transit, now)
    }

    /// Moves a slot from the download buffer to the upload buffer.
    pub fn grow_upload_buffer(&mut self) {
        self.upload_slots += 1;
    }

    /// Whether the next piece is to be chosen for the upload buffer.
    pub fn needs_earmark(&self) -> bool {
        self.filling == Filling::Chosen && self.kept() < self.upload_slots
    }

    /// Gives a piece a slot unless it has one, and says whether it has one now.
    pub(super) fn admit(&mut self, piece: Piece) -> bool {
        if self.held.len() < self.slots {
            self.held.insert(piece);
            self.most_held = self.most_held.max(self.held.len());
            self.most_in_transit = self.most_in_transit.max(self.in_transit());
        }
        self.holds(piece)
    }

    pub(super) fn earmark(&mut self, piece: Piece) {
        if !self.earmarked.contains(&piece) {
            self.earmarked.push(piece);
        }
    }

    pub(super) fn complete(&mut self, piece: Piece) {
        self.fetched += 1;
        let was_earmarked = self.earmarked.extract_if(.., |other| *other == piece).count() > 0;
        if was_earmarked || self.filling == Filling::FirstCome && self.kept() < self.upload_slots {
            self.announced.insert(piece);
        }
    }

    /// Empties a piece's slot, unless the piece has been announced.
    pub fn free(&mut self, piece: Piece) {
        if !self.announced.contains(piece) {
            self.held.remove(piece);
            self.earmarked.retain(|&other| other != piece);
        }
    }
}
