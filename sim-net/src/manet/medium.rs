//! Who can hear whom: the nodes' places, with those that are down or cut off taken out.
//!
//! It also answers what only an outside observer could know: true hop distances and memberships.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use fixedbitset::FixedBitSet;
use peerwatt_core::network::{Attachment, Fault, MulticastGroup, NetworkKind};
use peerwatt_core::report::Column;
use peerwatt_core::{Distance, NodeId, Span, Time};
use rustc_hash::FxHashMap;

use crate::mobility::{Earshot, Nearby, Space};

/// The distance to a node that cannot be reached.
pub(super) const NO_PATH: u32 = u32::MAX;
/// The distances that are kept while the graph stays the same, and the fewest tables of them.
const KEPT_DISTANCES: usize = 1 << 22;
const KEPT_TABLES: usize = 64;

#[derive(Clone, Copy, Default)]
struct Radio {
    up: bool,
    cut_off: bool,
    /// Its side of the partition.
    side: u32,
}

impl Radio {
    fn is_apart(self) -> bool {
        !self.up || self.cut_off || self.side != 0
    }

    fn reaches(self, other: Self) -> bool {
        self.up && other.up && !self.cut_off && !other.cut_off && self.side == other.side
    }
}

pub(super) struct Medium {
    space: Space,
    radios: Vec<Radio>,
    /// How many of them may not reach every other.
    apart: usize,
    /// When each radio last came up, or got its link back.
    connected_at: Vec<Time>,
    /// When the partition last changed, and each radio's side before that.
    former_sides: (Time, Vec<u32>),
    faulted_at: Time,
    switched_at: Time,
    /// Counts the changes to `radios`.
    changes: u64,
    members: BTreeMap<MulticastGroup, BTreeSet<NodeId>>,
    searches: Searches,
    /// Whether routing wants the unicasts that a radio decodes for others.
    pub(super) routing_overhears: bool,
    /// Whether a radio may hear another that it cannot reach.
    pub(super) has_one_way_links: bool,
    /// For each node, the fewest hops found to it by [`Medium::shortest_path`], while that runs.
    found_at: Vec<u32>,
    /// For each node, if there is a wired network too. One with no radio goes up and down like any
    /// other, as an end of traffic through gateways, but is near nobody.
    pub(super) attachments: Vec<Attachment>,
    /// The wired part of the round trip between two such ends, the lower first.
    pub(super) wired_round_trips: FxHashMap<[NodeId; 2], Span>,
}

/// A breadth-first search that goes only as far as it has been asked to.
struct Search {
    distances: Vec<u32>,
    /// The nodes found so far, the root first. Those before `expanded` have been looked at.
    found: Vec<NodeId>,
    expanded: usize,
}

/// Those of one version of the graph.
#[derive(Default)]
struct Searches {
    version: u64,
    all: Vec<Search>,
    /// The places in `all`, by root.
    places: FxHashMap<NodeId, usize>,
    /// How many were begun. With too many, each takes the place of the oldest.
    begun: usize,
}

impl Medium {
    pub(super) fn new(space: Space, nodes: usize) -> Self {
        let radios = vec![Radio::default(); nodes];
        Self {
            space,
            radios,
            apart: nodes,
            connected_at: vec![Time::ZERO; nodes],
            former_sides: (Time::ZERO, Vec::new()),
            faulted_at: Time::ZERO,
            switched_at: Time::ZERO,
            changes: 0,
            members: BTreeMap::new(),
            searches: Searches::default(),
            routing_overhears: false,
            has_one_way_links: false,
            found_at: vec![NO_PATH; nodes],
            attachments: Vec::new(),
            wired_round_trips: FxHashMap::default(),
        }
    }

    pub(super) fn node_count(&self) -> usize {
        self.radios.len()
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.radios.len() as u32).map(NodeId::new)
    }

    pub(super) fn is_up(&self, node: NodeId) -> bool {
        self.radios[node.index()].up
    }

    #[inline]
    pub(super) fn has_radio(&self, node: NodeId) -> bool {
        self.attachments.get(node.index()).is_none_or(|it| it.is_on(NetworkKind::Manet))
    }

    pub(super) fn position(&mut self, now: Time, node: NodeId) -> Option<[f64; 2]> {
        self.space.position(now, node).filter(|_| self.has_radio(node))
    }

    /// Fills `nearby` with the nodes that a transmission by `node` reaches now, in order.
    pub(super) fn sensed(&mut self, now: Time, node: NodeId, nearby: &mut Vec<Nearby>) {
        self.space.sensed(now, node, nearby);
        if self.apart > 0 {
            let radio = self.radios[node.index()];
            nearby.retain(|other| radio.reaches(self.radios[other.node.index()]));
        }
    }

    /// As [`Medium::sensed`], without their distances.
    #[inline]
    pub(super) fn earshot(&mut self, now: Time, node: NodeId, earshot: &mut Earshot) {
        self.space.earshot(now, node, earshot);
        if self.apart > 0 {
            let radio = self.radios[node.index()];
            earshot.retain(|other| radio.reaches(self.radios[other.index()]));
        }
    }

    /// See [`Space::distance_at`].
    #[inline]
    pub(super) fn distance_at(&self, time: Time, ends: [NodeId; 2]) -> Distance {
        self.space.distance_at(time, ends)
    }

    /// Brings [`Medium::links`] up to `now`. The number changes whenever any link may have.
    pub(super) fn advance(&mut self, now: Time) -> u64 {
        self.space.advance(now) + self.changes
    }

    /// The nodes in range of `node`, in order, as of the last [`Medium::advance`].
    pub(super) fn links(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let radio = self.radios[node.index()];
        self.space
            .links(node)
            .iter()
            .copied()
            .filter(move |other| radio.reaches(self.radios[other.index()]))
    }

    /// The fewest hops between two nodes now, or [`NO_PATH`]. It is cheap to ask again about the
    /// same `root`, and then free for any node that is nearer to it.
    pub(super) fn distance(&mut self, now: Time, root: NodeId, node: NodeId) -> u32 {
        let version = self.advance(now);
        let Search { distances, found, expanded } =
            self.searches.from(root, version, self.radios.len());
        while distances[node.index()] == NO_PATH && *expanded < found.len() {
            let near = found[*expanded];
            let (distance, radio) = (distances[near.index()] + 1, self.radios[near.index()]);
            let (links, mut count) = (self.space.links(near), found.len());
            *expanded += 1;
            // Writing every neighbour and keeping some spares a branch that cannot be predicted.
            found.resize(count + links.len(), near);
            for &far in links {
                if self.apart == 0 || radio.reaches(self.radios[far.index()]) {
                    let known = &mut distances[far.index()];
                    found[count] = far;
                    count += usize::from(*known == NO_PATH);
                    *known = distance.min(*known);
                }
            }
            found.truncate(count);
        }
        distances[node.index()]
    }

    /// The lowest neighbour of `node` that is a hop nearer to `root`.
    pub(super) fn towards(&mut self, now: Time, root: NodeId, node: NodeId) -> Option<NodeId> {
        let distance = Some(self.distance(now, root, node)).filter(|&it| it != NO_PATH)?;
        // The search has found all that are nearer.
        let distances = &self.searches.all[self.searches.places[&root]].distances;
        self.links(node).find(|neighbour| distances[neighbour.index()] < distance)
    }

    /// Whether there is any path now. The search goes on from the node nearest to its goal, so it
    /// seldom looks at many more nodes than the path has.
    pub(super) fn has_path(&mut self, now: Time, from: NodeId, to: NodeId) -> bool {
        self.advance(now);
        let goal = self.position(now, to);
        let mut found = FixedBitSet::with_capacity(self.radios.len());
        let (mut open, mut fresh) = (BinaryHeap::from([Reverse((0, from))]), Vec::new());
        found.insert(from.index());
        while let Some(Reverse((_, near))) = open.pop() {
            fresh.extend(self.links(near).filter(|far| !found.put(far.index())));
            if found.contains(to.index()) {
                return true;
            }
            for far in fresh.drain(..) {
                let squared = self.position(now, far).zip(goal).map_or(0.0, |(place, goal)| {
                    let (dx, dy) = (place[0] - goal[0], place[1] - goal[1]);
                    dx * dx + dy * dy
                });
                open.push(Reverse((squared as u64, far)));
            }
        }
        false
    }

    /// As [`Medium::distance`], for one pair. It is an A* search, by the hops that the rest of the way
    /// would take if every link were as long as any can be.
    pub(super) fn shortest_path(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        self.advance(now);
        if self.apart == 0
            && let Some(hops) = self.space.hops_if_small(from, to)
        {
            return hops;
        }
        let (goal, mut found_at) = (
            self.position(now, to).zip(self.space.longest_link()),
            std::mem::take(&mut self.found_at),
        );
        let (mut open, mut touched, mut hops) =
            (BinaryHeap::from([Reverse((0, 0, 0, from))]), vec![from], None);
        found_at[from.index()] = 0;
        while let Some(Reverse((_, _, so_far, near))) = open.pop() {
            if so_far > found_at[near.index()] {
                continue;
            }
            let fresh = touched.len();
            touched.extend(self.links(near).filter(|far| so_far + 1 < found_at[far.index()]));
            // Any other node has at least a hop to go, so `near` was taken at this very length.
            if touched[fresh..].contains(&to) {
                hops = Some(so_far + 1);
                break;
            }
            for &far in &touched[fresh..] {
                let links =
                    self.position(now, far).zip(goal).map_or(0.0, |(place, (goal, longest))| {
                        let (dx, dy) = (place[0] - goal[0], place[1] - goal[1]);
                        (dx * dx + dy * dy).sqrt() / (longest + 1e-2)
                    });
                found_at[far.index()] = so_far + 1;
                open.push(Reverse((
                    so_far + 2 + links as u32,
                    (links * 1e3) as u32,
                    so_far + 1,
                    far,
                )));
            }
        }
        touched.into_iter().for_each(|node| found_at[node.index()] = NO_PATH);
        self.found_at = found_at;
        hops
    }

    /// Whether there is a path now, and each one has a node on it that `is_closed`.
    pub(super) fn is_cut_off(
        &mut self,
        now: Time,
        [from, to]: [NodeId; 2],
        is_closed: &dyn Fn(NodeId) -> bool,
    ) -> bool {
        if !self.has_path(now, from, to) {
            return false;
        }
        let (mut found, mut open) = (FixedBitSet::with_capacity(self.radios.len()), vec![from]);
        found.insert(from.index());
        while let Some(near) = open.pop() {
            if is_closed(near) {
                continue;
            }
            if near == to {
                return false;
            }
            open.extend(self.links(near).filter(|far| !found.put(far.index())));
        }
        true
    }

    pub(super) fn is_member(&self, node: NodeId, group: MulticastGroup) -> bool {
        self.members.get(&group).is_some_and(|members| members.contains(&node))
    }

    /// The members of a group, in order.
    pub(super) fn members(&self, group: MulticastGroup) -> impl Iterator<Item = NodeId> {
        self.members.get(&group).into_iter().flatten().copied()
    }

    pub(super) fn set_member(&mut self, node: NodeId, group: MulticastGroup, member: bool) {
        let members = self.members.entry(group).or_default();
        if member {
            members.insert(node);
        } else if members.remove(&node) && members.is_empty() {
            self.members.remove(&group);
        }
    }

    #[inline]
    pub(super) fn was_faulted_since(&self, time: Time) -> bool {
        self.faulted_at > time
    }

    /// Whether there has been a fault since `time`, or any radio has come or gone.
    pub(super) fn was_disturbed_since(&self, time: Time) -> bool {
        self.faulted_at.max(self.switched_at) > time
    }

    /// Whether no fault or absence has come between two radios since `time`, a packet's time ago.
    pub(super) fn are_connected_since(&self, ends: [NodeId; 2], time: Time) -> bool {
        let ([one, other], (changed_at, sides)) = (ends.map(NodeId::index), &self.former_sides);
        self.radios[one].reaches(self.radios[other])
            && self.connected_at[one].max(self.connected_at[other]) <= time
            && (*changed_at <= time || sides[one] == sides[other])
    }

    /// Adds to `out` an end of each link that movement has changed since the last call.
    pub(super) fn take_moved(&mut self, now: Time, out: &mut Vec<NodeId>) {
        self.space.take_touched(now, out);
    }

    pub(super) fn are_linked(&mut self, now: Time, [one, other]: [NodeId; 2]) -> bool {
        self.advance(now);
        self.links(one).any(|neighbour| neighbour == other)
    }

    /// The nodes' places, for their table.
    pub(super) fn node_columns(&mut self, now: Time) -> Vec<Column> {
        let places: Vec<_> = self.nodes().map(|node| self.position(now, node)).collect();
        let axis = |name, axis: usize| {
            Column::numbers(name, places.iter().map(|place| place.map(|place| place[axis])))
        };
        vec![axis("x_m", 0), axis("y_m", 1)]
    }

    pub(super) fn next_change(&mut self, now: Time) -> Time {
        self.space.next_change(now)
    }

    pub(super) fn set_up(&mut self, now: Time, node: NodeId, up: bool) {
        (self.connected_at[node.index()], self.switched_at) = (now, now);
        let radio = &mut self.radios[node.index()];
        self.apart -= usize::from(radio.is_apart());
        radio.up = up;
        self.apart += usize::from(radio.is_apart());
        self.changes += 1;
    }

    pub(super) fn apply(&mut self, now: Time, fault: &Fault) {
        self.changes += 1;
        self.faulted_at = now;
        match fault {
            Fault::Partition(_) | Fault::Heal => {
                let sides = self.radios.iter_mut().map(|radio| std::mem::take(&mut radio.side));
                self.former_sides = (now, sides.collect());
            }
            Fault::Access { nodes, up } => {
                for node in nodes {
                    if std::mem::replace(&mut self.radios[node.index()].cut_off, !up) {
                        self.connected_at[node.index()] = now;
                    }
                }
            }
            Fault::Backbone { .. } => unreachable!("loading refuses backbone faults on a MANET"),
        }
        if let Fault::Partition(sides) = fault {
            for (side, nodes) in (1..).zip(sides) {
                nodes.iter().for_each(|node| self.radios[node.index()].side = side);
            }
        }
        self.apart = self.radios.iter().filter(|radio| radio.is_apart()).count();
    }
}

impl Searches {
    /// The search from `root` of this version of the graph: the one under way, or a new one.
    #[inline]
    fn from(&mut self, root: NodeId, version: u64, nodes: usize) -> &mut Search {
        if std::mem::replace(&mut self.version, version) != version {
            self.places.clear();
            self.begun = 0;
        }
        if let Some(&place) = self.places.get(&root) {
            return &mut self.all[place];
        }
        let place = self.begun % KEPT_TABLES.max(KEPT_DISTANCES / nodes);
        if place == self.all.len() {
            self.all.push(Search {
                distances: vec![NO_PATH; nodes],
                found: Vec::new(),
                expanded: 0,
            });
        }
        let search = &mut self.all[place];
        if place < self.begun {
            self.places.remove(&search.found[0]);
        }
        self.places.insert(root, place);
        self.begun += 1;
        search.found.drain(..).for_each(|node| search.distances[node.index()] = NO_PATH);
        search.found.push(root);
        (search.distances[root.index()], search.expanded) = (0, 0);
        search
    }
}

#[cfg(test)]
mod tests {
    use peerwatt_core::Seed;

    use super::*;

    #[test]
    fn the_guided_searches_agree_with_the_breadth_first_one() {
        let mut random = Seed(1).stream("test");
        let places: Vec<_> =
            (0..60).map(|_| (random.unit() * 1500.0, random.unit() * 1500.0)).collect();
        let range = Distance::from_metres(250.0);
        let mut medium = Medium::new(Space::fixed(&places, range, range), places.len());
        (5..60).for_each(|node| medium.set_up(Time::ZERO, NodeId::new(node), true));
        let mut outcomes = [0; 2];
        for pair in 0..2 * 60 * 60 {
            if pair == 60 * 60 {
                (0..5).for_each(|node| medium.set_up(Time::ZERO, NodeId::new(node), true));
            }
            let [from, to] = [pair / 60 % 60, pair % 60].map(NodeId::new);
            let has_path = medium.has_path(Time::ZERO, from, to);
            assert_eq!(has_path, medium.distance(Time::ZERO, from, to) != NO_PATH);
            let hops = Some(medium.distance(Time::ZERO, from, to)).filter(|&it| it != NO_PATH);
            assert!(from == to || medium.shortest_path(Time::ZERO, from, to) == hops);
            outcomes[usize::from(has_path)] += 1;
        }
        assert!(outcomes.iter().all(|&count| count > 200), "{outcomes:?}");
    }
}
