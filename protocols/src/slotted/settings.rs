//! What an experiment can set.

use peerwatt_core::{Distribution, Factor, Problem, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;

/// A central plan moves blocks in slots, and hosts sleep between their slots.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "SlottedSettings")]
pub struct Settings {
    /// The planner: opt, opt2, serial or parallel. Default: opt.
    pub(super) scheme: Scheme,
    /// The blocks of `opt` and `opt2`: as many as the `file` has pieces, or the `best` number. Default: file.
    pub(super) pieces: Pieces,
    /// Which clients come first in the plan: the cheapest or the fastest. Default: cheapest.
    pub(super) order: Order,
    /// A host is on for its `own-time` in a slot, or until the `barrier` at its end. Default: own-time.
    pub(super) charging: Charging,
    /// Holds each transfer to this factor of its slower end's rate, drawn anew. Default: none.
    pub(super) congestion: Option<Distribution<Factor>>,
    /// Which idle hosts are on to forward: those `needed`, or `all`. Default: needed.
    pub(super) relays: Relays,
    /// The wait after a transfer has failed or found no path. Default: 1 s.
    pub(super) retry_interval: Span,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            scheme: Scheme::Opt,
            pieces: Pieces::File,
            order: Order::Cheapest,
            charging: Charging::OwnTime,
            congestion: None,
            relays: Relays::Needed,
            retry_interval: Span::from_secs(1),
        }
    }
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), Problem> {
        let can_halt = self.congestion.as_ref().is_some_and(Distribution::can_be_zero);
        require(!can_halt, "congestion", "the factor must be above 0")?;
        let long_enough = self.retry_interval >= Span::from_millis(1);
        require(long_enough, "retry_interval", "the interval must be at least 1 ms")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SlottedScheme")]
pub(super) enum Scheme {
    /// The least energy when a host receives one block at a time.
    Opt,
    /// Near the least when a host can receive two.
    Opt2,
    /// The server sends the whole file to one client after another.
    Serial,
    /// The server sends the whole file to all clients at once.
    Parallel,
}

impl Scheme {
    pub(super) fn cuts_the_file(self) -> bool {
        matches!(self, Self::Opt | Self::Opt2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SlottedPieces")]
pub(super) enum Pieces {
    /// As many as the workload's file has.
    File,
    /// The number with which `opt` costs least.
    Best,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SlottedOrder")]
pub(super) enum Order {
    /// By the cost of an active slot.
    Cheapest,
    /// By the slower direction of the link.
    Fastest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SlottedCharging")]
pub(super) enum Charging {
    /// Until its own transfers have ended.
    OwnTime,
    /// Until all the slot's transfers have ended.
    Barrier,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SlottedRelays")]
pub(super) enum Relays {
    /// Those on one shortest path of each running transfer.
    Needed,
    /// No host sleeps before the plan's end.
    All,
}
