//! Random streams and distributions.
//!
//! Every stream is ChaCha8 (Bernstein, "ChaCha, a variant of Salsa20"), keyed by the seed, a
//! purpose and a group's name, with the node's position in its group as the stream number. What one
//! part of a model draws therefore never shifts what another gets, which is what pairs comparisons.
//! The samplers are our own, on `libm`, because those of `rand` change between versions and CPUs.

pub(crate) mod distribution;
mod law;
mod per_node;
#[cfg(test)]
mod tests;

use std::cell::Cell;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sha2::{Digest, Sha256};

pub use distribution::Distribution;
pub use per_node::PerNode;

use crate::{NodeId, Probability, Roster, Span};

/// See [`NodeStreams`].
const MOST_AT_HAND: usize = 1 << 16;

thread_local! {
    /// Streams are spread over every model, and a run has its thread to itself.
    static HAS_DRAWN: Cell<bool> = const { Cell::new(false) };
}

/// Does `work`, and says whether it drew anything that another seed could have drawn otherwise.
pub fn watching_draws<T>(work: impl FnOnce() -> T) -> (T, bool) {
    HAS_DRAWN.set(false);
    (work(), HAS_DRAWN.get())
}

/// The number from which every random draw of a run follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seed(pub u64);

impl Seed {
    /// The streams of one group for one purpose, such as `"churn"`.
    pub fn family(self, purpose: &str, group: &str) -> StreamFamily {
        let mut key = Sha256::new();
        key.update(self.0.to_le_bytes());
        key.update((purpose.len() as u64).to_le_bytes());
        key.update(purpose);
        key.update(group);
        StreamFamily(key.finalize().into())
    }

    /// The stream for a purpose that belongs to no node.
    pub fn stream(self, purpose: &str) -> Stream {
        self.family(purpose, "").stream(0)
    }
}

/// The streams that share a seed, a purpose and a group.
#[derive(Clone, Debug)]
pub struct StreamFamily([u8; 32]);

impl StreamFamily {
    /// The stream of the member at `index`, from its beginning.
    pub fn stream(&self, index: u64) -> Stream {
        let mut generator = ChaCha8Rng::from_seed(self.0);
        generator.set_stream(index);
        Stream(generator)
    }
}

/// One stream per node for one purpose.
#[derive(Debug)]
pub struct NodeStreams {
    roster: Roster,
    families: Vec<StreamFamily>,
    /// A generator takes 300 bytes, so a large run keeps only these, each in the place of its node's
    /// number modulo their count.
    at_hand: Vec<Option<Box<(NodeId, Stream)>>>,
    /// How far each of the others has come. It is empty if there are none.
    positions: Vec<u64>,
}

impl NodeStreams {
    /// The streams of every node of `roster`.
    pub fn new(seed: Seed, purpose: &str, roster: &Roster) -> Self {
        Self {
            roster: roster.clone(),
            families: roster
                .groups()
                .iter()
                .map(|group| seed.family(purpose, group.name()))
                .collect(),
            at_hand: vec![None; roster.node_count().min(MOST_AT_HAND)],
            positions: vec![
                0;
                if roster.node_count() > MOST_AT_HAND { roster.node_count() } else { 0 }
            ],
        }
    }

    /// The stream of `node`, where it left off.
    #[inline]
    pub fn of(&mut self, node: NodeId) -> &mut Stream {
        let place = node.index() % MOST_AT_HAND;
        if self.at_hand[place].as_ref().is_none_or(|held| held.0 != node) {
            self.fetch(node, place);
        }
        &mut self.at_hand[place].as_mut().expect("it was just fetched").1
    }

    #[inline(never)]
    fn fetch(&mut self, node: NodeId, place: usize) {
        let (group, position) = self.roster.locate(node);
        let mut stream = self.families[group].stream(position.into());
        if let Some(&words @ 1..) = self.positions.get(node.index()) {
            stream.0.set_word_pos(words.into());
        }
        match &mut self.at_hand[place] {
            Some(held) => {
                self.positions[held.0.index()] = held.1.0.get_word_pos() as u64;
                **held = (node, stream);
            }
            vacant => *vacant = Some(Box::new((node, stream))),
        }
    }
}

/// A reproducible sequence of random numbers.
#[derive(Clone, Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        HAS_DRAWN.set(true);
        self.0.next_u64()
    }

    /// Moves on as a draw would, for a choice that has only one `outcome`.
    fn foregone<T>(&mut self, outcome: T) -> T {
        self.0.next_u64();
        outcome
    }

    /// Fills `bytes` with random bits.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        HAS_DRAWN.set(true);
        self.0.fill_bytes(bytes);
    }

    /// Uniform between 0 and 1, and never either of them.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// Uniform over `0..bound`, without bias (Lemire, "Fast Random Integer Generation in an Interval").
    ///
    /// # Panics
    /// If `bound` is 0.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        assert!(bound > 0, "there is no number below 0");
        if bound == 1 {
            return self.foregone(0);
        }
        loop {
            let product = u128::from(self.bits()) * u128::from(bound);
            let low = product as u64;
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return (product >> 64) as u64;
            }
        }
    }

    /// A uniform index into `len` items. Panics if there are none.
    #[inline]
    pub fn index(&mut self, len: usize) -> usize {
        self.below(len as u64) as usize
    }

    /// A uniform time from 0 to just below `bound`.
    pub fn span_below(&mut self, bound: Span) -> Span {
        Span::from_nanos(self.below(bound.as_nanos()))
    }

    /// A uniform time from 0 to `most`, which keeps nodes that act on one event from colliding.
    pub fn jitter(&mut self, most: Span) -> Span {
        self.span_below(most + Span::from_nanos(1))
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: Probability) -> bool {
        match probability.get() {
            0.0 => self.foregone(false),
            1.0 => self.foregone(true),
            probability => self.unit() < probability,
        }
    }

    /// Exponential with this mean.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * libm::log(self.unit())
    }

    /// Normal with mean 0 and standard deviation 1.
    pub fn standard_normal(&mut self) -> f64 {
        law::normal_quantile(self.unit())
    }

    /// One of `items`, or `None` if there are none.
    pub fn choose<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        (!items.is_empty()).then(|| &items[self.index(items.len())])
    }

    /// Puts `items` in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.index(last + 1));
        }
    }
}
