//! Not yet reachable from an experiment.
#![allow(unused)]
use crate::manet::{layers::*, packet::*};
use peerwatt_core::{network::*, report::Report, *};
#[derive(Clone, Debug, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(in crate::manet) struct TransportSettings {}
impl TransportSettings {
    pub(super) fn check(&self) -> Result<(), Problem> {
        Ok(())
    }
    pub(super) fn build(&self, _: &Roster, _: Seed, _: &dyn Mac) -> Transport {
        Transport
    }
}
#[derive(Debug)]
pub(super) struct Segment;
pub(super) struct Transport;
impl Transport {
    pub(super) fn receive(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: Packet) {}
    pub(super) fn wake(&mut self, _: &mut Stack<'_, '_>, _: Token) {}
    pub(super) fn send(&mut self, _: &mut Stack<'_, '_>, _: Datagram, _: NodeId) {}
    pub(super) fn start_transfer(&mut self, _: &mut Stack<'_, '_>, _: Transfer) {}
    pub(super) fn cap_transfer(&mut self, _: &mut Stack<'_, '_>, _: TransferId, _: Rate) {}
    pub(super) fn abort_transfer(&mut self, _: &mut Stack<'_, '_>, _: TransferId) -> Bytes {
        Bytes::ZERO
    }
    pub(super) fn moved(&self, _: TransferId) -> Bytes {
        Bytes::ZERO
    }
    pub(super) fn set_node(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: bool) {}
    pub(super) fn begin_measuring(&mut self) {}
    pub(super) fn report(&self, _: &mut Report) {}
}
