//! A quantity that may differ from node to node in a group.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};

use super::distribution::{DistributionVisitor, visit_scalars};
use super::{Distribution, Seed};
use crate::units::Quantity;
use crate::{Group, Problem};

/// One value for all, a distribution that each node draws from, or a list with a value for each.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PerNode<Q> {
    /// A constant or a distribution.
    Drawn(Distribution<Q>),
    /// One value a node.
    Listed(Vec<Q>),
}

impl<Q: Quantity> PerNode<Q> {
    /// The same value for every node.
    pub fn constant(value: Q) -> Self {
        Self::Drawn(Distribution::constant(value))
    }

    /// Refuses a list that does not have one value for each node of `group`.
    pub fn check(&self, group: &Group) -> Result<(), Problem> {
        match self {
            Self::Listed(values) if values.len() != group.nodes().len() => {
                Err(Problem::new(format!(
                    "this list has {} values, but the group `{}` has {} nodes",
                    values.len(),
                    group.name(),
                    group.nodes().len()
                )))
            }
            _ => Ok(()),
        }
    }

    /// Whether every seed gives the same values.
    pub fn is_fixed(&self) -> bool {
        !matches!(self, Self::Drawn(distribution) if distribution.as_constant().is_none())
    }

    /// Whether any node can get zero.
    pub fn can_be_zero(&self) -> bool {
        match self {
            Self::Drawn(distribution) => distribution.can_be_zero(),
            Self::Listed(values) => values.iter().any(|value| value.to_base() == 0.0),
        }
    }

    /// The value of each node of `group`, which has passed [`PerNode::check`].
    pub fn draw(&self, seed: Seed, purpose: &str, group: &Group) -> Vec<Q> {
        let count = group.nodes().len();
        match self {
            Self::Listed(values) => values.clone(),
            Self::Drawn(distribution) => match distribution.as_constant() {
                Some(value) => vec![value; count],
                None => {
                    let family = seed.family(purpose, group.name());
                    (0..count as u64)
                        .map(|index| distribution.sample(&mut family.stream(index)))
                        .collect()
                }
            },
        }
    }
}

struct PerNodeVisitor<Q>(PhantomData<Q>);

impl<'de, Q: Quantity + Deserialize<'de>> Visitor<'de> for PerNodeVisitor<Q> {
    type Value = PerNode<Q>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        DistributionVisitor::<Q>(PhantomData).expecting(f)?;
        f.write_str(", or a list with one value a node")
    }

    visit_scalars!(Q, PerNode::constant);

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        DistributionVisitor(PhantomData).visit_map(map).map(PerNode::Drawn)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(PerNode::Listed)
    }
}

impl<'de, Q: Quantity + Deserialize<'de>> Deserialize<'de> for PerNode<Q> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PerNodeVisitor(PhantomData))
    }
}

impl<Q: JsonSchema> JsonSchema for PerNode<Q> {
    fn schema_name() -> Cow<'static, str> {
        format!("{}PerNode", Q::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [generator.subschema_for::<Distribution<Q>>(), generator.subschema_for::<Vec<Q>>()]})
    }
}
