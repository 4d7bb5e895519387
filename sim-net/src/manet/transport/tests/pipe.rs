//! A MAC with no limit on its rate, in which a test decides the fate of each packet.

use peerwatt_core::network::Token;
use peerwatt_core::report::Report;
use peerwatt_core::simulation::Setup;
use peerwatt_core::{Bytes, NodeId, Rate, Roster, Seed, Span};
use serde_json::{Value, json};

use super::super::segment::{Purpose, Segment};
use super::no_workload;
use crate::manet::layers::{MAC_TOKENS, Mac, Stack, Step};
use crate::manet::medium::Medium;
use crate::manet::network::{Layers, Manet};
use crate::manet::packet::{Body, Packet};
use crate::manet::testing::{line, settings};
use crate::mobility::Space;

/// A round trip of one hop takes 0.1 s.
pub(super) const DELAY: Span = Span::from_millis(50);

/// `fate` gives the delay of each copy that arrives.
struct Pipe<Fate> {
    fate: Fate,
    arrivals: Vec<Option<Step>>,
}

impl<Fate: FnMut(&Segment) -> Vec<Span>> Mac for Pipe<Fate> {
    fn largest_packet(&self) -> Bytes {
        Bytes::new(1472)
    }

    fn rate(&self) -> Rate {
        Rate::UNLIMITED
    }

    fn queue_length(&self, _: NodeId) -> usize {
        0
    }

    fn is_crowded(&self, _: NodeId) -> bool {
        false
    }

    fn transmit(
        &mut self,
        stack: &mut Stack<'_, '_>,
        from: NodeId,
        to: Option<NodeId>,
        packet: Packet,
    ) {
        let (Body::Segment(segment), Some(node)) = (&packet.body, to) else {
            panic!("only segments are sent")
        };
        for delay in (self.fate)(segment) {
            let token =
                Token { kind: MAC_TOKENS.start, subject: self.arrivals.len() as u32, detail: 0 };
            self.arrivals.push(Some(Step::Received { node, from, packet: packet.one_hop_on() }));
            stack.io.schedule(stack.now() + delay, token);
        }
    }

    fn wake(&mut self, stack: &mut Stack<'_, '_>, token: Token) {
        if let Some(step @ Step::Received { node, .. }) =
            self.arrivals[token.subject as usize].take()
            && stack.medium.is_up(node)
        {
            stack.step(step);
        }
    }

    fn set_node(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: bool) {}
    fn begin_measuring(&mut self) {}
    fn report(&self, _: &mut Report) {}
}

/// Three nodes in a line, with ideal routing and these `transport` settings.
pub(super) fn piped(transport: Value, fate: impl FnMut(&Segment) -> Vec<Span> + 'static) -> Setup {
    let manet = settings(json!({"routing": "ideal", "transport": transport}));
    let (roster, seed, (range, sense_range)) =
        (Roster::new([("nodes", 3)]), Seed(1), manet.ranges());
    let mac = Box::new(Pipe { fate, arrivals: Vec::new() });
    let (routing, transport) = (
        manet.routing.build(&roster, seed),
        manet.settings.transport.build(mac.as_ref(), peerwatt_core::Bytes::ZERO),
    );
    let medium = Medium::new(Space::fixed(&line(3), range, sense_range), 3);
    let network = Manet::new(medium, Layers::new(mac, routing, transport), Span::FOREVER, seed);
    Setup::new(roster, seed, Box::new(network), no_workload())
}

pub(super) fn lossless(transport: Value) -> Setup {
    losing(transport, &[])
}

/// Loses one sending of a data packet for each time that its number is listed.
pub(super) fn losing(transport: Value, numbers: &[u64]) -> Setup {
    let mut numbers = numbers.to_vec();
    piped(transport, move |segment| {
        let is_data = segment.purpose != Purpose::Acknowledgement;
        let listed = numbers.iter().position(|&number| is_data && number == segment.number);
        listed.map(|place| numbers.remove(place)).map_or(vec![DELAY], |_| Vec::new())
    })
}
