//! The nodes' meters on each network, and the watch on their batteries.

use std::cell::Cell;
use std::rc::Rc;

use super::{Absence, Engine, Event, Kernel};
use crate::meter::{Battery, BitPrices, Direction, FastPath, Interest, Meter, Passed, Readings};
use crate::network::{Network, NetworkId};
use crate::trace::EventKind;
use crate::{Bytes, Energy, NodeId, Span, Time};

/// The meters on one network.
pub(crate) struct NetworkMeters {
    meters: Vec<Option<Box<dyn Meter>>>,
    /// Apart from the meters, since it is read for every packet.
    interests: Vec<Interest>,
    /// Up to the last node whose meter has an interest.
    fast_paths: Rc<[Cell<Passed>]>,
    /// Up to the last node whose meter has handed them over.
    bit_prices: Vec<Option<BitPrices>>,
}

impl NetworkMeters {
    fn new(mut meters: Vec<Option<Box<dyn Meter>>>, batteries: &[Option<Battery>]) -> Self {
        let mut bit_prices = Vec::new();
        for (index, meter) in meters.iter_mut().enumerate() {
            let meter = meter.as_mut().filter(|_| batteries.get(index).is_none_or(Option::is_none));
            if let Some(prices) = meter.and_then(|meter| meter.hand_over_bit_prices()) {
                bit_prices.resize(index, None);
                bit_prices.push(Some(prices));
            }
        }
        let interest = |meter: &Option<Box<dyn Meter>>| {
            meter.as_ref().map_or(Interest::None, |meter| meter.interest())
        };
        let interests: Vec<_> = meters.iter().map(interest).collect();
        let count = interests.iter().rposition(|&it| it != Interest::None).map_or(0, |it| it + 1);
        let fast_paths: Rc<[_]> = (0..count).map(|_| Cell::default()).collect();
        for (index, meter) in meters[..count].iter_mut().enumerate() {
            if let Some(meter) = meter {
                meter.attach(FastPath::new(Rc::clone(&fast_paths), index));
            }
        }
        Self { meters, interests, fast_paths, bit_prices }
    }

    #[inline]
    pub(crate) fn interest(&self, node: NodeId) -> Interest {
        self.interests.get(node.index()).copied().unwrap_or(Interest::None)
    }

    #[inline]
    pub(crate) fn has_interest(&self) -> bool {
        !self.fast_paths.is_empty()
    }

    #[inline]
    pub(crate) fn bit_prices(&self, node: NodeId) -> Option<&BitPrices> {
        self.bit_prices.get(node.index())?.as_ref()
    }

    pub(crate) fn get(&self, node: NodeId) -> Option<&dyn Meter> {
        self.meters.get(node.index())?.as_deref()
    }

    fn get_mut(&mut self, node: NodeId) -> Option<&mut dyn Meter> {
        self.meters.get_mut(node.index())?.as_deref_mut().map(|meter| meter as _)
    }

    /// Whether a packet needs no call to the node's meter: it has no interest, or lets it pass.
    #[inline]
    pub(crate) fn pass(
        &self,
        now: Time,
        node: NodeId,
        direction: Direction,
        size: Bytes,
        duration: Span,
    ) -> bool {
        self.interest(node) == Interest::None
            || Passed::admit(&self.fast_paths[node.index()], now, direction, size, duration)
    }

    /// How many of `receivers`, from the first on, [`NetworkMeters::pass`] one packet each.
    #[inline]
    pub(crate) fn pass_to_all(
        &self,
        now: Time,
        receivers: &[NodeId],
        size: Bytes,
        duration: impl Fn(NodeId) -> Span,
    ) -> usize {
        let fast_paths = &*self.fast_paths;
        let interests = &self.interests[..fast_paths.len()];
        let is_stopped = |&to: &NodeId| {
            fast_paths.get(to.index()).is_some_and(|fast_path| {
                interests[to.index()] != Interest::None
                    && !Passed::admit(fast_path, now, Direction::Receive, size, duration(to))
            })
        };
        receivers.iter().position(is_stopped).unwrap_or(receivers.len())
    }
}

#[derive(Clone, Copy)]
struct Watched {
    battery: Battery,
    /// The earliest queued check. A check that proves early queues the next, so an estimate that
    /// keeps moving later costs no events.
    next_check: Time,
}

pub(crate) struct Meters {
    /// By [`NetworkId`].
    networks: Vec<NetworkMeters>,
    batteries: Vec<Option<Watched>>,
    /// Who has died and when, in order.
    pub(super) deaths: Vec<(NodeId, Time)>,
}

impl Meters {
    /// The meters are by network, and then by node.
    pub(super) fn new(
        meters: Vec<Vec<Option<Box<dyn Meter>>>>,
        batteries: Vec<Option<Battery>>,
    ) -> Self {
        let watch = |battery| Watched { battery, next_check: Time::NEVER };
        let mut all = Self {
            networks: meters.into_iter().map(|it| NetworkMeters::new(it, &batteries)).collect(),
            batteries: batteries.into_iter().map(|battery| battery.map(watch)).collect(),
            deaths: Vec::new(),
        };
        for node in (0..all.batteries.len() as u32).map(NodeId::new) {
            all.with_battery(node, |battery, meters| battery.connect(meters));
        }
        all
    }

    #[inline]
    pub(crate) fn on(&self, network: NetworkId) -> &NetworkMeters {
        &self.networks[network.index()]
    }

    /// A node's meters, in the order of their networks.
    pub(crate) fn of(&self, node: NodeId) -> impl Iterator<Item = &dyn Meter> + Clone {
        self.networks.iter().filter_map(move |meters| meters.get(node))
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &dyn Meter> {
        self.networks.iter().flat_map(|it| it.meters.iter().flatten().map(AsRef::as_ref))
    }

    /// What the node's battery held at first, if it has one.
    pub(crate) fn capacity(&self, node: NodeId) -> Option<Energy> {
        Some(self.batteries.get(node.index())?.as_ref()?.battery.capacity)
    }

    pub(super) fn has_batteries(&self) -> bool {
        self.batteries.iter().any(Option::is_some)
    }

    /// Whether a battery is being drained, or is empty.
    pub(super) fn can_run_out(&self) -> bool {
        self.all().any(|meter| meter.limit_reached_at() != Time::NEVER)
    }

    #[inline]
    fn with_battery<R>(
        &mut self,
        node: NodeId,
        call: impl FnOnce(Battery, &mut [&mut dyn Meter]) -> R,
    ) -> Option<R> {
        let battery = self.batteries.get(node.index())?.as_ref()?.battery;
        Some(match &mut self.networks[..] {
            [only] => call(battery, only.get_mut(node).as_mut_slice()),
            all => {
                call(battery, &mut Vec::from_iter(all.iter_mut().filter_map(|it| it.get_mut(node))))
            }
        })
    }

    fn lasts_until(&mut self, node: NodeId, now: Time) -> Time {
        let until = self.with_battery(node, |battery, meters| battery.lasts_until(now, meters));
        until.unwrap_or(Time::NEVER).max(now)
    }

    /// Makes one call to a meter, which may spend all that its battery has left.
    #[inline]
    fn call<R>(
        &mut self,
        (network, node): (NetworkId, NodeId),
        now: Time,
        call: impl FnOnce(&mut dyn Meter, Time) -> R,
    ) -> Option<R> {
        if self.networks.len() > 1 && self.on(network).get(node).is_some() {
            let place =
                self.networks[..network.index()].iter().filter_map(|it| it.get(node)).count();
            self.with_battery(node, |battery, meters| battery.lend_to(place, now, meters));
        }
        Some(call(self.networks[network.index()].get_mut(node)?, now))
    }

    fn network_ids(&self) -> impl Iterator<Item = NetworkId> + use<> {
        (0..self.networks.len() as u8).map(NetworkId)
    }
}

impl Kernel {
    /// Charges what is owing at the end. A battery that this empties is a death like any other.
    pub(super) fn close_meters(&mut self) {
        let now = self.now;
        for node in self.roster.nodes() {
            let close = |meter: &mut dyn Meter, now| {
                meter.close(now);
                meter.limit_reached_at().max(now)
            };
            let ends =
                self.meters.network_ids().filter_map(|id| self.meters.call((id, node), now, close));
            if let Some(end) = ends.min().filter(|&end| end != Time::NEVER)
                && !self.lives[node.index()].is(Absence::Dead)
            {
                self.meters.deaths.push((node, end));
            }
        }
        self.meters.deaths.sort_by_key(|&(_, time)| time);
    }

    pub(crate) fn tell_meters(&mut self, node: NodeId, tell: impl Fn(&mut dyn Meter, Time)) {
        for network in self.meters.network_ids() {
            self.with_meter(network, node, &tell);
        }
    }

    /// Uses the node's meter on a network, if it has one, and then sees to its battery.
    pub(crate) fn with_meter<R>(
        &mut self,
        network: NetworkId,
        node: NodeId,
        call: impl FnOnce(&mut dyn Meter, Time) -> R,
    ) -> Option<R> {
        let result = self.meters.call((network, node), self.now, call)?;
        if !self.meters.batteries.is_empty() {
            self.watch_battery(node);
        }
        Some(result)
    }

    fn watch_battery(&mut self, node: NodeId) {
        let until = self.meters.lasts_until(node, self.now);
        if let Some(Some(watched)) = self.meters.batteries.get_mut(node.index())
            && until < watched.next_check
        {
            watched.next_check = until;
            self.schedule(until, Event::BatteryCheck(node));
        }
    }
}

/// A meter, with what it has left to the kernel.
struct Account<'a> {
    meter: &'a dyn Meter,
    streams: Option<(&'a BitPrices, &'a dyn Network, NodeId)>,
}

impl Readings for Account<'_> {
    fn read(&self, now: Time, part: &mut dyn FnMut(&'static str, Energy)) {
        self.meter.read(now, part);
        if let Some((prices, network, node)) = self.streams {
            for (&(name, price), bits) in prices.iter().zip(network.bits_streamed(now, node)) {
                part(name, price * bits);
            }
        }
    }

    fn read_tails(&self, now: Time) -> Energy {
        self.meter.read_tails(now)
    }
}

impl Engine {
    /// What a node has spent on a network, if it has a meter there. A part may be named twice.
    pub(crate) fn readings_on(&self, network: NetworkId, node: NodeId) -> Option<impl Readings> {
        let meters = self.kernel.meters.on(network);
        // Of two networks, only the first has streams.
        let prices = meters.bit_prices(node).filter(|_| network == NetworkId::FIRST);
        Some(Account {
            meter: meters.get(node)?,
            streams: prices.map(|it| (it, self.network(), node)),
        })
    }

    /// Those on each network, in order.
    pub(crate) fn readings_of(&self, node: NodeId) -> impl Iterator<Item = impl Readings> {
        self.kernel.meters.network_ids().filter_map(move |it| self.readings_on(it, node))
    }

    /// Those of all nodes, network by network.
    pub(crate) fn all_readings(&self) -> impl Iterator<Item = impl Readings> {
        self.kernel.meters.network_ids().flat_map(move |network| {
            let nodes = 0..self.kernel.meters.on(network).meters.len() as u32;
            nodes.filter_map(move |node| self.readings_on(network, NodeId::new(node)))
        })
    }

    /// Ends the node if its battery is empty.
    pub(super) fn check_battery(&mut self, node: NodeId) {
        let kernel = &mut self.kernel;
        let Some(Watched { battery, next_check }) = kernel.meters.batteries[node.index()] else {
            return;
        };
        if kernel.lives[node.index()].is(Absence::Dead) || next_check > kernel.now {
            return;
        }
        let now = kernel.now;
        kernel
            .meters
            .with_battery(node, |_, meters| meters.iter_mut().for_each(|it| it.review(now)));
        if kernel.meters.lasts_until(node, kernel.now) > kernel.now {
            kernel.meters.batteries[node.index()] =
                Some(Watched { battery, next_check: Time::NEVER });
            kernel.watch_battery(node);
            return;
        }
        kernel.meters.deaths.push((node, kernel.now));
        kernel.note(EventKind::Death, node, None);
        self.set_absent(node, Absence::Dead, true);
    }
}
