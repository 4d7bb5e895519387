//! Datagrams between their sender and their receivers, and their arrival.

use std::collections::{BTreeMap, VecDeque};
use std::hint::black_box;

use peerwatt_core::meter::{Activity, Direction, Interest, Role};
use peerwatt_core::network::{Datagram, DropCause, MessageId, NetworkIo, Token};
use peerwatt_core::{NodeId, NodeStreams, Roster, Seed, Span, Time};
use smallvec::SmallVec;

use super::departure::Leg;
use super::order::Order;
use crate::wired::TcpSettings;
use crate::wired::network::event;
use crate::wired::paths::Paths;

pub(in crate::wired) struct Flights {
    pub(super) tcp: TcpSettings,
    /// For loss and jitter, by sender.
    pub(super) random: NodeStreams,
    /// When each node's last control datagram will have left it.
    pub(super) busy_until: Vec<Time>,
    pub(super) order: Order,
    /// Room for sorting the copies of one datagram.
    pub(super) legs: Vec<Leg>,
    flights: Vec<Option<Flight>>,
    vacant: Vec<u32>,
    /// Copies that wait for their receiver's radio, each with when it is ready for them.
    held: BTreeMap<NodeId, VecDeque<(Time, Arrival)>>,
}

/// What happens to copies of a datagram when their flight ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// They begin to leave a metered sender, which takes this long.
    Leave(Span),
    /// They arrive. One that was `streamed` has been metered as a flow.
    Arrive { hops: u32, streamed: bool },
    /// The sender learns that they will not arrive.
    Bounce(DropCause),
    /// The sender went down before they left.
    Unsent,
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
            busy_until: vec![Time::ZERO; roster.node_count()],
            order: Order::new(roster.node_count()),
            legs: Vec::new(),
            flights: Vec::new(),
            vacant: Vec::new(),
            held: BTreeMap::new(),
        }
    }

    pub(super) fn schedule(&mut self, io: &mut NetworkIo<'_>, at: Time, flight: Flight) {
        io.retain(flight.datagram.id);
        let subject = self.vacant.pop().unwrap_or_else(|| {
            self.flights.push(None);
            self.flights.len() as u32 - 1
        });
        self.flights[subject as usize] = Some(flight);
        io.schedule(at, Token { kind: event::FLIGHT, subject, detail: 0 });
    }

    /// The first receiver of each of these flights. Reads what landing there, and an answer, will.
    pub fn foresee(
        &self,
        paths: &Paths,
        slots: impl Iterator<Item = u32>,
    ) -> Vec<(MessageId, NodeId)> {
        let flights: Vec<_> = slots.map(|slot| &self.flights[slot as usize]).collect();
        for flight in &flights {
            black_box(flight.as_ref().map(|it| (it.datagram, it.left, it.outcome, it.to.len())));
        }
        let mut arrivals = Vec::with_capacity(flights.len());
        arrivals.extend(
            flights.into_iter().flatten().filter_map(|it| Some((it.datagram.id, *it.to.first()?))),
        );
        for (_, to) in &arrivals {
            black_box((paths.access[to.index()], self.busy_until[to.index()]));
        }
        arrivals
    }

    /// A flight has come to its end.
    pub fn land(&mut self, io: &mut NetworkIo<'_>, paths: &mut Paths, slot: u32) {
        let flight = self.flights[slot as usize].take().expect("each flight has one event");
        self.vacant.push(slot);
        let datagram = flight.datagram;
        match flight.outcome {
            Outcome::Leave(duration) if paths.is_online(datagram.from) => {
                meter_packet(io, datagram.from, Direction::Send, datagram, duration);
            }
            Outcome::Leave(_) => {}
            Outcome::Arrive { hops, streamed: false }
                if paths.reaches_all(datagram.from, &flight.to) =>
            {
                self.arrive_together(io, paths, datagram, &flight.to, hops);
            }
            Outcome::Arrive { hops, streamed } => {
                for &to in &flight.to {
                    self.arrive(io, paths, Arrival { datagram, to, hops, streamed });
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

    /// The usual case, in which one notice serves all the copies whose radios are awake.
    #[inline]
    fn arrive_together(
        &mut self,
        io: &mut NetworkIo<'_>,
        paths: &mut Paths,
        datagram: Datagram,
        mut receivers: &[NodeId],
        hops: u32,
    ) {
        let size = datagram.size;
        let common_duration = paths.common_down.map(|down| size / down);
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
                    self.arrive(io, paths, Arrival { datagram, to, hops, streamed: false });
                    rest
                }
            };
        }
    }

    #[inline]
    fn arrive(&mut self, io: &mut NetworkIo<'_>, paths: &mut Paths, arrival: Arrival) {
        let Arrival { datagram, to, streamed, .. } = arrival;
        if paths.are_cut_off(datagram.from, to) {
            return self.fail(io, paths, arrival, DropCause::NoRoute);
        }
        if io.interest(to) != Interest::None && paths.is_online(to) {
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
        let Arrival { datagram, to, hops, streamed } = arrival;
        if !paths.is_online(to) {
            return self.fail(io, paths, arrival, DropCause::Offline);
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
        arrival: Arrival,
        cause: DropCause,
    ) {
        let Arrival { datagram, to, .. } = arrival;
        if !datagram.reliable {
            return blame(io, datagram, cause);
        }
        let back = paths.latency(to, datagram.from);
        let wait = if cause == DropCause::NoRoute { self.tcp.patience(back) } else { back };
        let (left, outcome) = (io.now(), Outcome::Bounce(cause));
        self.schedule(io, left + wait, Flight { datagram, left, outcome, to: [to][..].into() });
    }

    /// Drops the control datagrams that a node which goes down has not finished sending.
    pub fn drop_unsent(&mut self, now: Time, node: NodeId) {
        if std::mem::replace(&mut self.busy_until[node.index()], now) <= now {
            return;
        }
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
