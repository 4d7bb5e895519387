//! Gives meaning to the attributes of nodes and edges, whichever syntax they came in.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use peerwatt_core::{Amount, Dimension, Probability, Problem, Quantity, Rate, Span};

use super::{Coordinates, Edge, Graph, MOST_ELEMENTS, Site};
use crate::formats::numbers::{is_missing, plain_alone};
use crate::formats::{Text, TimeUnit, headings};

/// A named value, not yet understood.
#[derive(Clone, Debug)]
pub(super) struct Attribute {
    pub(super) name: Rc<str>,
    pub(super) value: String,
    pub(super) line: usize,
}

/// A node or an edge, as written.
#[derive(Debug, Default)]
pub(super) struct Element {
    pub(super) line: usize,
    /// A node's id, or an edge's source and target.
    pub(super) ids: [Option<String>; 2],
    /// An edge's own word on whether it is directed.
    pub(super) directed: Option<bool>,
    pub(super) attributes: Vec<Attribute>,
}

/// All the nodes, or all the edges.
#[derive(Debug, Default)]
pub(super) struct Kind {
    pub(super) elements: Vec<Element>,
    /// The values of attributes that an element leaves out.
    pub(super) defaults: Vec<Attribute>,
}

/// A graph, as written.
#[derive(Debug, Default)]
pub(super) struct Elements {
    pub(super) directed: bool,
    pub(super) nodes: Kind,
    pub(super) edges: Kind,
}

impl Elements {
    /// Refuses a graph that has passed the limit on its size at this line.
    pub(super) fn check_size(&self, text: &Text, line: usize) -> Result<(), Problem> {
        if self.nodes.elements.len() + self.edges.elements.len() <= MOST_ELEMENTS {
            return Ok(());
        }
        let cause = format!("a graph may have at most {MOST_ELEMENTS} nodes and edges");
        Err(text.problem_at(line, cause))
    }
}

pub(super) fn interpret(
    text: &Text,
    written: &Elements,
    unit: Option<TimeUnit>,
) -> Result<Graph, Problem> {
    if written.nodes.elements.is_empty() {
        return Err(text.problem("the graph has no nodes"));
    }
    let (mut sites, mut positions) = (Vec::new(), BTreeMap::new());
    let mut reader = Reader { text, unit, kind: &written.nodes, used: BTreeSet::new() };
    for node in &written.nodes.elements {
        let no_id = || text.problem_at(node.line, "this node has no id");
        let id = node.ids[0].as_deref().ok_or_else(no_id)?;
        if positions.insert(id, sites.len() as u32).is_some() {
            return Err(text.problem_at(node.line, format!("an earlier node has the id `{id}`")));
        }
        sites.push(reader.site(node, id)?);
    }

    let mut edges = Vec::new();
    let mut reader = Reader { text, unit, kind: &written.edges, used: BTreeSet::new() };
    for edge in &written.edges.elements {
        let end = |id: &Option<String>, role: &str| {
            let cause = match id.as_deref().map(|id| positions.get(id).ok_or(id)) {
                Some(Ok(&position)) => return Ok(position),
                Some(Err(id)) => format!("this edge's {role}, `{id}`, is not the id of a node"),
                None => format!("this edge has no {role}"),
            };
            Err(text.problem_at(edge.line, cause))
        };
        let ends = [end(&edge.ids[0], "source")?, end(&edge.ids[1], "target")?];
        edges.push(reader.edge(edge, ends, edge.directed.unwrap_or(written.directed))?);
    }
    Ok(Graph { sites, edges, notes: reader.unused_note().into_iter().collect() })
}

struct Reader<'a> {
    text: &'a Text,
    unit: Option<TimeUnit>,
    kind: &'a Kind,
    used: BTreeSet<&'a str>,
}

impl<'a> Reader<'a> {
    fn site(&mut self, node: &'a Element, id: &str) -> Result<Site, Problem> {
        let latitude = self.degrees(node, &["latitude", "lat"], 90.0)?;
        let longitude = self.degrees(node, &["longitude", "lon", "lng", "long"], 360.0)?;
        let up = self.quantity::<Rate>(node, &["host_bandwidth_up", "bandwidth_up"])?;
        let down = self.quantity::<Rate>(node, &["host_bandwidth_down", "bandwidth_down"])?;
        if up.is_some() != down.is_some() || [up, down].contains(&Some(Rate::ZERO)) {
            let cause = "a node gives host bandwidths above zero both up and down, or neither";
            return Err(self.text.problem_at(node.line, cause));
        }
        Ok(Site {
            id: id.to_owned(),
            label: self.named(node, &["label", "name"]).map(|label| label.value.clone()),
            coordinates: latitude
                .zip(longitude)
                .map(|(latitude, longitude)| Coordinates { latitude, longitude }),
            host_rates: up.zip(down),
        })
    }

    fn edge(&mut self, edge: &'a Element, ends: [u32; 2], directed: bool) -> Result<Edge, Problem> {
        let rate = self.quantity(edge, &["link_speed_raw", "bandwidth", "capacity", "rate"])?;
        Ok(Edge {
            ends,
            directed,
            line: edge.line,
            // Data sets write 0 for a speed that they do not know.
            rate: rate.filter(|&rate| rate > Rate::ZERO),
            latency: self.quantity(edge, &["latency", "delay"])?,
            loss: self.quantity(edge, &["packet_loss", "loss"])?.unwrap_or(Probability::ZERO),
            jitter: self.quantity(edge, &["jitter"])?.unwrap_or(Span::ZERO),
        })
    }

    /// The attributes that have a value: the element's own, then the defaults.
    fn given(&self, element: &'a Element) -> impl Iterator<Item = &'a Attribute> + use<'a> {
        let all = element.attributes.iter().chain(&self.kind.defaults);
        all.filter(|attribute| !is_missing(&attribute.value))
    }

    fn named(&self, element: &'a Element, names: &[&str]) -> Option<&'a Attribute> {
        names.iter().find_map(|name| {
            self.given(element).find(|given| headings::after_name(&given.name, name) == Some(""))
        })
    }

    fn degrees(
        &self,
        node: &'a Element,
        names: &[&str],
        most: f64,
    ) -> Result<Option<f64>, Problem> {
        let read = |attribute: &Attribute| {
            let plain = plain_alone(&attribute.value).map_err(|it| self.problem(attribute, &it))?;
            let degrees = plain.parse::<f64>().ok().filter(|value| value.abs() <= most);
            degrees.ok_or_else(|| {
                let value = &attribute.value;
                self.problem(attribute, &format!("`{value}` is not from -{most} to {most} degrees"))
            })
        };
        self.named(node, names).map(read).transpose()
    }

    /// The value of the first of `names` that the element gives.
    fn quantity<Q: Quantity>(
        &mut self,
        element: &'a Element,
        names: &[&str],
    ) -> Result<Option<Q>, Problem> {
        for name in names {
            for attribute in self.given(element) {
                let unit = match headings::after_name(&attribute.name, name) {
                    None => continue,
                    Some("") => Ok(self.unit_of(name, Q::DIMENSION)),
                    Some(suffix) => match headings::unit(&attribute.name, suffix, Q::DIMENSION) {
                        None => continue,
                        Some(unit) => unit.map(Some),
                    },
                };
                self.used.insert(&attribute.name);
                let value = unit.and_then(|unit| parse(&plain_alone(&attribute.value)?, unit));
                return value.map(Some).map_err(|cause| self.problem(attribute, &cause));
            }
        }
        Ok(None)
    }

    fn unit_of(&self, name: &str, dimension: Dimension) -> Option<Amount> {
        match (name, dimension) {
            ("link_speed_raw", _) => Amount::parse("1 bps", dimension).ok(),
            (_, Dimension::Time) => self.unit.map(TimeUnit::amount),
            _ => None,
        }
    }

    fn problem(&self, attribute: &Attribute, cause: &str) -> Problem {
        self.text.problem_at(attribute.line, format!("attribute `{}`: {cause}", attribute.name))
    }

    fn unused_note(&self) -> Option<String> {
        let own = self.kind.elements.iter().flat_map(|element| &element.attributes);
        let names: BTreeSet<&str> = own.chain(&self.kind.defaults).map(|a| &*a.name).collect();
        let unused: Vec<&str> = names.difference(&self.used).copied().collect();
        (!unused.is_empty()).then(|| format!("edge attributes not used: {}", unused.join(", ")))
    }
}

fn parse<Q: Quantity>(value: &str, unit: Option<Amount>) -> Result<Q, String> {
    if let Some(amount) = unit.and_then(|unit| unit.times(value)) {
        return Q::from_amount(amount);
    }
    match (value.parse::<f64>(), Q::DIMENSION) {
        (Ok(0.0), _) => Ok(Q::from_base(0.0)),
        (Ok(_), _) if unit.is_some() => Err(format!("`{value}` is out of range")),
        (Ok(_), Dimension::Time) => {
            Err(format!("`{value}` has no unit: give one with the topology's `unit`"))
        }
        (Ok(_), Dimension::Rate) => {
            Err(format!("`{value}` has no unit: add one to it, or to the name as in `_mbps`"))
        }
        // Shadow writes a rate as the size sent in a second.
        (Err(_), Dimension::Rate) if Dimension::of(value) == Some(Dimension::Size) => {
            Q::parse(&format!("{value}/s"))
        }
        _ => Q::parse(value),
    }
}
