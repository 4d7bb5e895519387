//! Which nodes can reach each other, and over what.

use peerwatt_core::network::Fault;
use peerwatt_core::{NodeId, Probability, Rate, Roster, Span, Time};

use super::SharedLink;
use super::topology::Backbone;

/// What a path does to a datagram, beside limiting its rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Quality {
    pub latency: Span,
    pub jitter: Span,
    pub loss: Probability,
    pub hops: u32,
}

/// The way from one node to another.
pub(super) struct Path<'a> {
    pub quality: Quality,
    /// The backbone's links on it.
    pub links: &'a [u32],
}

/// A node's access link, with its nominal rates, and whether it works.
#[derive(Clone, Copy, Debug)]
pub(super) struct Access {
    pub up: Rate,
    pub down: Rate,
    latency: Span,
    loss: Probability,
    /// Its side of the partition.
    side: u32,
    cut: bool,
    /// [`Time::NEVER`] while its node is down.
    online_since: Time,
}

impl Access {
    pub fn new(up: Rate, down: Rate, latency: Span, loss: Probability) -> Self {
        Self { up, down, latency, loss, side: 0, cut: false, online_since: Time::NEVER }
    }
}

/// One direction of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wire {
    Up(NodeId),
    Down(NodeId),
    Backbone(u32),
    /// A way out of a cell or into it, by its place in [`Cells::rates`].
    Shared(u32),
}

/// The capacities that whole groups share.
#[derive(Default)]
pub(super) struct Cells {
    /// The way out of each cell, and then the way in.
    rates: Vec<Rate>,
    /// Each node's cell, up to the last node that has one.
    of_node: Vec<Option<u16>>,
}

impl Cells {
    /// `shared` has an entry for each group, or none at all.
    pub fn new(roster: &Roster, shared: &[Option<SharedLink>]) -> Self {
        let mut cells = Self::default();
        for (group, shared) in roster.groups().iter().zip(shared) {
            let Some(SharedLink { up, down }) = *shared else { continue };
            cells.of_node.resize(group.indices().start, None);
            cells.of_node.resize(group.indices().end, Some((cells.rates.len() / 2) as u16));
            cells.rates.extend([up, down].map(|rate| rate.unwrap_or(Rate::UNLIMITED)));
        }
        cells
    }

    /// The way out of the sender's cell, and the way into the receiver's.
    #[inline]
    fn between(&self, from: NodeId, to: NodeId) -> [Option<u32>; 2] {
        let cell = |node: NodeId| Some(2 * u32::from((*self.of_node.get(node.index())?)?));
        [cell(from), cell(to).map(|out| out + 1)]
    }
}

pub(super) struct Paths {
    /// What every path has, beside its links.
    core: Quality,
    pub access: Vec<Access>,
    pub backbone: Option<Backbone>,
    backbone_rates: Vec<Rate>,
    cells: Cells,
    /// The slowest downlink, if all access links have one latency and one loss.
    least_down_of_alike: Option<Rate>,
    /// The downlink of all nodes, if they have the same.
    pub common_down: Option<Rate>,
    are_all_the_same: bool,
    pub has_unlimited_uplink: bool,
    /// Whether anything between the access links has a limit.
    pub has_limited_backbone: bool,
    pub has_had_fault: bool,
    offline: usize,
    /// When a node last came online.
    last_return: Time,
}

impl Paths {
    pub fn new(
        core: Quality,
        access: Vec<Access>,
        backbone: Option<Backbone>,
        cells: Cells,
    ) -> Self {
        let backbone_rates = backbone.as_ref().map_or(Vec::new(), |it| it.capacities().to_vec());
        let are_alike = access
            .windows(2)
            .all(|pair| (pair[0].latency, pair[0].loss) == (pair[1].latency, pair[1].loss));
        let least_down_of_alike =
            access.iter().map(|link| link.down).reduce(Rate::min).filter(|_| are_alike);
        let first_down = access.first().map(|link| link.down);
        let common_down = first_down.filter(|&down| access.iter().all(|link| link.down == down));
        let offline = access.len();
        Self {
            are_all_the_same: are_alike
                && common_down.is_some()
                && access.windows(2).all(|it| it[0].up == it[1].up),
            has_unlimited_uplink: access.iter().any(|link| link.up == Rate::UNLIMITED),
            has_limited_backbone: backbone_rates
                .iter()
                .chain(&cells.rates)
                .any(|&rate| rate != Rate::UNLIMITED),
            cells,
            core,
            access,
            backbone,
            backbone_rates,
            least_down_of_alike,
            common_down,
            has_had_fault: false,
            offline,
            last_return: Time::ZERO,
        }
    }

    /// A node's access link, or one that is likelier to be in the cache and differs only in when it
    /// came online.
    #[inline]
    pub fn access_like(&self, node: NodeId) -> &Access {
        &self.access[if self.are_all_the_same && !self.has_had_fault { 0 } else { node.index() }]
    }

    pub fn set_online(&mut self, now: Time, node: NodeId, online: bool) {
        let since = &mut self.access[node.index()].online_since;
        self.offline = self.offline + usize::from(*since != Time::NEVER) - usize::from(online);
        *since = if online { now } else { Time::NEVER };
        if online {
            self.last_return = now;
        }
    }

    /// Whether there has been no fault, and every node has been online since `time`.
    #[inline]
    pub fn is_undisturbed_since(&self, time: Time) -> bool {
        self.offline == 0 && !self.has_had_fault && self.last_return <= time
    }

    pub fn is_online(&self, node: NodeId) -> bool {
        self.offline == 0 || self.access[node.index()].online_since != Time::NEVER
    }

    /// Whether a node has been online without a break since `time`.
    #[inline]
    pub fn is_online_since(&self, node: NodeId, time: Time) -> bool {
        self.access[node.index()].online_since <= time
    }

    /// Numbers the wires: each node's uplink and downlink, then the backbone, then the cells.
    #[inline]
    pub fn position(&self, wire: Wire) -> usize {
        match wire {
            Wire::Up(node) => 2 * node.index(),
            Wire::Down(node) => 2 * node.index() + 1,
            Wire::Backbone(link) => 2 * self.access.len() + link as usize,
            Wire::Shared(way) => 2 * self.access.len() + self.backbone_rates.len() + way as usize,
        }
    }

    /// All wires, in the order of their positions.
    pub fn wires(&self) -> impl Iterator<Item = Wire> + use<> {
        let nodes = (0..self.access.len() as u32).map(NodeId::new);
        let access = nodes.flat_map(|node| [Wire::Up(node), Wire::Down(node)]);
        access
            .chain(self.backbone_wires())
            .chain((0..self.cells.rates.len() as u32).map(Wire::Shared))
    }

    pub fn wire_count(&self) -> usize {
        self.position(Wire::Shared(self.cells.rates.len() as u32))
    }

    /// The wires from one node to another, past the sender's own: none if there is no path.
    pub fn onward_wires(&mut self, from: NodeId, to: NodeId) -> impl Iterator<Item = Wire> {
        let shared = self.cells.between(from, to).into_iter().flatten().map(Wire::Shared);
        self.path(from, to).into_iter().flat_map(move |path| {
            let backbone = path.links.iter().map(|&link| Wire::Backbone(link));
            backbone.chain(shared.clone()).chain([Wire::Down(to)])
        })
    }

    pub fn backbone_wires(&self) -> impl ExactSizeIterator<Item = Wire> + use<> {
        (0..self.backbone_rates.len() as u32).map(Wire::Backbone)
    }

    /// A link's capacity before any variation.
    pub fn nominal_rate(&self, wire: Wire) -> Rate {
        match wire {
            Wire::Up(node) => self.access[node.index()].up,
            Wire::Down(node) => self.access[node.index()].down,
            Wire::Backbone(link) => self.backbone_rates[link as usize],
            Wire::Shared(way) => self.cells.rates[way as usize],
        }
    }

    /// Whether a partition or a broken access link lies between two nodes.
    #[inline]
    pub fn are_cut_off(&self, from: NodeId, to: NodeId) -> bool {
        let (from, to) = (&self.access[from.index()], &self.access[to.index()]);
        from.cut || to.cut || from.side != to.side
    }

    /// The working path between two nodes, whether or not they are online.
    #[inline]
    pub fn path(&mut self, from: NodeId, to: NodeId) -> Option<Path<'_>> {
        if self.are_cut_off(from, to) { None } else { self.route(from, to) }
    }

    /// As [`Paths::path`], with the least nominal rate past the sender's own link.
    #[inline(always)]
    pub fn quality_and_rate(&mut self, from: NodeId, to: NodeId) -> Option<(Quality, Rate)> {
        if self.are_cut_off(from, to) {
            return None;
        }
        let direct = self.without_backbone(from, to);
        let Path { quality, links } = through(self.backbone.as_mut(), direct, from, to)?;
        let rates = links.iter().map(|&link| self.backbone_rates[link as usize]);
        let shared = self.cells.between(from, to).into_iter().flatten();
        let rates = rates.chain(shared.map(|way| self.cells.rates[way as usize]));
        Some((quality, rates.fold(self.access[to.index()].down, Rate::min)))
    }

    /// The quality that the paths to all of `to` share, if they are alike, work, lose and vary
    /// nothing, and can each carry `rate`.
    #[inline]
    pub fn clean_for_all(&self, from: NodeId, to: &[NodeId], rate: Rate) -> Option<Quality> {
        let all_would_do = !self.has_had_fault && self.least_down_of_alike >= Some(rate);
        // Where all links are alike, the sender's stands in for one that may not be in the cache.
        let first = to.first().map(|&first| if all_would_do { from } else { first })?;
        let quality = self.without_backbone(from, first);
        let (sender, first) = (self.access_like(from), self.access_like(first));
        let is_clean = self.backbone.is_none()
            && self.cells.rates.is_empty()
            && quality.loss == Probability::ZERO
            && quality.jitter == Span::ZERO;
        let is_alike = |to: &NodeId| {
            let link = &self.access[to.index()];
            (link.latency, link.loss, link.side) == (first.latency, first.loss, sender.side)
                && !link.cut
                && link.down >= rate
        };
        (is_clean && !sender.cut && (all_would_do || to.iter().all(is_alike))).then_some(quality)
    }

    #[inline]
    fn route(&mut self, from: NodeId, to: NodeId) -> Option<Path<'_>> {
        let direct = self.without_backbone(from, to);
        through(self.backbone.as_mut(), direct, from, to)
    }

    #[inline]
    fn without_backbone(&self, from: NodeId, to: NodeId) -> Quality {
        let (from, to) = (self.access_like(from), self.access_like(to));
        Quality {
            latency: self.core.latency + from.latency + to.latency,
            loss: self.core.loss.or(from.loss).or(to.loss),
            ..self.core
        }
    }

    /// The one-way delay. A backbone that has no route adds nothing to it.
    pub fn latency(&mut self, from: NodeId, to: NodeId) -> Span {
        let direct = self.without_backbone(from, to).latency;
        self.route(from, to).map_or(direct, |path| path.quality.latency)
    }

    pub fn round_trip(&mut self, from: NodeId, to: NodeId) -> Span {
        self.latency(from, to) + self.latency(to, from)
    }

    pub fn apply(&mut self, fault: &Fault) {
        self.has_had_fault = true;
        match fault {
            Fault::Heal => self.partition(&[]),
            Fault::Partition(sides) => self.partition(sides),
            Fault::Access { nodes, up } => {
                nodes.iter().for_each(|node| self.access[node.index()].cut = !up);
            }
            Fault::Backbone { between: [a, b], up } => {
                self.backbone.as_mut().expect("faults were checked").set_link(a, b, *up);
            }
        }
    }

    fn partition(&mut self, sides: &[Vec<NodeId>]) {
        self.access.iter_mut().for_each(|access| access.side = 0);
        for (side, nodes) in (1..).zip(sides) {
            nodes.iter().for_each(|node| self.access[node.index()].side = side);
        }
    }
}

/// Adds the backbone's route, if there is a backbone, to the rest of a path.
#[inline(always)]
fn through(
    backbone: Option<&mut Backbone>,
    rest: Quality,
    from: NodeId,
    to: NodeId,
) -> Option<Path<'_>> {
    let Some(backbone) = backbone else { return Some(Path { quality: rest, links: &[] }) };
    let route = backbone.route(from, to)?;
    let quality = Quality {
        latency: rest.latency + route.latency,
        jitter: rest.jitter + route.jitter,
        loss: rest.loss.or(route.loss),
        hops: rest.hops + route.hops,
    };
    Some(Path { quality, links: route.links })
}
