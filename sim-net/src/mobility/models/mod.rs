//! Places and movement that are given by a few settings.

pub(super) mod fixed;
pub(super) mod group;
pub(super) mod walk;
pub(super) mod waypoint;

use std::fmt::Debug;
use std::rc::Rc;

use peerwatt_core::internal::Quantiles;
use peerwatt_core::{Distance, Distribution, Problem, Speed, Stream, StreamFamily, require};

use super::path::{FARTHEST, Path, Point, Vector};

/// Movement that is drawn at random.
pub(super) trait RandomModel: Debug {
    /// The path of the node at `position` in the group that `streams` belong to.
    fn path(self: Rc<Self>, streams: &StreamFamily, position: u64) -> Path;
}

/// A rectangle with a corner at the origin.
#[derive(Clone, Copy, Debug)]
struct Area(Vector);

impl Area {
    /// Checks the setting `area`.
    fn new(sides: [Distance; 2]) -> Result<Self, Problem> {
        let sides = sides.map(Distance::as_metres);
        let possible = sides.iter().all(|side| (1.0..=FARTHEST).contains(side));
        require(possible, "area", "each side must be from 1 m to 100,000 km")?;
        Ok(Self(sides.into()))
    }

    fn uniform_point(self, stream: &mut Stream) -> Point {
        Point::new(stream.unit() * self.0.x, stream.unit() * self.0.y)
    }
}

/// Refuses a speed that is surely a slip, and at which a run would do nothing but turn nodes round.
fn check_speed(speed: &Distribution<Speed>, key: &str) -> Result<(), Problem> {
    require(
        speed.exceeded_with(1e-6) <= 1e4,
        key,
        "speeds cannot be above 10 km/s: lower this, or give it a `max`",
    )
}

/// The unit vector at `angle` radians from the x axis.
fn heading(angle: f64) -> Vector {
    let (sin, cos) = libm::sincos(angle);
    Vector::new(cos, sin)
}
