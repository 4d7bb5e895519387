//! What a node holds of one generation: the span of the coded blocks that have reached it.

use peerwatt_core::Stream;

use super::Kernel;
use super::field::MULTIPLIERS;

/// A basis in reduced echelon form. A row is a coefficient vector and then any payload.
pub struct Subspace {
    kernel: Kernel,
    blocks: usize,
    width: usize,
    /// One row after another, as they came. With no payload, those of a whole space are not kept.
    rows: Vec<u8>,
    /// For each row, the column in which it has a 1 and all the others a 0.
    pivots: Vec<usize>,
    /// The first column that is no pivot. Before it a row has only its own 1, so row operations
    /// start here, which saves two thirds of the work.
    first_free: usize,
    is_pivot: Vec<bool>,
}

impl Subspace {
    /// Nothing of a generation of `blocks` blocks, each with `payload` real bytes.
    pub fn empty(kernel: Kernel, blocks: usize, payload: usize) -> Self {
        let (rows, pivots, is_pivot) = Default::default();
        Self { kernel, blocks, width: blocks + payload, rows, pivots, first_free: 0, is_pivot }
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
            first_free: blocks,
            ..Self::empty(kernel, blocks, payload)
        };
        if payload > 0 {
            whole.rows = vec![0; blocks * whole.width];
            for (block, row) in whole.rows.chunks_exact_mut(whole.width).enumerate() {
                row[block] = 1;
                fill(block, &mut row[blocks..]);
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

    /// Adds to `target` each row times its factor.
    fn add_rows(&self, target: &mut [u8], factors: &[u8]) {
        let start = self.first_free;
        for (row, &factor) in self.rows.chunks_exact(self.width).zip(factors) {
            self.kernel.add_multiple(&mut target[start..], &row[start..], factor);
        }
        for (&pivot, &factor) in
            self.pivots.iter().zip(factors).filter(|&(&pivot, _)| pivot < start)
        {
            target[pivot] ^= factor;
        }
    }

    /// Takes in a coded block, and says whether it was innovative.
    pub fn insert(&mut self, coded: &[u8]) -> bool {
        if self.missing() == 0 {
            return false;
        }
        let mut residue = coded.to_vec();
        let factors: Vec<u8> = self.pivots.iter().map(|&pivot| coded[pivot]).collect();
        self.add_rows(&mut residue, &factors);
        let Some(pivot) = residue[..self.blocks].iter().position(|&entry| entry != 0) else {
            return false;
        };

        let mut new = vec![0; self.width];
        self.kernel.add_multiple(
            &mut new[pivot..],
            &residue[pivot..],
            MULTIPLIERS[usize::from(residue[pivot])].inverse,
        );
        for row in self.rows.chunks_exact_mut(self.width) {
            let factor = row[pivot];
            self.kernel.add_multiple(&mut row[pivot..], &new[pivot..], factor);
        }
        self.rows.extend(new);
        self.pivots.push(pivot);
        self.is_pivot.resize(self.blocks, false);
        self.is_pivot[pivot] = true;
        self.first_free +=
            self.is_pivot[self.first_free..].iter().take_while(|&&is_pivot| is_pivot).count();
        if self.missing() == 0 && self.width == self.blocks {
            self.rows = Vec::new();
        }
        true
    }

    /// The coded block that has these factors for the rows.
    pub fn combine(&self, factors: &[u8]) -> Vec<u8> {
        let mut coded = vec![0; self.width];
        self.add_rows(&mut coded, factors);
        coded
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
        let rows = self.rows.chunks_exact(self.width).filter(|_| self.missing() == 0);
        self.pivots.iter().copied().zip(rows.map(|row| &row[self.blocks..]))
    }
}
