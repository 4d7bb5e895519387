//! The choice of workload and of background traffic.

use std::rc::Rc;

use peerwatt_core::workload::file::{FilePlan, FileSettings};
use peerwatt_core::workload::transfers::{Flow, Transfers};
use peerwatt_core::workload::{Task, Workload};
use peerwatt_core::{Problem, Roster, Seed};
use peerwatt_net::formats::Files;
use schemars::JsonSchema;
use serde::Deserialize;

use super::flows::TransfersSettings;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum WorkloadSettings {
    /// Sources hold a file, and downloaders want it.
    File(FileSettings),
    /// Given transfers at given times, with no protocol.
    Transfers(TransfersSettings),
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum BackgroundSettings {
    /// Given transfers at given times.
    Transfers(TransfersSettings),
}

pub(super) enum WorkloadPlan {
    File(FilePlan),
    Transfers(Rc<Vec<Flow>>),
}

impl WorkloadSettings {
    pub(super) fn prepare(
        &self,
        roster: &Roster,
        files: &dyn Files,
        notes: &mut Vec<String>,
    ) -> Result<WorkloadPlan, Problem> {
        match self {
            Self::File(file) => file
                .prepare(roster)
                .map(WorkloadPlan::File)
                .map_err(|problem| problem.under("file")),
            Self::Transfers(transfers) => {
                WorkloadPlan::of_transfers(transfers, roster, files, notes)
            }
        }
    }
}

impl BackgroundSettings {
    pub(super) fn prepare(
        &self,
        roster: &Roster,
        files: &dyn Files,
        notes: &mut Vec<String>,
    ) -> Result<WorkloadPlan, Problem> {
        match self {
            Self::Transfers(transfers) => {
                WorkloadPlan::of_transfers(transfers, roster, files, notes)
            }
        }
    }
}

impl WorkloadPlan {
    fn of_transfers(
        settings: &TransfersSettings,
        roster: &Roster,
        files: &dyn Files,
        notes: &mut Vec<String>,
    ) -> Result<Self, Problem> {
        let flows =
            settings.prepare(roster, files, notes).map_err(|problem| problem.under("transfers"))?;
        Ok(Self::Transfers(Rc::new(flows)))
    }

    pub(super) fn task(&self) -> Task {
        match self {
            Self::File(plan) => plan.task(),
            Self::Transfers(_) => Task::None,
        }
    }

    pub(super) fn build(&self, roster: &Roster, seed: Seed) -> Box<dyn Workload> {
        match self {
            Self::File(plan) => plan.build(roster, seed),
            Self::Transfers(flows) => Box::new(Transfers::new(flows.clone())),
        }
    }
}
