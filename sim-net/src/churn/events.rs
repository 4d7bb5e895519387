//! Crashes, partitions and link failures that an experiment scripts.

use std::borrow::Cow;
use std::fmt;

use peerwatt_core::churn::Incident;
use peerwatt_core::network::Fault;
use peerwatt_core::{Problem, Roster, Selection, Span, Time, require};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};

use crate::wired::topology::SiteNames;

/// Something that happens at a set time. Give `at` and one other key.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EventSettings {
    /// When, counted from the start of the run.
    at: Span,
    /// These nodes go off, whatever their churn says, until they return.
    crash: Option<Selection>,
    /// These nodes come back from a crash.
    r#return: Option<Selection>,
    /// Splits the network into these sides. The nodes on no side together form one more.
    partition: Option<Vec<Selection>>,
    /// `true` ends the partition.
    #[serde(default, deserialize_with = "true_if_bare")]
    heal: Option<bool>,
    /// Cuts the access links of these nodes, or with `{between: [SITE, SITE]}` a backbone link.
    link_down: Option<Links>,
    /// Restores links, named as for `link_down`.
    link_up: Option<Links>,
}

/// Lets `{at: 20 s, heal}` stand without a value.
fn true_if_bare<'de, D: Deserializer<'de>>(value: D) -> Result<Option<bool>, D::Error> {
    Ok(Option::deserialize(value)?.or(Some(true)))
}

impl EventSettings {
    /// The event on these nodes. The sites of a backbone link are left for the network to check.
    pub fn resolve(&self, roster: &Roster) -> Result<(Time, Incident), Problem> {
        let select = |nodes| roster.select(nodes);
        let heal = |heal| {
            let refusal = || Problem::new("`heal` can only be `true`");
            if heal { Ok(Incident::Fault(Fault::Heal)) } else { Err(refusal()) }
        };
        let actions = [
            ("crash", self.crash.as_ref().map(|nodes| select(nodes).map(Incident::Crash))),
            ("return", self.r#return.as_ref().map(|nodes| select(nodes).map(Incident::Return))),
            ("partition", self.partition.as_ref().map(|sides| partition(sides, roster))),
            ("heal", self.heal.map(heal)),
            ("link_down", self.link_down.as_ref().map(|links| links.set(false, roster))),
            ("link_up", self.link_up.as_ref().map(|links| links.set(true, roster))),
        ];
        let mut given = actions.into_iter().filter_map(|(key, incident)| Some((key, incident?)));
        match (given.next(), given.next()) {
            (Some((key, incident)), None) => {
                Ok((Time::ZERO + self.at, incident.map_err(|problem| problem.under(key))?))
            }
            _ => Err(Problem::new(
                "an event has exactly one of `crash`, `return`, `partition`, `heal`, `link_down` \
                 and `link_up`",
            )),
        }
    }
}

fn partition(selections: &[Selection], roster: &Roster) -> Result<Incident, Problem> {
    let (mut sides, mut placed) = (Vec::new(), vec![false; roster.node_count()]);
    for (index, selection) in selections.iter().enumerate() {
        let key = index.to_string();
        let side = roster.select(selection).map_err(|problem| problem.under(&key))?;
        for node in &side {
            if std::mem::replace(&mut placed[node.index()], true) {
                return Err(Problem::at(&key, format!("node {node} is on an earlier side too")));
            }
        }
        sides.push(side);
    }
    let occupied = sides.iter().filter(|side| !side.is_empty()).count();
    if occupied + usize::from(placed.contains(&false)) < 2 {
        return Err(Problem::new("this leaves every node on the same side"));
    }
    Ok(Incident::Fault(Fault::Partition(sides)))
}

#[derive(Clone, Debug)]
enum Links {
    Access(Selection),
    Backbone(BackboneLink),
}

/// A link of the backbone.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct BackboneLink {
    /// The two sites that it joins, by label or id.
    between: SiteNames,
}

impl Links {
    fn set(&self, up: bool, roster: &Roster) -> Result<Incident, Problem> {
        Ok(Incident::Fault(match self {
            Self::Access(nodes) => Fault::Access { nodes: roster.select(nodes)?, up },
            Self::Backbone(BackboneLink { between: SiteNames(sites) }) => {
                require(sites.len() == 2, "between", "a link is between exactly two sites")?;
                Fault::Backbone { between: [sites[0].clone(), sites[1].clone()], up }
            }
        }))
    }
}

impl<'de> Deserialize<'de> for Links {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(LinksVisitor)
    }
}

struct LinksVisitor;

impl<'de> Visitor<'de> for LinksVisitor {
    type Value = Links;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a group's name, a node's number, a list of them, or `{between: [SITE, SITE]}`")
    }

    fn visit_str<E: de::Error>(self, group: &str) -> Result<Links, E> {
        Ok(Links::Access(Selection::group(group)))
    }

    fn visit_u64<E: de::Error>(self, node: u64) -> Result<Links, E> {
        Selection::deserialize(node.into_deserializer()).map(Links::Access)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Links, A::Error> {
        Selection::deserialize(SeqAccessDeserializer::new(items)).map(Links::Access)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Links, A::Error> {
        BackboneLink::deserialize(MapAccessDeserializer::new(map)).map(Links::Backbone)
    }
}

impl JsonSchema for Links {
    fn schema_name() -> Cow<'static, str> {
        "Links".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let forms =
            [generator.subschema_for::<Selection>(), generator.subschema_for::<BackboneLink>()];
        json_schema!({"anyOf": forms})
    }
}
