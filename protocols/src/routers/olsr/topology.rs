//! What TC messages tell a node, and the routes that follow (sections 9.5 and 10).

use std::collections::VecDeque;
use std::rc::Rc;

use peerwatt_core::{NodeId, Time};

use super::neighbourhood::Neighbourhood;
use crate::routers::search::Seen;

/// What is known of one originator.
#[derive(Clone, Default)]
struct Origin {
    seen: Seen,
    version: u32,
    selectors: Option<Rc<[NodeId]>>,
    until: Time,
}

#[derive(Default)]
pub struct Topology {
    /// By node.
    origins: Vec<Origin>,
    /// By destination. They are worked out when a packet needs them, and hold until `routes_until`.
    next_hops: Vec<Option<NodeId>>,
    routes_until: Time,
    /// The search for them, which goes only as far as it has to: whom it has yet to expand.
    frontier: VecDeque<NodeId>,
}

impl Topology {
    /// Returns whether this message of the originator's is new.
    pub fn is_new(&mut self, originator: NodeId, number: u32) -> bool {
        if self.origins.len() <= originator.index() {
            self.origins.resize(originator.index() + 1, Origin::default());
        }
        self.origins[originator.index()].seen.insert(number)
    }

    /// Takes a TC that [is new](Topology::is_new).
    pub fn learn(
        &mut self,
        [now, until]: [Time; 2],
        originator: NodeId,
        version: u32,
        selectors: &Rc<[NodeId]>,
    ) {
        let origin = &mut self.origins[originator.index()];
        if version < origin.version {
            return;
        }
        if version > origin.version || origin.until <= now {
            self.routes_until = now;
        }
        (origin.version, origin.selectors, origin.until) =
            (version, Some(Rc::clone(selectors)), until);
    }

    pub fn forget_routes(&mut self) {
        self.routes_until = Time::ZERO;
    }

    pub fn next_hop(
        &mut self,
        now: Time,
        neighbourhood: &Neighbourhood,
        [me, destination]: [NodeId; 2],
        node_count: usize,
    ) -> Option<NodeId> {
        if self.routes_until <= now {
            self.begin_search(now, neighbourhood, me, node_count);
        }
        while self.next_hops[destination.index()].is_none() {
            let node = self.frontier.pop_front()?;
            if let Some(Origin { selectors: Some(selectors), until, .. }) =
                self.origins.get(node.index())
                && *until > now
            {
                self.routes_until = self.routes_until.min(*until);
                reach(&mut self.next_hops, &mut self.frontier, node, selectors);
            }
        }
        self.next_hops[destination.index()]
    }

    /// The search is breadth-first, and its first two hops go by hellos.
    fn begin_search(
        &mut self,
        now: Time,
        neighbourhood: &Neighbourhood,
        me: NodeId,
        node_count: usize,
    ) {
        self.frontier.clear();
        self.next_hops.clear();
        self.next_hops.resize(node_count, None);
        self.next_hops[me.index()] = Some(me);
        self.routes_until = Time::NEVER;
        for (neighbour, _, until) in neighbourhood.symmetric(now) {
            self.next_hops[neighbour.index()] = Some(neighbour);
            self.routes_until = self.routes_until.min(until);
        }
        for (neighbour, theirs, _) in neighbourhood.symmetric(now) {
            reach(&mut self.next_hops, &mut self.frontier, neighbour, theirs);
        }
    }
}

/// Those of `nodes` that have no route get that of `through`.
#[inline]
fn reach(
    next_hops: &mut [Option<NodeId>],
    frontier: &mut VecDeque<NodeId>,
    through: NodeId,
    nodes: &[NodeId],
) {
    let next_hop = next_hops[through.index()];
    for &node in nodes {
        if next_hops[node.index()].is_none() {
            next_hops[node.index()] = next_hop;
            frontier.push_back(node);
        }
    }
}
