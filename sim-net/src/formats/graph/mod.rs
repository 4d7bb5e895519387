//! Network graphs, as their files give them: nothing is filled in here.
//!
//! The attributes understood are those of the Internet Topology Zoo (Knight et al.) and of Shadow's
//! network graphs, and plain names with a unit, such as `delay_ms`.

mod attributes;
mod gml;
mod graphml;
#[cfg(test)]
mod tests;

use peerwatt_core::{Probability, Problem, Rate, Span};

use super::{Text, TimeUnit};

/// How deeply the lists of GML and the elements of XML may nest within a value. yEd reaches 10.
const DEEPEST: usize = 64;
/// Nodes and edges together.
const MOST_ELEMENTS: usize = 10_000_000;

/// The syntax of a graph file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GraphFormat {
    /// GraphML.
    GraphMl,
    /// Graph Modelling Language.
    Gml,
}

impl GraphFormat {
    /// The format that `text` is in, judged by its content, if it is a graph at all.
    pub fn of(text: &Text) -> Option<Self> {
        if graphml::start(text).is_some() {
            Some(Self::GraphMl)
        } else {
            gml::recognises(text).then_some(Self::Gml)
        }
    }
}

/// Sites and the edges between them.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// The file's nodes, in its order. There is at least one.
    pub sites: Vec<Site>,
    /// The file's edges, in its order, with parallel edges and self-loops.
    pub edges: Vec<Edge>,
    /// What reading passed over.
    pub notes: Vec<String>,
}

/// A place in a graph: a router, a city or a point where hosts attach.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Site {
    /// What the file's edges call it.
    pub id: String,
    /// What people call it.
    pub label: Option<String>,
    /// Where it is.
    pub coordinates: Option<Coordinates>,
    /// The rates, up and down, of each host that attaches here.
    pub host_rates: Option<(Rate, Rate)>,
}

/// A point on the Earth, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinates {
    /// North of the equator.
    pub latitude: f64,
    /// East of Greenwich.
    pub longitude: f64,
}

impl Coordinates {
    /// The great-circle distance in kilometres, on a sphere of the Earth's mean radius.
    pub fn kilometres_to(self, other: Self) -> f64 {
        const EARTH_RADIUS_KM: f64 = 6371.0;
        let haversine = |degrees: f64| {
            let sine = libm::sin(degrees.to_radians() / 2.0);
            sine * sine
        };
        let widths = libm::cos(self.latitude.to_radians()) * libm::cos(other.latitude.to_radians());
        let chord = haversine(other.latitude - self.latitude)
            + widths * haversine(other.longitude - self.longitude);
        2.0 * EARTH_RADIUS_KM * libm::asin(chord.clamp(0.0, 1.0).sqrt())
    }
}

/// A connection between two sites.
#[derive(Clone, Debug, PartialEq)]
pub struct Edge {
    /// The source and the target, as positions in [`Graph::sites`].
    pub ends: [u32; 2],
    /// Whether it leads only from the source to the target.
    pub directed: bool,
    /// Where the file gives it.
    pub line: usize,
    /// The capacity in each direction, above zero.
    pub rate: Option<Rate>,
    /// The one-way delay.
    pub latency: Option<Span>,
    /// The chance of losing a datagram.
    pub loss: Probability,
    /// The variation of the delay.
    pub jitter: Span,
}

impl Graph {
    /// Reads a graph. `unit` is that of times whose unit is in neither their name nor their value.
    pub fn read(text: &Text, format: GraphFormat, unit: Option<TimeUnit>) -> Result<Self, Problem> {
        let elements = match format {
            GraphFormat::GraphMl => graphml::read(text)?,
            GraphFormat::Gml => gml::read(text)?,
        };
        attributes::interpret(text, &elements, unit)
    }
}
