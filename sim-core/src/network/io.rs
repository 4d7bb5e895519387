//! What a network can tell the kernel, and ask of it.

use super::{
    Crossing, Datagram, DropCause, LinkChange, MessageId, MulticastGroup, NetworkId, NetworkKind,
    Receipt, Token, TransferId,
};
use crate::meter::{Activity, Class, Direction, Interest};
use crate::observer::{Reach, RouteEvent};
use crate::simulation::{Event, Immediate, Kernel};
use crate::{Bytes, NodeId, Span, Time};

/// What a backend may do.
pub struct NetworkIo<'a>(pub(crate) &'a mut Kernel, pub(crate) NetworkId);

impl NetworkIo<'_> {
    /// The same access, for a shorter time.
    #[inline]
    pub fn reborrow(&mut self) -> NetworkIo<'_> {
        NetworkIo(self.0, self.1)
    }

    /// The current time.
    #[inline]
    pub fn now(&self) -> Time {
        self.0.now
    }

    /// Calls [`Network::wake`](super::Network::wake) at `at`, which is not in the past. [`Time::NEVER`] schedules nothing.
    #[inline]
    pub fn schedule(&mut self, at: Time, token: Token) {
        self.0.schedule(at, Event::Network(self.1, token));
    }

    /// Hands a copy of a datagram to a node that is up. The backend keeps its reference.
    #[inline]
    pub fn deliver(&mut self, id: MessageId, to: NodeId, hops: u32) {
        self.deliver_to_all(id, &[to], hops);
    }

    /// As [`NetworkIo::deliver`] for each of `to` in turn, but cheaper.
    #[inline]
    pub fn deliver_to_all(&mut self, id: MessageId, to: &[NodeId], hops: u32) {
        self.0.in_flight.retain(id);
        self.0.receivers.extend(to);
        let (copies, network) = (to.len() as u32, self.1);
        self.0.immediates.push_back(Immediate::Arrived { id, copies, hops, network });
    }

    /// A broadcast or multicast, which its sender was billed for once, goes as separate copies.
    pub fn fanned_out(&mut self, id: MessageId, copies: usize) {
        let outgoing = self.0.in_flight.datagram_record(id).outgoing;
        self.0.bill_sender(&outgoing, copies.saturating_sub(1) as u64);
    }

    /// One copy of a datagram of payload has left its sender.
    pub fn payload_left(&mut self, id: MessageId) {
        let outgoing = self.0.in_flight.datagram_record(id).outgoing;
        self.0.bill_sender(&outgoing, 1);
    }

    /// This much of a node's control datagrams will never leave it.
    pub fn control_unsent(&mut self, node: NodeId, size: Bytes) {
        self.0.refund_control(node, size);
    }

    /// A packet has crossed one hop. A backend whose nodes relay says so, for observers.
    #[inline]
    pub fn carried(&mut self, ends: [NodeId; 2], size: Bytes, class: Class) {
        self.0.observers.traffic(Reach::Hop, ends, size, class);
    }

    /// Tells observers what has befallen the route from the first node to the second.
    #[inline]
    pub fn route_event(&mut self, event: RouteEvent, ends: [NodeId; 2]) {
        self.0.observers.route_event(self.0.now, event, ends);
    }

    /// A node has begun to send on a packet of another's.
    #[inline]
    pub fn forwarded(&mut self, node: NodeId, size: Bytes) {
        self.0.tallies[node.index()].relayed += size;
    }

    /// Whether any observer wants [`NetworkIo::frame_began`].
    #[inline]
    pub fn are_frames_observed(&self) -> bool {
        self.0.observers.follows.frames
    }

    /// A radio begins a frame of this `length`. It starts with `bytes`, and the rest is zeros.
    pub fn frame_began(&mut self, bytes: &[u8], length: Bytes) {
        self.0.observers.frame(self.0.now, bytes, length);
    }

    /// Whether the protocol wants [`NetworkIo::relayed`].
    #[inline]
    pub fn hears_relayed(&self) -> bool {
        self.0.hears_relayed
    }

    /// Shows a datagram of payload to a node that has forwarded all of it, and is not among its
    /// receivers. The backend keeps its reference.
    pub fn relayed(&mut self, id: MessageId, by: NodeId) {
        self.0.in_flight.retain(id);
        self.0.immediates.push_back(Immediate::Relayed { id, by });
    }

    /// Whether the protocol wants [`NetworkIo::contact`].
    pub fn hears_contacts(&self) -> bool {
        self.0.contacts.are_heard()
    }

    /// The first of two nodes has found the second, or has lost it.
    pub fn contact(&mut self, ends: [NodeId; 2], up: bool) {
        self.0.immediates.push_back(Immediate::Contact { ends, up });
    }

    /// Promises, as the run starts, a call of [`NetworkIo::log_link`] for every change.
    pub fn begin_link_log(&mut self) {
        self.0.contacts.link_log = Some(Vec::new());
    }

    /// A link has really come or gone, whether or not its ends know.
    pub fn log_link(&mut self, ends: [NodeId; 2], up: bool) {
        if let Some(log) = &mut self.0.contacts.link_log {
            log.push(LinkChange { time: self.0.now, ends, up });
        }
    }

    /// Tells the sender, now, that its reliable datagram will not reach `to`. The backend keeps its
    /// reference.
    pub fn undeliverable(&mut self, id: MessageId, to: NodeId, cause: DropCause) {
        self.0.in_flight.retain(id);
        self.0.in_flight.blame(id, cause);
        self.0.immediates.push_back(Immediate::Undeliverable { id, to });
    }

    /// Tells the sender of a paced datagram that it has left, or was dropped before it could. Call
    /// it exactly once for each, while holding a reference, unless the sender has gone down. One that
    /// a full queue dropped is told only when there is room, or the next would be dropped too.
    pub fn datagram_sent(&mut self, id: MessageId) {
        self.0.in_flight.retain(id);
        self.0.immediates.push_back(Immediate::DatagramSent(id));
    }

    /// Takes one more reference to a datagram, for a copy that travels by itself.
    #[inline]
    pub fn retain(&mut self, id: MessageId) {
        self.0.in_flight.retain(id);
    }

    /// Gives up a reference. With the last one, copies that no node has received count as dropped.
    #[inline]
    pub fn release(&mut self, id: MessageId) {
        self.0.in_flight.release(id);
    }

    /// Gives up a reference to a copy that is lost, and says why.
    pub fn discard(&mut self, id: MessageId, cause: DropCause) {
        self.0.in_flight.blame(id, cause);
        self.0.in_flight.release(id);
    }

    /// The last byte of a transfer has left its sender. Call it once, before the transfer is done.
    pub fn transfer_sent(&mut self, id: TransferId) {
        self.0.immediates.push_back(Immediate::TransferSent(id));
    }

    /// The last byte of a transfer has reached its receiver.
    pub fn transfer_done(&mut self, id: TransferId) {
        self.0.complete_transfer(id);
    }

    /// A transfer has failed after moving `moved` bytes. Both ends hear of it after `notice`.
    pub fn transfer_failed(&mut self, id: TransferId, moved: Bytes, notice: Span) {
        self.transfer_cut(id, moved, moved, notice);
    }

    /// As [`NetworkIo::transfer_failed`], when the rest of the `sent` bytes is lost on the way.
    pub fn transfer_cut(&mut self, id: TransferId, sent: Bytes, moved: Bytes, notice: Span) {
        self.0.fail_transfer(id, sent, moved, notice);
    }

    /// Confirms that a node is now a member of a multicast group.
    pub fn group_joined(&mut self, node: NodeId, group: MulticastGroup) {
        // A node that is on both networks joins on both, and the MANET takes longer.
        let has_radio =
            self.0.attachments.get(node.index()).is_some_and(|it| it.is_on(NetworkKind::Manet));
        if !has_radio || self.network() == NetworkKind::Manet {
            self.0.immediates.push_back(Immediate::GroupJoined { node, group });
        }
    }

    /// Whether a node that is coming up has lost what it held in memory. One that only slept has not.
    pub fn has_rebooted(&self, node: NodeId) -> bool {
        self.0.lives[node.index()].lost_memory
    }

    /// How much the node's meter needs to hear. It does not change during a run.
    #[inline]
    pub fn interest(&self, node: NodeId) -> Interest {
        self.0.meters.on(self.1).interest(node)
    }

    /// Whether the node is charged by [`Accounting::bits_streamed`](super::Accounting::bits_streamed).
    pub fn needs_bit_count(&self, node: NodeId) -> bool {
        self.0.meters.on(self.1).bit_prices(node).is_some()
    }

    /// Whether any node has a meter with an interest in this network.
    #[inline]
    pub fn has_meters(&self) -> bool {
        self.0.meters.on(self.1).has_interest()
    }

    /// Reports traffic to the node's meter, if that has any interest.
    #[inline]
    pub fn observe(&mut self, node: NodeId, activity: Activity) {
        if self.interest(node) != Interest::None {
            self.0.with_meter(self.1, node, |meter, now| meter.observe(now, activity));
        }
    }

    /// Has the node's meter count a packet, if it can do so cheaply and the packet need not wait.
    /// Otherwise nothing is done, and the answer is `false`. It is `true` if no meter cares.
    #[inline]
    pub fn pass(
        &mut self,
        node: NodeId,
        direction: Direction,
        size: Bytes,
        duration: Span,
    ) -> bool {
        self.0.meters.on(self.1).pass(self.0.now, node, direction, size, duration)
    }

    /// As [`NetworkIo::pass`] for each receiver in turn, up to the first `false`. Returns how many
    /// came before that.
    #[inline]
    pub fn pass_to_all(
        &mut self,
        receivers: &[NodeId],
        size: Bytes,
        duration: impl Fn(NodeId) -> Span,
    ) -> usize {
        self.0.meters.on(self.1).pass_to_all(self.0.now, receivers, size, duration)
    }

    /// Keeps a radio that has just been woken from falling asleep before `until`.
    pub fn keep_radio_awake(&mut self, node: NodeId, until: Time) {
        self.0.with_meter(self.1, node, |meter, now| meter.stay_awake(now, until));
    }

    /// Wakes the node's radio for `size` bytes, and says when they can move.
    #[inline]
    pub fn radio_ready(&mut self, node: NodeId, direction: Direction, size: Bytes) -> Time {
        if self.pass(node, direction, Bytes::ZERO, Span::ZERO) {
            return self.now();
        }
        self.0
            .with_meter(self.1, node, |meter, now| meter.ready_at(now, direction, size))
            .unwrap_or(self.0.now)
    }
}

/// What only the backend that joins two networks needs.
impl NetworkIo<'_> {
    /// The access for one of the two, whose events and meters are its own.
    pub fn on(&mut self, network: NetworkKind) -> NetworkIo<'_> {
        NetworkIo(self.0, network.into())
    }

    /// In [`Network::wake`](super::Network::wake), the one that scheduled the event.
    pub fn network(&self) -> NetworkKind {
        NetworkKind::BOTH[self.1.index()]
    }

    /// Whether a node is switched on.
    pub fn is_on(&self, node: NodeId) -> bool {
        self.0.lives[node.index()].powered
    }

    /// The one that the sender has asked for.
    pub fn wish(&self) -> Option<NetworkKind> {
        self.0.wish
    }

    /// A transfer that is starting goes by the network of this access.
    pub fn carry(&mut self, id: TransferId) {
        self.0.place_transfer(id, self.1);
    }

    /// What [`NetworkIo::is_under_way`] needs, for a datagram that is.
    pub fn receipt(&self, id: MessageId) -> Receipt {
        Receipt(id, self.0.in_flight.serial(id).expect("the caller holds the datagram"))
    }

    /// Whether any copy of a datagram has yet to arrive or fail.
    pub fn is_under_way(&self, Receipt(id, serial): Receipt) -> bool {
        self.0.in_flight.serial(id) == Some(serial)
    }

    /// A datagram in which one network carries a packet of the other's. It is on no books, and
    /// [`NetworkIo::next_crossing`] tells of it under `tag`.
    pub fn open_crossing(&mut self, tag: u32, from: NodeId, size: Bytes, class: Class) -> Datagram {
        self.0.open_crossing(tag, from, size, class)
    }

    /// The oldest news of such a datagram, with its tag.
    pub fn next_crossing(&mut self) -> Option<(u32, Crossing)> {
        self.0.in_flight.crossings.pop_front()
    }
}
