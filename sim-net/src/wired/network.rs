//! The wired network as the kernel sees it.

use std::collections::{BTreeMap, BTreeSet};

use peerwatt_core::meter::Class;
use peerwatt_core::network::{
    Accounting, Carrier, Datagram, DatagramService, Destination, Fault, Geometry, Layout,
    MulticastGroup, Network, NetworkIo, Reachability, Token, Transfer, TransferId, TransferService,
};
use peerwatt_core::report::Report;
use peerwatt_core::{Bytes, NodeId, Rate, Roster, Seed, Span, Time};

use super::TcpSettings;
use super::datagrams::{Flights, SendQueues};
use super::fabric::Fabric;
use super::paths::Wire;
use super::transfers::Transfers;
use super::variation::Varying;

/// The kinds of [`Token`] that the network schedules.
pub(super) mod event {
    /// A transfer goes on to its next stage.
    pub const TRANSFER: u8 = 0;
    /// The radios at the ends of a send queue are ready.
    pub const SEND_QUEUE: u8 = 1;
    /// Copies of a datagram come to the end of their flight.
    pub const FLIGHT: u8 = 2;
    /// A radio is ready for the datagrams that wait for it.
    pub const RADIO: u8 = 3;
    /// Capacities change.
    pub const VARIATION: u8 = 4;
    /// A link may offer more to flows again, after control datagrams.
    pub const OFFER: u8 = 5;
}

/// The steps, in percent, of the warning about control traffic. Seeds then mostly give the same one.
const NOTABLE_SHARES: [u8; 4] = [50, 25, 10, 5];

pub(super) struct Wired {
    fabric: Fabric,
    transfers: Transfers,
    send_queues: SendQueues,
    flights: Flights,
    variation: Option<Varying>,
    next_variation: Time,
    groups: BTreeMap<MulticastGroup, BTreeSet<NodeId>>,
}

impl Wired {
    pub fn new(
        fabric: Fabric,
        variation: Option<Varying>,
        tcp: TcpSettings,
        queue: u32,
        roster: &Roster,
        seed: Seed,
    ) -> Self {
        Self {
            fabric,
            transfers: Transfers::new(tcp),
            send_queues: SendQueues::new(queue, roster.node_count()),
            flights: Flights::new(tcp, roster, seed),
            variation,
            next_variation: Time::NEVER,
            groups: BTreeMap::new(),
        }
    }

    fn send_copies(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, to: &[NodeId]) {
        let Datagram { class, reliable, paced, .. } = datagram;
        match (class, reliable, paced) {
            (Class::Payload, false, _) => self.send_queues.send(io, &mut self.fabric, datagram, to),
            (Class::Control, true, false) if self.flights.tcp.is_reno() => {
                self.flights.send_segments(io, &mut self.fabric, datagram, to);
            }
            (Class::Control, _, false) => {
                self.flights.send_control(io, &mut self.fabric, datagram, to);
            }
            _ => unreachable!("payload is unreliable, and control is not paced"),
        }
    }

    fn vary(&mut self, io: &mut NetworkIo<'_>) {
        if let Some(variation) = &mut self.variation {
            self.next_variation = variation.apply(io, &mut self.fabric);
            io.schedule(
                self.next_variation,
                Token { kind: event::VARIATION, subject: 0, detail: 0 },
            );
        }
    }
}

impl Network for Wired {
    fn start(&mut self, io: &mut NetworkIo<'_>) {
        self.vary(io);
    }

    fn wake(&mut self, io: &mut NetworkIo<'_>, token: Token) {
        let Token { kind, subject, detail } = token;
        let (fabric, node) = (&mut self.fabric, NodeId::new(subject));
        match kind {
            event::TRANSFER => self.transfers.wake(io, fabric, subject, detail),
            event::SEND_QUEUE => self.send_queues.wake(io, fabric, node, NodeId::new(detail)),
            event::FLIGHT => self.flights.land(io, fabric, subject),
            event::RADIO => self.flights.release_held(io, &mut fabric.paths, node),
            event::VARIATION => self.vary(io),
            event::OFFER => fabric.review(io.now(), subject as usize),
            _ => unreachable!("the wired network schedules no event of kind {kind}"),
        }
    }

    fn prefetch(&self, token: Token, step: usize) -> Option<(Carrier, NodeId)> {
        match token.kind {
            event::FLIGHT => self.flights.prefetch(&self.fabric, token.subject, step),
            event::TRANSFER => self.transfers.prefetch(&self.fabric, token.subject, step),
            _ => None,
        }
    }

    fn settle(&mut self, io: &mut NetworkIo<'_>) -> Time {
        self.fabric.settle(io)
    }

    fn deadline(&mut self, io: &mut NetworkIo<'_>) {
        while let Some(flow_label) = self.fabric.next_finished(io) {
            match flow_label.transfer {
                Some(row) => self.transfers.land(io, &mut self.fabric, row),
                None => self.send_queues.sent(io, &mut self.fabric, &mut self.flights, flow_label),
            }
        }
    }

    fn set_node(&mut self, io: &mut NetworkIo<'_>, node: NodeId, up: bool) {
        if !up {
            self.send_queues.drop_queued(io, &mut self.fabric, node);
            self.flights.drop_unsent(io, &self.fabric, node);
        }
        self.fabric.set_online(io, node, up);
    }

    fn apply_fault(&mut self, io: &mut NetworkIo<'_>, fault: &Fault) {
        if self.fabric.paths.has_had_fault {
            self.send_queues.note_severed(io.now(), &mut self.fabric.paths);
            self.flights.note_severed(io.now(), &mut self.fabric.paths);
        }
        self.fabric.paths.apply(fault);
        self.send_queues.follow_paths(io, &mut self.fabric);
        let rerouted = matches!(fault, Fault::Backbone { .. });
        self.transfers.follow_paths(io, &mut self.fabric, rerouted);
        if rerouted {
            self.flights.keep_order_across_routes(&self.fabric);
        }
    }
}

impl DatagramService for Wired {
    fn send(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, to: Destination<'_>) {
        let is_other = |node: &NodeId| *node != datagram.from;
        let paths = &self.fabric.paths;
        let receivers: Vec<NodeId> = match to {
            Destination::Nodes(nodes) => return self.send_copies(io, datagram, nodes),
            Destination::Neighbours | Destination::Within(_) => {
                let nodes = (0..paths.access.len() as u32).map(NodeId::new);
                nodes.filter(is_other).filter(|&node| paths.is_online(node)).collect()
            }
            Destination::Group(group) => {
                self.groups.get(&group).into_iter().flatten().copied().filter(is_other).collect()
            }
        };
        if datagram.class == Class::Control {
            io.fanned_out(datagram.id, receivers.len());
        }
        self.send_copies(io, datagram, &receivers);
    }

    fn bills_payload_as_it_leaves(&self) -> bool {
        true
    }

    fn control_backlog(&self, now: Time, node: NodeId) -> Bytes {
        self.flights.backlog(now, &self.fabric, node)
    }

    fn join_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        self.groups.entry(group).or_default().insert(node);
        io.group_joined(node, group);
    }

    fn leave_group(&mut self, _: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        let members = self.groups.entry(group).or_default();
        members.remove(&node);
        if members.is_empty() {
            self.groups.remove(&group);
        }
    }
}

impl TransferService for Wired {
    fn start_transfer(&mut self, io: &mut NetworkIo<'_>, transfer: Transfer) {
        self.transfers.start(io, &mut self.fabric, transfer);
    }

    fn cap_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, cap: Rate) {
        self.transfers.cap(io, &mut self.fabric, id, cap);
    }

    fn shorten_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, unit: Bytes) -> Bytes {
        self.transfers.shorten(io, &mut self.fabric, id, unit)
    }

    fn abort_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId) -> Bytes {
        self.transfers.abort(io, &mut self.fabric, id)
    }

    fn moved(&self, now: Time, id: TransferId) -> Bytes {
        self.transfers.moved(now, &self.fabric, id)
    }

    fn sent(&self, now: Time, id: TransferId) -> Bytes {
        self.transfers.sent(now, &self.fabric, id)
    }

    fn open_connection(&mut self, ends: [NodeId; 2]) {
        self.fabric.connections.iter_mut().for_each(|connections| connections.open(ends));
    }

    fn close_connection(&mut self, ends: [NodeId; 2]) {
        self.fabric.connections.iter_mut().for_each(|connections| connections.close(ends));
    }

    fn close_connections_of(&mut self, node: NodeId) {
        self.fabric.connections.iter_mut().for_each(|connections| connections.close_all_of(node));
    }
}

impl Reachability for Wired {
    fn hops(&mut self, _: Time, from: NodeId, to: NodeId) -> Option<u32> {
        let paths = &mut self.fabric.paths;
        if !paths.is_online(from) || !paths.is_online(to) {
            return None;
        }
        paths.path(from, to).map(|path| path.quality.hops)
    }

    fn latency(&mut self, _: Time, from: NodeId, to: NodeId) -> Span {
        self.fabric.paths.latency(from, to)
    }

    fn access_rates(&self, node: NodeId) -> (Rate, Rate) {
        let access = &self.fabric.paths.access[node.index()];
        (access.up, access.down)
    }
}

impl Accounting for Wired {
    fn next_change(&mut self, _: Time) -> Time {
        self.next_variation
    }

    fn bits_streamed(&self, time: Time, node: NodeId) -> [f64; 2] {
        [Wire::Up(node), Wire::Down(node)].map(|wire| self.fabric.bits_streamed(time, wire))
    }

    fn outlasts_clock(&mut self) -> bool {
        self.flights.outlasts_clock || self.fabric.sharing.outlasts_clock()
    }

    fn report(&mut self, now: Time, report: &mut Report) {
        if self.variation.is_some() && !self.fabric.sharing.has_had_flows() {
            let warning = "`variation` had no effect: it acts on transfers and payload, and the run \
                           had none";
            report.warnings.push(warning.to_owned());
        }
        report.warnings.extend(self.fabric.rivalry.warning().map(String::from));
        let share = self.fabric.largest_control_share(now).unwrap_or(0.0);
        if let Some(percent) = NOTABLE_SHARES.into_iter().find(|&it| share * 100.0 > f64::from(it))
        {
            report.warnings.push(format!(
                "control datagrams took over {percent} % of a link while it carried transfers or \
                 payload. They go first, where real traffic would share the link: send bulk data \
                 with `transfer`"
            ));
        }
    }
}

impl Geometry for Wired {
    fn layout(&self) -> Layout {
        self.fabric.paths.backbone.as_ref().map(|it| it.outline()).unwrap_or_default()
    }

    fn edges_between(&mut self, from: u32, to: u32) -> Vec<[u32; 2]> {
        self.fabric.paths.backbone.as_mut().map(|it| it.edges_between(from, to)).unwrap_or_default()
    }

    fn broken_edges(&self) -> Vec<[u32; 2]> {
        self.fabric.paths.backbone.as_ref().map(|it| it.edges(|is_up| !is_up)).unwrap_or_default()
    }
}
