//! The top level of an experiment file.

use peerwatt_core::simulation::{Recording, Sampling, Stop};
use peerwatt_core::{PerNode, Problem, Span, require};
use peerwatt_energy::{Capacity, EnergySettings};
use peerwatt_net::churn::{ChurnSettings, EventSettings};
use peerwatt_net::mobility::MobilitySettings;
use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::groups::{Groups, LinkSettings};
use super::network::NetworkSettings;
use super::workload::{BackgroundSettings, WorkloadSettings};
use crate::yaml::OrNone;

/// A key that is read before the scenario is, or by the protocol.
type ReadElsewhere = Option<IgnoredAny>;

/// An experiment.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    /// Names the results folder. Default: the file's name.
    #[serde(rename = "name")]
    #[schemars(with = "Option<String>")]
    _name: ReadElsewhere,
    /// The longest that a run may last. Default: no limit.
    pub(super) duration: Option<Span>,
    /// The time that is left out of the metrics. Default: 0 s.
    #[serde(default)]
    pub(super) warmup: Span,
    /// What ends a run before its duration. Default: done.
    #[serde(default)]
    pub(super) stop: Stop,
    /// A number N for the seeds 1 to N, a list of seeds, or `until`. Default: 1.
    #[serde(rename = "seeds")]
    #[schemars(with = "Option<serde_json::Value>")]
    _seeds: ReadElsewhere,
    /// The access link of every group that does not give its own, key by key.
    #[serde(default)]
    pub(super) link: LinkSettings,
    /// The energy model of every group that does not give its own. Default: none.
    pub(super) energy: Option<OrNone<EnergySettings>>,
    /// The battery of every group that does not give its own. Default: none, for no limit.
    pub(super) battery: Option<OrNone<PerNode<Capacity>>>,
    /// On a MANET, the movement of every group that does not give its own.
    pub(super) mobility: Option<OrNone<MobilitySettings>>,
    /// The churn of every group that does not give its own. Default: none.
    pub(super) churn: Option<OrNone<ChurnSettings>>,
    /// A number of nodes, or groups by name. Nodes are numbered from 0 in this order.
    pub(super) nodes: Groups,
    /// What carries the traffic.
    pub(super) network: NetworkSettings,
    /// What the nodes want, and what is measured.
    pub(super) workload: WorkloadSettings,
    /// Cross-traffic that is not measured. Default: none.
    #[serde(default)]
    pub(super) background: Vec<BackgroundSettings>,
    /// Crashes, partitions and link failures at given times. Default: none.
    #[serde(default)]
    pub(super) events: Vec<EventSettings>,
    /// The protocol.
    #[serde(rename = "protocol")]
    #[schemars(with = "Option<serde_json::Value>")]
    _protocol: ReadElsewhere,
    /// A list of protocols, or a map from names to overrides by path. The first is the baseline.
    #[serde(rename = "compare")]
    #[schemars(with = "Option<serde_json::Value>")]
    _compare: ReadElsewhere,
    /// A map from paths to lists, ranges or cases, whose full product is run.
    #[serde(rename = "sweep")]
    #[schemars(with = "Option<serde_json::Value>")]
    _sweep: ReadElsewhere,
    /// Figures for the report, beyond the usual ones. Default: none.
    #[serde(rename = "plots")]
    #[schemars(with = "Option<Vec<crate::report::Plot>>")]
    _plots: ReadElsewhere,
    /// The long tables to write, or none. Default: nodes, series and transfers.
    record: Option<OrNone<Vec<Recorded>>>,
}

/// A long table.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum Recorded {
    /// A row for each node.
    Nodes,
    /// A row for each transfer of the `transfers` workload.
    Transfers,
    /// A row for each time that churn takes or returns a node.
    Churn,
    /// A row for each step of the plan of `slotted`, `on-time` or `piece-schedule`.
    Plan,
    /// A row for each sampled instant.
    Series {
        /// The interval. Default: the least of 1, 2, 4, … s that gives at most 128 rows a run.
        every: Option<Span>,
    },
}

impl Settings {
    pub(super) fn recording(&self) -> Result<Recording, Problem> {
        let Some(OrNone(tables)) = &self.record else { return Ok(Recording::default()) };
        let mut recording =
            Recording { nodes: false, transfers: false, churn: false, plan: false, series: None };
        super::each("record", tables.as_deref().unwrap_or_default(), |table| {
            match *table {
                Recorded::Nodes => recording.nodes = true,
                Recorded::Transfers if matches!(self.workload, WorkloadSettings::Transfers(_)) => {
                    recording.transfers = true;
                }
                Recorded::Transfers => {
                    return Err(Problem::new("only the `transfers` workload has this table"));
                }
                Recorded::Churn => recording.churn = true,
                Recorded::Plan => recording.plan = true,
                Recorded::Series { every } => {
                    require(
                        every != Some(Span::ZERO),
                        "series.every",
                        "the interval must be above 0",
                    )?;
                    recording.series = Some(every.map_or(Sampling::Automatic, Sampling::Every));
                }
            }
            Ok(())
        })?;
        Ok(recording)
    }
}
