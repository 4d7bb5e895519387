//! How many neighbours have each piece that we lack.
//!
//! The counters are bit-sliced: 64 pieces share a few adjacent words, one for each binary digit. An
//! announcement thus touches one cache line, and the rarest of 64 pieces are found in as many steps
//! as a counter has digits.

use peerwatt_core::Stream;

use super::pieces::{Bitfield, Piece, any_piece, locate, words_for};

#[derive(Debug)]
pub struct Availability {
    /// For each word of a [`Bitfield`], its counters' digits from the lowest up.
    planes: Box<[u64]>,
    digits: usize,
    /// Scratch space: the rarest candidates found in each word.
    ties: Vec<u64>,
}

impl Availability {
    /// Counters, all zero, that can reach `most_holders`.
    pub fn new(pieces: u32, most_holders: usize) -> Self {
        let digits = most_holders.ilog2() as usize + 1;
        let planes = vec![0; words_for(pieces) * digits].into();
        Self { planes, digits, ties: Vec::new() }
    }

    #[inline]
    pub fn add_piece(&mut self, piece: Piece) {
        let (word, bit) = locate(piece);
        self.increment(word, bit);
    }

    pub fn add(&mut self, pieces: Bitfield<'_>) {
        pieces.words().enumerate().for_each(|(word, bits)| self.increment(word, bits));
    }

    pub fn subtract_piece(&mut self, piece: Piece) {
        let (word, bit) = locate(piece);
        self.decrement(word, bit);
    }

    pub fn subtract(&mut self, pieces: Bitfield<'_>) {
        pieces.words().enumerate().for_each(|(word, bits)| self.decrement(word, bits));
    }

    fn decrement(&mut self, word: usize, mut borrow: u64) {
        for plane in &mut self.planes[word * self.digits..][..self.digits] {
            *plane ^= borrow;
            borrow &= *plane;
        }
        debug_assert_eq!(borrow, 0, "a piece lost a holder that it did not have");
    }

    #[inline]
    fn increment(&mut self, word: usize, mut carry: u64) {
        for plane in &mut self.planes[word * self.digits..][..self.digits] {
            *plane ^= carry;
            carry &= !*plane;
        }
        debug_assert_eq!(carry, 0, "a piece has more holders than there can be neighbours");
    }

    /// One of the `candidates`, given as a set's words, that has the fewest holders. Ties are even.
    pub fn rarest(
        &mut self,
        candidates: impl Iterator<Item = u64>,
        random: &mut Stream,
    ) -> Option<Piece> {
        self.ties.clear();
        self.ties.extend(candidates);
        if self.ties.iter().all(|&word| word == 0) {
            return None;
        }
        // From the highest digit down, keep those with a 0 there, if there are any.
        for digit in (0..self.digits).rev() {
            let zeros = || self.planes.chunks_exact(self.digits).map(|planes| !planes[digit]);
            if self.ties.iter().zip(zeros()).any(|(ties, zeros)| ties & zeros != 0) {
                self.ties.iter_mut().zip(zeros()).for_each(|(ties, zeros)| *ties &= zeros);
            }
        }
        any_piece(self.ties.iter().copied(), random)
    }
}
