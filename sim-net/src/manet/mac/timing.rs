//! The times of 802.11g with short slots.
use peerwatt_core::{Bytes, Rate, Span};
pub(in crate::manet) struct Timing;
impl Timing {
    pub(super) fn exchange(&self, size: Bytes, unicast: bool) -> Span {
        Span::from_nanos(if unicast { 139_500 } else { 95_500 }) + self.data_airtime(size, unicast)
    }
    pub(super) fn data_airtime(&self, size: Bytes, _: bool) -> Span {
        Span::from_micros(26 + 4 * (22 + 8 * Self::frame_size(size).get()).div_ceil(216))
    }
    pub(super) fn handshakes(&self, _: Bytes) -> [(u32, Bytes, Span); 2] {
        [(0, Bytes::ZERO, Span::ZERO), (1, Bytes::new(14), Span::from_micros(34))]
    }
    pub(super) fn frame_size(size: Bytes) -> Bytes {
        size + Bytes::new(36)
    }
    pub(super) fn largest_packet(&self) -> Bytes {
        Bytes::new(1472)
    }
    pub(super) fn rate(&self) -> Rate {
        Rate::from_bps(54e6)
    }
    pub(super) fn queue(&self) -> usize {
        50
    }
}
