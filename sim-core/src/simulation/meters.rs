//! The nodes' meters, and the watch on their batteries.

use std::cell::Cell;
use std::rc::Rc;

use super::{Absence, Engine, Kernel, Wake};
use crate::meter::{Direction, Interest, Meter, Passed, Turnstile};
use crate::trace::EventKind;
use crate::{Bytes, NodeId, Span, Time};

struct Metered {
    meter: Box<dyn Meter>,
    /// The earliest queued check of the battery. A check that proves early queues the next, so an
    /// estimate that keeps moving later costs no events.
    next_check: Time,
}

pub(crate) struct Meters {
    meters: Vec<Option<Metered>>,
    /// Apart from the meters, since it is read for every packet.
    interests: Vec<Interest>,
    /// Up to the last node whose meter has an interest.
    turnstiles: Rc<[Cell<Passed>]>,
    /// Who has died and when, in order.
    pub(super) deaths: Vec<(NodeId, Time)>,
}

impl Meters {
    pub(super) fn new(mut meters: Vec<Option<Box<dyn Meter>>>) -> Self {
        let interest = |meter: &Option<Box<dyn Meter>>| {
            meter.as_ref().map_or(Interest::None, |meter| meter.interest())
        };
        let watch = |meter| Metered { meter, next_check: Time::NEVER };
        let interests: Vec<_> = meters.iter().map(interest).collect();
        let count = interests.iter().rposition(|&it| it != Interest::None).map_or(0, |it| it + 1);
        let turnstiles: Rc<[_]> = (0..count).map(|_| Cell::default()).collect();
        for (index, meter) in meters[..count].iter_mut().enumerate() {
            if let Some(meter) = meter {
                meter.attach(Turnstile::new(Rc::clone(&turnstiles), index));
            }
        }
        Self {
            interests,
            turnstiles,
            meters: meters.into_iter().map(|meter| meter.map(watch)).collect(),
            deaths: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn interest(&self, node: NodeId) -> Interest {
        self.interests.get(node.index()).copied().unwrap_or(Interest::None)
    }

    pub(crate) fn get(&self, node: NodeId) -> Option<&dyn Meter> {
        Some(self.meters.get(node.index())?.as_ref()?.meter.as_ref())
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
            || Passed::admit(&self.turnstiles[node.index()], now, direction, size, duration)
    }

    /// How many of `receivers`, from the first on, [`Meters::pass`] one packet each.
    #[inline]
    pub(crate) fn pass_to_all(
        &self,
        now: Time,
        receivers: &[NodeId],
        size: Bytes,
        duration: impl Fn(NodeId) -> Span,
    ) -> usize {
        let turnstiles = &*self.turnstiles;
        let interests = &self.interests[..turnstiles.len()];
        let is_stopped = |&to: &NodeId| {
            turnstiles.get(to.index()).is_some_and(|turnstile| {
                interests[to.index()] != Interest::None
                    && !Passed::admit(turnstile, now, Direction::Receive, size, duration(to))
            })
        };
        receivers.iter().position(is_stopped).unwrap_or(receivers.len())
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &dyn Meter> {
        self.meters.iter().flatten().map(|metered| metered.meter.as_ref())
    }
}

impl Kernel {
    /// Charges what is owing at the end. A battery that this empties is a death like any other.
    pub(super) fn close_meters(&mut self) {
        for node in self.roster.nodes() {
            let Some(Some(Metered { meter, .. })) = self.meters.meters.get_mut(node.index()) else {
                continue;
            };
            meter.close(self.now);
            let empty_at = meter.empty_at().max(self.now);
            if empty_at != Time::NEVER && !self.lives[node.index()].is(Absence::Dead) {
                self.meters.deaths.push((node, empty_at));
            }
        }
        self.meters.deaths.sort_by_key(|&(_, time)| time);
    }

    /// Uses the node's meter, if it has one, and then sees to its battery.
    pub(crate) fn with_meter<R>(
        &mut self,
        node: NodeId,
        call: impl FnOnce(&mut dyn Meter, Time) -> R,
    ) -> Option<R> {
        let metered = self.meters.meters.get_mut(node.index())?.as_mut()?;
        let result = call(metered.meter.as_mut(), self.now);
        let empty_at = metered.meter.empty_at().max(self.now);
        if empty_at < metered.next_check {
            metered.next_check = empty_at;
            self.schedule(empty_at, Wake::BatteryCheck(node));
        }
        Some(result)
    }
}

impl Engine {
    /// Ends the node if its battery is empty.
    pub(super) fn check_battery(&mut self, node: NodeId) {
        let kernel = &mut self.kernel;
        let Some(metered) = &mut kernel.meters.meters[node.index()] else { return };
        if kernel.lives[node.index()].is(Absence::Dead) || metered.next_check > kernel.now {
            return;
        }
        if metered.meter.empty_at() > kernel.now {
            metered.next_check = Time::NEVER;
            kernel.with_meter(node, |_, _| ());
            return;
        }
        kernel.meters.deaths.push((node, kernel.now));
        kernel.note(EventKind::Death, node, None);
        self.set_absent(node, Absence::Dead, true);
    }
}
