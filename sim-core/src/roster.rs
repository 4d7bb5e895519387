//! Who is in a run: nodes, numbered from 0, in named groups.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};

use crate::Problem;

/// A node's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// The node with this number.
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// The number.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The number, for indexing.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Consecutive nodes that share a name and their settings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    name: String,
    numbers: Range<u32>,
}

impl Group {
    /// The name that the experiment gave.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The members, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        self.numbers.clone().map(NodeId)
    }

    /// The members' numbers, for slicing a per-node table.
    pub fn indices(&self) -> Range<usize> {
        self.numbers.start as usize..self.numbers.end as usize
    }
}

/// All the groups of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roster {
    groups: Vec<Group>,
}

impl Roster {
    /// Numbers the nodes of these (name, count) groups in order.
    pub fn new<'a>(groups: impl IntoIterator<Item = (&'a str, u32)>) -> Self {
        let mut next = 0;
        let number = |(name, count): (&str, u32)| {
            next += count;
            Group { name: name.to_owned(), numbers: next - count..next }
        };
        Self { groups: groups.into_iter().map(number).collect() }
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.groups.last().map_or(0, |group| group.numbers.end as usize)
    }

    /// Every node, in order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.node_count() as u32).map(NodeId)
    }

    /// The groups, in order.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The group with this name.
    pub fn group(&self, name: &str) -> Result<&Group, Problem> {
        let found = self.groups.iter().find(|group| group.name == name);
        found.ok_or_else(|| Problem::unknown("group", name, self.groups.iter().map(Group::name)))
    }

    /// The node with this number.
    pub fn node(&self, number: u64) -> Result<NodeId, Problem> {
        let count = self.node_count() as u64;
        if number < count {
            Ok(NodeId(number as u32))
        } else {
            Err(Problem::new(format!(
                "there is no node {number}: the {count} nodes are numbered from 0"
            )))
        }
    }

    /// The position of `node`'s group in [`Roster::groups`], and its own position in that group.
    #[inline]
    pub fn locate(&self, node: NodeId) -> (usize, u32) {
        let group = self.groups.partition_point(|group| group.numbers.end <= node.0);
        (group, node.0 - self.groups[group].numbers.start)
    }

    /// The nodes that `selection` names, in order and each once.
    pub fn select(&self, selection: &Selection) -> Result<Vec<NodeId>, Problem> {
        let mut nodes = Vec::new();
        for name in &selection.groups {
            nodes.extend(self.group(name)?.nodes());
        }
        for &number in &selection.numbers {
            nodes.push(self.node(number)?);
        }
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }
}

/// A setting that names nodes: a group, a node number, or a list of either.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    groups: Vec<String>,
    numbers: Vec<u64>,
}

impl Selection {
    /// The members of one group.
    pub fn group(name: &str) -> Self {
        Self { groups: vec![name.to_owned()], numbers: Vec::new() }
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(SelectionVisitor)
    }
}

struct SelectionVisitor;

impl<'de> Visitor<'de> for SelectionVisitor {
    type Value = Selection;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a group's name, a node's number, or a list of them")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Selection, E> {
        Ok(Selection::group(name))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Selection, E> {
        Ok(Selection { groups: Vec::new(), numbers: vec![number] })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Selection, A::Error> {
        let mut all = Selection::default();
        while let Some(item) = items.next_element::<Selection>()? {
            all.groups.extend(item.groups);
            all.numbers.extend(item.numbers);
        }
        Ok(all)
    }
}

impl JsonSchema for Selection {
    fn schema_name() -> Cow<'static, str> {
        "Selection".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": ["string", "integer", "array"], "items": {"type": ["string", "integer"]}})
    }
}
