//! What the DCF asks of the air: who senses a frame, and who decodes it.

use peerwatt_core::{Factor, NodeId, Rate, Time};

use super::access::Access;
use crate::manet::mac::settings::DcfSettings;
use crate::manet::mac::timing::Timing;
use crate::manet::medium::Medium;

const DEFAULT_CAPTURE_RATIO: f64 = 10.0;

/// Names one of the transmissions that can be on the air at once. Its owner uses it again.
pub(super) type TransmissionId = u32;

/// What becomes of a frame at a radio that could have received it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::manet::mac) enum Fate {
    Intact,
    /// Another signal, or the radio's own, hid its start, so it never knew of a frame.
    Masked,
    /// Another signal spoiled it later.
    Garbled,
    /// Noise alone would have spoiled it.
    Weak,
    /// The radio left it to send, or for a far stronger frame.
    Abandoned,
    /// The radio or the sender went down.
    Cut,
}

/// When the stronger of two overlapping frames survives.
#[derive(Clone, Copy)]
pub(super) struct Capture {
    /// Infinite without capture.
    pub(super) ratio: f64,
    pub(super) by_later_frames: bool,
}

impl Capture {
    pub(super) fn of(settings: &DcfSettings) -> Self {
        let ratio = match settings.capture {
            Some(false) => f64::INFINITY,
            _ => settings.capture_ratio.map_or(DEFAULT_CAPTURE_RATIO, Factor::get),
        };
        Self { ratio, by_later_frames: settings.lets_later_frames_capture() }
    }
}

#[derive(Clone, Copy)]
pub(in crate::manet::mac) struct Frame {
    pub(super) transmission: TransmissionId,
    pub(super) sender: NodeId,
    pub(super) start: Time,
    pub(super) end: Time,
    pub(super) rate: Rate,
}

pub(in crate::manet::mac) trait Channel {
    /// Whether frames can be [`Fate::Weak`].
    const HAS_NOISE: bool = false;

    fn add_transmission(&mut self) -> TransmissionId;

    fn access(&mut self, node: NodeId) -> &mut Access;

    /// The radios that a transmission's frame may bear on, in order.
    fn reached(&self, transmission: TransmissionId) -> Vec<NodeId>;

    /// Those that could have received it, and how it has fared at each so far.
    fn hearers(&self, transmission: TransmissionId) -> &[(NodeId, Fate)];

    /// Goes through the hearers from the place `first` on, for as long as they have the frame intact
    /// and `deal` is done with them. Returns the place at which it stopped.
    #[inline]
    fn pass_over(
        &mut self,
        transmission: TransmissionId,
        first: usize,
        deal: impl Fn(NodeId, &mut Access) -> bool,
    ) -> usize {
        let mut place = first;
        while let Some(&(node, Fate::Intact)) = self.hearers(transmission).get(place)
            && deal(node, self.access(node))
        {
            place += 1;
        }
        place
    }

    /// Puts a frame on the air. Returns how many radios sense it.
    fn begin(&mut self, frame: Frame, medium: &mut Medium, timing: &Timing) -> usize;

    /// The frame ends now, and its fates must be final.
    fn end(&mut self, _: TransmissionId, _now: Time) {}

    /// The SINR with which the frame began at one of its hearers.
    fn sinr(&self, _: TransmissionId, _hearer: NodeId) -> f64 {
        f64::INFINITY
    }

    /// Takes a transmission's frame off the air before its end.
    fn cut(&mut self, transmission: TransmissionId, now: Time);

    /// A radio is switched on or off. It knows nothing of the time before.
    fn reset(&mut self, node: NodeId, now: Time);
}
