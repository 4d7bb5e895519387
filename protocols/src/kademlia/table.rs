//! A routing table, as in BEP 5.
//!
//! Only the bucket that covers the owner's id splits. So bucket i holds the contacts that share
//! exactly i leading bits with the owner, and the last holds all that share more.
//!
//! The time at which a contact was last heard is kept in whole seconds.

use std::ops::Range;

use peerwatt_core::task::{DhtKey, KeySpace};
use peerwatt_core::{NodeId, Span, Stream, Time};
use smallvec::SmallVec;

use super::places::{Place, Places};
use super::settings::Settings;

/// Up to `k` nodes.
pub type Contacts = SmallVec<[NodeId; 8]>;

/// What a table needs to know, and does not store.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub settings: &'a Settings,
    pub space: &'a KeySpace,
    pub me: NodeId,
    pub now: Time,
}

/// What a table would do with a node that it does not have, if that answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// Add it, or split and think again.
    Room,
    /// Add it if a questionable contact of this bucket turns out to be bad.
    Contested(usize),
    /// Nothing.
    None,
}

/// `k` places for each bucket.
#[derive(Debug, Default)]
pub struct Table(Places);

impl View<'_> {
    #[inline]
    fn second(self) -> u64 {
        self.now.as_nanos() / 1_000_000_000
    }

    /// Those last heard before this second have been silent for `span`.
    #[inline]
    fn horizon(self, span: Span) -> u64 {
        (self.second() + 1).saturating_sub(span.as_nanos().div_ceil(1_000_000_000))
    }

    /// True of a vacant place too.
    #[inline]
    fn is_bad(self, place: Place) -> bool {
        place.failures() >= self.settings.failures
    }
}

/// Moves the `count` closest to `key` to the front.
fn keep_closest(nodes: &mut [NodeId], count: usize, space: &KeySpace, key: DhtKey) {
    let (mut distances, mut kept) = ([u64::MAX; 8], 0);
    if nodes.len() > distances.len() {
        return nodes.sort_by_cached_key(|&it| space.id(it) ^ key);
    }
    distances.iter_mut().zip(&*nodes).for_each(|(it, &node)| *it = space.rough_distance(node, key));
    // Counting the closer ones takes no branch that cannot be predicted, as sorting does.
    for (index, &distance) in distances[..nodes.len()].iter().enumerate() {
        let closer: usize = distances.iter().map(|&other| usize::from(other < distance)).sum();
        nodes.swap(kept, index);
        kept += usize::from(closer < count);
    }
    if kept > count {
        nodes[..kept].sort_unstable_by(|&a, &b| space.compare(key, a, b));
    }
}

impl Table {
    /// One empty bucket.
    pub fn new(view: View<'_>) -> Self {
        Self::filled(view, &[(Contacts::new(), view.now + view.settings.refresh)])
    }

    /// Buckets of contacts that have just been heard, each with when it is due to be refreshed.
    pub fn filled(view: View<'_>, buckets: &[(Contacts, Time)]) -> Self {
        let (k, second) = (view.settings.k, view.second());
        let mut places = Places::new(buckets.len(), k, view.space.node_count());
        for (bucket, (nodes, due)) in buckets.iter().enumerate() {
            (bucket * k..).zip(nodes).for_each(|(index, &node)| places.set(index, node, 0, second));
            places.set_due(bucket, *due);
        }
        Self(places)
    }

    #[inline]
    pub fn bucket_count(&self) -> usize {
        self.0.buckets()
    }

    /// The contacts that are not bad.
    pub fn contacts(&self, settings: &Settings) -> impl Iterator<Item = NodeId> {
        let places = self.0.run(0, self.0.count()).map(|(_, place)| place);
        places.filter(|it| it.failures() < settings.failures).map(|it| self.0.node(it))
    }

    /// Whether `node` is a contact that is not bad.
    pub fn lists(&self, view: View<'_>, node: NodeId) -> bool {
        self.find(view, self.bucket_of(view, node), node).is_some()
    }

    /// The place of a contact that is not bad.
    #[inline]
    fn find(&self, view: View<'_>, bucket: usize, node: NodeId) -> Option<(usize, Place)> {
        self.bucket(view, bucket).find(|&(_, it)| self.0.node(it) == node && !view.is_bad(it))
    }

    #[inline]
    fn bucket_of(&self, view: View<'_>, node: NodeId) -> usize {
        (view.space.shared_bits(view.me, node) as usize).min(self.bucket_count() - 1)
    }

    #[inline]
    fn bucket(
        &self,
        view: View<'_>,
        bucket: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, Place)> + Clone {
        self.0.run(bucket * view.settings.k, view.settings.k)
    }

    #[inline]
    fn was_heard_before(&self, index: usize, second: u64) -> bool {
        second > 0 && self.0.heard(index) < second
    }

    fn can_split(&self, bucket: usize) -> bool {
        bucket + 1 == self.bucket_count() && self.bucket_count() < DhtKey::BITS as usize
    }

    #[inline]
    fn prospect(&self, view: View<'_>, bucket: usize) -> Prospect {
        let (mut places, doubt) =
            (self.bucket(view, bucket), view.horizon(view.settings.questionable_after));
        if places.clone().any(|(_, it)| view.is_bad(it)) || self.can_split(bucket) {
            Prospect::Room
        } else if places.any(|(index, _)| self.was_heard_before(index, doubt)) {
            Prospect::Contested(bucket)
        } else {
            Prospect::None
        }
    }

    /// A node has sent a query. That keeps a contact good, but adds none.
    #[inline]
    pub fn on_query(&mut self, view: View<'_>, node: NodeId) -> Prospect {
        let bucket = self.bucket_of(view, node);
        let Some((index, place)) = self.find(view, bucket, node) else {
            return self.prospect(view, bucket);
        };
        self.0.set(index, node, place.failures(), view.second());
        Prospect::None
    }

    /// A node has answered, and is added if there is room. Returns its bucket if that is contested.
    pub fn on_answer(&mut self, view: View<'_>, node: NodeId, was_ping: bool) -> Option<usize> {
        loop {
            let bucket = self.bucket_of(view, node);
            let places = || self.bucket(view, bucket);
            let known = places().find(|&(_, it)| self.0.node(it) == node);
            let vacant = || places().find(|(_, it)| it.is_vacant());
            let bad =
                || places().find(|&(_, it)| view.is_bad(it)).filter(|_| !self.can_split(bucket));
            if let Some((index, _)) = known.or_else(vacant).or_else(bad) {
                self.0.set(index, node, 0, view.second());
                if known.is_none() || was_ping {
                    self.0.set_due(bucket, view.now + view.settings.refresh);
                }
                return None;
            }
            match self.prospect(view, bucket) {
                Prospect::Room => self.split(view),
                Prospect::Contested(bucket) => return Some(bucket),
                Prospect::None => return None,
            }
        }
    }

    /// A query has had no answer. Returns whether the node is still a contact that is not bad.
    pub fn on_failure(&mut self, view: View<'_>, node: NodeId) -> bool {
        self.find(view, self.bucket_of(view, node), node).is_some_and(|(index, place)| {
            self.0.add_failure(index);
            place.failures() + 1 < view.settings.failures
        })
    }

    fn split(&mut self, view: View<'_>) {
        let (old, last, k) = (&self.0, self.bucket_count() - 1, view.settings.k);
        let mut new = Places::new(last + 2, k, view.space.node_count());
        (0..last + 2).for_each(|bucket| new.set_due(bucket, old.due(bucket.min(last))));
        let mut next = [last * k, (last + 1) * k];
        for (index, place) in old.run(0, old.count()).filter(|(_, it)| !it.is_vacant()) {
            let (node, mut to) = (old.node(place), index);
            if index >= last * k {
                let moves = usize::from(view.space.shared_bits(view.me, node) as usize != last);
                to = next[moves];
                next[moves] += 1;
            }
            new.set(to, node, place.failures(), old.heard(index));
        }
        self.0 = new;
    }

    /// The questionable contact of a bucket that has been silent longest, leaving out those `tried`.
    pub fn most_doubtful(&self, view: View<'_>, bucket: usize, tried: &[NodeId]) -> Option<NodeId> {
        let contacts = self.bucket(view, bucket).filter(|&(_, it)| !view.is_bad(it));
        let contacts = contacts.map(|(index, it)| (self.0.heard(index), self.0.node(it)));
        let oldest = contacts.filter(|it| !tried.contains(&it.1)).min_by_key(|it| it.0);
        oldest.filter(|it| it.0 < view.horizon(view.settings.questionable_after)).map(|it| it.1)
    }

    /// The `k` contacts closest to `key`, in no order, leaving out bad ones and `asker`.
    pub fn closest(&self, view: View<'_>, key: DhtKey, asker: NodeId) -> Contacts {
        self.closest_heard_since(view, key, asker, 0)
    }

    /// What to tell `asker`: as in BEP 5, the `k` closest good contacts. A table that has fewer
    /// cannot be choosy.
    #[inline]
    pub fn referrals(&self, view: View<'_>, key: DhtKey, asker: NodeId) -> Contacts {
        let since = view.horizon(view.settings.withheld_after);
        let good = self.closest_heard_since(view, key, asker, since);
        if good.len() == view.settings.k || since == 0 {
            good
        } else {
            self.closest(view, key, asker)
        }
    }

    fn closest_heard_since(
        &self,
        view: View<'_>,
        key: DhtKey,
        asker: NodeId,
        since: u64,
    ) -> Contacts {
        let (last, k) = (self.bucket_count() - 1, view.settings.k);
        let (mut inline, mut spilled) = ([asker; 16], Vec::new());
        let found = inline.get_mut(..2 * k).unwrap_or_else(|| {
            spilled.resize(2 * k, asker);
            &mut spilled
        });
        let mut count = 0;
        let mut is_filled_by = |bucket: usize| {
            let before = count;
            for (index, place) in self.bucket(view, bucket) {
                let node = self.0.node(place);
                found[count] = node;
                count += usize::from(
                    !view.is_bad(place) & (node != asker) & !self.was_heard_before(index, since),
                );
            }
            if count > k {
                keep_closest(&mut found[before..count], k - before, view.space, key);
            }
            count >= k
        };
        // Where the key differs from our id, that bucket is closer to it than all deeper ones.
        let differs = |bucket: &usize| view.space.differs_at(view.me, key, *bucket as u32);
        let shared = view.space.rough_distance(view.me, key).leading_zeros() as usize;
        let _ = (shared..last).filter(differs).any(&mut is_filled_by)
            || is_filled_by(last)
            || (0..last).rev().filter(|bucket| !differs(bucket)).any(is_filled_by);
        Contacts::from_slice(&found[..count.min(k)])
    }

    /// The places that serve ids which share this many bits with ours. Near the last bucket those are
    /// several buckets', since one seldom fills an answer.
    #[inline]
    fn places_for(&self, k: usize, shared_bits: u32) -> Range<usize> {
        let (near, bucket) = (self.bucket_count().saturating_sub(3), shared_bits as usize);
        if bucket < near { bucket * k..(bucket + 1) * k } else { near * k..self.0.count() }
    }

    #[inline]
    pub fn prefetch_bucket(&self, k: usize, shared_bits: u32) {
        self.0.prefetch(self.places_for(k, shared_bits));
    }

    /// Fetches the ids by which an answer will be picked, if there are more than it can hold.
    #[inline]
    pub fn prefetch_ids(&self, k: usize, shared_bits: u32, space: &KeySpace) {
        let places = self.places_for(k, shared_bits);
        if places.len() > k {
            let last = NodeId::new(space.node_count() as u32 - 1);
            self.0
                .run(places.start, places.len())
                .for_each(|(_, it)| space.prefetch(self.0.node(it).min(last)));
        }
    }

    pub fn next_refresh(&self) -> Time {
        (0..self.bucket_count()).map(|bucket| self.0.due(bucket)).min().unwrap_or(Time::NEVER)
    }

    /// A key in the range of a bucket that is due, which then counts as refreshed. It is random, but
    /// for the last bucket it is the owner's id.
    pub fn take_due(&mut self, view: View<'_>, random: &mut Stream) -> Option<DhtKey> {
        let bucket = (0..self.bucket_count()).find(|&bucket| self.0.due(bucket) <= view.now)?;
        self.0.set_due(bucket, view.now + view.settings.refresh);
        let id = view.space.id(view.me);
        Some(if bucket + 1 < self.bucket_count() { key_sharing(id, bucket, random) } else { id })
    }
}

/// A random key that shares exactly this many leading bits with `id`.
pub fn key_sharing(id: DhtKey, bits: usize, random: &mut Stream) -> DhtKey {
    let mut distance = DhtKey::random(random).words();
    (0..bits).for_each(|bit| distance[bit / 32] &= !(1 << (31 - bit % 32)));
    distance[bits / 32] |= 1 << (31 - bits % 32);
    id ^ DhtKey::from_words(distance)
}
