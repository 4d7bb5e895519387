//! When two nodes on straight legs are in range of each other.

use std::ops::Range;

use peerwatt_core::{Span, Time};

use crate::mobility::path::Leg;

/// Nodes that keep their distance are in range up to this many metres beyond it, so that rounding
/// cannot break a line whose spacing is the range.
pub(super) const LEEWAY: f64 = 1e-6;

/// A relative speed, in m/s, that moves nothing by 0.02 mm in the 584 years of the clock.
const AT_REST: f64 = 1e-15;

/// The nanoseconds at which the nodes are at most `range` metres apart, were both legs endless.
///
/// The answer depends on the legs alone, and not on their order or on when it is asked for.
pub(super) fn time_in_range(one: &Leg, other: &Leg, range: f64) -> Range<Time> {
    const NOT_AT_ALL: Range<Time> = Time::NEVER..Time::NEVER;
    let start = one.start.max(other.start);
    let gap = one.place_at(start) - other.place_at(start);
    let drift = one.velocity - other.velocity;
    let speed_squared = drift.norm_squared();
    if speed_squared < AT_REST * AT_REST {
        return if gap.norm() <= range + LEEWAY { start..Time::NEVER } else { NOT_AT_ALL };
    }
    // Working from the closest approach avoids the cancellation in the quadratic formula.
    let closest = -gap.dot(&drift) / speed_squared;
    let half_chord_squared = range * range - (gap + drift * closest).norm_squared();
    if half_chord_squared < 0.0 {
        return NOT_AT_ALL;
    }
    let half = (half_chord_squared / speed_squared).sqrt();
    // The cast saturates, at the start and at the end of time.
    let after = |nanos: f64| start + Span::from_nanos(nanos as u64);
    after(((closest - half) * 1e9).ceil())..after(((closest + half) * 1e9).floor() + 1.0)
}
