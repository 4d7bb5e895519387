//! Peerwatt's energy models and batteries. This crate is internal: depend on `peerwatt` instead.

mod account;
mod battery;
mod host;

use peerwatt_core::meter::Meter;
use peerwatt_core::{Energy, Group, PerNode, Power, Problem, Seed};
use schemars::JsonSchema;
use serde::Deserialize;

pub use battery::Capacity;
pub use host::HostSettings;

/// How a node's energy is counted.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EnergySettings {
    /// A whole computer that draws a fixed power while it is on.
    Host(HostSettings),
}

impl EnergySettings {
    /// Hosts with this power and no other cost.
    pub fn host(power: PerNode<Power>) -> Self {
        Self::Host(HostSettings::new(power))
    }

    /// Checks the settings against the group that they are for.
    pub fn check(&self, group: &Group) -> Result<(), Problem> {
        match self {
            Self::Host(host) => host.check(group).map_err(|problem| problem.under("host")),
        }
    }

    /// A meter for each node of `group`, with that node's battery if there are any.
    pub fn meters(
        &self,
        group: &Group,
        seed: Seed,
        batteries: Option<&[Capacity]>,
    ) -> Vec<Box<dyn Meter>> {
        let capacity = |position: usize| -> Option<Energy> { Some(batteries?[position].energy()) };
        match self {
            Self::Host(host) => host.meters(group, seed, capacity),
        }
    }
}
