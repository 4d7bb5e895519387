//! Works out, as a datagram leaves, when each copy arrives or why it does not.
//!
//! A reliable copy is resent after each loss, with the doubling timeout of RFC 6298.

use peerwatt_core::meter::{Direction, Interest};
use peerwatt_core::network::{Datagram, DropCause, NetworkIo};
use peerwatt_core::{NodeId, Rate, Span, Time};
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

impl Flights {
    /// Routes have changed, perhaps for faster ones.
    pub fn keep_order_across_routes(&mut self) {
        self.order.keep_across_routes();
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
