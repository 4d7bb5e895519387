//! Puts flows between nodes on the links of their paths, and tells meters what streams there.
//! It also holds what flows share those links with: the queues of control datagrams, and the
//! connections whose windows both use.

use peerwatt_core::meter::{Activity, Class, Direction, Interest, Role};
use peerwatt_core::network::{NetworkIo, Token};
use peerwatt_core::{Bytes, NodeId, Rate, Span, Time, prefetch};
use smallvec::SmallVec;

use super::network::event;
use super::paths::{Paths, Wire};
use super::priority::Account;
use super::queues::Queues;
use super::sharing::{FlowId, LinkId, Sharing};
use super::tcp::{Connections, Rivalry};

/// A flow's ends, and what it carries.
#[derive(Clone, Copy)]
pub(super) struct FlowLabel {
    pub from: NodeId,
    pub to: NodeId,
    /// The transfer's row, or `None` for the first datagram of the send queue between the two.
    pub transfer: Option<u32>,
}

pub(super) struct Fabric {
    pub paths: Paths,
    pub sharing: Sharing<FlowLabel>,
    pub queues: Queues,
    /// If TCP has a window that grows.
    pub connections: Option<Connections>,
    pub rivalry: Rivalry,
    /// By [`Paths::position`]. A link joins the solver on first use, as a million nodes may never
    /// need theirs.
    links: Vec<Option<LinkId>>,
    /// Likewise by position, and empty until the first is needed.
    accounts: Vec<Account>,
    /// The positions of links whose offer to flows may have changed.
    reoffered: Vec<usize>,
    varies: bool,
    /// The access links of metered nodes, by [`LinkId::index`].
    metered: Vec<Option<Metered>>,
    /// Metered links on which flows have started or stopped.
    touched: Vec<LinkId>,
    /// Flows that nothing limits, with their sizes. They take no time, so meters see them as packets.
    instant: Vec<(FlowLabel, Bytes)>,
}

struct Metered {
    node: NodeId,
    direction: Direction,
    reported: Rate,
    /// The bits that the link carried while its node was down, and its count when that last began.
    unmetered: f64,
    down_at: Option<f64>,
}

impl Fabric {
    /// `varies` says whether capacities will change.
    pub fn new(paths: Paths, connections: Option<Connections>, varies: bool) -> Self {
        let wires = paths.wire_count();
        Self {
            queues: Queues::new(wires),
            connections,
            rivalry: Rivalry::default(),
            links: vec![None; wires],
            accounts: Vec::new(),
            reoffered: Vec::new(),
            paths,
            sharing: Sharing::new(),
            varies,
            metered: Vec::new(),
            touched: Vec::new(),
            instant: Vec::new(),
        }
    }

    #[inline]
    fn account(&mut self, wire: Wire) -> &mut Account {
        if self.accounts.is_empty() {
            let rates = self.paths.wires().map(|wire| self.paths.nominal_rate(wire));
            self.accounts = rates.map(Account::new).collect();
        }
        &mut self.accounts[self.paths.position(wire)]
    }

    fn link(&mut self, io: &NetworkIo<'_>, wire: Wire) -> LinkId {
        let position = self.paths.position(wire);
        if let Some(link) = self.links[position] {
            return link;
        }
        let capacity = self.paths.nominal_rate(wire);
        let end = match wire {
            Wire::Up(node) => Some((node, Direction::Send)),
            Wire::Down(node) => Some((node, Direction::Receive)),
            Wire::Backbone(_) | Wire::Shared(_) => None,
        };
        let interest = end.map_or(Interest::None, |(node, _)| io.interest(node));
        // Reporting every rate change is slow, so only meters that need them get them.
        // Being busy changes only with a link's flows, unless
        // they can stall, or the solver would leave the link out as unlimited.
        let watched = interest >= Interest::Rates
            || interest == Interest::Busy && (self.varies || capacity == Rate::UNLIMITED);
        let link = self.sharing.add_link(capacity, watched);
        if let Some((node, direction)) = end.filter(|_| interest != Interest::None) {
            self.metered.resize_with(link.index(), || None);
            let (reported, down_at) = (Rate::ZERO, (!self.paths.is_online(node)).then_some(0.0));
            self.metered.push(Some(Metered { node, direction, reported, unmetered: 0.0, down_at }));
            if io.needs_bit_count(node) {
                self.sharing.count_bits(link);
            }
        }
        *self.links[position].insert(link)
    }

    pub fn set_capacity(&mut self, io: &NetworkIo<'_>, wire: Wire, capacity: Rate) {
        let (link, account) = (self.link(io, wire), self.account(wire));
        account.capacity = capacity;
        let (offer, _) = account.offer(io.now());
        self.sharing.set_capacity(link, offer);
    }

    /// Control datagrams take this long on a wire, which its flows must give up.
    #[inline]
    pub fn charge(&mut self, now: Time, wire: Wire, duration: Span) {
        let position = self.paths.position(wire);
        if self.accounts.get_mut(position).is_some_and(|account| account.charge(now, duration)) {
            self.reoffered.push(position);
        }
    }

    /// A large control datagram sets out. Like a flow, it takes the rest of its path at once.
    pub fn clear_path(&mut self, now: Time, [from, to]: [NodeId; 2], size: Bytes) {
        let wires: SmallVec<[Wire; 16]> = self.paths.onward_wires(from, to).collect();
        for wire in wires {
            let duration = size / self.paths.nominal_rate(wire);
            if duration > Span::ZERO && self.account(wire).close(now, duration) {
                self.reoffered.push(self.paths.position(wire));
            }
        }
    }

    /// The time has come that a link's offer to flows was to last until.
    pub fn review(&mut self, now: Time, position: usize) {
        if self.accounts[position].alarm == now {
            self.accounts[position].alarm = Time::NEVER;
            self.reoffered.push(position);
        }
    }

    fn renew_offers(&mut self, io: &mut NetworkIo<'_>) {
        for position in self.reoffered.drain(..) {
            let account = &mut self.accounts[position];
            let link = self.links[position].expect("the link has had flows");
            let (offer, until) = account.offer(io.now());
            self.sharing.set_capacity(link, offer);
            if until < account.alarm {
                account.alarm = until;
                io.schedule(
                    until,
                    Token { kind: event::OFFER, subject: position as u32, detail: 0 },
                );
            }
            // A backbone link does not hear of its last flow's end.
            if !self.sharing.has_flows(link) {
                account.end_flows(io.now(), self.queues.empty_at[position]);
            }
        }
    }

    /// The largest share that control datagrams took of an access link while it had flows.
    pub fn largest_control_share(&self, now: Time) -> Option<f64> {
        let access = self.paths.wires().zip(&self.accounts).take(2 * self.paths.access.len());
        access
            .filter_map(|(wire, account)| account.control_share(now, self.paths.nominal_rate(wire)))
            .reduce(f64::max)
    }

    /// Starts a flow. One with no path, or addressed to its sender, takes only the sender's link.
    pub fn start(
        &mut self,
        io: &NetworkIo<'_>,
        flow_label: FlowLabel,
        cap: Rate,
        bits: f64,
    ) -> FlowId {
        let mut wires: SmallVec<[Wire; 16]> = SmallVec::new();
        wires.push(Wire::Up(flow_label.from));
        if flow_label.to != flow_label.from {
            self.paths
                .onward_wires(flow_label.from, flow_label.to)
                .for_each(|wire| wires.push(wire));
        }
        for &wire in &wires {
            let position = self.paths.position(wire);
            let empty_at = self.queues.empty_at[position];
            let account = self.account(wire);
            if account.capacity != Rate::UNLIMITED && account.add_flow(io.now(), empty_at) {
                self.reoffered.push(position);
            }
        }
        let links: SmallVec<[LinkId; 16]> = wires.iter().map(|&wire| self.link(io, wire)).collect();
        self.touch(io, flow_label.from, flow_label.to);
        let is_unlimited = |&wire| self.paths.nominal_rate(wire) == Rate::UNLIMITED;
        if self.paths.has_unlimited_uplink
            && cap == Rate::UNLIMITED
            && wires.iter().all(is_unlimited)
        {
            self.instant.push((flow_label, Bytes::new((bits / 8.0) as u64)));
        }
        self.sharing.start(io.now(), &links, cap, bits, flow_label)
    }

    /// Fetches the access links on which a flow would start, in two steps.
    pub fn prefetch(&self, FlowLabel { from, to, .. }: FlowLabel, step: usize) {
        for position in [Wire::Up(from), Wire::Down(to)].map(|wire| self.paths.position(wire)) {
            match step {
                0 => {
                    self.accounts.get(position).into_iter().for_each(prefetch);
                    prefetch(&self.queues.empty_at[position]);
                    prefetch(&self.links[position]);
                }
                1 => self.links[position].into_iter().for_each(|it| self.sharing.prefetch(it)),
                _ => {}
            }
        }
    }

    /// Ends a flow, and returns the bits that it had to go.
    pub fn stop(&mut self, io: &NetworkIo<'_>, flow: FlowId) -> f64 {
        let bits = self.sharing.stop(io.now(), flow);
        self.note_end(io, self.sharing.label(flow));
        bits
    }

    /// Ends a flow whose last bit leaves now.
    pub fn next_finished(&mut self, io: &NetworkIo<'_>) -> Option<FlowLabel> {
        let flow_label = self.sharing.next_finished(io.now())?;
        self.note_end(io, flow_label);
        Some(flow_label)
    }

    fn note_end(&mut self, io: &NetworkIo<'_>, FlowLabel { from, to, .. }: FlowLabel) {
        self.touch(io, from, to);
        for position in [Wire::Up(from), Wire::Down(to)].map(|wire| self.paths.position(wire)) {
            if self.links[position].is_some_and(|link| !self.sharing.has_flows(link)) {
                self.accounts[position].end_flows(io.now(), self.queues.empty_at[position]);
            }
        }
    }

    /// Wakes the radios at both ends, and says when `size` bytes can move between them.
    pub fn radios_ready(
        &mut self,
        io: &mut NetworkIo<'_>,
        flow_label: FlowLabel,
        size: Bytes,
    ) -> Time {
        let FlowLabel { from, to, .. } = flow_label;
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
                self.touched.extend(self.links[self.paths.position(wire)]);
            }
        }
    }

    /// The bits that a metered access link has carried while its node was up.
    pub fn bits_streamed(&self, time: Time, wire: Wire) -> f64 {
        let Some(link) = self.links[self.paths.position(wire)] else { return 0.0 };
        let metered = self.metered[link.index()].as_ref().expect("only metered links are counted");
        let carried = metered.down_at.unwrap_or_else(|| self.sharing.bits_carried(time, link));
        (carried - metered.unmetered).max(0.0)
    }

    fn pause_bit_count(&mut self, now: Time, node: NodeId, is_paused: bool) {
        let wires = [Wire::Up(node), Wire::Down(node)];
        for link in wires.into_iter().filter_map(|wire| self.links[self.paths.position(wire)]) {
            let carried = self.sharing.bits_carried(now, link);
            if let Some(metered) = &mut self.metered[link.index()] {
                metered.unmetered += metered.down_at.map_or(0.0, |then| carried - then);
                metered.down_at = is_paused.then_some(carried);
            }
        }
    }

    pub fn set_online(&mut self, io: &mut NetworkIo<'_>, node: NodeId, online: bool) {
        self.paths.set_online(io.now(), node, online);
        self.connections.iter_mut().for_each(|connections| connections.close_all_of(node));
        if io.needs_bit_count(node) {
            self.pause_bit_count(io.now(), node, !online);
        }
        if online {
            self.touch(io, node, node);
            return;
        }
        for position in [Wire::Up(node), Wire::Down(node)].map(|wire| self.paths.position(wire)) {
            let empty_at = &mut self.queues.empty_at[position];
            *empty_at = io.now().min(*empty_at);
            if let Some(account) = self.accounts.get_mut(position) {
                let was_repaying = account.offer(io.now()).1 != Time::NEVER;
                account.reopen(io.now());
                self.reoffered
                    .extend(self.links[position].filter(|_| was_repaying).map(|_| position));
            }
            // The meter must hear of the end before it is switched off.
            if let Some(link) = self.links[position] {
                self.report(io, link);
            }
        }
    }

    /// Brings rates and meters up to date, and returns when the next flow finishes.
    pub fn settle(&mut self, io: &mut NetworkIo<'_>) -> Time {
        if !self.reoffered.is_empty() {
            self.renew_offers(io);
        }
        let deadline = self.sharing.settle(io.now());
        for (FlowLabel { from, to, .. }, size) in self.instant.drain(..) {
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
        let Some(Some(Metered { node, direction, reported, .. })) =
            self.metered.get_mut(link.index())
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
