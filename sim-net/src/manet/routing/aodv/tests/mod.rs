//! Runs AODV under an observer that logs its messages and fails on any routing loop.

mod breaks;
mod discovery;
mod properties;
mod settings;
mod wire;

use std::cell::RefCell;
use std::rc::Rc;

use peerwatt_core::churn::Incident;
use peerwatt_core::network::{DropCause, MulticastGroup, Token};
use peerwatt_core::report::Report;
use peerwatt_core::simulation::Setup;
use peerwatt_core::{NodeId, Roster, Seed, Span, Time};
use serde_json::{Value, json};

use super::message::Sequence;
use super::{Aodv, AodvSettings, Message};
use crate::manet::layers::{Routing, Stack, Step};
use crate::manet::medium::Medium;
use crate::manet::network::{Layers, Manet};
use crate::manet::packet::{Body, Packet};
use crate::manet::routing::adapter::Adapter;
use crate::manet::{routing, testing};
use crate::mobility::Space;
use crate::traffic::DatagramFlow;

const LIMIT: Span = Span::from_secs(300);

type Track = Vec<(Time, f64, f64)>;

fn at(millis: u64) -> Time {
    Time::ZERO + Span::from_millis(millis)
}

/// `count` datagrams, one every 250 ms from `start` ms on.
fn flow(from: u32, to: u32, start: u64, count: u64) -> DatagramFlow {
    let gap = Span::from_millis(250);
    let (start, stop) = (at(start), at(start) + gap * count);
    DatagramFlow { start, stop, ..testing::flow(from, to, count, gap, 512) }
}

/// A message that was handed to the MAC.
#[derive(Debug, PartialEq)]
struct Sent {
    time: Time,
    node: u32,
    to: Option<u32>,
    ttl: u8,
    message: Message,
}

#[derive(Clone)]
struct Scene {
    tracks: Vec<Track>,
    flows: Vec<DatagramFlow>,
    script: Vec<(Time, Incident)>,
    mac: Value,
    first_sequence: Sequence,
    seed: u64,
}

impl Scene {
    /// Nodes that stand still, with a MAC that has no collisions.
    fn new(places: &[(f64, f64)], flows: &[DatagramFlow]) -> Self {
        Self {
            tracks: places.iter().map(|&(x, y)| vec![(Time::ZERO, x, y)]).collect(),
            flows: flows.to_vec(),
            script: Vec::new(),
            mac: json!({"airtime": {}}),
            first_sequence: Sequence::default(),
            seed: 1,
        }
    }

    fn line(nodes: u32, flows: &[DatagramFlow]) -> Self {
        Self::new(&testing::line(nodes), flows)
    }

    fn jump(mut self, node: usize, millis: u64, (x, y): (f64, f64)) -> Self {
        let &(_, old_x, old_y) = self.tracks[node].last().unwrap();
        self.tracks[node].extend([(at(millis), old_x, old_y), (at(millis), x, y)]);
        self
    }

    fn outage(mut self, node: u32, from: u64, until: u64) -> Self {
        let nodes = vec![NodeId::new(node)];
        self.script.push((at(from), Incident::Crash(nodes.clone())));
        self.script.push((at(until), Incident::Return(nodes)));
        self
    }

    fn run(&self, aodv: Value) -> Run {
        let aodv: AodvSettings = serde_json::from_value(aodv).unwrap();
        aodv.check().unwrap();
        let (roster, seed) = (Roster::new([("nodes", self.tracks.len() as u32)]), Seed(self.seed));
        let log = Rc::new(RefCell::new(Vec::new()));
        let mut aodv = Adapter::<Aodv>::new(Rc::new(aodv), &roster, seed);
        aodv.routers.parts().0.iter_mut().for_each(|node| node.sequence = self.first_sequence);

        let manet = testing::settings(json!({"mac": self.mac}));
        let mac = manet.settings.mac.build(None, &roster, seed);
        let transport = manet.settings.transport.build(mac.as_ref(), peerwatt_core::Bytes::ZERO);
        let routing = Box::new(Observed { aodv, log: log.clone() });
        let (range, sense_range) = manet.ranges();
        let space = Space::along(self.tracks.clone(), range, sense_range);
        let medium = Medium::new(space, roster.node_count());
        let network =
            Manet::new(medium, Layers::new(mac, routing, transport), Span::from_secs(60), seed);
        let mut setup =
            Setup::new(roster, seed, Box::new(network), testing::datagrams(self.flows.clone()));
        setup.script = self.script.clone();
        setup.script.sort_by_key(|(time, _)| *time);
        setup.duration = Some(LIMIT);
        let run = Run { report: testing::run(setup).report, log: log.take() };
        let last = &run.log[run.log.len().saturating_sub(12)..];
        assert!(run.get("sim_time_s") < LIMIT.as_secs(), "a packet never settles: {last:?}");
        run
    }
}

#[derive(PartialEq)]
struct Run {
    report: Report,
    log: Vec<Sent>,
}

impl Run {
    #[track_caller]
    fn get(&self, metric: &str) -> f64 {
        self.report.value(metric).unwrap_or_else(|| panic!("there is no {metric}"))
    }

    fn dropped(&self) -> f64 {
        DropCause::ALL.iter().map(|(_, cause)| self.get(&format!("dropped_{cause}"))).sum()
    }

    /// The time and TTL of each request that `node` originated.
    fn rings(&self, node: u32) -> Vec<(Time, u8)> {
        let own =
            |sent: &&Sent| matches!(sent.message, Message::Request(request) if request.hops == 0);
        let sent = self.log.iter().filter(|sent| sent.node == node).filter(own);
        sent.map(|sent| (sent.time, sent.ttl)).collect()
    }

    /// The sender and receiver of each route error.
    fn errors(&self) -> Vec<(u32, Option<u32>)> {
        let errors = self.log.iter().filter(|sent| matches!(sent.message, Message::Error(_)));
        errors.map(|sent| (sent.node, sent.to)).collect()
    }
}

struct Observed {
    aodv: Adapter<Aodv>,
    log: Rc<RefCell<Vec<Sent>>>,
}

impl Observed {
    fn watch(
        &mut self,
        stack: &mut Stack<'_, '_>,
        call: impl FnOnce(&mut Adapter<Aodv>, &mut Stack<'_, '_>) -> Option<NodeId>,
    ) {
        let (time, earlier) = (stack.now(), stack.steps.len());
        let Some(node) = call(&mut self.aodv, stack) else { return };
        for step in stack.steps.range(earlier..) {
            if let Step::Transmit { next_hop, packet, .. } = step
                && let Body::Routing(routing::Message::Router(message)) = &packet.body
            {
                let (to, message) =
                    (next_hop.map(NodeId::get), self.aodv.routers.message(message).clone());
                self.log.borrow_mut().push(Sent {
                    time,
                    node: node.get(),
                    to,
                    ttl: packet.ttl,
                    message,
                });
            }
        }
        self.assert_no_loop_through(time, node);
    }

    fn assert_no_loop_through(&mut self, now: Time, start: NodeId) {
        let (nodes, super::Shared { silences, .. }) = self.aodv.routers.parts();
        for destination in (0..nodes.len() as u32).map(NodeId::new) {
            let (mut node, mut hops) = (start, 0);
            // A node that waits after a reboot forwards nothing.
            while !silences.is_silent(now, node)
                && let Some(route) = nodes[node.index()].table.valid(now, destination)
            {
                (node, hops) = (route.path.next_hop, hops + 1);
                assert!(hops < nodes.len(), "at {now}, {start}'s route to {destination} loops");
            }
        }
    }
}

impl Routing for Observed {
    fn route(&mut self, stack: &mut Stack<'_, '_>, packet: Packet) {
        let node = packet.source;
        self.watch(stack, |aodv, stack| {
            aodv.route(stack, packet);
            Some(node)
        });
    }

    fn receive(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, from: NodeId, packet: Packet) {
        self.watch(stack, |aodv, stack| {
            aodv.receive(stack, node, from, packet);
            Some(node)
        });
    }

    fn link_broken(
        &mut self,
        stack: &mut Stack<'_, '_>,
        node: NodeId,
        next_hop: NodeId,
        packets: Vec<Packet>,
    ) {
        self.watch(stack, |aodv, stack| {
            aodv.link_broken(stack, node, next_hop, packets);
            Some(node)
        });
    }

    fn join(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: MulticastGroup) {}

    fn leave(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: MulticastGroup) {}

    fn wake(&mut self, stack: &mut Stack<'_, '_>, token: Token) {
        let (now, timer) = (stack.now(), [token.subject, token.detail]);
        self.watch(stack, |aodv, stack| aodv.routers.on_timer(stack, now, timer));
    }

    fn set_node(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, up: bool) {
        self.watch(stack, |aodv, stack| {
            aodv.set_node(stack, node, up);
            Some(node)
        });
    }

    fn begin_measuring(&mut self) {
        self.aodv.begin_measuring();
    }

    fn control_packets(&self) -> u64 {
        self.aodv.control_packets()
    }

    fn report(&self, report: &mut Report) {
        self.aodv.report(report);
    }
}
