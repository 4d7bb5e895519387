//! All that one node's protocol can see and do.

use std::rc::Rc;

use super::{Ending, Hub, Protocol, SettingsByGroup, TransferState};
use crate::meter::Class;
use crate::network::{Destination, MulticastGroup, NetworkKind, TransferId, TransferIndex};
use crate::simulation::{Absence, Immediate, Kernel, Outgoing, Owner, Services};
use crate::slab::Key;
use crate::task::{Claim, DhtKey, Found, Lookup, Request, Task};
use crate::{Bytes, NodeId, Rate, Span, Stream, Time, Workload};

/// Names a timer, for cancelling it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerId(pub(crate) Key);

/// A node's view of the simulation, during one handler.
pub struct Context<'a, P: Protocol> {
    pub(crate) node: NodeId,
    pub(crate) settings: &'a P::Settings,
    pub(crate) by_group: &'a SettingsByGroup<'a, P::Settings>,
    pub(crate) task: &'a Task,
    pub(crate) services: &'a mut Services<P>,
    pub(crate) coordinator: &'a mut P::Coordinator,
}

impl<'a, P: Protocol> Context<'a, P> {
    /// The current time.
    pub fn now(&self) -> Time {
        self.services.engine.kernel.now
    }

    /// This node.
    pub fn me(&self) -> NodeId {
        self.node
    }

    /// The protocol's settings, as this node's group has them.
    pub fn settings(&self) -> &'a P::Settings {
        self.settings
    }

    /// What the workload asks for.
    pub fn task(&self) -> &'a Task {
        self.task
    }

    /// This node's own random stream.
    pub fn random(&mut self) -> &mut Stream {
        self.services.streams.of(self.node)
    }

    /// The nominal rates at which this node can send and receive.
    pub fn access_rates(&self) -> (Rate, Rate) {
        self.services.engine.network().access_rates(self.node)
    }

    /// The hops to another node, or `None` if it cannot be reached.
    pub fn hops_to(&mut self, node: NodeId) -> Option<u32> {
        self.services.engine.hops(self.node, node)
    }

    /// The networks that a node is on, if the experiment has two. With one network, it is empty.
    pub fn networks_of(&self, node: NodeId) -> &'static [NetworkKind] {
        self.services.engine.kernel.attachments.get(node.index()).map_or(&[], |it| it.networks())
    }

    /// The network on which traffic for another node would now leave, if the experiment has two.
    pub fn network_to(&mut self, node: NodeId) -> Option<NetworkKind> {
        let now = self.now();
        self.networks_of(node).first()?;
        self.services.engine.network_mut().network_between(now, self.node, node)
    }

    /// Has the datagrams, transfers and connections that `send` starts take `network`, wherever both
    /// ends are on it. A reliable datagram still follows those that are under way to the same node.
    /// With one network, it only calls `send`.
    pub fn over<R>(&mut self, network: NetworkKind, send: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.services.engine.kernel.wish.replace(network);
        let result = send(self);
        self.services.engine.kernel.wish = outer;
        result
    }

    /// The neighbours that this node is [in contact](Protocol::on_contact) with, the oldest first.
    pub fn contacts(&self) -> &[NodeId] {
        self.services.engine.kernel.contacts.of(self.node)
    }

    /// Calls [`Protocol::on_timer`] after `delay`, unless the node stops first.
    pub fn set_timer(&mut self, delay: Span, timer: P::Timer) -> TimerId {
        self.services.set_timer(Some(self.node), delay, timer)
    }

    /// Cancels a timer. It does nothing if the timer has fired.
    pub fn cancel_timer(&mut self, id: TimerId) {
        self.services.timers.remove(id.0);
    }

    /// Sends one control datagram, which may be lost.
    pub fn send(&mut self, to: NodeId, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Nodes(&[to]), size, Class::Control, false, message);
    }

    /// Sends a control datagram to each of `to`, as over a connection: losses are repaired, and two
    /// nodes' reliable datagrams keep their order, though not among transfers. If a receiver is
    /// away, or has restarted meanwhile, this node gets [`Protocol::on_undeliverable`].
    pub fn send_reliably(&mut self, to: &[NodeId], size: Bytes, message: P::Message) {
        if !to.is_empty() {
            self.send_datagram(Destination::Nodes(to), size, Class::Control, true, message);
        }
    }

    /// Sends a control datagram to every node one hop away.
    pub fn broadcast(&mut self, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Neighbours, size, Class::Control, false, message);
    }

    /// Sends a control datagram to every node within `hops`, and to the neighbours at least. On a MANET
    /// each node that is on repeats it once, even if its protocol has stopped. On a wired network it is
    /// a broadcast.
    pub fn flood(&mut self, hops: u8, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Within(hops), size, Class::Control, false, message);
    }

    /// In [`Protocol::on_message`], the hops that the datagram has made.
    pub fn message_hops(&self) -> u32 {
        self.services.message_hops
    }

    /// Sends a control datagram to the members of a multicast group.
    pub fn multicast(&mut self, group: MulticastGroup, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Group(group), size, Class::Control, false, message);
    }

    /// Sends one datagram of payload, which may be lost, and which competes with transfers.
    /// [`Protocol::on_datagram_sent`] says when it has left. A sender that waits for that before its
    /// next one to the same destination loses none to its own queue.
    pub fn send_payload(&mut self, to: NodeId, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Nodes(&[to]), size, Class::Payload, false, message);
    }

    /// As [`Context::send_payload`], to the members of a multicast group.
    pub fn multicast_payload(&mut self, group: MulticastGroup, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Group(group), size, Class::Payload, false, message);
    }

    /// As [`Context::send_payload`], to every node one hop away.
    pub fn broadcast_payload(&mut self, size: Bytes, message: P::Message) {
        self.send_datagram(Destination::Neighbours, size, Class::Payload, false, message);
    }

    fn send_datagram(
        &mut self,
        to: Destination<'_>,
        size: Bytes,
        class: Class,
        reliable: bool,
        message: P::Message,
    ) {
        let outgoing = Outgoing { owner: Owner::Protocol, from: self.node, size, class, reliable };
        let id = self.services.engine.send(outgoing, to, Some(&message));
        self.services.messages.put(id.index(), message);
    }

    /// Asks to join a multicast group. [`Protocol::on_group_joined`] confirms it.
    pub fn join_group(&mut self, group: MulticastGroup) {
        self.services.engine.join_group(self.node, group, false);
    }

    /// Joins a multicast group whose address no one has used, which spares the search for members.
    pub fn open_group(&mut self, group: MulticastGroup) {
        self.services.engine.join_group(self.node, group, true);
    }

    /// Leaves a multicast group.
    pub fn leave_group(&mut self, group: MulticastGroup) {
        self.services.engine.leave_group(self.node, group);
    }

    /// Starts moving `size` bytes of payload to another node, reliably and as fast as the network
    /// allows. Both ends get [`Protocol::on_transfer_ended`], with `message`.
    pub fn transfer(&mut self, to: NodeId, size: Bytes, message: P::Message) -> TransferId {
        let engine = &mut self.services.engine;
        let id = engine.start_transfer(
            Owner::Protocol,
            [self.node, to],
            size,
            Rate::UNLIMITED,
            Some(&message),
        );
        self.services.carried_message.put(id.index(), message);
        id
    }

    /// Limits one of this node's transfers to a rate above zero, or lifts the limit with
    /// [`Rate::UNLIMITED`].
    pub fn cap_transfer(&mut self, id: TransferId, cap: Rate) {
        if self.transfer_state(id).is_some() {
            self.services.engine.cap_transfer(id, cap);
        }
    }

    /// Lets one of this node's transfers finish the `unit` of bytes that is leaving, such as a block,
    /// and drops the rest. Returns the size at which it will be done: `None` if it had ended.
    pub fn shorten_transfer(&mut self, id: TransferId, unit: Bytes) -> Option<Bytes> {
        self.transfer_state(id)?;
        Some(self.services.engine.shorten_transfer(id, unit))
    }

    /// Stops one of this node's transfers now, and returns the bytes that it moved, with those on
    /// the wire, which still arrive: `None` if it had ended. Both ends still get
    /// [`Protocol::on_transfer_ended`], one latency later.
    pub fn cancel_transfer(&mut self, id: TransferId) -> Option<Bytes> {
        self.transfer_state(id)?;
        Some(self.services.engine.abort_transfer(id, Ending::Cancelled))
    }

    /// How far one of this node's transfers has come, or `None` if it has ended.
    pub fn transfer_state(&self, id: TransferId) -> Option<TransferState> {
        let state = self.services.engine.transfer_state(id)?;
        (state.from == self.node || state.to == self.node).then_some(state)
    }

    /// What one of this node's running transfers carries, except in that transfer's own handler.
    pub fn transfer_message(&self, id: TransferId) -> Option<&P::Message> {
        self.transfer_state(id).and_then(|_| self.services.carried_message.get(id.index()))
    }

    /// The running transfers from and to this node. Bytes have moved when they have arrived.
    pub fn transfers(&self) -> impl Iterator<Item = TransferState> {
        self.services.engine.protocol_transfers(self.node)
    }

    /// Tells the workload that this node has the whole file. The run fails if less has reached it.
    pub fn complete_download(&mut self) {
        self.claim(Claim::Downloaded);
    }

    /// Tells the workload how one of its lookups has ended, and how many queries that took.
    pub fn finish_lookup(&mut self, lookup: Lookup, found: Found, queries: u32) {
        self.claim(Claim::LookupEnded(lookup, found, queries));
    }

    /// Tells the workload that this node holds a stored value `until` then, unless it stops first.
    /// The workload uses that only to say why a lookup failed.
    pub fn hold_value(&mut self, key: DhtKey, until: Time) {
        self.claim(Claim::HoldsValue(key, until));
    }

    /// Tells the workload that this node holds no part of the key space, so that no lookup is
    /// expected to find it.
    pub fn abstain_from_lookups(&mut self) {
        self.claim(Claim::Abstains);
    }

    fn claim(&mut self, claim: Claim) {
        let kernel = &mut self.services.engine.kernel;
        kernel.claims.push_back(claim);
        kernel.immediates.push_back(Immediate::Claim(self.node));
    }

    /// What workload `W` asks for in a request, unless it has closed that request.
    pub fn request<W: Workload>(&self, request: Request) -> Option<Rc<W::Request>> {
        Rc::clone(self.services.engine.kernel.requests.get(request.0)?).downcast().ok()
    }

    /// Gives workload `W` this node's answer to one of its requests.
    pub fn answer<W: Workload>(&mut self, request: Request, answer: W::Answer) {
        let kernel = &mut self.services.engine.kernel;
        kernel.answers.push_back((request, Box::new(answer)));
        kernel.immediates.push_back(Immediate::Answer(self.node));
    }

    /// Switches the node off until [`Context::wake`]. Its transfers and connections fail and
    /// nothing reaches it, but it still gets timers and signals.
    pub fn sleep(&mut self) {
        self.services.engine.set_absent(self.node, Absence::Asleep, true);
        self.services.engine.update_power(self.node);
    }

    /// Switches a sleeping node on.
    pub fn wake(&mut self) {
        self.services.engine.set_absent(self.node, Absence::Asleep, false);
        self.services.engine.update_power(self.node);
    }

    /// Reports units of processing, each of which a host meter prices at `per_slot`.
    pub fn work(&mut self, units: u64) {
        let kernel = &mut self.services.engine.kernel;
        kernel.tell_meters(self.node, |meter, now| meter.work(now, units));
    }

    /// Whether the warm-up is over, for a protocol that keeps statistics of its own.
    pub fn is_measuring(&self) -> bool {
        self.services.engine.kernel.measuring
    }

    /// Adds to one of [`Protocol::COUNTERS`].
    #[inline(always)]
    pub fn count(&mut self, counter: &str, amount: u64) {
        let kernel = &mut self.services.engine.kernel;
        match P::COUNTERS.iter().position(|&name| name == counter) {
            Some(index) if kernel.measuring => {
                kernel.counters[index][kernel.roster.locate(self.node).0] += amount
            }
            Some(_) => {}
            None => kernel.refuse_counter(counter),
        }
    }

    /// Records a value of one of [`Protocol::SAMPLES`], unless it is the warm-up.
    pub fn sample(&mut self, quantity: &str, value: f64) {
        let kernel = &mut self.services.engine.kernel;
        let Kernel { now, roster, protocol_samples, measuring, .. } = kernel;
        if *measuring
            && let Err(fault) = protocol_samples.add(quantity, (*now, self.node), value, roster)
        {
            kernel.fail(format!("the protocol {fault}"));
        }
    }

    /// Asks or tells the coordinator something, at once and at no cost.
    pub fn consult<R>(&mut self, ask: impl FnOnce(&mut P::Coordinator, &mut Hub<'_, P>) -> R) -> R {
        ask(
            self.coordinator,
            &mut Hub { settings: self.by_group, task: self.task, services: self.services },
        )
    }
}
