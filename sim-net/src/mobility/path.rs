//! A node's path, and the straight legs between its waypoints.

use std::rc::Rc;

use peerwatt_core::Time;

pub(super) use crate::formats::movement::track::{FARTHEST, Point, Switches, Track, Waypoint};

/// A displacement in metres, or a velocity in metres per second.
pub(super) type Vector = nalgebra::Vector2<f64>;

/// Waypoints as in a [`Track`], but made as they are needed.
pub(super) type Path = Box<dyn Iterator<Item = Waypoint>>;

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
        // On bare numbers, which inline across crates: every frame does this for every candidate.
        self.from + self.velocity * ((now.as_nanos() - self.start.as_nanos()) as f64 * 1e-9)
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
    pub(super) fn of(track: &Track) -> Self {
        let waypoints = Rc::clone(&track.waypoints);
        let path = Box::new((0..waypoints.len()).map(move |index| waypoints[index]));
        Self { switches: track.switches.clone(), ..Self::along(path) }
    }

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
