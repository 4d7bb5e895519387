//! Peerwatt's energy models and batteries. This crate is internal: depend on `peerwatt` instead.

mod account;
mod battery;
mod frames;
mod host;

use peerwatt_core::meter::Meter;
use peerwatt_core::{Energy, Group, PerNode, Power, Problem, Seed};
use schemars::JsonSchema;
use serde::Deserialize;

pub use battery::Capacity;
pub use frames::FrameSettings;
pub use host::HostSettings;

/// How a node's energy is counted.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum EnergySettings {
    /// A whole computer that draws a fixed power while it is on.
    Host(HostSettings),
    /// An 802.11 card that pays for each frame (Feeney): 1.89 uJ a byte and 246 uJ to send, 0.494 uJ
    /// a byte and 56.1 uJ to receive, 120 and 29 uJ for an RTS, CTS or ACK, and no idle power.
    Feeney(FrameSettings),
    /// The same card as Kunz tabulates it, with 0.8 W of idle power and a cost for overhearing.
    FeeneyKunz(FrameSettings),
    /// What the Deluge paper really charged: payload at its two ends, and nothing in between.
    DelugePaper,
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
            _ => Ok(()),
        }
    }

    /// The costs and settings of a model that needs a network with frames.
    fn per_frame(&self) -> Option<(&'static frames::Tariff, FrameSettings)> {
        match *self {
            Self::Host(_) => None,
            Self::Feeney(settings) => Some((&frames::FEENEY, settings)),
            Self::FeeneyKunz(settings) => Some((&frames::FEENEY_KUNZ, settings)),
            Self::DelugePaper => Some((&frames::DELUGE_PAPER, FrameSettings::default())),
        }
    }

    /// Whether the model needs a network with frames.
    pub fn needs_frames(&self) -> bool {
        self.per_frame().is_some()
    }

    /// Whether a node that does nothing spends nothing.
    pub fn idles_for_free(&self) -> bool {
        self.per_frame()
            .is_some_and(|(tariff, settings)| settings.idle_power(tariff) == Power::ZERO)
    }

    /// A meter for each node of `group`, with that node's battery if there are any.
    pub fn meters(
        &self,
        group: &Group,
        seed: Seed,
        batteries: Option<&[Capacity]>,
    ) -> Vec<Box<dyn Meter>> {
        let capacity = |position: usize| -> Option<Energy> { Some(batteries?[position].energy()) };
        if let Self::Host(host) = self {
            return host.meters(group, seed, capacity);
        }
        let meter = |position| {
            self.per_frame().map(|(tariff, settings)| settings.meter(tariff, capacity(position)))
        };
        (0..group.nodes().len()).filter_map(meter).collect()
    }
}
