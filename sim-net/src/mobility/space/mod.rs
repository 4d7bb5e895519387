//! Where the nodes of a run are, and who is near whom.

mod contacts;
mod crossing;
mod earshot;
mod graph;
mod grid;
mod plane;
mod ranges;

use peerwatt_core::{Distance, NodeId, Problem, Roster, Seed, Time};

use super::path::{Itinerary, Point, Track, Waypoint};
use super::{MobilityPlan, Source};
use crate::formats::Movement;
use crate::formats::movement::Content;
use contacts::Contacts;
pub use earshot::Earshot;
use graph::Graph;
pub(crate) use graph::bring_up_to_date;
use plane::Plane;
pub use ranges::Ranges;
pub(crate) use ranges::Reach;

/// A node that senses another's signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nearby {
    /// Who it is.
    pub node: NodeId,
    /// How far away it is, or would be if the sender had the usual range.
    pub distance: Distance,
    /// Whether it is near enough to receive.
    pub in_range: bool,
}

/// The places and links of a run's nodes.
///
/// The times of the queries never decrease, and no query changes the answer to a later one. A node
/// that its trace has switched off is near no other. Churn and batteries are not known here.
pub struct Space(Kind);

enum Kind {
    Plane(Box<Plane>),
    Contacts(Contacts),
}

impl Space {
    /// Refuses plans that cannot share a space.
    pub fn check(plans: &[MobilityPlan]) -> Result<(), Problem> {
        let has_contacts = plans.iter().any(|plan| matches!(plan.source, Source::Contacts(_)));
        match plans.len() {
            0 => Err(Problem::new("the nodes need `mobility`")),
            2.. if has_contacts => Err(Problem::new(
                "a contact trace gives no places, so it cannot be mixed with other movement: \
                 give it as the one `mobility` of all groups",
            )),
            _ if plans.iter().filter(|plan| plan.is_on_globe).count() > 1 => Err(Problem::new(
                "each trace in degrees has its own middle and its own clock, so two cannot be mixed: \
                 give one `mobility` all of their `files`",
            )),
            _ => Ok(()),
        }
    }

    /// The space of one run. The nodes of a group that no plan covers are near no other.
    ///
    /// # Panics
    /// Unless `plans` have passed [`Space::check`], and a trace of contacts covers every group.
    pub fn new(plans: &[MobilityPlan], roster: &Roster, seed: Seed, ranges: Ranges) -> Self {
        if let [MobilityPlan { source: Source::Contacts(contacts), groups, .. }] = plans {
            assert_eq!(groups, roster.groups(), "every group has a plan for its movement");
            return Self(Kind::Contacts(Contacts::new(
                contacts,
                roster.node_count(),
                ranges.longest_link(),
            )));
        }
        let itineraries = roster.groups().iter().flat_map(|group| {
            let own = plans.iter().find_map(|plan| plan.itineraries(group, seed));
            own.unwrap_or_else(|| group.nodes().map(|_| Itinerary::nowhere()).collect())
        });
        Self::of(itineraries.collect(), ranges)
    }

    /// Nodes that stay at these places, in metres.
    pub fn fixed(places: &[(f64, f64)], range: Distance, sense_range: Distance) -> Self {
        let paths = places.iter().map(|&(x, y)| vec![(Time::ZERO, x, y)]);
        Self::along(paths.collect(), range, sense_range)
    }

    /// Nodes that each go straight from one of their waypoints to the next. A node waits at its
    /// first, stays at its last, and jumps between two that have the same time.
    pub fn along(
        paths: Vec<Vec<(Time, f64, f64)>>,
        range: Distance,
        sense_range: Distance,
    ) -> Self {
        let waypoint = |(time, x, y)| Waypoint { time, place: Point::new(x, y) };
        let itinerary =
            |path: Vec<_>| Itinerary::of(&Track::through(path.into_iter().map(waypoint)));
        Self::of(paths.into_iter().map(itinerary).collect(), Ranges::uniform(range, sense_range))
    }

    /// All the nodes of a trace, numbered as in [`Movement::ids`].
    pub fn replaying(trace: &Movement, range: Distance) -> Self {
        match &trace.content {
            Content::Tracks(tracks) => {
                Self::of(tracks.iter().map(Itinerary::of).collect(), Ranges::uniform(range, range))
            }
            Content::Contacts(contacts) => {
                Self(Kind::Contacts(Contacts::new(contacts, trace.ids.len(), range)))
            }
        }
    }

    fn of(itineraries: Vec<Itinerary>, ranges: Ranges) -> Self {
        Self(Kind::Plane(Box::new(Plane::new(itineraries, ranges))))
    }

    /// The longest that a link can be, in metres, if there are places.
    pub(crate) fn longest_link(&self) -> Option<f64> {
        let Kind::Plane(plane) = &self.0 else { return None };
        Some(plane.ranges.longest_link().as_metres())
    }

    /// Where `node` is, in metres. A contact trace gives no places.
    pub fn position(&mut self, now: Time, node: NodeId) -> Option<[f64; 2]> {
        self.advance(now);
        let Kind::Plane(plane) = &self.0 else { return None };
        Some(plane.position(now, node).into())
    }

    /// Replaces `out` with the other nodes within the sense range of `node`, ascending. In a
    /// contact trace those are its contacts, each at half the range.
    pub fn sensed(&mut self, now: Time, node: NodeId, out: &mut Vec<Nearby>) {
        self.advance(now);
        match &self.0 {
            Kind::Plane(plane) => plane.sensed(now, node, out),
            Kind::Contacts(contacts) => contacts.sensed(node, out),
        }
    }

    /// The same nodes as [`Space::sensed`] gives. It is quicker, as it needs no distances.
    #[inline]
    pub fn earshot(&mut self, now: Time, node: NodeId, out: &mut Earshot) {
        self.advance(now);
        match &mut self.0 {
            Kind::Plane(plane) => out.copy(plane.earshot(now, node)),
            Kind::Contacts(contacts) => out.fill(contacts.links.of(node), &[], Time::NEVER),
        }
    }

    /// The [`Nearby::distance`] that a node had from a sender at a time since which both have been
    /// steady.
    #[inline]
    pub(crate) fn distance_at(&self, time: Time, [sender, node]: [NodeId; 2]) -> Distance {
        match &self.0 {
            Kind::Plane(plane) => plane.distance_at(time, [sender, node]),
            Kind::Contacts(contacts) => contacts.distance,
        }
    }

    /// Brings the links up to `now`, and returns how often one has come or gone since time 0.
    #[inline]
    pub fn advance(&mut self, now: Time) -> u64 {
        match &mut self.0 {
            Kind::Plane(plane) => plane.advance(now),
            Kind::Contacts(contacts) => contacts.advance(now),
        }
        self.graph().changes
    }

    /// No link comes or goes between `now` and this time.
    pub fn next_change(&mut self, now: Time) -> Time {
        self.advance(now);
        match &self.0 {
            Kind::Plane(plane) => plane.next_change(),
            Kind::Contacts(contacts) => contacts.next_change(),
        }
    }

    /// The nodes that `node` has a link with in both directions, ascending, at the time of the latest query of any kind.
    #[inline]
    pub fn links(&self, node: NodeId) -> &[NodeId] {
        self.graph().of(node)
    }

    /// See [`Graph::hops_if_small`].
    pub(crate) fn hops_if_small(&self, from: NodeId, to: NodeId) -> Option<Option<u32>> {
        self.graph().hops_if_small(from, to)
    }

    /// Adds to `out` an end of each link that has come or gone since the last call.
    pub(crate) fn take_touched(&mut self, now: Time, out: &mut Vec<NodeId>) {
        self.advance(now);
        let links = match &mut self.0 {
            Kind::Plane(plane) => &mut plane.links,
            Kind::Contacts(contacts) => &mut contacts.links,
        };
        out.append(links.touched.get_or_insert_default());
    }

    #[inline]
    fn graph(&self) -> &Graph {
        match &self.0 {
            Kind::Plane(plane) => &plane.links,
            Kind::Contacts(contacts) => &contacts.links,
        }
    }
}
