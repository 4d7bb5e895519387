//! Not yet reachable from an experiment.
#![allow(unused)]
use super::maodv::{Flooding, MaodvSettings};
use crate::manet::{layers::*, packet::*};
use peerwatt_core::{network::*, report::Report, *};
#[derive(Clone, Debug, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(in crate::manet) struct AodvSettings {
    pub(super) multicast: MaodvSettings,
}
impl AodvSettings {
    pub(super) fn check(&self) -> Result<(), Problem> {
        self.multicast.check()
    }
    pub(super) fn flooding(&self) -> Flooding {
        Flooding {
            net_diameter: 35,
            node_traversal_time: Span::from_millis(40),
            rreq_retries: 2,
            jitter: Span::from_millis(10),
        }
    }
}
pub(super) struct Aodv;
impl Aodv {
    pub(super) fn new(_: &AodvSettings, _: &Roster, _: Seed) -> Self {
        Self
    }
    pub(super) fn control_packets(&self) -> u64 {
        0
    }
}
impl Routing for Aodv {
    fn route(&mut self, _: &mut Stack<'_, '_>, p: Packet) {
        p.lose(DropCause::NoRoute)
    }
    fn receive(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: NodeId, _: Packet) {}
    fn link_broken(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: NodeId, _: Vec<Packet>) {}
    fn join(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: MulticastGroup) {}
    fn leave(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: MulticastGroup) {}
    fn wake(&mut self, _: &mut Stack<'_, '_>, _: Token) {}
    fn set_node(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: bool) {}
    fn begin_measuring(&mut self) {}
    fn report(&self, _: &mut Report) {}
}
#[derive(Debug)]
pub(in crate::manet) struct Message;
impl Message {
    pub(super) fn encode(&self, _: &mut Vec<u8>) {}
}
