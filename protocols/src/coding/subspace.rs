//! What a node holds of one generation: the span of the coded blocks that have reached it.
//!
//! A new row must be taken out of every other. That is put off until there are several, which are
//! then taken out in one pass. What is done with the rows meanwhile makes up for the delay, so every
//! result is that of plain Gauss-Jordan elimination.

use peerwatt_core::Stream;

use super::Kernel;
use super::field::MULTIPLIERS;
use super::kernels::Lines;

/// So many rows are taken out of the others together.
const BATCH: usize = 16;

/// A basis in reduced echelon form. A row is a coefficient vector and then any payload.
pub struct Subspace {
    kernel: Kernel,
    blocks: usize,
    width: usize,
    /// One row after another, as they came, each filled up to whole lines. With no payload, those of
    /// a whole space are not kept.
    rows: Lines,
    /// For each row, the column in which it has a 1, and all others a 0 once it is settled.
    pivots: Vec<usize>,
    /// How many rows are settled. The rest have been taken only out of each other.
    settled: usize,
    /// The first column that is no settled row's pivot. Before it a row has only its own 1, so row
    /// operations start on its line, which saves two thirds of the work.
    first_free: usize,
    is_pivot: Vec<bool>,
}

impl Subspace {
    /// Nothing of a generation of `blocks` blocks, each with `payload` real bytes.
    pub fn empty(kernel: Kernel, blocks: usize, payload: usize) -> Self {
        let (rows, pivots, settled, first_free, is_pivot) = Default::default();
        Self {
            kernel,
            blocks,
            width: blocks + payload,
            rows,
            pivots,
            settled,
            first_free,
            is_pivot,
        }
    }

    /// The whole generation. `fill` writes the payload of each block.
    pub fn whole(
        kernel: Kernel,
        blocks: usize,
        payload: usize,
        mut fill: impl FnMut(usize, &mut [u8]),
    ) -> Self {
        let mut whole = Self {
            pivots: (0..blocks).collect(),
            settled: blocks,
            first_free: blocks,
            ..Self::empty(kernel, blocks, payload)
        };
        if payload > 0 {
            let stride = whole.stride();
            whole.rows.grow_to(blocks * stride);
            for (block, row) in whole.rows.chunks_exact_mut(stride).enumerate() {
                row[block] = 1;
                fill(block, &mut row[blocks..whole.width]);
            }
        }
        whole
    }

    /// How many independent blocks it holds.
    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    /// How many more it needs to decode.
    pub fn missing(&self) -> usize {
        self.blocks - self.rank()
    }

    fn stride(&self) -> usize {
        self.width.next_multiple_of(Lines::SIZE)
    }

    /// The column at which row operations start.
    fn start(&self) -> usize {
        if self.rows.is_empty() {
            self.stride()
        } else {
            self.first_free / Lines::SIZE * Lines::SIZE
        }
    }

    /// The sum of `base` and the settled rows times their factors, with multiples of the other rows
    /// that make its entries at their pivots those of `entries`.
    fn sum(&self, base: &[u8], factors: &[u8], entries: impl Iterator<Item = u8>) -> Lines {
        let (start, stride, mut sum) = (self.start(), self.stride(), Lines::default());
        sum.grow_to(stride);
        sum[..base.len()].copy_from_slice(base);
        let mut rows = self.rows.chunks_exact(stride).map(|row| &row[start..]);
        if start < stride {
            self.kernel.add_combination(&mut sum[start..], &mut rows, factors);
        }
        for (&pivot, &factor) in self.pivots.iter().zip(factors).filter(|it| *it.0 < start) {
            sum[pivot] ^= factor;
        }
        let (recent, mut factors) = (&self.pivots[self.settled..], [0; BATCH]);
        for ((factor, &pivot), entry) in factors.iter_mut().zip(recent).zip(entries) {
            *factor = sum[pivot] ^ entry;
        }
        self.kernel.add_combination(&mut sum[start..], rows, &factors[..recent.len()]);
        sum
    }

    /// Takes in a coded block, and says whether it was innovative.
    pub fn insert(&mut self, coded: &[u8]) -> bool {
        if self.missing() == 0 {
            return false;
        }
        let factors: Vec<u8> = self.pivots[..self.settled].iter().map(|&at| coded[at]).collect();
        let residue = self.sum(coded, &factors, std::iter::repeat(0));
        let Some(pivot) = residue[..self.blocks].iter().position(|&entry| entry != 0) else {
            return false;
        };

        let (stride, rank, start) = (self.stride(), self.rank(), pivot / Lines::SIZE * Lines::SIZE);
        self.rows.grow_to((rank + 1) * stride);
        let (old, new) = self.rows.split_at_mut(rank * stride);
        let inverse = MULTIPLIERS[usize::from(residue[pivot])].inverse;
        self.kernel.add_multiple(&mut new[start..], &residue[start..], inverse);
        for row in old.chunks_exact_mut(stride).skip(self.settled) {
            let factor = row[pivot];
            self.kernel.add_multiple(&mut row[start..], &new[start..], factor);
        }
        self.pivots.push(pivot);
        if self.missing() == 0 && self.width == self.blocks {
            (self.rows, self.settled) = (Lines::default(), self.blocks);
        } else if self.missing() == 0 || self.rank() == self.settled + BATCH {
            self.settle();
        }
        true
    }

    /// Takes the recent rows out of the settled ones.
    fn settle(&mut self) {
        let (start, stride, pivots) = (self.start(), self.stride(), &self.pivots[self.settled..]);
        let (settled, recent) = self.rows.split_at_mut(self.settled * stride);
        let mut factors = [0; BATCH];
        for row in settled.chunks_exact_mut(stride) {
            factors.iter_mut().zip(pivots).for_each(|(factor, &pivot)| *factor = row[pivot]);
            let recent = recent.chunks_exact(stride).map(|row| &row[start..]);
            self.kernel.add_combination(&mut row[start..], recent, &factors[..pivots.len()]);
        }
        self.is_pivot.resize(self.blocks, false);
        pivots.iter().for_each(|&pivot| self.is_pivot[pivot] = true);
        self.first_free += self.is_pivot[self.first_free..].iter().take_while(|&&it| it).count();
        self.settled = self.rank();
    }

    /// The coded block that has these factors for the rows.
    pub fn combine(&self, factors: &[u8]) -> Vec<u8> {
        let (of_settled, of_recent) = factors.split_at(self.settled);
        self.sum(&[], of_settled, of_recent.iter().copied())[..self.width].to_vec()
    }

    /// A uniform draw from all that it holds but the zero vector. It must hold something.
    pub fn recode(&self, random: &mut Stream) -> Vec<u8> {
        assert!(self.rank() > 0, "there is nothing to combine");
        let mut factors = vec![0; self.rank()];
        while factors.iter().all(|&factor| factor == 0) {
            random.fill(&mut factors);
        }
        self.combine(&factors)
    }

    /// The number and payload of each block, once all are decoded and if payload is carried.
    pub fn decoded(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let rows = self.rows.chunks_exact(self.stride()).filter(|_| self.missing() == 0);
        self.pivots.iter().copied().zip(rows.map(|row| &row[self.blocks..self.width]))
    }
}
