//! The state of one iterative lookup: whom it knows of, whom to ask next, and when it is over. It
//! knows nothing of the simulation.

use std::hint::select_unpredictable;

use peerwatt_core::task::{DhtKey, KeySpace};
use peerwatt_core::{NodeId, Span, Time, prefetch};
use smallvec::SmallVec;

use super::settings::Settings;

/// An answer seldom bears on more of the closest candidates than this.
const NEAR: usize = 16;
/// So many nodes are sorted together.
const AT_ONCE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Unasked,
    Asked,
    Answered,
    Failed,
}

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    rough_distance: u64,
    pub node: NodeId,
    status: Status,
    /// 1 for a contact of our own, and one more than that of the node that first named it.
    pub hops: u8,
    /// In which round it was asked. A query is one round after the one whose end made room for it.
    pub round: u8,
    /// How often it has been asked again.
    retries: u8,
}

/// A request that has had neither its answer nor its timeout.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub to: NodeId,
    pub sent: Time,
    /// Whether its short timeout has passed.
    is_slow: bool,
}

#[derive(Debug)]
pub struct Search {
    pub key: DhtKey,
    /// The closest last, since news is mostly closer than all that is known.
    candidates: Vec<Candidate>,
    /// The oldest first.
    open: SmallVec<[Query; 4]>,
    /// The round of the latest query to end.
    round: u8,
    pub queries: u32,
}

/// Stands beyond the last candidate.
const NOBODY: Candidate = Candidate {
    rough_distance: 0,
    node: NodeId::new(u32::MAX),
    status: Status::Failed,
    hops: 0,
    round: 0,
    retries: 0,
};

/// The farthest of those that are.
#[inline]
fn at_least_as_close(candidates: &[Candidate], rough_distance: u64) -> Option<&Candidate> {
    let is_farther = |it: &Candidate| it.rough_distance > rough_distance;
    match candidates.last_chunk::<NEAR>() {
        Some(near) if is_farther(&near[0]) => near.get(near.partition_point(is_farther)),
        _ => candidates.get(candidates.partition_point(is_farther)),
    }
}

/// Both lists have the closest last.
#[inline]
fn merge(candidates: &mut Vec<Candidate>, news: &[Candidate]) {
    let (mut olds_left, mut news_left) = (candidates.len(), news.len());
    candidates.extend_from_slice(news);
    while olds_left > 0 && news_left > 0 {
        let (old, new) = (&candidates[olds_left - 1], &news[news_left - 1]);
        let is_old = old.rough_distance < new.rough_distance;
        candidates[olds_left + news_left - 1] = *select_unpredictable(is_old, old, new);
        (olds_left, news_left) =
            (olds_left - usize::from(is_old), news_left - usize::from(!is_old));
    }
    if news_left > 0 {
        candidates[..news_left].copy_from_slice(&news[..news_left]);
    }
}

/// For nodes that are named twice, or whose ids begin alike.
#[cold]
fn insert_by_whole_distance(
    candidates: &mut Vec<Candidate>,
    news: &[Candidate],
    (space, key): (&KeySpace, DhtKey),
) {
    for new in news {
        if candidates.iter().all(|it| it.node != new.node) {
            let place =
                candidates.partition_point(|it| space.compare(key, it.node, new.node).is_gt());
            candidates.insert(place, *new);
        }
    }
}

impl Search {
    pub fn new(key: DhtKey) -> Self {
        Self {
            key,
            candidates: Vec::with_capacity(64),
            open: SmallVec::new(),
            round: 0,
            queries: 0,
        }
    }

    #[inline]
    pub fn prefetch_closest(&self) {
        let count = self.candidates.len();
        prefetch(&self.candidates[count.saturating_sub(NEAR)..]);
    }

    /// Adds those of `nodes` that are news. They are sorted and merged in with no branch that hangs on a
    /// distance, as none of those could be predicted.
    pub fn learn(&mut self, space: &KeySpace, nodes: &[NodeId], hops: u8) {
        let candidate = |node| {
            let (rough_distance, status) = (space.rough_distance(node, self.key), Status::Unasked);
            Candidate { rough_distance, node, status, hops, round: 0, retries: 0 }
        };
        for nodes in nodes.chunks(AT_ONCE) {
            let (mut news, mut count, mut has_ties) = ([candidate(nodes[0]); AT_ONCE], 0, false);
            for new in nodes.iter().copied().map(candidate) {
                let known =
                    at_least_as_close(&self.candidates, new.rough_distance).unwrap_or(&NOBODY);
                has_ties |= (known.rough_distance == new.rough_distance) & (known.node != new.node);
                news[count % AT_ONCE] = new;
                count += usize::from(known.node != new.node);
            }
            let (news, mut sorted, mut taken) = (&news[..count], news, 0_u32);
            for new in news {
                let place = news.iter().filter(|it| it.rough_distance > new.rough_distance).count();
                (sorted[place % AT_ONCE], taken) = (*new, taken | 1 << place);
            }
            if has_ties || taken + 1 != 1 << count {
                insert_by_whole_distance(&mut self.candidates, news, (space, self.key));
            } else {
                merge(&mut self.candidates, &sorted[..count]);
            }
        }
    }

    /// The `k` closest that have not failed.
    pub fn best(&self, k: usize) -> impl Iterator<Item = &Candidate> {
        self.candidates.iter().rev().filter(|it| it.status != Status::Failed).take(k)
    }

    pub fn has_converged(&self, settings: &Settings) -> bool {
        let is_between_rounds = !settings.lockstep || self.open.iter().all(|query| query.is_slow);
        is_between_rounds && self.best(settings.k).all(|it| it.status == Status::Answered)
    }

    /// Whom to ask now. They count as asked.
    pub fn next_queries(&mut self, settings: &Settings, now: Time) -> SmallVec<[NodeId; 4]> {
        let busy = self.open.iter().filter(|query| !query.is_slow).count();
        let room = if settings.lockstep && busy > 0 {
            0
        } else {
            settings.parallelism.saturating_sub(busy)
        };
        let best = self
            .candidates
            .iter_mut()
            .rev()
            .filter(|it| it.status != Status::Failed)
            .take(settings.k);
        let mut asked = SmallVec::new();
        for candidate in best.filter(|it| it.status == Status::Unasked).take(room) {
            (candidate.status, candidate.round) = (Status::Asked, self.round.saturating_add(1));
            self.open.push(Query { to: candidate.node, sent: now, is_slow: false });
            self.queries += 1;
            asked.push(candidate.node);
        }
        asked
    }

    /// A search whose only queries are open with these nodes.
    pub fn of_requests(key: DhtKey, space: &KeySpace, nodes: &[NodeId], now: Time) -> Self {
        let mut search = Self::new(key);
        search.learn(space, nodes, 0);
        search.candidates.iter_mut().for_each(|candidate| candidate.status = Status::Asked);
        search.open = nodes.iter().map(|&to| Query { to, sent: now, is_slow: false }).collect();
        search
    }

    pub fn has_open_queries(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn rounds(&self) -> u8 {
        self.candidates.iter().map(|candidate| candidate.round).max().unwrap_or(0)
    }

    fn mark(&mut self, node: NodeId, status: Status) -> &mut Candidate {
        let candidate = self.candidates.iter_mut().rfind(|candidate| candidate.node == node);
        let candidate = candidate.expect("only candidates are asked");
        (candidate.status, self.round) = (status, candidate.round);
        candidate
    }

    /// `None` if no query is open with that node.
    pub fn on_answer(&mut self, from: NodeId) -> Option<(Query, Candidate)> {
        let query = self.open.remove(self.open.iter().position(|query| query.to == from)?);
        Some((query, *self.mark(from, Status::Answered)))
    }

    /// Takes out a query whose time is up, if there is one, and marks those that are slow.
    pub fn take_failure(&mut self, settings: &Settings, now: Time) -> Option<NodeId> {
        let short = settings.short_timeout.unwrap_or(Span::FOREVER);
        self.open.iter_mut().for_each(|query| query.is_slow = now - query.sent >= short);
        self.open.first().filter(|query| now - query.sent >= settings.timeout)?;
        let node = self.open.remove(0).to;
        let candidate = self.mark(node, Status::Failed);
        if candidate.retries < settings.retries {
            (candidate.status, candidate.retries) = (Status::Unasked, candidate.retries + 1);
        }
        Some(node)
    }

    /// When a query will next be slow or have failed.
    pub fn deadline(&self, settings: &Settings) -> Option<Time> {
        let short = settings.short_timeout.unwrap_or(settings.timeout);
        self.open.iter().map(|it| it.sent + if it.is_slow { settings.timeout } else { short }).min()
    }
}

#[cfg(test)]
mod tests {
    use peerwatt_core::Seed;

    use super::*;

    #[test]
    fn candidates_are_those_of_a_plain_sort_and_keep_their_first_hops() {
        let mut random = Seed(1).stream("test");
        // With few first words, ids tie in their rough distances.
        for first_words in [3, 100, 1 << 32].repeat(30) {
            let id = |node| DhtKey::from_words([random.below(first_words) as u32, 0, 0, 0, node]);
            let space = KeySpace::new((0..60).map(id));
            let (key, mut plain) = (DhtKey::random(&mut random), Vec::<(NodeId, u8)>::new());
            let mut search = Search::new(key);
            for hops in 1..12 {
                let count = random.index(20);
                let nodes =
                    Vec::from_iter((0..count).map(|_| NodeId::new(random.below(60) as u32)));
                search.learn(&space, &nodes, hops);
                plain.extend(nodes.iter().map(|&node| (node, hops)));
                plain.sort_by_key(|it| space.id(it.0) ^ key);
                plain.dedup_by_key(|it| it.0);
                assert!(search.best(60).map(|it| (it.node, it.hops)).eq(plain.iter().copied()));
            }
        }
    }
}
