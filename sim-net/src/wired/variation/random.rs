//! Rates that a random factor changes in every period.

use std::rc::Rc;

use peerwatt_core::network::NetworkIo;
use peerwatt_core::{
    Distribution, Factor, NodeId, Problem, Rate, Roster, Seed, Selection, Span, Stream,
    StreamFamily, Time, require,
};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::wired::fabric::Fabric;
use crate::wired::paths::Wire;

/// Every period costs a draw for every link, so a far shorter one would all but hang a run.
const SHORTEST_PERIOD: Span = Span::from_millis(1);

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

/// A checked [`RandomVariation`].
pub(in crate::wired) struct RandomPlan {
    settings: RandomVariation,
    /// By node.
    varies: Rc<[bool]>,
}

/// Each period has a stream of its own for each group, so traffic cannot shift a draw.
pub(in crate::wired) struct Draws {
    settings: RandomVariation,
    /// By node.
    varies: Rc<[bool]>,
    groups: Vec<(StreamFamily, Vec<NodeId>)>,
    backbone: StreamFamily,
}

impl RandomVariation {
    pub(super) fn prepare(
        &self,
        roster: &Roster,
        has_backbone: bool,
    ) -> Result<RandomPlan, Problem> {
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
        Ok(RandomPlan { settings: self.clone(), varies: varies.into() })
    }
}

impl RandomPlan {
    pub(super) fn build(&self, roster: &Roster, seed: Seed) -> Draws {
        let Self { settings, varies } = self;
        Draws {
            settings: settings.clone(),
            varies: Rc::clone(varies),
            groups: (roster.groups().iter())
                .filter(|group| varies[group.indices()].contains(&true))
                .map(|group| (seed.family("link variation", group.name()), group.nodes().collect()))
                .collect(),
            backbone: seed.family("backbone variation", ""),
        }
    }
}

impl Draws {
    pub(super) fn apply(&self, io: &NetworkIo<'_>, fabric: &mut Fabric) -> Time {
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
