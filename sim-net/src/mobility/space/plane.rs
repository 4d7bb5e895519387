//! Nodes that move in a plane.
//!
//! Each node has an *anchor*, a point that it stays near until a known time. Nodes whose anchors are
//! close are *candidates* to hear each other, as in a Verlet list ("Computer 'Experiments' on
//! Classical Fluids"), but each node renews its own. A node is *reviewed* when it turns, is switched
//! or leaves its anchor. A review schedules the range crossings with each candidate up to the next
//! review of either, so nothing that is scheduled is ever withdrawn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use peerwatt_core::{Distance, NodeId, Span, Time};

use super::crossing::{LEEWAY, time_in_range};
use super::graph::Graph;
use super::grid::Grid;
use super::ranges::{Ranges, Reach};
use super::{Earshot, Nearby};
use crate::mobility::path::{Itinerary, Leg, Point};

/// Within this many metres of the range, rounding could make a distance disagree with the solved
/// crossing, so the crossing decides.
const BORDERLINE: f64 = 1e-3;

struct Mover {
    itinerary: Itinerary,
    /// `None` while the node is switched off.
    anchor: Option<Point>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Link { one: NodeId, other: NodeId, up: bool },
    Review(NodeId),
}

pub(super) struct Plane {
    pub(super) ranges: Ranges,
    /// How far a node strays from its anchor.
    slack: f64,
    /// The legs under way, apart from the rest because every frame reads them.
    legs: Vec<Leg>,
    next_reviews: Vec<Time>,
    movers: Vec<Mover>,
    /// Each with the time before which it holds.
    earshots: Vec<(Time, Earshot)>,
    anchors: Grid,
    candidates: Graph,
    pub(super) links: Graph,
    events: BinaryHeap<Reverse<(Time, Event)>>,
    reviewed: Vec<NodeId>,
    scratch: Vec<NodeId>,
}

impl Plane {
    pub(super) fn new(mut itineraries: Vec<Itinerary>, ranges: Ranges) -> Self {
        let sense_range = ranges.widest();
        let legs: Vec<Leg> = itineraries.iter_mut().map(|own| own.leg_at(Time::ZERO)).collect();
        let slack = slack(&legs, sense_range);
        let mover = |itinerary| Mover { itinerary, anchor: None };
        let mut plane = Self {
            ranges,
            slack,
            movers: itineraries.into_iter().map(mover).collect(),
            next_reviews: vec![Time::ZERO; legs.len()],
            earshots: vec![Default::default(); legs.len()],
            anchors: Grid::new(sense_range + 2.0 * (slack + BORDERLINE)),
            candidates: Graph::new(legs.len()),
            links: Graph::new(legs.len()),
            events: BinaryHeap::new(),
            reviewed: (0..legs.len() as u32).map(NodeId::new).collect(),
            scratch: Vec::new(),
            legs,
        };
        plane.review(Time::ZERO);
        plane.links.changes = 0;
        plane
    }

    #[inline]
    pub(super) fn advance(&mut self, now: Time) {
        while let Some(&Reverse((time, _))) = self.events.peek()
            && time <= now
        {
            self.handle_instant(time);
        }
    }

    pub(super) fn next_change(&self) -> Time {
        self.events.peek().map_or(Time::NEVER, |&Reverse((time, _))| time)
    }

    pub(super) fn position(&self, now: Time, node: NodeId) -> Point {
        self.legs[node.index()].place_at(now)
    }

    #[inline]
    fn metres_from(&self, place: Point, now: Time, node: NodeId) -> f64 {
        (self.position(now, node) - place).norm_squared().sqrt()
    }

    #[inline]
    pub(super) fn distance_at(&self, time: Time, [sender, node]: [NodeId; 2]) -> Distance {
        let metres = self.metres_from(self.position(time, sender), time, node);
        Distance::from_metres(metres * self.ranges.of(sender).weakness)
    }

    /// Whether `other` is in the range of `node` at this distance, and whether it senses it.
    #[inline]
    fn hears(&self, [node, other]: [NodeId; 2], metres: f64, reach: Reach) -> (bool, bool) {
        let Reach { range, sense_range, .. } = reach;
        let in_range =
            if (metres - range).abs() < BORDERLINE && self.ranges.link(node, other) == range {
                self.links.of(node).contains(&other)
            } else {
                metres <= range
            };
        (in_range, in_range | (metres <= sense_range + LEEWAY))
    }

    pub(super) fn sensed(&self, now: Time, node: NodeId, out: &mut Vec<Nearby>) {
        let (here, reach) = (self.position(now, node), self.ranges.of(node));
        let candidates = self.candidates.of(node);
        out.resize(candidates.len(), Nearby { node, distance: Distance::ZERO, in_range: false });
        let mut kept = 0;
        for &other in candidates {
            let metres = self.metres_from(here, now, other);
            let (in_range, senses) = self.hears([node, other], metres, reach);
            // Writing every candidate and keeping some spares a branch that cannot be predicted.
            let distance = Distance::from_metres(metres * reach.weakness);
            out[kept] = Nearby { node: other, distance, in_range };
            kept += usize::from(senses);
        }
        out.truncate(kept);
    }

    #[inline]
    pub(super) fn earshot(&mut self, now: Time, node: NodeId) -> &Earshot {
        if now >= self.earshots[node.index()].0 {
            self.renew_earshot(now, node);
        }
        &self.earshots[node.index()].1
    }

    /// It holds until a candidate is reviewed, or could have come to the edge of either range.
    fn renew_earshot(&mut self, now: Time, node: NodeId) {
        let (own, reach) = (self.legs[node.index()], self.ranges.of(node));
        let (here, candidates) = (own.place_at(now), self.candidates.of(node));
        let mut lists = std::mem::take(&mut self.scratch);
        lists.resize(2 * candidates.len(), node);
        let (near, far) = lists.split_at_mut(candidates.len());
        let (mut in_range, mut faint) = (0, 0);
        let mut squared_secs = f64::INFINITY;
        let mut steady_until = self.next_reviews[node.index()];
        // Unlike `f64::min`, this is one instruction.
        let least = |one: f64, other: f64| if one < other { one } else { other };
        for &other in candidates {
            let metres = self.metres_from(here, now, other);
            let (receives, senses) = self.hears([node, other], metres, reach);
            (near[in_range], far[faint]) = (other, other);
            in_range += usize::from(receives);
            faint += usize::from(senses & !receives);
            let edge = least((metres - reach.range).abs(), (metres - reach.sense_range).abs());
            let margin = -least(2.0 * BORDERLINE - edge, 0.0);
            let drift = self.legs[other.index()].velocity - own.velocity;
            // 0 / 0 is left out, as it should be: a pair at rest stays as it is.
            squared_secs = least(margin * margin / drift.norm_squared(), squared_secs);
            steady_until = steady_until.min(self.next_reviews[other.index()]);
        }
        let (until, earshot) = &mut self.earshots[node.index()];
        earshot.fill(&near[..in_range], &far[..faint], steady_until);
        // The cast saturates.
        *until = steady_until.min(now + Span::from_nanos((squared_secs.sqrt() * 1e9) as u64));
        self.scratch = lists;
    }

    fn handle_instant(&mut self, now: Time) {
        while let Some(&Reverse((time, event))) = self.events.peek()
            && time == now
        {
            self.events.pop();
            match event {
                Event::Link { one, other, up } => self.links.set(one, other, up),
                Event::Review(node) => self.reviewed.push(node),
            }
        }
        self.review(now);
    }

    /// All nodes move on before any link is judged, so that none flickers within an instant.
    fn review(&mut self, now: Time) {
        let mut nodes = std::mem::take(&mut self.reviewed);
        nodes.iter().for_each(|&node| self.move_on(now, node));
        nodes.drain(..).for_each(|node| self.relink(now, node));
        self.reviewed = nodes;
    }

    /// Brings a node's leg, anchor and candidates up to date, and schedules its next review.
    fn move_on(&mut self, now: Time, node: NodeId) {
        let (mover, leg) = (&mut self.movers[node.index()], &mut self.legs[node.index()]);
        if leg.end <= now {
            *leg = mover.itinerary.leg_at(now);
        }
        let (on, next_switch) = mover.itinerary.switches.at(now);
        let mut until = leg.end.min(next_switch);
        let holds = |anchor: &Point| {
            [now, until].iter().all(|&time| (leg.place_at(time) - anchor).norm() <= self.slack)
        };
        let kept = mover.anchor.filter(holds);
        let anchor = on.then(|| {
            kept.unwrap_or_else(|| {
                let nanos_to_cross = 2.0 * self.slack / leg.velocity.norm() * 1e9;
                until = until.min(now + Span::from_nanos((nanos_to_cross as u64).max(1)));
                let last = until - Time::from_nanos(1);
                nalgebra::center(&leg.place_at(now), &leg.place_at(Time::ZERO + last))
            })
        });
        self.next_reviews[node.index()] = until;
        if until != Time::NEVER {
            self.events.push(Reverse((until, Event::Review(node))));
        }
        if anchor != mover.anchor {
            if let Some(old) = std::mem::replace(&mut mover.anchor, anchor) {
                self.anchors.remove(node, old);
            }
            self.scratch.clear();
            if let Some(new) = anchor {
                self.anchors.near(new, &mut self.scratch);
                self.anchors.insert(node, new);
            }
            self.candidates.replace(node, &self.scratch);
        }
    }

    /// Sets a node's links, and schedules their changes.
    fn relink(&mut self, now: Time, one: NodeId) {
        let (own, own_review) = (&self.legs[one.index()], self.next_reviews[one.index()]);
        self.scratch.clear();
        for &other in self.candidates.of(one) {
            // It may be a new candidate.
            self.earshots[other.index()].0 = now;
            let in_range =
                time_in_range(own, &self.legs[other.index()], self.ranges.link(one, other));
            if in_range.is_empty() {
                continue;
            }
            if in_range.contains(&now) {
                self.scratch.push(other);
            }
            for (time, up) in [(in_range.start, true), (in_range.end, false)] {
                if now < time && time < own_review && time < self.next_reviews[other.index()] {
                    self.events.push(Reverse((time, Event::Link { one, other, up })));
                }
            }
        }
        self.links.replace(one, &self.scratch);
    }
}

/// More slack means fewer reviews but more candidates, which costs little where nodes are sparse.
/// It changes no answer.
fn slack(legs: &[Leg], sense_range: f64) -> f64 {
    let middle_half = |axis: usize| {
        let mut places: Vec<f64> = legs.iter().map(|leg| leg.from[axis]).collect();
        places.sort_unstable_by(f64::total_cmp);
        places.get(places.len() * 3 / 4).map_or(0.0, |upper| upper - places[places.len() / 4])
    };
    let spacing = (4.0 * middle_half(0) * middle_half(1) / legs.len().max(1) as f64).sqrt();
    (sense_range / 10.0).max((spacing / 6.0).clamp(1.0, 100.0))
}
