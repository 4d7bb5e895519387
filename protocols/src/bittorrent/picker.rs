//! What a peer has of the file, and which piece it asks for next: a started one, else a random one
//! while it has too few to trade, else the rarest.

use peerwatt_core::{Bytes, Stream};
use smallvec::{SmallVec, smallvec};

use super::availability::Availability;
use super::memory::Memory;
use super::pieces::any_piece;
use super::pieces::{Bitfield, Piece, PieceSet, Portion, pieces_in};
use super::settings::Settings;

/// Parts of one piece, in order.
pub type Portions = SmallVec<[Portion; 2]>;

/// An incomplete piece of which something has arrived, or only a part is requested.
#[derive(Debug)]
struct Started {
    whole: Portion,
    missing: Portions,
}

#[derive(Debug)]
pub struct Picker {
    owned: PieceSet,
    pub availability: Availability,
    /// The missing pieces that may have blocks for which no neighbour is being asked.
    unrequested: PieceSet,
    /// The oldest first.
    started: Vec<Started>,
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
        self.started.retain(|started| missing.contains(started.whole.piece));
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

    pub fn resumable(&self, offered: Bitfield<'_>) -> Option<Piece> {
        let mut started = self.started.iter().map(|started| started.whole.piece);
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

    /// False if the piece's slot of memory has been given up.
    pub fn can_store(&self, piece: Piece) -> bool {
        self.memory.as_ref().is_none_or(|memory| self.owned.contains(piece) || memory.holds(piece))
    }

    fn place_of(&self, piece: Piece) -> Option<usize> {
        self.started.iter().position(|started| started.whole.piece == piece)
    }

    fn start(&mut self, whole: Portion) -> usize {
        self.place_of(whole.piece).unwrap_or_else(|| {
            self.started.push(Started { whole, missing: smallvec![whole] });
            self.started.len() - 1
        })
    }

    /// Lets a missing piece be picked again, of which a part is still requested.
    pub fn share(&mut self, whole: Portion) {
        self.unrequested.insert(whole.piece);
        self.start(whole);
    }

    /// Lets a missing piece be picked again, of which nothing is requested.
    pub fn release(&mut self, piece: Piece) {
        debug_assert!(!self.owned.contains(piece));
        self.unrequested.insert(piece);
        self.started.retain(|it| it.whole.piece != piece || it.missing[..] != [it.whole]);
        if self.place_of(piece).is_none()
            && let Some(memory) = &mut self.memory
        {
            memory.free(piece);
        }
    }

    /// What has yet to arrive of a portion.
    pub fn missing(&self, portion: Portion) -> Portions {
        match self.place_of(portion.piece) {
            Some(place) => {
                self.started[place].missing.iter().filter_map(|it| it.overlap(portion)).collect()
            }
            None if self.owned.contains(portion.piece) => Portions::new(),
            None => smallvec![portion],
        }
    }

    /// Notes that a portion of a `whole` piece has arrived, and returns how much of it is new.
    pub fn store(&mut self, portion: Portion, whole: Portion) -> Bytes {
        let gain = self.missing(portion).iter().fold(Bytes::ZERO, |sum, new| sum + new.size());
        if gain == Bytes::ZERO {
            return gain;
        }
        let place = self.start(whole);
        let missing = &mut self.started[place].missing;
        *missing = missing.iter().flat_map(|it| it.without(portion)).collect();
        if missing.is_empty() {
            self.started.remove(place);
            self.unrequested.remove(whole.piece);
            self.owned.insert(whole.piece);
            if let Some(memory) = &mut self.memory {
                memory.complete(whole.piece);
            }
        }
        gain
    }
}
