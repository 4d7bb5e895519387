//! Works out, as a datagram leaves, when each copy arrives or why it does not.
//!
//! A reliable copy is resent after each loss, with the doubling timeout of RFC 6298.

use std::collections::BTreeMap;

use peerwatt_core::meter::{Direction, Interest};
use peerwatt_core::network::{Datagram, DropCause, NetworkIo};
use peerwatt_core::{NodeId, Rate, Span, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::flights::{Flight, Flights, Outcome, blame, meter_packet};
use crate::wired::paths::{Paths, Quality};

/// How often a reliable copy is resent before the sender gives up, as on Linux.
const MOST_RETRANSMISSIONS: u32 = 15;
/// The timeout stops doubling here.
const LONGEST_TIMEOUT: Span = Span::from_secs(60);

/// When and how one copy's flight ends.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    at: Time,
    to: NodeId,
    outcome: Outcome,
}

/// Keeps the reliable datagrams between two nodes in order.
///
/// They leave in order, so only a copy that takes longer than its path's latency can be
/// overtaken. Only those are remembered, which spares nearly every copy a look-up.
pub(super) struct Order {
    senders: Vec<SenderOrder>,
    /// By sender, when the last delayed copy arrives at each receiver.
    delayed: BTreeMap<NodeId, FxHashMap<NodeId, Time>>,
}

#[derive(Clone, Copy, Default)]
struct SenderOrder {
    last_arrival: Time,
    last_delayed_arrival: Time,
    /// No copy arrives before this: those that took an earlier route are in by then.
    floor: Time,
}

impl Order {
    pub fn new(nodes: usize) -> Self {
        Self { senders: vec![SenderOrder::default(); nodes], delayed: BTreeMap::new() }
    }

    /// When a copy that could arrive `at` may do so. With no delay it would arrive at `direct`.
    #[inline]
    fn admit(&mut self, now: Time, ends: [NodeId; 2], direct: Time, at: Time) -> Time {
        let [from, to] = ends;
        let sender = &mut self.senders[from.index()];
        let mut at = at.max(sender.floor);
        if at > direct || sender.last_delayed_arrival > at {
            let delayed = self.delayed.entry(from).or_default();
            if sender.last_delayed_arrival <= now {
                delayed.clear();
            }
            let last = delayed.entry(to).or_default();
            at = at.max(*last);
            *last = at;
            if at > direct {
                sender.last_delayed_arrival = sender.last_delayed_arrival.max(at);
            }
        }
        sender.last_arrival = sender.last_arrival.max(at);
        at
    }

    /// Admits copies that arrive `at` with no delay, unless an earlier one may still be on its way.
    #[inline]
    fn admit_undelayed(&mut self, from: NodeId, at: Time) -> bool {
        let sender = &mut self.senders[from.index()];
        let is_clear = sender.floor <= at && sender.last_delayed_arrival <= at;
        if is_clear {
            sender.last_arrival = sender.last_arrival.max(at);
        }
        is_clear
    }

    /// A sender starts afresh, so that nothing waits for copies that never left it.
    pub fn forget(&mut self, sender: NodeId) {
        self.senders[sender.index()] = SenderOrder::default();
    }
}

impl Flights {
    /// Routes have changed, perhaps for faster ones.
    pub fn keep_order_across_routes(&mut self) {
        self.order.senders.iter_mut().for_each(|sender| sender.floor = sender.last_arrival);
    }

    /// Sends a control datagram, after the sender's earlier ones. Its copies share the sender's
    /// link at its nominal rate, and so leave together.
    pub fn send_control(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        datagram: Datagram,
        to: &[NodeId],
    ) {
        let Datagram { from, size, .. } = datagram;
        let (uplink, copies) = (paths.access[from.index()].up, to.len().max(1) as u64);
        // A link of no capacity is no path, but must not be busy for ever.
        let can_send = uplink > Rate::ZERO;
        let sending = if can_send { size * copies / uplink } else { Span::ZERO };
        let ready = io.radio_ready(from, Direction::Send, size * copies);
        let start = ready.max(self.busy_until[from.index()]);
        let left = start + sending;
        self.busy_until[from.index()] = left;
        if can_send && io.interest(from) != Interest::None {
            let datagram = Datagram { size: size * copies, ..datagram };
            if start == io.now() {
                meter_packet(io, from, Direction::Send, datagram, sending);
            } else {
                let (outcome, to) = (Outcome::Leave(sending), SmallVec::new());
                self.schedule(io, start, Flight { datagram, left: start, outcome, to });
            }
        }

        let rate_per_copy = uplink * (1.0 / copies as f64);
        // The usual case, in which the copies need not be planned one by one.
        if let Some(Quality { latency, hops, .. }) = paths.clean_for_all(from, to, rate_per_copy)
            && can_send
            && (!datagram.reliable || self.order.admit_undelayed(from, left + latency))
        {
            let outcome = Outcome::Arrive { hops, streamed: false };
            self.schedule(io, left + latency, Flight { datagram, left, outcome, to: to.into() });
            return io.release(datagram.id);
        }
        for &to in to {
            let path = paths.quality_and_rate(from, to).filter(|it| can_send && it.1 > Rate::ZERO);
            let path = path.map(|(quality, rate)| {
                let passed =
                    if rate < rate_per_copy { left.max(start + size / rate) } else { left };
                Passage { quality, passed, streamed: false }
            });
            self.plan_leg(io, paths, datagram, to, left, path);
        }
        self.launch_legs(io, datagram, left);
        io.release(datagram.id);
    }

    /// Sends on a copy that has just left its sender as a flow. The caller keeps its reference.
    pub(super) fn launch_streamed(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        datagram: Datagram,
        to: NodeId,
    ) {
        let left = io.now();
        let path = paths.path(datagram.from, to);
        let path = path.map(|path| Passage { quality: path.quality, passed: left, streamed: true });
        self.plan_leg(io, paths, datagram, to, left, path);
        self.launch_legs(io, datagram, left);
    }

    #[inline(always)]
    fn plan_leg(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        datagram: Datagram,
        to: NodeId,
        left: Time,
        passage: Option<Passage>,
    ) {
        let from = datagram.from;
        let outcome = match passage {
            None => Err((DropCause::NoRoute, self.tcp.patience(paths.round_trip(from, to)))),
            Some(passage) => {
                self.delay(paths, datagram, to, passage.quality).map(|it| (passage, it))
            }
        };
        match outcome {
            Ok((Passage { quality, passed, streamed }, delay)) => {
                let mut at = passed + quality.latency + delay;
                if datagram.reliable {
                    at = self.order.admit(io.now(), [from, to], left + quality.latency, at);
                }
                let outcome = Outcome::Arrive { hops: quality.hops, streamed };
                self.legs.push(Leg { at, to, outcome });
            }
            Err((cause, wait)) if datagram.reliable => {
                self.legs.push(Leg { at: left + wait, to, outcome: Outcome::Bounce(cause) });
            }
            Err((cause, _)) => blame(io, datagram, cause),
        }
    }

    /// The delay that loss and jitter add to a copy, or how long it takes to give it up as lost.
    #[inline(always)]
    fn delay(
        &mut self,
        paths: &mut Paths,
        datagram: Datagram,
        to: NodeId,
        quality: Quality,
    ) -> Result<Span, (DropCause, Span)> {
        let (from, mut delay, mut losses) = (datagram.from, Span::ZERO, 0);
        while quality.loss.get() > 0.0 && self.random.of(from).chance(quality.loss) {
            let first = self.tcp.patience(paths.round_trip(from, to));
            delay += (first * (1 << losses)).min(LONGEST_TIMEOUT.max(first));
            losses += 1;
            if !datagram.reliable || losses > MOST_RETRANSMISSIONS {
                return Err((DropCause::Loss, delay));
            }
        }
        if quality.jitter > Span::ZERO {
            delay += Span::from_nanos(self.random.of(from).below(quality.jitter.as_nanos()));
        }
        Ok(delay)
    }

    /// Schedules the planned legs: one event for all that end alike at one instant.
    fn launch_legs(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, left: Time) {
        let mut legs = std::mem::take(&mut self.legs);
        legs.sort_by_key(|leg| leg.at);
        for alike in legs.chunk_by(|a, b| a.at == b.at && a.outcome == b.outcome) {
            let Leg { at, outcome, .. } = alike[0];
            let to = alike.iter().map(|leg| leg.to).collect();
            self.schedule(io, at, Flight { datagram, left, outcome, to });
        }
        legs.clear();
        self.legs = legs;
    }
}

/// How a copy that has a path gets onto it.
#[derive(Clone, Copy)]
struct Passage {
    quality: Quality,
    /// When its last bit has passed the slowest link, leaving latency aside.
    passed: Time,
    streamed: bool,
}
