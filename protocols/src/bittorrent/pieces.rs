//! Pieces, sets of them, and parts of one.

use std::iter::Copied;
use std::{fmt, slice};

use peerwatt_core::task::SharedFile;
use peerwatt_core::{Bytes, Stream};

/// A piece's number, counted from 0.
pub type Piece = u32;

/// Adjacent blocks of one piece: what a request asks for and a transfer carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Portion {
    pub piece: Piece,
    pub offset: Bytes,
    pub end: Bytes,
}

impl Portion {
    pub fn whole(file: &SharedFile, piece: Piece) -> Self {
        Self { piece, offset: Bytes::ZERO, end: file.piece_size(piece) }
    }

    pub fn size(self) -> Bytes {
        self.end - self.offset
    }

    /// What the two have in common, if anything.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let (offset, end) = (self.offset.max(other.offset), self.end.min(other.end));
        (self.piece == other.piece && offset < end).then_some(Self { offset, end, ..self })
    }

    /// What is left without `other`, in order.
    pub fn without(self, other: Self) -> impl Iterator<Item = Self> {
        let Self { offset, end, .. } =
            self.overlap(other).unwrap_or(Self { offset: self.end, ..self });
        [Self { end: offset, ..self }, Self { offset: end, ..self }]
            .into_iter()
            .filter(|it| it.offset < it.end)
    }
}

/// The word of a [`PieceSet`] that holds a piece, and its bit there.
#[inline]
pub fn locate(piece: Piece) -> (usize, u64) {
    ((piece / u64::BITS) as usize, 1 << (piece % u64::BITS))
}

/// The piece of the `n`th set bit among `words`, counted from 0.
pub fn nth_piece(words: impl Iterator<Item = u64>, mut n: u32) -> Option<Piece> {
    for (index, mut word) in words.enumerate().filter(|&(_, word)| word != 0) {
        if n < word.count_ones() {
            (0..n).for_each(|_| word &= word - 1);
            return Some(index as u32 * u64::BITS + word.trailing_zeros());
        }
        n -= word.count_ones();
    }
    None
}

/// A uniform choice from a set's words.
pub fn any_piece(words: impl Iterator<Item = u64> + Clone, random: &mut Stream) -> Option<Piece> {
    let count: u32 = words.clone().map(u64::count_ones).sum();
    (count > 0).then(|| random.below(count.into()) as u32).and_then(|n| nth_piece(words, n))
}

/// The pieces of the set bits among `words`, in order.
pub fn pieces_in(words: impl Iterator<Item = u64>) -> impl Iterator<Item = Piece> {
    words.zip(0..).flat_map(|(word, index): (u64, u32)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| index * u64::BITS + rest.trailing_zeros())
    })
}

/// The words that a set needs for a file of this many pieces.
pub fn words_for(pieces: u32) -> usize {
    pieces.div_ceil(u64::BITS) as usize
}

/// A view of a set of pieces, with a bit for each.
#[derive(Clone, Copy)]
pub struct Bitfield<'a>(pub &'a [u64]);

impl<'a> Bitfield<'a> {
    pub fn words(self) -> Copied<slice::Iter<'a, u64>> {
        self.0.iter().copied()
    }

    #[inline]
    pub fn contains(self, piece: Piece) -> bool {
        let (word, bit) = locate(piece);
        self.0[word] & bit != 0
    }

    /// The first piece of this set that is not in `other`.
    pub fn first_not_in(self, other: Self) -> Option<Piece> {
        nth_piece(self.words().zip(other.words()).map(|(own, others)| own & !others), 0)
    }
}

/// Some of a file's pieces.
#[derive(Clone, PartialEq, Eq)]
pub struct PieceSet {
    words: Box<[u64]>,
    len: u32,
    total: u32,
}

impl PieceSet {
    pub fn none_of(total: u32) -> Self {
        Self { words: vec![0; words_for(total)].into(), len: 0, total }
    }

    pub fn all_of(total: u32) -> Self {
        let word = |first: u32| u64::MAX >> (u64::BITS - (total - first).min(u64::BITS));
        Self {
            words: (0..total).step_by(u64::BITS as usize).map(word).collect(),
            len: total,
            total,
        }
    }

    /// Those of a file's `total` pieces that `belong`.
    pub fn matching(total: u32, belong: impl Fn(Piece) -> bool) -> Self {
        let mut set = Self::none_of(total);
        (0..total).filter(|&piece| belong(piece)).for_each(|piece| set.insert(piece));
        set
    }

    pub fn iter(&self) -> impl Iterator<Item = Piece> {
        pieces_in(self.bits().words())
    }

    /// The size of the set as a bitfield on the wire.
    pub fn wire_size(&self) -> Bytes {
        Bytes::new(self.total.div_ceil(8).into())
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    /// How many pieces the file has.
    pub fn total(&self) -> u32 {
        self.total
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn is_full(&self) -> bool {
        self.len == self.total
    }

    #[inline]
    pub fn bits(&self) -> Bitfield<'_> {
        Bitfield(&self.words)
    }

    #[inline]
    pub fn contains(&self, piece: Piece) -> bool {
        self.bits().contains(piece)
    }

    pub fn insert(&mut self, piece: Piece) {
        let (word, bit) = locate(piece);
        self.len += u32::from(!self.contains(piece));
        self.words[word] |= bit;
    }

    pub fn remove(&mut self, piece: Piece) {
        let (word, bit) = locate(piece);
        self.len -= u32::from(self.contains(piece));
        self.words[word] &= !bit;
    }
}

/// Short, as it appears in traces.
impl fmt::Debug for PieceSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} pieces", self.len, self.total)
    }
}
