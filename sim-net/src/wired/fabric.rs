//! Puts flows between nodes on the links of their paths, and tells meters what streams there.

use peerwatt_core::meter::{Activity, Class, Direction, Interest, Role};
use peerwatt_core::network::NetworkIo;
use peerwatt_core::{Bytes, NodeId, Rate, Span, Time};
use smallvec::SmallVec;

use super::paths::{Paths, Wire};
use super::sharing::{FlowId, LinkId, Sharing};

/// A flow's ends, and what it carries.
#[derive(Clone, Copy)]
pub(super) struct Cargo {
    pub from: NodeId,
    pub to: NodeId,
    /// The transfer's row, or `None` for the first datagram of the lane between the two.
    pub transfer: Option<u32>,
}

pub(super) struct Fabric {
    pub paths: Paths,
    pub sharing: Sharing<Cargo>,
    /// Each node's uplink and downlink, then the backbone. A link joins the solver on first use,
    /// as a million nodes may never need theirs.
    links: Vec<Option<LinkId>>,
    varies: bool,
    /// The access links of metered nodes, by [`LinkId::index`].
    metered: Vec<Option<Metered>>,
    /// Metered links on which flows have started or stopped.
    touched: Vec<LinkId>,
    /// Flows that nothing limits, with their sizes. They take no time, so meters see them as packets.
    instant: Vec<(Cargo, Bytes)>,
}

struct Metered {
    node: NodeId,
    direction: Direction,
    reported: Rate,
}

impl Fabric {
    /// `varies` says whether capacities will change.
    pub fn new(paths: Paths, varies: bool) -> Self {
        Self {
            links: vec![None; 2 * paths.access.len() + paths.backbone_wires().len()],
            paths,
            sharing: Sharing::new(),
            varies,
            metered: Vec::new(),
            touched: Vec::new(),
            instant: Vec::new(),
        }
    }

    fn position(&self, wire: Wire) -> usize {
        match wire {
            Wire::Up(node) => 2 * node.index(),
            Wire::Down(node) => 2 * node.index() + 1,
            Wire::Backbone(link) => 2 * self.paths.access.len() + link as usize,
        }
    }

    fn link(&mut self, io: &NetworkIo<'_>, wire: Wire) -> LinkId {
        let position = self.position(wire);
        if let Some(link) = self.links[position] {
            return link;
        }
        let capacity = self.paths.nominal_rate(wire);
        let end = match wire {
            Wire::Up(node) => Some((node, Direction::Send)),
            Wire::Down(node) => Some((node, Direction::Receive)),
            Wire::Backbone(_) => None,
        };
        let interest = end.map_or(Interest::None, |(node, _)| io.interest(node));
        // Following every rate is dear. Being busy changes only with a link's flows, unless
        // they can stall, or the solver would leave the link out as unlimited.
        let watched = interest >= Interest::Rates
            || interest == Interest::Busy && (self.varies || capacity == Rate::UNLIMITED);
        let link = self.sharing.add_link(capacity, watched);
        if let Some((node, direction)) = end.filter(|_| interest != Interest::None) {
            self.metered.resize_with(link.index(), || None);
            self.metered.push(Some(Metered { node, direction, reported: Rate::ZERO }));
        }
        *self.links[position].insert(link)
    }

    pub fn set_capacity(&mut self, io: &NetworkIo<'_>, wire: Wire, capacity: Rate) {
        let link = self.link(io, wire);
        self.sharing.set_capacity(link, capacity);
    }

    /// Starts a flow. One with no path, or addressed to its sender, takes only the sender's link.
    pub fn start(&mut self, io: &NetworkIo<'_>, cargo: Cargo, cap: Rate, bits: f64) -> FlowId {
        let mut wires: SmallVec<[Wire; 16]> = SmallVec::new();
        wires.push(Wire::Up(cargo.from));
        if cargo.to != cargo.from
            && let Some(path) = self.paths.path(cargo.from, cargo.to)
        {
            wires.extend(path.links.iter().map(|&link| Wire::Backbone(link)));
            wires.push(Wire::Down(cargo.to));
        }
        let links: SmallVec<[LinkId; 16]> = wires.iter().map(|&wire| self.link(io, wire)).collect();
        self.touch(io, cargo.from, cargo.to);
        let is_unlimited = |&wire| self.paths.nominal_rate(wire) == Rate::UNLIMITED;
        if self.paths.has_unlimited_uplink
            && cap == Rate::UNLIMITED
            && wires.iter().all(is_unlimited)
        {
            self.instant.push((cargo, Bytes::new((bits / 8.0) as u64)));
        }
        self.sharing.start(io.now(), &links, cap, bits, cargo)
    }

    /// Ends a flow, and returns the bits that it had to go.
    pub fn stop(&mut self, io: &NetworkIo<'_>, flow: FlowId) -> f64 {
        let cargo = self.sharing.label(flow);
        self.touch(io, cargo.from, cargo.to);
        self.sharing.stop(io.now(), flow)
    }

    /// Ends a flow whose last bit leaves now.
    pub fn next_finished(&mut self, io: &NetworkIo<'_>) -> Option<Cargo> {
        let cargo = self.sharing.next_finished(io.now())?;
        self.touch(io, cargo.from, cargo.to);
        Some(cargo)
    }

    /// Wakes the radios at both ends, and says when `size` bytes can move between them.
    pub fn radios_ready(&mut self, io: &mut NetworkIo<'_>, cargo: Cargo, size: Bytes) -> Time {
        let Cargo { from, to, .. } = cargo;
        let sender = io.radio_ready(from, Direction::Send, size);
        let reached = io.interest(to) != Interest::None
            && to != from
            && self.paths.is_online(to)
            && self.paths.path(from, to).is_some();
        if !reached {
            return sender;
        }
        let receiver = io.radio_ready(to, Direction::Receive, size);
        if sender != receiver {
            io.keep_radio_awake(if sender < receiver { from } else { to }, sender.max(receiver));
        }
        sender.max(receiver)
    }

    fn touch(&mut self, io: &NetworkIo<'_>, from: NodeId, to: NodeId) {
        for (node, wire) in [(from, Wire::Up(from)), (to, Wire::Down(to))] {
            if io.interest(node) != Interest::None {
                self.touched.extend(self.links[self.position(wire)]);
            }
        }
    }

    pub fn set_online(&mut self, io: &mut NetworkIo<'_>, node: NodeId, online: bool) {
        self.paths.set_online(node, online);
        if online {
            self.touch(io, node, node);
            return;
        }
        // The meter must hear of the end before it is switched off.
        for wire in [Wire::Up(node), Wire::Down(node)] {
            if let Some(link) = self.links[self.position(wire)] {
                self.report(io, link);
            }
        }
    }

    /// Brings rates and meters up to date, and returns when the next flow finishes.
    pub fn settle(&mut self, io: &mut NetworkIo<'_>) -> Time {
        let deadline = self.sharing.settle(io.now());
        for (Cargo { from, to, .. }, size) in self.instant.drain(..) {
            let (duration, class, role) = (Span::ZERO, Class::Payload, Role::Endpoint);
            let packet = |direction| Activity::Packet { direction, size, duration, class, role };
            io.observe(from, packet(Direction::Send));
            if to != from && self.paths.path(from, to).is_some() {
                io.observe(to, packet(Direction::Receive));
            }
        }
        while let Some(link) = self.touched.pop().or_else(|| self.sharing.next_load_change()) {
            self.report(io, link);
        }
        deadline
    }

    fn report(&mut self, io: &mut NetworkIo<'_>, link: LinkId) {
        let Some(Some(Metered { node, direction, reported })) = self.metered.get_mut(link.index())
        else {
            return;
        };
        let rate = if self.paths.is_online(*node) { self.sharing.load(link) } else { Rate::ZERO };
        let is_news = match io.interest(*node) {
            Interest::Rates | Interest::Overhearing => rate != *reported,
            _ => (rate == Rate::ZERO) != (*reported == Rate::ZERO),
        };
        if is_news {
            *reported = rate;
            io.observe(*node, Activity::Stream { direction: *direction, rate });
        }
    }
}
