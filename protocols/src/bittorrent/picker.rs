//! What a peer has of the file, and which piece it asks for next: a started one, else a random one
//! while it has too few to trade, else the rarest.

use peerwatt_core::{Bytes, Stream};

use super::availability::{Availability, any_piece};
use super::memory::Memory;
use super::pieces::{Bitfield, Piece, PieceSet, Portion, pieces_in};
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
    /// `None` for a peer that can store the whole file.
    pub memory: Option<Box<Memory>>,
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
            memory: None,
        }
    }

    /// The picker of a peer that has everything.
    pub fn full(settings: &Settings, pieces: u32) -> Self {
        let mut picker = Self::empty(settings, pieces);
        std::mem::swap(&mut picker.owned, &mut picker.unrequested);
        picker
    }

    /// The pieces that need not be fetched. A peer with a [`Memory`] holds only some of them.
    #[inline]
    pub fn owned(&self) -> &PieceSet {
        &self.owned
    }

    /// The pieces that others are told of.
    #[inline]
    pub fn announced(&self) -> &PieceSet {
        self.memory.as_ref().map_or(&self.owned, |memory| memory.announced())
    }

    /// From now on, just these pieces are missing. None may be requested.
    pub fn aim_at(&mut self, missing: PieceSet) {
        if let Some(memory) = &mut self.memory {
            let dropped = |&piece: &Piece| !self.owned.contains(piece) && !missing.contains(piece);
            (0..missing.total()).filter(dropped).for_each(|piece| memory.free(piece));
        }
        self.started.retain(|portion| missing.contains(portion.piece));
        self.owned = PieceSet::matching(missing.total(), |piece| !missing.contains(piece));
        self.unrequested = missing;
    }

    pub fn has_requested_all(&self) -> bool {
        self.unrequested.is_empty()
    }

    /// Chooses among the `offered` pieces, and reserves the choice until it is released or complete.
    pub fn pick(&mut self, offered: Bitfield<'_>, random: &mut Stream) -> Option<Piece> {
        let candidates = offered.words().zip(self.unrequested.bits().words()).map(|(a, b)| a & b);
        let fetched = self.memory.as_ref().map_or(self.owned.len(), |memory| memory.fetched());
        let piece = match self.resumable(offered) {
            Some(piece) => piece,
            None if fetched < self.random_first => any_piece(candidates, random)?,
            None => self.availability.rarest(candidates, random)?,
        };
        self.reserve(piece).then_some(piece)
    }

    /// As [`Picker::pick`], for a free slot of the upload buffer: the piece with the fewest `holders`.
    pub fn pick_to_keep(
        &mut self,
        offered: Bitfield<'_>,
        holders: impl Fn(Piece) -> usize,
        random: &mut Stream,
    ) -> Option<Piece> {
        if self.resumable(offered).is_some() {
            return self.pick(offered, random);
        }
        let words = offered.words().zip(self.unrequested.bits().words()).map(|(a, b)| a & b);
        let mut ranked: Vec<_> = pieces_in(words).map(|piece| (holders(piece), piece)).collect();
        let fewest = ranked.iter().min()?.0;
        ranked.retain(|&(holders, _)| holders == fewest);
        let piece = random.choose(&ranked)?.1;
        self.reserve(piece).then_some(())?;
        self.memory.as_mut()?.earmark(piece);
        Some(piece)
    }

    fn resumable(&self, offered: Bitfield<'_>) -> Option<Piece> {
        let mut started = self.started.iter().map(|portion| portion.piece);
        started.find(|&piece| self.unrequested.contains(piece) && offered.contains(piece))
    }

    /// Fails if there is no memory for the piece.
    fn reserve(&mut self, piece: Piece) -> bool {
        let fits = self.memory.as_mut().is_none_or(|memory| memory.admit(piece));
        if fits {
            self.unrequested.remove(piece);
        }
        fits
    }

    /// False if the piece's slot of memory has been given up, or was with blocks before these.
    pub fn can_store(&self, Portion { piece, offset }: Portion) -> bool {
        self.memory.as_ref().is_none_or(|memory| {
            self.owned.contains(piece)
                || memory.holds(piece) && offset <= self.rest_of(piece).offset
        })
    }

    /// Lets a missing piece be picked again.
    pub fn release(&mut self, piece: Piece) {
        debug_assert!(!self.owned.contains(piece));
        self.unrequested.insert(piece);
        if let Some(memory) = &mut self.memory
            && self.started.iter().all(|portion| portion.piece != piece)
        {
            memory.free(piece);
        }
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
            if let Some(memory) = &mut self.memory {
                memory.complete(piece);
            }
        } else if let Some(rest) = self.started.iter_mut().find(|rest| rest.piece == piece) {
            rest.offset = reached;
        } else {
            self.started.push(Portion { piece, offset: reached });
        }
        reached - held
    }
}
