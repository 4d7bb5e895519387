//! Not yet reachable from an experiment.
#![allow(unused)]
use crate::manet::{layers::*, packet::*};
use peerwatt_core::{network::*, report::Report, *};
mod airtime;
mod timing;
#[derive(Clone, Debug, Default, serde::Deserialize, schemars::JsonSchema)]
pub(super) struct MacSettings {}
impl MacSettings {
    pub(super) fn check(&self) -> Result<(), Problem> {
        Ok(())
    }
    pub(super) fn notes(&self) -> Vec<String> {
        Vec::new()
    }
    pub(super) fn has_frames(&self) -> bool {
        false
    }
    pub(super) fn build(
        &self,
        roster: &Roster,
        _: Seed,
        _: Option<super::Capture>,
    ) -> Box<dyn Mac> {
        Box::new(airtime::Airtime::new(timing::Timing, roster))
    }
}
