//! Works out, as a datagram leaves, when each copy arrives or why it does not.
//!
//! A reliable copy is resent after each loss, and one of many segments goes at TCP's rate.

use peerwatt_core::meter::{Direction, Interest};
use peerwatt_core::network::{Datagram, DropCause, NetworkIo};
use peerwatt_core::{Bytes, NodeId, Probability, Rate, Span, Time};
use smallvec::SmallVec;

use super::flights::{Flight, Flights, Outcome, Passing, blame, meter_packet};
use crate::wired::fabric::Fabric;
use crate::wired::paths::{Paths, Quality, Wire};
use crate::wired::queues::PACKET;
use crate::wired::tcp::{Circuit, MOST_RETRANSMISSIONS, SEGMENT, wire_size};

/// When and how one copy's flight ends.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    at: Time,
    to: NodeId,
    outcome: Outcome,
}

impl Flights {
    /// Queues a control datagram's copies on their sender's link, which they share at its nominal
    /// rate. Returns when they begin to leave, and when they have left.
    #[inline]
    fn leave(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        datagram: Datagram,
        to: &[NodeId],
    ) -> [Time; 2] {
        let Datagram { from, size, .. } = datagram;
        let (uplink, copies) = (fabric.paths.access_like(from).up, to.len().max(1) as u64);
        // A link of no capacity is no path, but must not be busy for ever.
        let can_send = uplink > Rate::ZERO;
        let sending = if can_send { size * copies / uplink } else { Span::ZERO };
        let ready = io.radio_ready(from, Direction::Send, size * copies);
        let busy_until = &mut fabric.queues.empty_at[fabric.paths.position(Wire::Up(from))];
        if ready > io.now().max(*busy_until) {
            self.radio_ready[from.index()] = ready;
        }
        let start = ready.max(*busy_until);
        let left = start + sending;
        *busy_until = left;
        fabric.charge(io.now(), Wire::Up(from), sending);
        if !can_send {
            io.control_unsent(from, size * copies);
        } else if io.interest(from) != Interest::None {
            let datagram = Datagram { size: size * copies, ..datagram };
            if start == io.now() {
                meter_packet(io, from, Direction::Send, datagram, sending);
            } else {
                let (outcome, to) = (Outcome::Leave(sending), SmallVec::new());
                self.schedule(io, start, Flight { datagram, left: start, outcome, to });
            }
        }
        [start, left]
    }

    /// Sends a reliable datagram over TCP connections, each of which paces its copy.
    pub fn send_segments(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        datagram: Datagram,
        to: &[NodeId],
    ) {
        let (data, datagram) =
            (datagram.size, Datagram { size: wire_size(datagram.size), ..datagram });
        let [start, left] = self.leave(io, fabric, datagram, to);
        for &to in to {
            let Fabric { paths, connections, .. } = fabric;
            let circuit = Circuit::between([datagram.from, to], paths, &self.tcp);
            let passage = circuit.filter(|it| it.rate > Rate::ZERO).and_then(|circuit| {
                let mut quality = paths.path(datagram.from, to)?.quality;
                let mut passed = left;
                // Where all is lost, the sender gives up as it does without a window.
                if quality.loss.get() < 1.0 {
                    passed = left.max(connections.as_mut()?.pace_message(
                        io.now(),
                        start,
                        &circuit,
                        data,
                    ));
                    quality.loss = Probability::ZERO;
                }
                Some(Passage { quality, start, passed, passing: Passing::ToQueues })
            });
            self.plan_leg(io, fabric, datagram, to, left, passage);
        }
        self.launch_legs(io, datagram, left);
        io.release(datagram.id);
    }

    /// Sends a control datagram, after the sender's earlier ones.
    pub fn send_control(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        datagram: Datagram,
        to: &[NodeId],
    ) {
        let Datagram { from, size, .. } = datagram;
        let [start, left] = self.leave(io, fabric, datagram, to);
        let uplink = fabric.paths.access_like(from).up;
        let (can_send, rate_per_copy) =
            (uplink > Rate::ZERO, uplink * (1.0 / to.len().max(1) as f64));
        // The usual case, in which the copies need not be planned one by one.
        if let Some(Quality { latency, hops, .. }) =
            fabric.paths.clean_for_all(from, to, rate_per_copy)
            && can_send
            && size <= PACKET
            && (!datagram.reliable || self.order.admit_undelayed(from, left + latency))
        {
            let outcome =
                Outcome::Arrive { hops, first_bit: start + latency, passing: Passing::ToQueues };
            self.schedule(io, left + latency, Flight { datagram, left, outcome, to: to.into() });
            return io.release(datagram.id);
        }
        for &to in to {
            let paths = &mut fabric.paths;
            let path = paths.quality_and_rate(from, to).filter(|it| can_send && it.1 > Rate::ZERO);
            let path = path.map(|(quality, rate)| {
                let mut passed =
                    if rate < rate_per_copy { left.max(start + size / rate) } else { left };
                if datagram.reliable && quality.loss > Probability::ZERO && size > SEGMENT {
                    let reno = self.tcp.reno_rate(paths.round_trip(from, to), quality.loss);
                    let rate = reno.min(rate).min(rate_per_copy) * (1.0 - quality.loss.get());
                    passed = passed.max(start + (size - SEGMENT) / rate);
                }
                Passage { quality, start, passed, passing: Passing::ToQueues }
            });
            self.plan_leg(io, fabric, datagram, to, left, path);
        }
        self.launch_legs(io, datagram, left);
        io.release(datagram.id);
    }

    /// The bytes of control datagrams that have yet to leave a node.
    pub fn backlog(&self, now: Time, fabric: &Fabric, node: NodeId) -> Bytes {
        let empty_at = fabric.queues.empty_at[fabric.paths.position(Wire::Up(node))];
        let draining_from = now.max(self.radio_ready[node.index()]);
        if empty_at <= draining_from {
            return Bytes::ZERO;
        }
        let uplink = fabric.paths.access[node.index()].up;
        Bytes::new(((empty_at - draining_from).as_secs() * uplink.as_bps() / 8.0).round() as u64)
    }

    /// Sends on a copy that has been leaving as a flow from `start` until now. The caller keeps
    /// its reference.
    pub(super) fn launch_streamed(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        datagram: Datagram,
        to: NodeId,
        start: Time,
    ) {
        let (left, passing) = (io.now(), Passing::Streamed);
        let path = fabric.paths.path(datagram.from, to);
        let path = path.map(|path| Passage { quality: path.quality, start, passed: left, passing });
        self.plan_leg(io, fabric, datagram, to, left, path);
        self.launch_legs(io, datagram, left);
    }

    #[inline(always)]
    fn plan_leg(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        datagram: Datagram,
        to: NodeId,
        left: Time,
        passage: Option<Passage>,
    ) {
        let (from, paths) = (datagram.from, &mut fabric.paths);
        let outcome = match passage {
            None => Err((DropCause::NoRoute, self.tcp.patience(paths.round_trip(from, to)))),
            Some(passage) => {
                self.delay(paths, datagram, to, passage.quality).map(|it| (passage, it))
            }
        };
        match outcome {
            Ok((Passage { quality, start, passed, passing }, delay)) => {
                // A flow has already had its share of the receiver's link, before any jitter.
                let held_up = if passing == Passing::Streamed { Span::ZERO } else { delay };
                let first_bit = start + quality.latency + held_up;
                let mut at = passed + quality.latency + delay;
                if datagram.reliable {
                    at = self.order.admit(io.now(), [from, to], left + quality.latency, at);
                }
                if passing == Passing::ToQueues && datagram.size > PACKET {
                    fabric.queues.expect(io.now(), first_bit..at);
                    fabric.clear_path(io.now(), [from, to], datagram.size);
                }
                let outcome = Outcome::Arrive { hops: quality.hops, first_bit, passing };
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
            delay += self.tcp.backed_off(paths.round_trip(from, to), losses);
            losses += 1;
            if !datagram.reliable || losses > MOST_RETRANSMISSIONS {
                return Err((DropCause::Loss, delay));
            }
        }
        if quality.jitter > Span::ZERO {
            delay += self.random.of(from).span_below(quality.jitter);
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
    /// When its first bit leaves, and when its last has passed the slowest link, latency aside.
    start: Time,
    passed: Time,
    passing: Passing,
}
