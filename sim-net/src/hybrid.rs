//! A wired network and a MANET as one, with each node on either or both.
//!
//! Each datagram and transfer takes one of them from start to end, and does not move when the other
//! becomes the better one. Traffic between a node with only a radio and one with only a link is the
//! MANET's, whose gateways have the wired network carry its packets.

use peerwatt_core::internal::TransferIndex;
use peerwatt_core::meter::Class;
use peerwatt_core::network::NetworkKind::{Manet as AdHoc, Wired};
use peerwatt_core::network::{
    Accounting, Attachment, Datagram, DatagramService, Destination, DropCause, Fault, Geometry,
    Layout, MulticastGroup, Network, NetworkIo, NetworkKind, Reachability, Receipt, Token,
    Transfer, TransferId, TransferService,
};
use peerwatt_core::report::{Column, Report};
use peerwatt_core::{Bytes, NodeId, Rate, Span, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::manet::{Consignment, Manet, RESET_DELAY};

pub(crate) struct Hybrid {
    wired: Box<dyn Network>,
    manet: Manet,
    attachments: Vec<Attachment>,
    gateways: Vec<NodeId>,
    preferred_hops: u32,
    /// The network of each running transfer, by [`TransferIndex::index`].
    carriers: Vec<NetworkKind>,
    /// The latest reliable datagram that the wired network took from one node to another, if both have
    /// radios.
    last_wired: FxHashMap<[NodeId; 2], Receipt>,
}

impl Hybrid {
    pub(crate) fn new(
        wired: Box<dyn Network>,
        manet: Manet,
        attachments: Vec<Attachment>,
        preferred_hops: u32,
    ) -> Self {
        let gateways =
            (0..).map(NodeId::new).zip(&attachments).filter(|it| *it.1 == Attachment::Gateway);
        let gateways = gateways.map(|(node, _)| node).collect();
        let (carriers, last_wired) = Default::default();
        Self { wired, manet, attachments, gateways, preferred_hops, carriers, last_wired }
    }

    fn network(&self, kind: NetworkKind) -> &dyn Network {
        if kind == Wired { self.wired.as_ref() } else { &self.manet }
    }

    fn network_mut(&mut self, kind: NetworkKind) -> &mut dyn Network {
        if kind == Wired { self.wired.as_mut() } else { &mut self.manet }
    }

    fn on<R>(
        &mut self,
        kind: NetworkKind,
        io: &mut NetworkIo<'_>,
        call: impl FnOnce(&mut dyn Network, &mut NetworkIo<'_>) -> R,
    ) -> R {
        call(self.network_mut(kind), &mut io.on(kind))
    }

    fn share(&self, kind: NetworkKind, ends: [NodeId; 2]) -> bool {
        ends.iter().all(|end| self.attachments[end.index()].is_on(kind))
    }

    fn has_choice(&self, ends: [NodeId; 2]) -> bool {
        self.share(Wired, ends) && self.share(AdHoc, ends)
    }

    /// The policy. It sees the true paths, as no phone does. Where the wired network has no path, any
    /// on the MANET will do.
    fn choose(
        &mut self,
        now: Time,
        ends @ [from, to]: [NodeId; 2],
        wish: Option<NetworkKind>,
    ) -> NetworkKind {
        if !self.has_choice(ends) {
            return if self.share(Wired, ends) { Wired } else { AdHoc };
        }
        wish.unwrap_or_else(|| match self.manet.shortest_path(now, from, to) {
            Some(hops) if hops <= self.preferred_hops || !self.wired.has_path(now, from, to) => {
                AdHoc
            }
            _ => Wired,
        })
    }

    /// Reliable datagrams keep their order, so one follows those that are under way.
    fn choose_for(&mut self, io: &NetworkIo<'_>, datagram: Datagram, to: NodeId) -> NetworkKind {
        let ends = [datagram.from, to];
        if !datagram.reliable || !self.has_choice(ends) {
            return self.choose(io.now(), ends, io.wish());
        }
        let kind = if self.manet.holds_messages(datagram.from, to) {
            AdHoc
        } else if self.last_wired.get(&ends).is_some_and(|&last| io.is_under_way(last)) {
            Wired
        } else {
            self.choose(io.now(), ends, io.wish())
        };
        if kind == Wired {
            self.last_wired.insert(ends, io.receipt(datagram.id));
        }
        kind
    }

    /// Takes a reference of its own.
    fn send_on(
        &mut self,
        kind: NetworkKind,
        io: &mut NetworkIo<'_>,
        datagram: Datagram,
        to: Destination<'_>,
    ) {
        if kind == AdHoc && datagram.class == Class::Payload {
            let copies = if let Destination::Nodes(nodes) = to { nodes.len() } else { 1 };
            (0..copies).for_each(|_| io.payload_left(datagram.id));
        }
        io.retain(datagram.id);
        self.on(kind, io, |network, io| network.send(io, datagram, to));
    }

    /// Where the ends share no network: for each gateway that has a way to both, the hops through it.
    fn hops_through_gateways(&mut self, now: Time, ends: [NodeId; 2]) -> impl Iterator<Item = u32> {
        let [linked, mobile] = if self.attachments[ends[0].index()] == Attachment::Wired {
            ends
        } else {
            [ends[1], ends[0]]
        };
        let Self { wired, manet, gateways, .. } = self;
        gateways.iter().filter_map(move |&it| {
            Some(wired.hops(now, linked, it)? + manet.hops(now, mobile, it)?)
        })
    }

    /// Passes packets between the gateways and the wired network, until neither has more.
    fn ferry(&mut self, io: &mut NetworkIo<'_>) {
        loop {
            let (wired, now) = (&mut self.wired, io.now());
            let round_trip = |[from, to]: [NodeId; 2]| {
                wired.latency(now, from, to) + wired.latency(now, to, from)
            };
            if let Some(Consignment { tag, ends: [from, to], size, class, .. }) =
                self.manet.next_consignment(round_trip)
            {
                let datagram = io.open_crossing(tag, from, size, class);
                if io.is_on(from) {
                    self.wired.send(&mut io.on(Wired), datagram, Destination::Nodes(&[to]));
                } else {
                    io.discard(datagram.id, DropCause::Offline);
                }
            } else if let Some((tag, crossing)) = io.next_crossing() {
                self.manet.on_crossing(&mut io.on(AdHoc), tag, crossing);
            } else {
                return;
            }
        }
    }
}

impl Network for Hybrid {
    fn start(&mut self, io: &mut NetworkIo<'_>) {
        NetworkKind::BOTH
            .into_iter()
            .for_each(|kind| self.on(kind, io, |network, io| network.start(io)));
    }

    fn wake(&mut self, io: &mut NetworkIo<'_>, token: Token) {
        self.network_mut(io.network()).wake(io, token);
    }

    fn settle(&mut self, io: &mut NetworkIo<'_>) -> Time {
        self.ferry(io);
        self.wired.settle(&mut io.on(Wired))
    }

    fn deadline(&mut self, io: &mut NetworkIo<'_>) {
        self.wired.deadline(&mut io.on(Wired));
    }

    fn set_node(&mut self, io: &mut NetworkIo<'_>, node: NodeId, up: bool) {
        if self.attachments[node.index()].is_on(Wired) {
            self.wired.set_node(&mut io.on(Wired), node, up);
        }
        self.manet.set_node(&mut io.on(AdHoc), node, up);
    }

    fn apply_fault(&mut self, io: &mut NetworkIo<'_>, fault: &Fault) {
        self.wired.apply_fault(&mut io.on(Wired), fault);
        if !matches!(fault, Fault::Backbone { .. }) {
            self.manet.apply_fault(&mut io.on(AdHoc), fault);
        }
    }
}

impl DatagramService for Hybrid {
    fn send(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, to: Destination<'_>) {
        if let Destination::Nodes(nodes) = to {
            let mut shares: [SmallVec<[NodeId; 8]>; 2] = Default::default();
            nodes
                .iter()
                .for_each(|&to| shares[self.choose_for(io, datagram, to) as usize].push(to));
            for (kind, nodes) in
                NetworkKind::BOTH.into_iter().zip(&shares).filter(|it| !it.1.is_empty())
            {
                self.send_on(kind, io, datagram, Destination::Nodes(nodes));
            }
        } else {
            let is_on = |kind: &NetworkKind| self.attachments[datagram.from.index()].is_on(*kind);
            let kind = io.wish().filter(is_on).or(Some(AdHoc).filter(is_on)).unwrap_or(Wired);
            self.send_on(kind, io, datagram, to);
        }
        io.release(datagram.id);
    }

    fn bills_payload_as_it_leaves(&self) -> bool {
        true
    }

    fn control_backlog(&self, now: Time, node: NodeId) -> Bytes {
        self.wired.control_backlog(now, node)
    }

    fn join_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        for &kind in self.attachments[node.index()].networks() {
            self.on(kind, io, |network, io| network.join_group(io, node, group));
        }
    }

    fn open_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        for &kind in self.attachments[node.index()].networks() {
            self.on(kind, io, |network, io| network.open_group(io, node, group));
        }
    }

    fn leave_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        for &kind in self.attachments[node.index()].networks() {
            self.on(kind, io, |network, io| network.leave_group(io, node, group));
        }
    }
}

impl TransferService for Hybrid {
    fn start_transfer(&mut self, io: &mut NetworkIo<'_>, transfer: Transfer) {
        let (kind, slot) =
            (self.choose(io.now(), [transfer.from, transfer.to], io.wish()), transfer.id.index());
        self.carriers.resize(self.carriers.len().max(slot + 1), kind);
        self.carriers[slot] = kind;
        io.on(kind).carry(transfer.id);
        self.on(kind, io, |network, io| network.start_transfer(io, transfer));
    }

    fn cap_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, cap: Rate) {
        self.on(self.carriers[id.index()], io, |network, io| network.cap_transfer(io, id, cap));
    }

    fn shorten_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, unit: Bytes) -> Bytes {
        self.on(self.carriers[id.index()], io, |network, io| network.shorten_transfer(io, id, unit))
    }

    fn abort_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId) -> Bytes {
        self.on(self.carriers[id.index()], io, |network, io| network.abort_transfer(io, id))
    }

    fn moved(&self, now: Time, id: TransferId) -> Bytes {
        self.network(self.carriers[id.index()]).moved(now, id)
    }

    fn sent(&self, now: Time, id: TransferId) -> Bytes {
        self.network(self.carriers[id.index()]).sent(now, id)
    }

    fn open_connection(&mut self, ends: [NodeId; 2]) {
        if self.share(Wired, ends) {
            self.wired.open_connection(ends);
        }
    }

    fn close_connection(&mut self, ends: [NodeId; 2]) {
        self.wired.close_connection(ends);
    }

    fn close_connections_of(&mut self, node: NodeId) {
        self.wired.close_connections_of(node);
    }
}

impl Reachability for Hybrid {
    fn hops(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        let kind = self.choose(now, [from, to], None);
        match self.share(kind, [from, to]) {
            true => self.network_mut(kind).hops(now, from, to),
            false => self.hops_through_gateways(now, [from, to]).min(),
        }
    }

    fn latency(&mut self, now: Time, from: NodeId, to: NodeId) -> Span {
        if self.share(Wired, [from, to]) {
            return self.wired.latency(now, from, to);
        }
        let linked =
            [from, to].into_iter().find(|end| self.attachments[end.index()] == Attachment::Wired);
        let wired_leg =
            linked.zip(self.gateways.first()).map(|(end, &it)| self.wired.latency(now, end, it));
        RESET_DELAY + wired_leg.unwrap_or_default()
    }

    fn access_rates(&self, node: NodeId) -> (Rate, Rate) {
        self.network(self.attachments[node.index()].networks()[0]).access_rates(node)
    }

    fn nodes_relay(&self) -> bool {
        self.manet.nodes_relay()
    }

    fn attachments(&self) -> &[Attachment] {
        &self.attachments
    }

    fn network_between(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<NetworkKind> {
        let kind = if from == to { Wired } else { self.choose(now, [from, to], None) };
        let own = self.attachments[from.index()];
        Some(if own.is_on(kind) { kind } else { own.networks()[0] })
    }
}

impl Accounting for Hybrid {
    fn next_change(&mut self, now: Time) -> Time {
        self.wired.next_change(now).min(self.manet.next_change(now))
    }

    fn outlasts_clock(&mut self) -> bool {
        self.wired.outlasts_clock()
    }

    fn bits_streamed(&self, time: Time, node: NodeId) -> [f64; 2] {
        self.wired.bits_streamed(time, node)
    }

    fn awaits_acknowledgement(&self) -> bool {
        self.manet.awaits_acknowledgement()
    }

    fn close(&mut self, io: &mut NetworkIo<'_>) {
        NetworkKind::BOTH
            .into_iter()
            .for_each(|kind| self.on(kind, io, |network, io| network.close(io)));
    }

    fn begin_measuring(&mut self, now: Time) {
        NetworkKind::BOTH.into_iter().for_each(|kind| self.network_mut(kind).begin_measuring(now));
    }

    fn report(&mut self, now: Time, report: &mut Report) {
        NetworkKind::BOTH.into_iter().for_each(|kind| self.network_mut(kind).report(now, report));
    }

    fn node_columns(&mut self, now: Time) -> Vec<Column> {
        self.manet.node_columns(now)
    }
}

impl Geometry for Hybrid {
    /// A backbone is not shown beside the radios' places.
    fn layout(&self) -> Layout {
        self.manet.layout()
    }

    fn place(&mut self, now: Time, node: NodeId) -> Option<[f64; 2]> {
        self.manet.place(now, node)
    }
}
