//! Unreliable datagrams at their two ends. One that is too large for a packet goes in fragments,
//! each when the one before has left the source, and arrives only if all of them do.

use std::cell::Cell;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use peerwatt_core::meter::{Activity, Class, Direction, Role};
use peerwatt_core::network::{Datagram, DropCause, Token};
use peerwatt_core::{Bytes, NodeId, Seed};

use super::backlog::Backlog;
use super::floods::{Flood, Repeats};
use super::layers::{Mac, Stack, Step};
use super::packet::{Address, Body, Loose, LooseEnds, Packet, Parcel};

pub(super) struct Datagrams {
    largest_packet: Bytes,
    loose_ends: LooseEnds,
    /// For each node, how often it has gone down.
    lives: Vec<u32>,
    backlog: Backlog,
    pub(super) repeats: Repeats,
}

impl Datagrams {
    pub(super) fn new(largest_packet: Bytes, nodes: usize, seed: Seed) -> Self {
        let (loose_ends, backlog) = Default::default();
        let repeats = Repeats::new(seed.stream("floods"));
        Self { largest_packet, loose_ends, lives: vec![0; nodes], backlog, repeats }
    }

    /// Sends one copy, which takes a reference of its own.
    pub(super) fn send(
        &mut self,
        stack: &mut Stack<'_, '_>,
        mac: &dyn Mac,
        datagram: Datagram,
        destination: Address,
        flood: Option<Flood>,
    ) {
        stack.io.retain(datagram.id);
        let parcel = Rc::new(Parcel {
            datagram,
            destination,
            flood,
            source_life: self.lives[datagram.from.index()],
            arrived: Default::default(),
            cause: Cell::new(DropCause::Loss),
            loose_ends: self.loose_ends.clone(),
        });
        meter_whole(stack, datagram.from, Direction::Send, &parcel);
        self.send_or_wait(stack, mac, parcel, 0);
    }

    pub(super) fn node_went_down(&mut self, node: NodeId) {
        self.lives[node.index()] += 1;
        self.backlog.node_went_down(node);
    }

    pub(super) fn look_for_room(&mut self, stack: &mut Stack<'_, '_>, mac: &dyn Mac, token: Token) {
        if let Some((parcel, index)) = self.backlog.look(stack, mac, token) {
            self.send_fragment(stack, parcel, index);
        }
    }

    fn fragments(&self, size: Bytes) -> u32 {
        u32::try_from(size.get().div_ceil(self.largest_packet.get()).max(1)).unwrap_or(u32::MAX)
    }

    fn send_or_wait(
        &mut self,
        stack: &mut Stack<'_, '_>,
        mac: &dyn Mac,
        parcel: Rc<Parcel>,
        index: u32,
    ) {
        if parcel.datagram.paced && self.backlog.blocks(mac, parcel.datagram.from) {
            self.backlog.add(stack, mac, parcel, index);
        } else {
            self.send_fragment(stack, parcel, index);
        }
    }

    fn send_fragment(&self, stack: &mut Stack<'_, '_>, parcel: Rc<Parcel>, index: u32) {
        let (Datagram { from, size, class, .. }, destination) =
            (parcel.datagram, parcel.destination);
        let part = (size - self.largest_packet * index.into()).min(self.largest_packet);
        let body = Body::Fragment { datagram: parcel, index, of: self.fragments(size) };
        let packet = stack.packet(from, destination, part, class, body);
        stack.step(match destination {
            Address::Neighbours => Step::Transmit { node: from, next_hop: None, packet },
            _ => Step::Route(packet),
        });
    }

    /// Takes a fragment at one of its destinations.
    pub(super) fn receive(&self, stack: &mut Stack<'_, '_>, node: NodeId, packet: &Packet) {
        if let Some(parcel) = completed_by(packet, (node, self.lives[node.index()])) {
            meter_whole(stack, node, Direction::Receive, parcel);
            stack.io.deliver(parcel.datagram.id, node, packet.hops.into());
        }
    }

    /// Notes a packet that `node` is about to send, for a protocol that sees what it forwards.
    pub(super) fn pass(&self, stack: &mut Stack<'_, '_>, node: NodeId, packet: &Packet) {
        if stack.io.hears_relayed()
            && packet.class == Class::Payload
            && packet.role_of(node, stack.medium) == Role::Relay
            && let Some(parcel) = completed_by(packet, (node, self.lives[node.index()]))
        {
            stack.io.relayed(parcel.datagram.id, node);
        }
    }

    /// Acts on the packets that were dropped since the last call. Returns whether there were any.
    #[inline(always)]
    pub(super) fn tie_loose_ends(&mut self, stack: &mut Stack<'_, '_>, mac: &dyn Mac) -> bool {
        let any = !self.loose_ends.borrow().is_empty();
        if any {
            self.tie(stack, mac);
        }
        any
    }

    #[inline(never)]
    fn tie(&mut self, stack: &mut Stack<'_, '_>, mac: &dyn Mac) {
        for loose in self.loose_ends.take() {
            match loose {
                Loose::Gone(id, cause) => stack.io.discard(id, cause),
                Loose::Departed(parcel, _) | Loose::Refused(parcel, _)
                    if parcel.source_life != self.lives[parcel.datagram.from.index()] =>
                {
                    parcel.cause.set(DropCause::Offline)
                }
                Loose::Departed(parcel, index) => self.departed(stack, mac, parcel, index),
                Loose::Refused(parcel, index) => self.backlog.add(stack, mac, parcel, index),
            }
        }
    }

    fn departed(
        &mut self,
        stack: &mut Stack<'_, '_>,
        mac: &dyn Mac,
        parcel: Rc<Parcel>,
        index: u32,
    ) {
        let datagram = parcel.datagram;
        // The rest of a datagram that has lost a fragment to routing would only wait as long again.
        let hopeless = parcel.cause.get() == DropCause::NoRoute;
        if index + 1 < self.fragments(datagram.size) && !hopeless {
            self.send_or_wait(stack, mac, parcel, index + 1);
        } else if datagram.paced {
            stack.io.datagram_sent(datagram.id);
        }
        if let Some((parcel, index)) = self.backlog.release(stack, mac, datagram.from) {
            self.send_fragment(stack, parcel, index);
        }
    }
}

/// Notes that a node has a fragment in one of its lives, and returns the datagram if it now has all.
/// A unicast packet whose acknowledgement was lost can come twice, by different routes.
fn completed_by(packet: &Packet, holder: (NodeId, u32)) -> Option<&Parcel> {
    let Body::Fragment { datagram: parcel, index, of } = &packet.body else { return None };
    let mut arrived = parcel.arrived.borrow_mut();
    let place = arrived.iter().position(|entry| entry.0 == holder).unwrap_or_else(|| {
        arrived.push((holder, FixedBitSet::with_capacity(*of as usize)));
        arrived.len() - 1
    });
    let parts = &mut arrived[place].1;
    (!parts.put(*index as usize) && parts.is_full()).then_some(parcel)
}

fn meter_whole(stack: &mut Stack<'_, '_>, node: NodeId, direction: Direction, parcel: &Parcel) {
    if parcel.datagram.class == Class::Payload {
        let multicast = !matches!(parcel.destination, Address::Node(_));
        stack
            .io
            .observe(node, Activity::EndToEnd { direction, size: parcel.datagram.size, multicast });
    }
}
