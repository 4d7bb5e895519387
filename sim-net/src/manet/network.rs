//! Joins the layers to each other and to the kernel.

use std::collections::VecDeque;

use peerwatt_core::network::{
    Accounting, Attachment, Crossing, Datagram, DatagramService, Destination, DropCause, Fault,
    Geometry, Layout, MulticastGroup, Network, NetworkIo, Reachability, Token, Transfer,
    TransferId, TransferService,
};
use peerwatt_core::observer::RouteEvent;
use peerwatt_core::report::{Column, Report};
use peerwatt_core::{Bytes, Distance, NodeId, Rate, Seed, Span, Time};

use super::backlog::LOOK_FOR_ROOM;
use super::beacons::{BEACON, BeaconSettings, Beacons};
use super::connectivity::Connectivity;
use super::datagrams::Datagrams;
use super::encounters::{Encounters, LINKS_CHANGE};
use super::floods::{Flood, REPEAT};
use super::gateways::{Consignment, GATEWAY_TOKENS, GatewaySettings, Gateways};
use super::layers::{MAC_TOKENS, Mac, ROUTING_TOKENS, Routing, Stack, Step, TRANSPORT_TOKENS};
use super::load::RoutingLoad;
use super::medium::{Medium, NO_PATH};
use super::packet::{Address, Body, TUNNEL_HEADER};
use super::transport::Transport;
use super::waking::{RADIO_READY, Waking};

pub(super) const SAMPLE: Token = Token { kind: TRANSPORT_TOKENS.end, subject: 0, detail: 0 };
/// News that a transfer's other end has gone is not simulated as frames. It takes about as long as
/// a few hops do.
pub(crate) const RESET_DELAY: Span = Span::from_millis(10);

pub(super) struct Layers {
    pub(super) mac: Box<dyn Mac>,
    pub(super) routing: Box<dyn Routing>,
    pub(super) transport: Transport,
    pub(super) waking: Waking,
    /// `None` unless the protocol hears of contacts.
    pub(super) beacons: Option<Beacons>,
    /// `None` unless there is a wired network too.
    pub(super) gateways: Option<Box<Gateways>>,
}

pub(crate) struct Manet {
    medium: Medium,
    layers: Layers,
    datagrams: Datagrams,
    steps: VecDeque<Step>,
    serials: u64,
    routing_load: RoutingLoad,
    connectivity: Connectivity,
    sample_interval: Span,
    range: Option<Distance>,
    beacon_settings: BeaconSettings,
    seed: Seed,
    /// `None` unless the run logs its links.
    encounters: Option<Encounters>,
}

/// What a frame must leave free for the header of a tunnel.
pub(super) fn tunnel_room(attachments: &[Attachment]) -> Bytes {
    if attachments.contains(&Attachment::Gateway) { TUNNEL_HEADER } else { Bytes::ZERO }
}

/// What a MANET beside a wired network is asked.
impl Manet {
    pub(super) fn with_gateways(mut self, settings: GatewaySettings) -> Self {
        let gateways = Gateways::new(settings, &self.medium.attachments, self.seed);
        self.layers.gateways = Some(Box::new(gateways));
        self
    }

    pub(crate) fn holds_messages(&self, from: NodeId, to: NodeId) -> bool {
        self.layers.transport.holds_messages(from, to)
    }

    /// The next packet for the wired network. `round_trip` gives that network's, between two nodes.
    pub(crate) fn next_consignment(
        &mut self,
        round_trip: impl FnOnce([NodeId; 2]) -> Span,
    ) -> Option<Consignment> {
        let consignment = self.layers.gateways.as_mut()?.outbox.pop_front()?;
        let [one, other] = consignment.far_ends;
        self.medium
            .wired_round_trips
            .insert([one.min(other), one.max(other)], round_trip(consignment.ends));
        Some(consignment)
    }

    pub(crate) fn on_crossing(&mut self, io: &mut NetworkIo<'_>, tag: u32, crossing: Crossing) {
        self.enter(io, |layers, _, stack| {
            layers.gateways.as_mut().expect("they sent it").on_crossing(stack, tag, crossing);
        });
    }
}

impl Manet {
    pub(super) fn new(
        mut medium: Medium,
        layers: Layers,
        sample_interval: Span,
        seed: Seed,
    ) -> Self {
        medium.routing_overhears = layers.routing.overhears();
        let largest_packet = layers.mac.largest_packet()
            - layers.routing.header_room()
            - tunnel_room(&medium.attachments);
        Self {
            datagrams: Datagrams::new(largest_packet, medium.node_count(), seed),
            steps: VecDeque::new(),
            serials: 0,
            routing_load: RoutingLoad::default(),
            connectivity: Connectivity::new(seed.stream("connectivity")),
            sample_interval,
            range: None,
            beacon_settings: BeaconSettings::default(),
            seed,
            encounters: None,
            medium,
            layers,
        }
    }

    /// Tells observers how far the radios reach.
    pub(super) fn with_range(self, range: Distance) -> Self {
        Self { range: Some(range), ..self }
    }

    pub(super) fn with_beacons(self, beacon_settings: BeaconSettings) -> Self {
        Self { beacon_settings, ..self }
    }

    fn log_links(&mut self, io: &mut NetworkIo<'_>, switched: impl IntoIterator<Item = NodeId>) {
        if let Some(encounters) = &mut self.encounters {
            encounters.update(io, &mut self.medium, switched);
        }
    }

    /// With no routing, the answer to any question about a path.
    fn single_hop(&mut self, now: Time, ends: [NodeId; 2]) -> Option<Option<u32>> {
        (!self.nodes_relay()).then(|| self.medium.are_linked(now, ends).then_some(1))
    }

    /// Makes one call into the layers, and then takes all the steps that follow from it.
    #[inline]
    fn enter<R>(
        &mut self,
        io: &mut NetworkIo<'_>,
        call: impl FnOnce(&mut Layers, &mut Datagrams, &mut Stack<'_, '_>) -> R,
    ) -> R {
        let Self { medium, layers, datagrams, steps, serials, routing_load, .. } = self;
        let stack = &mut Stack { io, medium, steps, serials, routing_load, mac: None };
        let result = call(layers, datagrams, stack);
        loop {
            while let Some(step) = stack.steps.pop_front() {
                if !stack.io.has_meters() {
                    layers.take(stack, datagrams, step);
                } else if let Some(step) = layers.waking.admit(stack, &*layers.routing, step) {
                    layers.take(stack, datagrams, step);
                }
            }
            if !datagrams.tie_loose_ends(stack, layers.mac.as_ref()) {
                return result;
            }
        }
    }
}

impl Layers {
    pub(super) fn new(mac: Box<dyn Mac>, routing: Box<dyn Routing>, transport: Transport) -> Self {
        Self { mac, routing, transport, waking: Waking::default(), beacons: None, gateways: None }
    }

    fn take(&mut self, stack: &mut Stack<'_, '_>, datagrams: &mut Datagrams, step: Step) {
        if let Some(beacons) = &mut self.beacons
            && let Step::Received { node, from, packet } = &step
        {
            beacons.hear(stack, *node, *from);
            if matches!(packet.body, Body::Beacon) {
                return;
            }
        }
        let step = match &mut self.gateways {
            Some(gateways) => gateways.take(stack, step),
            None => Some(step),
        };
        let Some(step) = step else { return };
        match step {
            Step::Route(packet) if !stack.medium.is_up(packet.source) => {
                packet.lose(DropCause::Offline)
            }
            Step::Route(packet) => self.routing.route(&mut stack.above(&*self.mac), packet),
            Step::Transmit { node, packet, .. } if !stack.medium.is_up(node) => {
                packet.lose(DropCause::Offline)
            }
            Step::Transmit { packet, .. } if packet.ttl == 0 => packet.lose(DropCause::HopLimit),
            Step::Transmit { node, next_hop, packet } => {
                datagrams.pass(stack, node, &packet);
                self.mac.transmit(stack, node, next_hop, packet)
            }
            Step::Received { node, from, packet }
                if packet.destination == Address::Neighbours && !packet.is_routing() =>
            {
                stack.carried(from, node, &packet);
                if datagrams.repeats.hear(stack, node, &packet) {
                    datagrams.receive(stack, node, &packet);
                }
            }
            Step::Received { node, from, packet } => {
                // Only routing knows which of the nodes that hear a group's packet it is meant for.
                if matches!(packet.destination, Address::Node(_)) {
                    stack.carried(from, node, &packet);
                }
                self.routing.receive(&mut stack.above(&*self.mac), node, from, packet)
            }
            Step::LinkBroken { node, next_hop, packets } => {
                stack.io.route_event(RouteEvent::LinkBroken, [node, next_hop]);
                self.routing.link_broken(&mut stack.above(&*self.mac), node, next_hop, packets)
            }
            Step::Overheard { node, ends, packet } => {
                self.routing.overhear(&mut stack.above(&*self.mac), node, ends, packet)
            }
            Step::Heard(audience) => audience.meter(stack, &*self.routing),
            Step::Deliver { node, packet } => match packet.body {
                Body::Segment(_) => self.transport.receive(stack, &packet),
                _ => datagrams.receive(stack, node, &packet),
            },
        }
    }
}

impl Network for Manet {
    fn start(&mut self, io: &mut NetworkIo<'_>) {
        io.schedule(io.now(), SAMPLE);
        if io.hears_contacts() {
            let (nodes, jitter) = (self.medium.node_count(), self.seed.stream("beacons"));
            self.layers.beacons = Some(Beacons::new(self.beacon_settings, nodes, jitter));
            // Otherwise a frame can cross where there is no link.
            if !self.medium.has_one_way_links {
                self.encounters = Some(Encounters::new(nodes));
                io.begin_link_log();
            }
        }
    }

    fn wake(&mut self, io: &mut NetworkIo<'_>, token: Token) {
        if token == SAMPLE {
            self.connectivity.sample(io.now(), &mut self.medium);
            return io.schedule(io.now() + self.sample_interval, SAMPLE);
        }
        if token == LINKS_CHANGE {
            return self.log_links(io, None);
        }
        self.enter(io, |layers, datagrams, stack| match token.kind {
            kind if MAC_TOKENS.contains(&kind) => layers.mac.wake(stack, token),
            kind if ROUTING_TOKENS.contains(&kind) => {
                layers.routing.wake(&mut stack.above(&*layers.mac), token)
            }
            RADIO_READY => {
                let node = NodeId::new(token.subject);
                while let Some(step) = layers.waking.next_ready(stack.now(), node) {
                    layers.take(stack, datagrams, step);
                }
            }
            LOOK_FOR_ROOM => datagrams.look_for_room(stack, layers.mac.as_ref(), token),
            REPEAT => datagrams.repeats.wake(stack, token),
            BEACON => {
                let lost = layers.beacons.as_mut().expect("they are on").wake(stack, token);
                for peer in lost.into_iter().filter(|_| !layers.routing.relays()) {
                    layers.transport.give_up(stack, NodeId::new(token.subject), peer);
                }
            }
            kind if GATEWAY_TOKENS.contains(&kind) => {
                layers.gateways.as_mut().expect("they are on").wake(stack, token)
            }
            _ => layers.transport.wake(stack, token),
        });
    }

    fn set_node(&mut self, io: &mut NetworkIo<'_>, node: NodeId, up: bool) {
        self.medium.set_up(io.now(), node, up);
        self.log_links(io, [node]);
        let has_radio = self.medium.has_radio(node);
        if has_radio {
            self.routing_load.switch_radio(io.now(), up);
        }
        self.enter(io, |layers, datagrams, stack| {
            if !up {
                datagrams.node_went_down(node);
                layers.waking.node_went_down(node);
            }
            if has_radio {
                layers.mac.set_node(stack, node, up);
                layers.routing.set_node(&mut stack.above(&*layers.mac), node, up);
            }
            layers.gateways.iter_mut().for_each(|gateways| gateways.set_node(stack, node, up));
            layers.transport.set_node(stack, node, up);
        });
    }

    fn set_discoverable(&mut self, io: &mut NetworkIo<'_>, node: NodeId, on: bool) {
        self.enter(io, |layers, _, stack| {
            layers.beacons.as_mut().expect("they are on").switch(stack, node, on);
        });
    }

    fn apply_fault(&mut self, io: &mut NetworkIo<'_>, fault: &Fault) {
        self.medium.apply(io.now(), fault);
        self.log_links(io, self.medium.nodes());
    }
}

impl DatagramService for Manet {
    fn send(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, to: Destination<'_>) {
        self.enter(io, |layers, datagrams, stack| {
            let mut send = |stack: &mut Stack<'_, '_>, to, flood| {
                datagrams.send(stack, layers.mac.as_ref(), datagram, to, flood)
            };
            match to {
                Destination::Nodes(nodes) if datagram.reliable => {
                    nodes.iter().for_each(|&to| layers.transport.send(stack, datagram, to));
                }
                Destination::Nodes(nodes) => {
                    nodes.iter().for_each(|&to| send(stack, Address::Node(to), None))
                }
                Destination::Within(hops) if layers.routing.relays() => {
                    send(stack, Address::Neighbours, Some(Flood::new(hops)))
                }
                Destination::Neighbours | Destination::Within(_) => {
                    send(stack, Address::Neighbours, None)
                }
                Destination::Group(group) => send(stack, Address::Group(group), None),
            }
            stack.io.release(datagram.id);
        });
    }

    fn join_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        self.medium.set_member(node, group, true);
        self.enter(io, |layers, _, stack| layers.routing.join(stack, node, group));
    }

    fn open_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        self.medium.set_member(node, group, true);
        self.enter(io, |layers, _, stack| layers.routing.open(stack, node, group));
    }

    fn leave_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        self.medium.set_member(node, group, false);
        self.enter(io, |layers, _, stack| layers.routing.leave(stack, node, group));
    }
}

impl TransferService for Manet {
    fn start_transfer(&mut self, io: &mut NetworkIo<'_>, transfer: Transfer) {
        self.enter(io, |layers, _, stack| layers.transport.start_transfer(stack, transfer));
    }

    fn cap_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, cap: Rate) {
        self.enter(io, |layers, _, stack| layers.transport.cap_transfer(stack, id, cap));
    }

    fn shorten_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, unit: Bytes) -> Bytes {
        self.enter(io, |layers, _, stack| layers.transport.shorten_transfer(stack, id, unit))
    }

    fn abort_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId) -> Bytes {
        self.enter(io, |layers, _, stack| layers.transport.abort_transfer(stack, id))
    }

    fn moved(&self, _: Time, id: TransferId) -> Bytes {
        self.layers.transport.moved(id)
    }
}

impl Reachability for Manet {
    fn hops(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        self.single_hop(now, [from, to]).unwrap_or_else(|| {
            Some(self.medium.distance(now, from, to)).filter(|&hops| hops != NO_PATH)
        })
    }

    fn has_path(&mut self, now: Time, from: NodeId, to: NodeId) -> bool {
        self.single_hop(now, [from, to])
            .map_or_else(|| self.medium.has_path(now, from, to), |hops| hops.is_some())
    }

    fn shortest_path(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        self.single_hop(now, [from, to]).unwrap_or_else(|| self.medium.shortest_path(now, from, to))
    }

    fn latency(&mut self, _: Time, _: NodeId, _: NodeId) -> Span {
        RESET_DELAY
    }

    fn access_rates(&self, _: NodeId) -> (Rate, Rate) {
        (self.layers.mac.rate(), self.layers.mac.rate())
    }

    fn nodes_relay(&self) -> bool {
        self.layers.routing.relays()
    }
}

impl Accounting for Manet {
    fn next_change(&mut self, now: Time) -> Time {
        self.medium.next_change(now)
    }

    fn awaits_acknowledgement(&self) -> bool {
        self.layers.transport.awaits_acknowledgement(&self.medium)
    }

    fn close(&mut self, io: &mut NetworkIo<'_>) {
        self.enter(io, |layers, _, stack| layers.mac.close(stack));
    }

    fn begin_measuring(&mut self, now: Time) {
        self.routing_load.begin_measuring(now);
        self.layers.mac.begin_measuring();
        self.layers.routing.begin_measuring();
        self.layers.transport.begin_measuring();
        self.layers.beacons.iter_mut().for_each(|beacons| beacons.sent = 0);
        self.layers.gateways.iter_mut().for_each(|gateways| gateways.begin_measuring());
        self.connectivity.reset();
    }

    fn report(&mut self, now: Time, report: &mut Report) {
        let attachments = &self.medium.attachments;
        let is_spare = !attachments.is_empty() && !attachments.contains(&Attachment::Manet);
        self.connectivity.report(self.layers.beacons.is_some() || is_spare, report);
        if let Some(gateways) =
            self.layers.gateways.as_ref().filter(|_| attachments.contains(&Attachment::Gateway))
        {
            gateways.report(report);
        }
        if let Some(beacons) = &self.layers.beacons {
            report.add("beacons_sent", beacons.sent as f64);
        }
        let control_packets = self.layers.routing.control_packets() as f64;
        report.add("control_packets", control_packets);
        if let Some(delivered) =
            report.value("delivered").filter(|_| report.metric("routing_load").is_none())
        {
            report.add("routing_load", control_packets / delivered);
            report.headline.extend((control_packets > 0.0).then_some("routing_load"));
        }
        self.layers.routing.report(report);
        self.routing_load.report(now, report);
        self.layers.mac.report(report);
        self.layers.transport.report(report);
    }

    fn node_columns(&mut self, now: Time) -> Vec<Column> {
        self.medium.node_columns(now)
    }
}

impl Geometry for Manet {
    fn layout(&self) -> Layout {
        Layout { range: self.range, ..Layout::default() }
    }

    fn place(&mut self, now: Time, node: NodeId) -> Option<[f64; 2]> {
        self.medium.position(now, node)
    }
}
