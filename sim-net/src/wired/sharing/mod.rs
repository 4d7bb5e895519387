//! Flows that share links max-min fairly (Bertsekas and Gallager, "Data Networks"), and when each
//! of them finishes.
//!
//! Every flow is *owned* by its bottleneck link and runs at that link's *fair share*. On the other
//! links of its path it is a *cross flow*, limited elsewhere, that has reserved its rate. A rate
//! cap is a link of the flow's own.
//!
//! The rates are max-min fair exactly when every owner is full, no link is overfull, and no
//! cross flow is faster than its link's fair share. A change is passed on only as far as it breaks that.
//!
//! A link changes the rate of thousands of flows in a few steps. They progress by one shared
//! counter, those that cross the same link reserve it together, and they reserve ahead on links with
//! room to spare, which then need not hear of small changes.

mod finishes;
mod history;
mod link;
mod ranked;
mod reservations;
mod settle;
mod sum;
#[cfg(test)]
mod tests;
mod volumes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Index, IndexMut};

use peerwatt_core::{Rate, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use finishes::Finishes;
use history::History;
pub(super) use history::Trail;
use link::Link;
use ranked::Slot;
use sum::Sum;

/// A limited link is no faster than this, so that sums of rates cannot overflow. The largest
/// transfer takes less than a microsecond on it.
const FASTEST: Rate = Rate::from_bps(1e23);

/// Names a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct LinkId(u32);

impl LinkId {
    /// Links are numbered from 0, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Names a running flow. The id of one that has ended is used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FlowId(u32);

impl FlowId {
    const NONE: Self = Self(u32::MAX);
}

struct Flow<T> {
    label: T,
    owner: LinkId,
    /// Whether the last hop is a cap.
    capped: bool,
    path: SmallVec<[Hop; 2]>,
}

/// A flow's place on one link.
#[derive(Clone, Copy)]
struct Hop {
    link: LinkId,
    /// Its row among the owned flows, or its bundle's row among the cross flows.
    slot: Slot,
    previous: FlowId,
    next: FlowId,
}

impl Hop {
    fn unattached(link: LinkId) -> Self {
        Self { link, slot: 0, previous: FlowId::NONE, next: FlowId::NONE }
    }
}

macro_rules! index_by {
    ($id:ty, $item:ty $(, $label:ident)?) => {
        impl<$($label)?> Index<$id> for Vec<$item> {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self[id.0 as usize]
            }
        }

        impl<$($label)?> IndexMut<$id> for Vec<$item> {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self[id.0 as usize]
            }
        }
    };
}
index_by!(LinkId, Link);
index_by!(LinkId, Time);
index_by!(FlowId, Flow<T>, T);

/// Links, and the flows on them, each with a label of type `T`.
///
/// Changes pile up until [`Sharing::settle`], which must be called before time moves on.
pub(super) struct Sharing<T> {
    links: Vec<Link>,
    flows: Vec<Flow<T>>,
    unused_caps: Vec<LinkId>,
    unused_flows: Vec<FlowId>,
    /// By owner and crossed link.
    open_bundles: FxHashMap<(LinkId, LinkId), Slot>,
    finishes: Finishes,
    history: History,
    /// By link, up to the last that is counted: the bits that its flows have set out with, less those
    /// that they stopped short of.
    volumes: Vec<Sum>,
    unassessed: Vec<LinkId>,
    retimed: Vec<LinkId>,
    load_changes: Vec<LinkId>,
    agenda: BinaryHeap<Reverse<(i64, LinkId)>>,
    due_reservations: Vec<Slot>,
    round: u64,
    #[cfg(test)]
    steps: usize,
}

impl<T: Copy> Sharing<T> {
    pub fn new() -> Self {
        Self {
            links: Vec::new(),
            flows: Vec::new(),
            unused_caps: Vec::new(),
            unused_flows: Vec::new(),
            open_bundles: FxHashMap::default(),
            finishes: Finishes::default(),
            history: History::new(),
            volumes: Vec::new(),
            unassessed: Vec::new(),
            retimed: Vec::new(),
            load_changes: Vec::new(),
            agenda: BinaryHeap::new(),
            due_reservations: Vec::new(),
            round: 0,
            #[cfg(test)]
            steps: 0,
        }
    }

    /// Adds a link. One that is `watched` tells of its load through [`Sharing::next_load_change`].
    pub fn add_link(&mut self, capacity: Rate, watched: bool) -> LinkId {
        let capacity = if capacity == Rate::UNLIMITED { capacity } else { capacity.min(FASTEST) };
        self.links.push(Link::new(capacity.as_bps(), watched));
        self.finishes.add_link();
        LinkId(self.links.len() as u32 - 1)
    }

    /// Changes a limited link's capacity. At zero, its flows wait.
    pub fn set_capacity(&mut self, link: LinkId, capacity: Rate) {
        assert!(self.links[link].capacity.is_finite(), "an unlimited link is on no flow's path");
        self.links[link].capacity = capacity.min(FASTEST).as_bps();
        self.note_load(link);
    }

    /// Starts a flow over a path that has no link twice. If nothing limits it, it is due at once.
    pub fn start(&mut self, now: Time, path: &[LinkId], cap: Rate, bits: f64, label: T) -> FlowId {
        let flow = Flow { label, owner: LinkId(0), capped: false, path: SmallVec::new() };
        let id = self.unused_flows.pop().unwrap_or(FlowId(self.flows.len() as u32));
        match self.flows.get_mut(id.0 as usize) {
            Some(unused) => *unused = flow,
            None => self.flows.push(flow),
        }
        for &link in path {
            if self.links[link].capacity.is_finite() || self.links[link].watched {
                self.flows[id].path.push(Hop::unattached(link));
            }
        }
        let unlimited = path.iter().all(|&link| self.links[link].capacity.is_infinite());
        let (cap, bits) = match cap == Rate::UNLIMITED && unlimited {
            true => (Rate::ZERO, 0.0),
            false => (cap, bits),
        };
        if cap != Rate::UNLIMITED {
            let link = self.unused_caps.pop().unwrap_or_else(|| self.add_link(cap, false));
            self.set_capacity(link, cap);
            self.flows[id].path.push(Hop::unattached(link));
            self.flows[id].capped = true;
        }

        let shares =
            self.flows[id].path.iter().map(|hop| (self.links[hop.link].likely_share(), hop));
        let least = shares.reduce(|least, other| if other.0 < least.0 { other } else { least });
        let (share, &Hop { link: owner, .. }) = least.expect("the path has a limited link");
        if !self.links[owner].is_bottleneck() {
            self.links[owner].set_fair_share(now, share);
        }
        self.attach(now, id, owner, bits);
        self.add_volume(id, bits);
        id
    }

    /// Ends a flow, and returns the bits that it had to go.
    pub fn stop(&mut self, now: Time, id: FlowId) -> f64 {
        let bits = self.detach(now, id);
        self.add_volume(id, -bits);
        let flow = &self.flows[id];
        self.unused_caps.extend(flow.path.last().filter(|_| flow.capped).map(|hop| hop.link));
        self.unused_flows.push(id);
        bits
    }

    pub fn prefetch(&self, link: LinkId) {
        peerwatt_core::prefetch(&self.links[link]);
    }

    pub fn has_had_flows(&self) -> bool {
        !self.flows.is_empty()
    }

    pub fn has_flows(&self, link: LinkId) -> bool {
        self.links[link].flows > 0
    }

    /// Whether flows are moving, and none of them finishes before the clock ends.
    pub fn outlasts_clock(&mut self) -> bool {
        self.finishes.first().is_none_or(|(at, _)| at == Time::NEVER)
            && self.links.iter().any(|link| !link.owned.is_empty() && link.fair_share > 0.0)
    }

    pub fn label(&self, id: FlowId) -> T {
        self.flows[id].label
    }

    /// The bits that a flow has to go.
    pub fn remaining(&self, now: Time, id: FlowId) -> f64 {
        let Flow { owner, path, .. } = &self.flows[id];
        let hop = path.iter().find(|hop| hop.link == *owner).expect("the owner is on the path");
        self.links[*owner].remaining(now, hop.slot)
    }

    /// The total rate of a link's flows, when last settled.
    pub fn load(&self, id: LinkId) -> Rate {
        let link = &self.links[id];
        let owned =
            if link.owned.is_empty() { 0.0 } else { link.fair_share * f64::from(link.owned.len()) };
        let cross_flows = if link.padded_cross_flows == 0 {
            link.reserved.value().max(0.0)
        } else {
            let bundles = link.cross_flows.iter().map(|row| row.2);
            bundles
                .map(|bundle| self.links[bundle.owner].fair_share * f64::from(bundle.flows))
                .sum()
        };
        Rate::from_bps(owned + cross_flows)
    }

    /// A watched link whose load may have changed since it was last returned.
    pub fn next_load_change(&mut self) -> Option<LinkId> {
        let link = self.load_changes.pop()?;
        self.links[link].in_load_changes = false;
        Some(link)
    }

    /// Brings the rates up to date, and returns when the next flow finishes.
    pub fn settle(&mut self, now: Time) -> Time {
        self.restore_fairness(now);
        while let Some(id) = self.retimed.pop() {
            let link = &mut self.links[id];
            link.in_retimed = false;
            let deadline = link.next_finish().map_or(Time::NEVER, |(_, at)| at.max(now));
            self.finishes.set(id, deadline);
        }
        self.finishes.first().map_or(Time::NEVER, |(at, _)| at)
    }

    /// Ends a flow that is due to finish by `now`, and returns its label.
    pub fn next_finished(&mut self, now: Time) -> Option<T> {
        loop {
            let (deadline, id) = self.finishes.first()?;
            if deadline > now {
                return None;
            }
            if let Some((flow, at)) = self.links[id].next_finish()
                && at <= now
            {
                self.preload_reservations(id);
                self.stop(now, flow);
                return Some(self.flows[flow].label);
            }
            self.finishes.set(id, Time::NEVER);
            self.note_timing(id);
        }
    }
}
