mod space;

use peerwatt_core::{Distance, NodeId, Span, Time};

fn at(seconds: f64) -> Time {
    Time::ZERO + Span::saturating_from_secs(seconds)
}

fn metres(metres: f64) -> Distance {
    Distance::from_metres(metres)
}

fn nodes(count: usize) -> impl Iterator<Item = NodeId> + Clone {
    (0..count as u32).map(NodeId::new)
}

fn apart([x, y]: [f64; 2], [other_x, other_y]: [f64; 2]) -> f64 {
    libm::hypot(x - other_x, y - other_y)
}
