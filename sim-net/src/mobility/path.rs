//! A node's path: waypoints, and the straight legs between them.

use std::rc::Rc;

use nalgebra::{Point2, Vector2};
use peerwatt_core::Time;

/// A place, in metres.
pub(crate) type Point = Point2<f64>;
/// A displacement in metres, or a velocity in metres per second.
pub(crate) type Vector = Vector2<f64>;

/// The largest coordinate, in metres. Up to it, rounding stays below a micrometre.
pub(crate) const FARTHEST: f64 = 1e8;

/// Where a node is at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Waypoint {
    pub(crate) time: Time,
    pub(crate) place: Point,
}

/// At least one waypoint, in order of time, made as they are needed. A node waits at the first,
/// stays at the last, and jumps between two that have the same time.
pub(super) type Path = Box<dyn Iterator<Item = Waypoint>>;

/// A node's whole life, known beforehand.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Track {
    /// As for a [`Path`].
    pub(crate) waypoints: Rc<[Waypoint]>,
    pub(crate) switches: Switches,
}

impl Track {
    /// A node that is always on.
    pub(crate) fn through(waypoints: impl IntoIterator<Item = Waypoint>) -> Self {
        Self { waypoints: waypoints.into_iter().collect(), switches: Switches::default() }
    }

    /// A node that never moves.
    pub(super) fn at(place: Point) -> Self {
        Self::through([Waypoint { time: Time::ZERO, place }])
    }

    pub(super) fn itinerary(&self) -> Itinerary {
        let waypoints = Rc::clone(&self.waypoints);
        let path = Box::new((0..waypoints.len()).map(move |index| waypoints[index]));
        Itinerary { switches: self.switches.clone(), ..Itinerary::along(path) }
    }
}

/// The times, strictly rising, at which a node goes off, on again, off again and so on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Switches(pub(crate) Rc<[Time]>);

impl Switches {
    /// Whether the node is on at `now`, and until when.
    pub(crate) fn at(&self, now: Time) -> (bool, Time) {
        let passed = self.0.partition_point(|&switch| switch <= now);
        (passed % 2 == 0, self.0.get(passed).copied().unwrap_or(Time::NEVER))
    }
}

/// Motion at one velocity, from `start` until just before `end`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) from: Point,
    pub(super) velocity: Vector,
}

impl Leg {
    #[inline]
    pub(super) fn place_at(&self, now: Time) -> Point {
        self.from + self.velocity * ((now - self.start).as_nanos() as f64 * 1e-9)
    }
}

/// Reads a path leg by leg.
pub(super) struct Itinerary {
    path: Path,
    /// The waypoint that ends the leg last given.
    target: Waypoint,
    pub(super) switches: Switches,
}

impl Itinerary {
    /// A node that is always on.
    pub(super) fn along(mut path: Path) -> Self {
        let first = path.next().expect("a path has a waypoint");
        let path = Box::new(std::iter::once(first).chain(path));
        Self { path, target: Waypoint { time: Time::ZERO, ..first }, switches: Switches::default() }
    }

    /// The leg under way at `now`, which is not before the end of the one last given.
    pub(super) fn leg_at(&mut self, now: Time) -> Leg {
        let mut origin = self.target;
        while self.target.time <= now {
            origin = self.target;
            self.target = self.path.next().unwrap_or(Waypoint { time: Time::NEVER, ..origin });
        }
        let velocity =
            (self.target.place - origin.place) / (self.target.time - origin.time).as_secs();
        Leg { start: origin.time, end: self.target.time, from: origin.place, velocity }
    }
}
