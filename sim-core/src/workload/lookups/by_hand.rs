//! The `lookups` workload of a bench. It gives the nodes their ids; the test asks and judges.

use super::{DhtKey, Goal, KeySpace, Lookup, Testimony, draw_ids};
use crate::report::{Column, Report};
use crate::simulation::Measurements;
use crate::workload::{Task, Workload, WorkloadIo};
use crate::{NodeId, Roster, Seed};

pub(crate) struct ByHand(KeySpace);

impl ByHand {
    pub(crate) fn new(roster: &Roster, seed: Seed) -> Self {
        Self(draw_ids(roster, seed))
    }

    pub(crate) fn lookup(serial: u64, key: DhtKey, goal: Goal) -> Lookup {
        Lookup { serial, key, goal }
    }
}

impl Workload for ByHand {
    fn task(&self) -> Task {
        Task::Lookups(self.0.clone())
    }

    fn start(&mut self, _: &mut WorkloadIo<'_>) {}

    fn wake(&mut self, _: &mut WorkloadIo<'_>, _: u32) {}

    fn hear(&mut self, _: &mut WorkloadIo<'_>, _: NodeId, _: Testimony) {}

    fn is_done(&self) -> bool {
        false
    }

    fn left_unfinished(&self, _: &Measurements<'_>) -> bool {
        false
    }

    fn gauges(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    fn report(&self, _: &Measurements<'_>, _: &mut Report) -> Vec<Column> {
        Vec::new()
    }
}
