//! The state of one iterative lookup: whom it knows of, whom to ask next, and when it is over. It
//! knows nothing of the simulation.

use peerwatt_core::task::{DhtKey, KeySpace};
use peerwatt_core::{NodeId, Span, Time, prefetch};
use smallvec::SmallVec;

use super::settings::Settings;

/// An answer seldom bears on more of the closest candidates than this.
const NEAR: usize = 16;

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

    /// How many candidates are farther than a node, if that is news.
    #[inline]
    fn place_of(&self, space: &KeySpace, node: NodeId, rough_distance: u64) -> Option<usize> {
        let is_farther = |it: &Candidate| it.rough_distance > rough_distance;
        let place = match self.candidates.split_last_chunk::<NEAR>() {
            Some((far, near)) if is_farther(&near[0]) => {
                far.len() + near.partition_point(is_farther)
            }
            _ => self.candidates.partition_point(is_farther),
        };
        let ties =
            self.candidates[place..].iter().take_while(|it| it.rough_distance == rough_distance);
        let is_news = ties.clone().all(|other| other.node != node);
        is_news.then(|| {
            place + ties.filter(|it| space.compare(self.key, it.node, node).is_gt()).count()
        })
    }

    /// Adds those of `nodes` that are news.
    pub fn learn(&mut self, space: &KeySpace, nodes: &[NodeId], hops: u8) {
        for &node in nodes {
            let rough_distance = space.rough_distance(node, self.key);
            if let Some(place) = self.place_of(space, node, rough_distance) {
                let status = Status::Unasked;
                let new = Candidate { rough_distance, node, status, hops, round: 0, retries: 0 };
                self.candidates.insert(place, new);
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
