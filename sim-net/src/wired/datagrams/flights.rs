//! Datagrams between their sender and their receivers, and their arrival.
//!
//! A copy arrives only if it had a path for all of its flight, and its receiver was on from its
//! first bit to its last.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use peerwatt_core::meter::{Activity, Direction, Interest, Role};
use peerwatt_core::network::{Carrier, Datagram, DropCause, NetworkIo, Token};
use peerwatt_core::{NodeId, NodeStreams, Rate, Roster, Seed, Span, Time, prefetch};
use smallvec::SmallVec;

use super::departure::Leg;
use super::order::Order;
use crate::wired::TcpSettings;
use crate::wired::fabric::Fabric;
use crate::wired::network::event;
use crate::wired::paths::{Paths, Wire};
use crate::wired::queues::PACKET;

pub(in crate::wired) struct Flights {
    pub tcp: TcpSettings,
    /// For loss and jitter, by sender.
    pub(super) random: NodeStreams,
    /// When each node's radio was last ready, after control datagrams had to wait for it.
    pub(super) radio_ready: Vec<Time>,
    pub(super) order: Order,
    /// Whether a flight would end after the clock does.
    pub outlasts_clock: bool,
    /// Room for sorting the copies of one datagram.
    pub(super) legs: Vec<Leg>,
    flights: Vec<Option<Flight>>,
    vacant: Vec<u32>,
    /// By flight and receiver, the copies that were without a path for a part of their flight.
    severed: BTreeSet<(u32, NodeId)>,
    /// Copies that queue on a route which has since changed are in by then.
    old_routes_empty_at: Time,
    /// Copies that wait for their receiver's radio, each with when it is ready for them.
    held: BTreeMap<NodeId, VecDeque<(Time, Arrival)>>,
}

/// What happens to copies of a datagram when their flight ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// They begin to leave a metered sender, which takes this long.
    Leave(Span),
    /// They arrive, having begun to at `first_bit`.
    Arrive { hops: u32, first_bit: Time, passing: Passing },
    /// The sender learns that they will not arrive.
    Bounce(DropCause),
    /// The sender went down before they left.
    Unsent,
}

/// How copies pass the links beyond their sender's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Passing {
    /// They have passed as a flow, and were metered as one.
    Streamed,
    /// They have yet to queue for them.
    ToQueues,
    /// They have waited for their turn.
    Queued,
}

/// Copies of one datagram that share an event. It holds one reference.
pub(super) struct Flight {
    pub datagram: Datagram,
    /// Until then, the flight depends on its sender staying up.
    pub left: Time,
    pub outcome: Outcome,
    pub to: SmallVec<[NodeId; 4]>,
}

#[derive(Clone, Copy)]
struct Arrival {
    datagram: Datagram,
    to: NodeId,
    hops: u32,
    first_bit: Time,
    streamed: bool,
}

/// Has a node's meter count a datagram as one packet that occupies its link for `duration`.
pub(super) fn meter_packet(
    io: &mut NetworkIo<'_>,
    node: NodeId,
    direction: Direction,
    datagram: Datagram,
    duration: Span,
) {
    let Datagram { size, class, .. } = datagram;
    if !io.pass(node, direction, size, duration) {
        io.observe(
            node,
            Activity::Packet { direction, size, duration, class, role: Role::Endpoint },
        );
    }
}

impl Flights {
    pub fn new(tcp: TcpSettings, roster: &Roster, seed: Seed) -> Self {
        Self {
            tcp,
            random: NodeStreams::new(seed, "wired datagrams", roster),
            radio_ready: vec![Time::ZERO; roster.node_count()],
            order: Order::new(roster.node_count()),
            outlasts_clock: false,
            legs: Vec::new(),
            flights: Vec::new(),
            vacant: Vec::new(),
            severed: BTreeSet::new(),
            old_routes_empty_at: Time::ZERO,
            held: BTreeMap::new(),
        }
    }

    pub(super) fn schedule(&mut self, io: &mut NetworkIo<'_>, at: Time, flight: Flight) {
        io.retain(flight.datagram.id);
        self.outlasts_clock |= at == Time::NEVER;
        let subject = self.vacant.pop().unwrap_or_else(|| {
            self.flights.push(None);
            self.flights.len() as u32 - 1
        });
        self.flights[subject as usize] = Some(flight);
        io.schedule(at, Token { kind: event::FLIGHT, subject, detail: 0 });
    }

    /// Fetches a flight, and then what landing at its first receiver, and an answer, will need.
    #[inline]
    pub fn prefetch(&self, fabric: &Fabric, slot: u32, step: usize) -> Option<(Carrier, NodeId)> {
        let (flight, Fabric { paths, queues, .. }) = (&self.flights[slot as usize], fabric);
        if step == 0 {
            prefetch(flight);
            return None;
        }
        let (id, to) = flight.as_ref().and_then(|it| Some((it.datagram.id, *it.to.first()?)))?;
        prefetch(paths.access_like(to));
        prefetch(&queues.empty_at[paths.position(Wire::Down(to))]);
        Some((Carrier::Datagram(id), to))
    }

    /// A flight has come to its end.
    pub fn land(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, slot: u32) {
        let mut flight = self.flights[slot as usize].take().expect("each flight has one event");
        self.vacant.push(slot);
        let severed = self.take_severed(slot);
        let datagram = flight.datagram;
        match flight.outcome {
            Outcome::Leave(duration) if fabric.paths.is_online(datagram.from) => {
                meter_packet(io, datagram.from, Direction::Send, datagram, duration);
            }
            Outcome::Leave(_) => {}
            Outcome::Arrive { hops, first_bit, passing } => {
                if !fabric.paths.is_undisturbed_since(first_bit) {
                    self.drop_unreached(io, &mut fabric.paths, &mut flight, first_bit, &severed);
                }
                let duration = fabric.paths.common_down.map(|down| datagram.size / down);
                if passing == Passing::ToQueues {
                    self.queue(io, fabric, &mut flight, hops, first_bit, duration);
                }
                let paths = &mut fabric.paths;
                if passing == Passing::Streamed {
                    for &to in &flight.to {
                        let arrival = Arrival { datagram, to, hops, first_bit, streamed: true };
                        self.arrive(io, paths, arrival);
                    }
                } else {
                    self.arrive_together(io, paths, &flight, hops, first_bit, duration);
                }
            }
            Outcome::Bounce(cause) => {
                flight.to.iter().for_each(|&to| io.undeliverable(datagram.id, to, cause));
            }
            Outcome::Unsent => {
                flight.to.iter().for_each(|_| blame(io, datagram, DropCause::Offline))
            }
        }
        io.release(datagram.id);
    }

    /// Takes from a flight the copies that had no path, or no receiver, for a part of it.
    fn drop_unreached(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        flight: &mut Flight,
        first_bit: Time,
        severed: &[NodeId],
    ) {
        let datagram = flight.datagram;
        flight.to.retain(|&mut to| {
            let had_no_path = paths.has_had_fault
                && (severed.binary_search(&to).is_ok() || paths.path(datagram.from, to).is_none());
            let cause = match paths.is_online_since(to, first_bit) {
                _ if had_no_path => DropCause::NoRoute,
                false => DropCause::Offline,
                true => return true,
            };
            self.fail(io, paths, datagram, to, cause);
            false
        });
    }

    /// Puts each copy in the queues on its path. One that must wait gets a flight of its own.
    #[inline]
    fn queue(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        flight: &mut Flight,
        hops: u32,
        first_bit: Time,
        common_duration: Option<Span>,
    ) {
        let (now, datagram, left) = (io.now(), flight.datagram, flight.left);
        let is_simple = !fabric.paths.has_limited_backbone && datagram.size <= PACKET;
        let (receivers, mut kept) = (flight.to.as_mut_slice(), 0);
        for place in 0..receivers.len() {
            let to = receivers[place];
            let turn = match common_duration {
                Some(duration) if is_simple && duration > Span::ZERO => {
                    fabric.charge(now, Wire::Down(to), duration);
                    fabric.queues.add_packet(now, fabric.paths.position(Wire::Down(to)), duration)
                }
                _ => self.queue_on_path(now, fabric, datagram, to, first_bit),
            };
            if let Some(turn) = turn {
                let outcome = Outcome::Arrive { hops, first_bit, passing: Passing::Queued };
                self.schedule(io, turn, Flight { datagram, left, outcome, to: [to][..].into() });
            } else {
                receivers[kept] = to;
                kept += 1;
            }
        }
        flight.to.truncate(kept);
    }

    /// Returns when the copy has passed every link, if it must wait for any.
    fn queue_on_path(
        &self,
        now: Time,
        fabric: &mut Fabric,
        Datagram { from, size, .. }: Datagram,
        to: NodeId,
        first_bit: Time,
    ) -> Option<Time> {
        let join = |fabric: &mut Fabric, wire| {
            let (rate, link) = (fabric.paths.nominal_rate(wire), fabric.paths.position(wire));
            // A route can have changed to one that has no capacity.
            if rate == Rate::UNLIMITED || rate == Rate::ZERO {
                None
            } else if size > PACKET {
                fabric.queues.add_large(now, link, first_bit, size / rate)
            } else {
                fabric.charge(now, wire, size / rate);
                fabric.queues.add_packet(now, link, size / rate)
            }
        };
        if !fabric.paths.has_limited_backbone {
            return join(fabric, Wire::Down(to));
        }
        let wires: SmallVec<[Wire; 16]> = fabric.paths.onward_wires(from, to).collect();
        let behind_old_routes = Some(self.old_routes_empty_at).filter(|&time| time >= now);
        wires.into_iter().map(|wire| join(fabric, wire)).fold(behind_old_routes, Option::max)
    }

    /// The usual case, in which one notice serves all the copies whose radios are awake.
    #[inline]
    fn arrive_together(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        flight: &Flight,
        hops: u32,
        first_bit: Time,
        common_duration: Option<Span>,
    ) {
        let (datagram, mut receivers) = (flight.datagram, &flight.to[..]);
        let size = datagram.size;
        loop {
            // A copy must not overtake those that its receiver holds.
            let free = match receivers.first() {
                _ if self.held.is_empty() => receivers,
                Some(to) if !self.held.contains_key(to) => &receivers[..1],
                _ => &[],
            };
            let count = match common_duration {
                Some(duration) => io.pass_to_all(free, size, |_| duration),
                None => io.pass_to_all(free, size, |to| size / paths.access[to.index()].down),
            };
            let (passed, rest) = receivers.split_at(count);
            if !passed.is_empty() {
                io.deliver_to_all(datagram.id, passed, hops);
            }
            receivers = match rest.split_first() {
                None => return,
                Some(_) if count > 0 && count == free.len() => rest,
                Some((&to, rest)) => {
                    self.arrive(
                        io,
                        paths,
                        Arrival { datagram, to, hops, first_bit, streamed: false },
                    );
                    rest
                }
            };
        }
    }

    #[inline]
    fn arrive(&mut self, io: &mut NetworkIo<'_>, paths: &mut Paths, arrival: Arrival) {
        let Arrival { datagram, to, streamed, .. } = arrival;
        if io.interest(to) != Interest::None {
            let now = io.now();
            let ready =
                if streamed { now } else { io.radio_ready(to, Direction::Receive, datagram.size) };
            if ready > now || self.held.contains_key(&to) {
                io.retain(datagram.id);
                self.held.entry(to).or_default().push_back((ready, arrival));
                return io
                    .schedule(ready, Token { kind: event::RADIO, subject: to.get(), detail: 0 });
            }
        }
        self.hand_over(io, paths, arrival);
    }

    /// Hands a node, in order, the copies that its radio is now ready for.
    pub fn release_held(&mut self, io: &mut NetworkIo<'_>, paths: &mut Paths, node: NodeId) {
        let Some(mut held) = self.held.remove(&node) else { return };
        while let Some((_, arrival)) = held.pop_front_if(|(ready, _)| *ready <= io.now()) {
            self.hand_over(io, paths, arrival);
            io.release(arrival.datagram.id);
        }
        if !held.is_empty() {
            self.held.insert(node, held);
        }
    }

    #[inline(always)]
    fn hand_over(&mut self, io: &mut NetworkIo<'_>, paths: &mut Paths, arrival: Arrival) {
        let Arrival { datagram, to, hops, first_bit, streamed } = arrival;
        if !paths.is_online_since(to, first_bit) {
            return self.fail(io, paths, datagram, to, DropCause::Offline);
        }
        if !streamed && io.interest(to) != Interest::None {
            let duration = datagram.size / paths.access[to.index()].down;
            meter_packet(io, to, Direction::Receive, datagram, duration);
        }
        io.deliver(datagram.id, to, hops);
    }

    /// A copy got as far as its receiver's link. News of a reliable one travels back.
    #[cold]
    fn fail(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        datagram: Datagram,
        to: NodeId,
        cause: DropCause,
    ) {
        if !datagram.reliable {
            return blame(io, datagram, cause);
        }
        let back = paths.latency(to, datagram.from);
        let wait = if cause == DropCause::NoRoute { self.tcp.patience(back) } else { back };
        let (left, outcome) = (io.now(), Outcome::Bounce(cause));
        self.schedule(io, left + wait, Flight { datagram, left, outcome, to: [to][..].into() });
    }

    /// Before a fault, dooms the copies that have been under way with no path.
    pub fn note_severed(&mut self, now: Time, paths: &mut Paths) {
        for (slot, flight) in (0..).zip(&self.flights) {
            let Some(Flight { datagram, outcome: Outcome::Arrive { first_bit, .. }, to, .. }) =
                flight
            else {
                continue;
            };
            for &to in to {
                let has_set_out = *first_bit < now + paths.latency(datagram.from, to);
                if has_set_out && paths.path(datagram.from, to).is_none() {
                    self.severed.insert((slot, to));
                }
            }
        }
    }

    #[inline]
    fn take_severed(&mut self, slot: u32) -> Vec<NodeId> {
        if self.severed.is_empty() {
            return Vec::new();
        }
        let own = (slot, NodeId::new(0))..=(slot, NodeId::new(u32::MAX));
        self.severed.extract_if(own, |_| true).map(|(_, to)| to).collect()
    }

    /// Routes have changed, perhaps for faster ones.
    pub fn keep_order_across_routes(&mut self, fabric: &Fabric) {
        self.order.keep_across_routes();
        let backbone = &fabric.queues.empty_at[fabric.paths.position(Wire::Backbone(0))..];
        self.old_routes_empty_at = backbone.iter().copied().fold(Time::ZERO, Time::max);
    }

    /// Drops the control datagrams that a node which goes down has not finished sending.
    pub fn drop_unsent(&mut self, io: &mut NetworkIo<'_>, fabric: &Fabric, node: NodeId) {
        let now = io.now();
        if fabric.queues.empty_at[fabric.paths.position(Wire::Up(node))] <= now {
            return;
        }
        io.control_unsent(node, self.backlog(now, fabric, node));
        self.radio_ready[node.index()] = now;
        for flight in self.flights.iter_mut().flatten() {
            if flight.datagram.from == node && flight.left > now {
                flight.outcome = Outcome::Unsent;
            }
        }
        self.order.forget(node);
    }
}

/// Records why a copy is lost, while the caller keeps its reference.
pub(super) fn blame(io: &mut NetworkIo<'_>, datagram: Datagram, cause: DropCause) {
    io.retain(datagram.id);
    io.discard(datagram.id, cause);
}
