//! What a node holds, what it is done with, and what it drops when it is full.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use peerwatt_core::task::Request;
use peerwatt_core::{Bytes, Problem, Stream, Time, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::workloads::messages::{MessagesPlan, Post};

/// Which message makes way for another.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DropPolicy {
    /// The one that the node has held for longest.
    #[default]
    ReceivedFirst,
    /// The one that it got last.
    ReceivedLast,
    /// The one that was created first, and so has the least time to live.
    Oldest,
    /// The one that was created last.
    Youngest,
    /// The one that frees the most room.
    Largest,
    /// The one that the node has passed on most often.
    MostForwarded,
    /// Any one, at random.
    Random,
}

/// The settings that all four protocols have.
#[derive(Clone, Copy, Debug)]
pub struct Storage {
    pub buffer: Option<Bytes>,
    pub drop: Option<DropPolicy>,
    pub receipts: bool,
}

impl Storage {
    pub fn check(self, plan: &MessagesPlan) -> Result<(), Problem> {
        require(
            self.buffer != Some(Bytes::ZERO),
            "buffer",
            "a node must be able to hold something",
        )?;
        let cause = "with no `buffer`, nothing is ever dropped";
        require(self.buffer.is_some() || self.drop.is_none(), "drop", cause)?;
        let cause = "a receipt says that a message's one receiver has it, so it needs `to: one`";
        require(!self.receipts || plan.is_unicast(), "receipts", cause)
    }

    pub fn fits(self, size: Bytes) -> bool {
        self.buffer.is_none_or(|buffer| size <= buffer)
    }
}

/// A message that a node holds.
#[derive(Clone, Copy, Debug)]
pub struct Bundle {
    pub request: Request,
    pub post: Post,
    /// How many copies this one stands for.
    pub copies: u32,
    pub forwarded: u32,
}

impl Bundle {
    pub fn new(request: Request, post: Post, copies: u32) -> Self {
        Self { request, post, copies, forwarded: 0 }
    }
}

/// The number of a message that has reached its receiver, and when that message expires.
pub type Settled = (usize, Time);

/// Where in a buffer the bundles are that one neighbour may want.
#[derive(Debug, Default)]
pub struct Wanted {
    pub places: Vec<usize>,
    /// How many bundles the buffer had when that was worked out, and its count of removals.
    seen: usize,
    removals: u64,
}

#[derive(Debug, Default)]
pub struct Buffer {
    /// In the order in which they came.
    bundles: Vec<Bundle>,
    /// Their numbers, which are quicker to go through.
    numbers: Vec<u32>,
    /// How often they have changed places.
    removals: u64,
    used: Bytes,
    /// The messages that the node never takes again: those delivered to it, or that it has a receipt for.
    settled: Vec<Settled>,
    is_settled: FixedBitSet,
    /// Those, and the ones that it holds.
    unwanted: FixedBitSet,
    /// Nothing expires before this.
    next_expiry: Time,
}

impl Buffer {
    pub fn bundles(&self) -> &[Bundle] {
        &self.bundles
    }

    /// Brings up to date the list of the bundles that are not `unwanted`, a set which only grows.
    pub fn list_wanted(&self, unwanted: &FixedBitSet, wanted: &mut Wanted) {
        if wanted.removals != self.removals {
            *wanted = Wanted { removals: self.removals, ..Wanted::default() };
        }
        wanted.places.extend(wanted.seen..self.numbers.len());
        wanted.seen = self.numbers.len();
        wanted.places.retain(|&place| !unwanted.contains(self.numbers[place] as usize));
    }

    fn place_of(&self, number: usize) -> Option<usize> {
        self.numbers.iter().rposition(|&it| it as usize == number)
    }

    pub fn settled(&self) -> &[Settled] {
        &self.settled
    }

    pub fn unwanted(&self) -> &FixedBitSet {
        &self.unwanted
    }

    pub fn get_mut(&mut self, number: usize) -> Option<&mut Bundle> {
        self.place_of(number).map(|place| &mut self.bundles[place])
    }

    pub fn insert(&mut self, bundle: Bundle) {
        self.used += bundle.post.size;
        self.next_expiry = self.next_expiry.min(bundle.post.expires);
        self.unwanted.grow_and_insert(bundle.post.number);
        self.bundles.push(bundle);
        self.numbers.push(bundle.post.number as u32);
    }

    /// Returns whether that is news.
    pub fn settle(&mut self, number: usize, expires: Time) -> bool {
        let is_news = !self.is_settled.contains(number);
        if is_news {
            self.is_settled.grow_and_insert(number);
            self.unwanted.grow_and_insert(number);
            self.next_expiry = self.next_expiry.min(expires);
            self.settled.push((number, expires));
        }
        is_news
    }

    pub fn remove(&mut self, number: usize) -> Option<Bundle> {
        let place = self.place_of(number)?;
        self.numbers.remove(place);
        self.removals += 1;
        let bundle = self.bundles.remove(place);
        self.used = self.used - bundle.post.size;
        self.unwanted.set(number, self.is_settled.contains(number));
        Some(bundle)
    }

    pub fn expire(&mut self, now: Time) {
        if now >= self.next_expiry {
            self.bundles.retain(|bundle| bundle.post.expires > now);
            self.numbers = self.bundles.iter().map(|it| it.post.number as u32).collect();
            self.removals += 1;
            self.settled.retain(|&(_, expires)| expires > now);
            self.used = self.bundles.iter().fold(Bytes::ZERO, |sum, bundle| sum + bundle.post.size);
            let ends = self.bundles.iter().map(|bundle| bundle.post.expires);
            self.next_expiry =
                ends.chain(self.settled.iter().map(|it| it.1)).fold(Time::NEVER, Time::min);
        }
    }

    /// Drops one message, other than those that are `kept`, if there is no room for `more`.
    pub fn drop_for(
        &mut self,
        more: Bytes,
        storage: Storage,
        kept: [Option<usize>; 2],
        random: &mut Stream,
    ) -> Option<Bundle> {
        if storage.fits(self.used + more) {
            return None;
        }
        let mut spare = self.bundles.iter().filter(|it| !kept.contains(&Some(it.post.number)));
        let victim = match storage.drop.unwrap_or_default() {
            DropPolicy::ReceivedFirst => spare.next(),
            DropPolicy::ReceivedLast => spare.next_back(),
            DropPolicy::Oldest => spare.min_by_key(|it| it.post.number),
            DropPolicy::Youngest => spare.max_by_key(|it| it.post.number),
            DropPolicy::Largest => spare.min_by_key(|it| Reverse(it.post.size)),
            DropPolicy::MostForwarded => spare.min_by_key(|it| Reverse(it.forwarded)),
            DropPolicy::Random => random.choose(&Vec::from_iter(spare)).copied(),
        };
        self.remove(victim?.post.number)
    }
}
