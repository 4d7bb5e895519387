//! Where the nodes of a run are, and who is near whom.

mod crossing;
mod graph;
mod grid;
mod plane;

use peerwatt_core::{Distance, NodeId, Problem, Roster, Seed, Time};

use super::MobilityPlan;
use super::path::{Itinerary, Point, Track, Waypoint};
use plane::Plane;

/// A node that senses another's signal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nearby {
    /// Who it is.
    pub node: NodeId,
    /// How far away it is.
    pub distance: Distance,
    /// Whether it is near enough to receive.
    pub in_range: bool,
}

/// The places and links of a run's nodes.
///
/// The times of the queries never decrease, and no query changes the answer to a later one. A node
/// that its trace has switched off is near no other. Churn and batteries are not known here.
pub struct Space(Plane);

impl Space {
    /// Refuses plans that cannot share a space.
    pub fn check(plans: &[MobilityPlan]) -> Result<(), Problem> {
        if plans.is_empty() { Err(Problem::new("the nodes need `mobility`")) } else { Ok(()) }
    }

    /// The space of one run.
    ///
    /// # Panics
    /// Unless `plans` have passed [`Space::check`] and cover every group of `roster`.
    pub fn new(
        plans: &[MobilityPlan],
        roster: &Roster,
        seed: Seed,
        range: Distance,
        sense_range: Distance,
    ) -> Self {
        let itineraries = roster.groups().iter().flat_map(|group| {
            let own = plans.iter().find_map(|plan| plan.itineraries(group, seed));
            own.expect("every group has a plan for its movement")
        });
        Self::of(itineraries.collect(), range, sense_range)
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
        let itinerary = |path: Vec<_>| Track::through(path.into_iter().map(waypoint)).itinerary();
        Self::of(paths.into_iter().map(itinerary).collect(), range, sense_range)
    }

    fn of(itineraries: Vec<Itinerary>, range: Distance, sense_range: Distance) -> Self {
        Self(Plane::new(itineraries, range.as_metres(), sense_range.as_metres()))
    }

    /// Where `node` is, in metres. A contact trace gives no places.
    pub fn position(&mut self, now: Time, node: NodeId) -> Option<[f64; 2]> {
        self.advance(now);
        Some(self.0.position(now, node).into())
    }

    /// Replaces `out` with the other nodes within the sense range of `node`, ascending.
    pub fn sensed(&mut self, now: Time, node: NodeId, out: &mut Vec<Nearby>) {
        self.advance(now);
        self.0.sensed(now, node, out);
    }

    /// Brings the links up to `now`, and returns how often one has come or gone since time 0.
    pub fn advance(&mut self, now: Time) -> u64 {
        self.0.advance(now);
        self.0.links.changes
    }

    /// The nodes in range of `node`, ascending, at the time of the latest query of any kind.
    pub fn links(&self, node: NodeId) -> &[NodeId] {
        self.0.links.of(node)
    }
}
