//! The most transfers that a cycle can hold, as a maximum flow from senders through wants to
//! receivers.
//!
//! It finds the very paths that Edmonds-Karp would, without building the graph. In the residual
//! graph a want has one way out: on to its receiver if it carries no flow, and else back to its
//! sender. So the search need queue only senders and receivers, each by the first want that leads to
//! it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, VecDeque};

use super::instance::{Instance, Peer, Row, Transfer};
use super::weights::{Want, Weighting, Weights};
use crate::bittorrent::pieces::PieceSet;

/// The transfers, by sender, receiver and piece.
pub fn plan_cycle(instance: &Instance, weighting: Weighting) -> Vec<Transfer> {
    let rows = instance.rows();
    let mut flow = Flow {
        rows,
        weights: Weights::new(instance, weighting),
        covered: rows.iter().map(|row| row.held.clone()).collect(),
        incoming: vec![Vec::new(); rows.len()],
        send_room: rows.iter().map(|row| row.send).collect(),
        ready: Vec::new(),
        open: BTreeSet::new(),
    };
    flow.list_ready();
    (0..rows.len()).for_each(|peer| flow.list_if_open(peer));
    while flow.augment_directly() || flow.augment_by_search() {}
    let mut cycle = flow.incoming.concat();
    cycle.sort_unstable();
    cycle
}

/// The first lists are by peer.
struct Flow<'a> {
    rows: &'a [Row],
    weights: Weights,
    /// The pieces that it holds or is to get.
    covered: Vec<PieceSet>,
    incoming: Vec<Vec<Transfer>>,
    send_room: Vec<u32>,
    /// The senders with room, but for those known to have nothing for any receiver with room.
    ready: Vec<Peer>,
    /// The receivers with room, by their ranks.
    open: BTreeSet<(Reverse<u32>, Peer)>,
}

/// A peer in one of its two roles.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Vertex {
    Sender(Peer),
    Receiver(Peer),
}

impl Vertex {
    fn index(self) -> usize {
        match self {
            Self::Sender(peer) => 2 * peer,
            Self::Receiver(peer) => 2 * peer + 1,
        }
    }
}

/// How the search came to a vertex.
#[derive(Clone, Copy)]
enum Trail {
    Start,
    Through(Vertex, Want),
}

impl Flow<'_> {
    fn can_receive(&self, peer: Peer) -> bool {
        self.incoming[peer].len() < self.rows[peer].receive as usize
            && !self.covered[peer].is_full()
    }

    fn senders(&self) -> impl Iterator<Item = Peer> {
        (0..self.rows.len()).filter(|&peer| self.send_room[peer] > 0)
    }

    fn list_ready(&mut self) {
        self.ready = self.senders().filter(|&peer| !self.rows[peer].held.is_empty()).collect();
    }

    fn list_if_open(&mut self, peer: Peer) {
        if self.can_receive(peer) {
            self.open.insert(self.weights.receiver_rank(peer));
        }
    }

    /// The first want that a sender can meet at a receiver with room.
    fn first_want_from(&self, from: Peer) -> Option<Want> {
        let held = &self.rows[from].held;
        let (most_lackers, mut best) = (self.weights.most_lackers(held)?, None::<Want>);
        for &(Reverse(demand), to) in &self.open {
            // No later receiver can do better than this one might.
            if best
                .is_some_and(|best| (best.weight, best.peer) < (Reverse(demand + most_lackers), to))
            {
                break;
            }
            best = self
                .weights
                .first_want(to, held, &self.covered[to], best)
                .into_iter()
                .chain(best)
                .min();
        }
        best
    }

    /// Takes the first path that undoes nothing, which is also the first that the search would find.
    fn augment_directly(&mut self) -> bool {
        while !self.open.is_empty() {
            let ranks = self
                .ready
                .iter()
                .enumerate()
                .map(|(place, &peer)| (self.weights.sender_rank(peer), place));
            let Some(((_, from), place)) = ranks.min() else { break };
            let first = self.first_want_from(from);
            first.into_iter().for_each(|want| self.add(from, want));
            if first.is_none() || self.send_room[from] == 0 {
                self.ready.swap_remove(place);
            }
            if first.is_some() {
                return true;
            }
        }
        false
    }

    fn augment_by_search(&mut self) -> bool {
        if self.open.is_empty() {
            return false;
        }
        let mut senders: Vec<_> = self.senders().collect();
        senders.sort_unstable_by_key(|&peer| self.weights.sender_rank(peer));
        let mut queue: VecDeque<_> = senders.into_iter().map(Vertex::Sender).collect();
        let mut tried = PieceSet::none_of(self.rows[0].held.total());
        let mut trails = vec![None; 2 * self.rows.len()];
        queue.iter().for_each(|start| trails[start.index()] = Some(Trail::Start));
        while let Some(vertex) = queue.pop_front() {
            let is_new = |next: Vertex| trails[next.index()].is_none();
            for (want, next) in self.steps_from(vertex, &mut tried, is_new) {
                if trails[next.index()].is_some() {
                    continue;
                }
                trails[next.index()] = Some(Trail::Through(vertex, want));
                if matches!(next, Vertex::Receiver(peer) if self.can_receive(peer)) {
                    self.augment_along(&trails, next);
                    return true;
                }
                queue.push_back(next);
            }
        }
        false
    }

    /// The new vertices that are one want away, in the order of those wants. All that a piece leads to
    /// was found from the first sender that had it, so those already `tried` are left out.
    fn steps_from(
        &self,
        vertex: Vertex,
        tried: &mut PieceSet,
        is_new: impl Fn(Vertex) -> bool,
    ) -> Vec<(Want, Vertex)> {
        let back = |it: &Transfer| {
            let sender = Vertex::Sender(it.from);
            is_new(sender).then(|| (self.weights.want(it.to, it.piece), sender))
        };
        let mut steps: Vec<_> = match vertex {
            Vertex::Receiver(peer) => self.incoming[peer].iter().filter_map(back).collect(),
            Vertex::Sender(peer)
                if self.rows[peer].held.bits().first_not_in(tried.bits()).is_none() =>
            {
                Vec::new()
            }
            Vertex::Sender(peer) => {
                let all = &self.rows[peer].held;
                let held =
                    &PieceSet::matching(all.total(), |it| all.contains(it) && !tried.contains(it));
                held.iter().for_each(|piece| tried.insert(piece));
                let receivers = (0..self.rows.len()).filter(|&to| is_new(Vertex::Receiver(to)));
                let unmet = receivers.filter_map(|to| {
                    let want = self.weights.first_want(to, held, &self.covered[to], None)?;
                    Some((want, Vertex::Receiver(to)))
                });
                let met = self.incoming.iter().flatten().filter(|it| held.contains(it.piece));
                unmet.chain(met.filter_map(back)).collect()
            }
        };
        steps.sort_unstable();
        steps
    }

    fn augment_along(&mut self, trails: &[Option<Trail>], mut vertex: Vertex) {
        // Going backwards, a sender gains a transfer before it gives one up, so all removals go first.
        let mut gained = Vec::new();
        while let Some(Trail::Through(previous, want)) = trails[vertex.index()] {
            if let Vertex::Sender(from) = vertex {
                self.remove(from, want);
            }
            if let Vertex::Sender(from) = previous {
                gained.push((from, want));
            }
            vertex = previous;
        }
        gained.into_iter().for_each(|(from, want)| self.add(from, want));
        self.list_ready();
    }

    fn add(&mut self, from: Peer, Want { peer: to, piece, .. }: Want) {
        self.open.remove(&self.weights.receiver_rank(to));
        self.send_room[from] -= 1;
        self.incoming[to].push(Transfer { from, to, piece });
        self.covered[to].insert(piece);
        self.weights.recount(self.rows, to, piece, -1);
        self.list_if_open(to);
    }

    fn remove(&mut self, from: Peer, Want { peer: to, piece, .. }: Want) {
        self.open.remove(&self.weights.receiver_rank(to));
        self.send_room[from] += 1;
        self.incoming[to].retain(|transfer| transfer.piece != piece);
        self.covered[to].remove(piece);
        self.weights.recount(self.rows, to, piece, 1);
        self.list_if_open(to);
    }
}
