//! Not yet reachable from an experiment.
#![allow(unused)]
use crate::manet::{layers::*, packet::*};
use peerwatt_core::{network::*, report::Report, *};
/// Records frames.
#[derive(Clone)]
pub struct Capture;
pub(super) struct Frame<'a> {
    pub(super) transmitter: NodeId,
    pub(super) receiver: Option<NodeId>,
    pub(super) rate: Rate,
    pub(super) nav: Span,
    pub(super) kind: Kind<'a>,
}
pub(super) enum Kind<'a> {
    Rts,
    Cts,
    Ack,
    Data { packet: &'a Packet, sequence: u16, retry: bool },
}
impl Capture {
    pub(super) fn frame(&self, _: Time, _: Frame<'_>) {}
}
pub(super) fn ip_address(node: NodeId) -> [u8; 4] {
    (0x0A00_0001 + node.get()).to_be_bytes()
}
pub(super) fn group_address(group: MulticastGroup) -> [u8; 4] {
    (0xEF00_0000 | group.0 as u32 & 0xFF_FFFF).to_be_bytes()
}
