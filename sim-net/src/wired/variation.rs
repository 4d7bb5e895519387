//! Link capacity that varies with time, which stands for traffic that is not simulated.

use std::rc::Rc;

use peerwatt_core::network::NetworkIo;
use peerwatt_core::{
    Distribution, Factor, NodeId, Problem, Rate, Roster, Seed, Selection, Span, Stream,
    StreamFamily, Time, require,
};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fabric::Fabric;
use super::paths::{Paths, Wire};
use super::plan::check_backbone_link;
use super::topology::Topology;
use crate::formats::{Files, InputPath, Table};

/// Every period costs a draw for every link, so a far shorter one would all but hang a run.
const SHORTEST_PERIOD: Span = Span::from_millis(1);

/// How the capacity of links changes with time.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Variation {
    /// Each direction of each link gets a new random factor on its rate in every period.
    Random(RandomVariation),
    /// Rates change as a table says.
    Trace(TraceVariation),
}

/// A random factor on the rate of links, drawn anew in every period.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RandomVariation {
    /// What a link's rate is multiplied by, such as `{uniform: [0.5, 1]}`. Required.
    pub factor: Distribution<Factor>,
    /// How long each factor holds: at least 1 ms. Required.
    pub period: Span,
    /// Which links vary. Default: `access`.
    #[serde(default)]
    pub links: LinkKinds,
    /// Whose access links vary. Default: every node's.
    pub nodes: Option<Selection>,
}

/// A set of links.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinkKinds {
    /// The nodes' own links.
    #[default]
    Access,
    /// The topology's links.
    Backbone,
    /// Both.
    All,
}

/// Rates from a table.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TraceVariation {
    /// A CSV file with `time`, and either `node` with `up` or `down`, or the sites `a` and `b` of
    /// a backbone link with `rate`. A rate holds until its link's next row. Required.
    pub file: InputPath,
}

/// A checked [`Variation`].
pub(super) enum VariationPlan {
    Random { settings: RandomVariation, varies: Rc<[bool]> },
    Trace { file: String, rows: Vec<TraceRow> },
}

pub(super) struct TraceRow {
    line: usize,
    at: Time,
    link: TracedLink,
    rate: Rate,
}

enum TracedLink {
    Access(Wire),
    Between([String; 2]),
}

/// The variation of one run.
pub(super) enum Varying {
    Random(Draws),
    /// The changes still to come, the last first.
    Trace(Vec<(Time, Wire, Rate)>),
}

/// Each period has a stream of its own for each group, so traffic cannot shift a draw.
pub(super) struct Draws {
    settings: RandomVariation,
    /// By node.
    varies: Rc<[bool]>,
    groups: Vec<(StreamFamily, Vec<NodeId>)>,
    backbone: StreamFamily,
}

impl Variation {
    pub(super) fn prepare(
        &self,
        roster: &Roster,
        topology: Option<&Topology>,
        files: &dyn Files,
        notes: &mut Vec<String>,
    ) -> Result<VariationPlan, Problem> {
        match self {
            Self::Random(random) => {
                random.prepare(roster, topology.is_some()).map_err(|it| it.under("random"))
            }
            Self::Trace(trace) => {
                trace.read(roster, topology, files, notes).map_err(|it| it.under("trace.file"))
            }
        }
    }
}

impl RandomVariation {
    fn prepare(&self, roster: &Roster, has_backbone: bool) -> Result<VariationPlan, Problem> {
        require(self.period >= SHORTEST_PERIOD, "period", "the period must be at least 1 ms")?;
        let on_access = self.links != LinkKinds::Backbone;
        require(
            has_backbone || self.links == LinkKinds::Access,
            "links",
            "there is no backbone without a `topology`",
        )?;
        let mut varies = vec![on_access && self.nodes.is_none(); roster.node_count()];
        if let Some(nodes) = &self.nodes {
            require(
                on_access,
                "nodes",
                "`nodes` chooses access links, but only the backbone varies",
            )?;
            for node in roster.select(nodes).map_err(|problem| problem.under("nodes"))? {
                varies[node.index()] = true;
            }
        }
        Ok(VariationPlan::Random { settings: self.clone(), varies: varies.into() })
    }
}

impl TraceVariation {
    fn read(
        &self,
        roster: &Roster,
        topology: Option<&Topology>,
        files: &dyn Files,
        notes: &mut Vec<String>,
    ) -> Result<VariationPlan, Problem> {
        let text = files.read(&self.file)?;
        let mut table = Table::open(&text)?;
        let time = table.quantity::<Span>(&["time", "at"])?;
        let node = table.optional_column(&["node", "host"])?;
        let up = table.optional_quantity::<Rate>(&["up", "upload"])?;
        let down = table.optional_quantity::<Rate>(&["down", "download"])?;
        let sites = table.optional_column(&["a"])?.zip(table.optional_column(&["b"])?);
        let rate = table.optional_quantity::<Rate>(&["rate", "capacity"])?;

        let (mut rows, mut changes) = (table.rows(), Vec::new());
        while let Some(row) = rows.next_row()? {
            let at = Time::ZERO + row.quantity(time)?;
            let here = |problem: Problem| row.problem(problem.message());
            let before = changes.len();
            for (column, wire) in
                [(up, Some(Wire::Up as fn(_) -> _)), (down, Some(Wire::Down)), (rate, None)]
            {
                let Some(rate) = column.map_or(Ok(None), |it| row.optional_quantity(it))? else {
                    continue;
                };
                if rate == Rate::UNLIMITED {
                    return Err(row.problem("a rate that varies cannot be unlimited"));
                }
                let link = if let Some(wire) = wire {
                    let node =
                        node.ok_or_else(|| row.problem("`up` and `down` need a column `node`"))?;
                    TracedLink::Access(wire(roster.node(row.integer(node)?).map_err(here)?))
                } else {
                    let (a, b) = sites.ok_or_else(|| row.problem(NEEDS_SITES))?;
                    let between = [a, b].map(|site| row.text(site).to_owned());
                    check_backbone_link(topology, &between).map_err(here)?;
                    TracedLink::Between(between)
                };
                changes.push(TraceRow { line: row.line(), at, link, rate });
            }
            if changes.len() == before {
                return Err(row.problem("this row gives no `up`, `down` or `rate`"));
            }
        }
        if changes.is_empty() {
            return Err(text.problem("the trace has no rows"));
        }
        notes.extend(table.unused_note());
        Ok(VariationPlan::Trace { file: text.name.clone(), rows: changes })
    }
}

const NEEDS_SITES: &str = "`rate` is for the backbone link between the sites in columns `a` and \
                           `b`; for a node's link, use `node` with `up` or `down`";

impl VariationPlan {
    pub fn build(&self, roster: &Roster, paths: &Paths, seed: Seed) -> Result<Varying, Problem> {
        match self {
            Self::Random { settings, varies } => Ok(Varying::Random(Draws {
                settings: settings.clone(),
                varies: Rc::clone(varies),
                groups: (roster.groups().iter())
                    .filter(|group| varies[group.indices()].contains(&true))
                    .map(|group| {
                        (seed.family("link variation", group.name()), group.nodes().collect())
                    })
                    .collect(),
                backbone: seed.family("backbone variation", ""),
            })),
            Self::Trace { file, rows } => resolve_trace(file, rows, paths).map(Varying::Trace),
        }
    }
}

fn resolve_trace(
    file: &str,
    rows: &[TraceRow],
    paths: &Paths,
) -> Result<Vec<(Time, Wire, Rate)>, Problem> {
    let mut changes = Vec::new();
    for row in rows {
        let wires = match (&row.link, &paths.backbone) {
            (TracedLink::Access(wire), _) => vec![*wire],
            (TracedLink::Between([a, b]), backbone) => {
                let backbone = backbone.as_ref().expect("the trace was checked");
                backbone.links_between(a, b).into_iter().map(Wire::Backbone).collect()
            }
        };
        if wires.iter().any(|&wire| paths.nominal_rate(wire) == Rate::UNLIMITED) {
            let cause = "this link is unlimited, so it cannot vary: give it a rate to start from";
            return Err(Problem::in_file(file, Some(row.line), cause));
        }
        changes.extend(wires.into_iter().map(|wire| (row.at, wire, row.rate, row.line)));
    }
    changes.sort_by_key(|&(at, wire, ..)| (at, wire));
    for [(at, wire, rate, first), other] in changes.array_windows() {
        if (at, wire) == (&other.0, &other.1) && *rate != other.2 {
            let cause = format!("line {first} gives this link another rate at {at}");
            return Err(Problem::in_file(file, Some(other.3), cause));
        }
    }
    Ok(changes.into_iter().rev().map(|(at, wire, rate, _)| (at, wire, rate)).collect())
}

impl Varying {
    /// Makes the changes that are due, and returns when the next one is.
    pub fn apply(&mut self, io: &NetworkIo<'_>, fabric: &mut Fabric) -> Time {
        match self {
            Self::Random(draws) => draws.apply(io, fabric),
            Self::Trace(changes) => {
                while let Some((_, wire, rate)) = changes.pop_if(|change| change.0 <= io.now()) {
                    fabric.set_capacity(io, wire, rate);
                }
                changes.last().map_or(Time::NEVER, |change| change.0)
            }
        }
    }
}

impl Draws {
    fn apply(&self, io: &NetworkIo<'_>, fabric: &mut Fabric) -> Time {
        let RandomVariation { factor, period, links, .. } = &self.settings;
        let round = io.now().as_nanos() / period.as_nanos();
        let backbone = fabric.paths.backbone_wires();
        let mut draw = |stream: &mut Stream, wire: Wire, varies: bool| {
            let (nominal, factor) = (fabric.paths.nominal_rate(wire), factor.sample(stream).get());
            if varies && nominal != Rate::UNLIMITED {
                fabric.set_capacity(io, wire, nominal * factor);
            }
        };
        for (family, nodes) in &self.groups {
            let stream = &mut family.stream(round);
            for &node in nodes {
                draw(stream, Wire::Up(node), self.varies[node.index()]);
                draw(stream, Wire::Down(node), self.varies[node.index()]);
            }
        }
        if *links != LinkKinds::Access {
            let stream = &mut self.backbone.stream(round);
            backbone.for_each(|wire| draw(stream, wire, true));
        }
        io.now() + *period
    }
}
