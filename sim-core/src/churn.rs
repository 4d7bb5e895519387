//! What the kernel asks of a churn model, and the events that an experiment can script.

use crate::network::Fault;
use crate::{NodeId, Time};

/// When the nodes of one group come and go. A model never sees the traffic, so a seed's churn is
/// the same under every protocol.
pub trait Churn {
    /// What a departure takes away.
    fn scope(&self) -> Scope;

    /// The state at time 0 of the node at `position` in the group.
    fn first(&mut self, position: u32) -> Presence;

    /// The state that begins at `now`, when the node's previous one ends.
    fn next(&mut self, position: u32, now: Time) -> Presence;
}

/// A stretch of time for which a node is online or offline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Presence {
    /// Whether the node is there.
    pub online: bool,
    /// When the stretch ends: [`Time::NEVER`] for the last.
    pub until: Time,
}

/// What churn takes away.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scope {
    /// The whole node: it neither relays nor draws power.
    #[default]
    Node,
    /// Only the protocol.
    App,
}

/// Something that an experiment makes happen at a given time.
#[derive(Clone, Debug, PartialEq)]
pub enum Incident {
    /// The nodes go off, whatever their churn says, until they return.
    Crash(Vec<NodeId>),
    /// Undoes a crash.
    Return(Vec<NodeId>),
    /// A change to the network.
    Fault(Fault),
}
