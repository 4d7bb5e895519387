//! The signals on the air where radios have a range, and which of them each can decode.
//!
//! A radio decodes a frame from within range if it sends nothing meanwhile, and every other signal
//! that it senses meanwhile is weaker by the capture ratio. Under `capture_order: first` it must also
//! have sensed none when the frame began. Signals are compared one by one, not summed. Their power is
//! that of ns-2's two-ray ground model.

use std::hint::black_box;

use peerwatt_core::{Distance, NodeId, Roster, Time};

use super::access::Access;
use super::channel::{Capture, Channel, Fate, Frame, TransmissionId};
use crate::manet::mac::settings::DcfSettings;
use crate::manet::mac::timing::Timing;
use crate::manet::medium::Medium;
use crate::mobility::Earshot;

/// Where free space gives way to two rays, in metres: 4πh²/λ for antennas 1.5 m high at 914 MHz.
const CROSSOVER: f64 = 86.2;

/// So many radios stay in the processor's nearest caches.
const CACHED_RADIOS: usize = 256;

/// The loss over a path, up to a constant factor. Radios less than 1 m apart count as 1 m apart.
fn path_loss(distance: Distance) -> f64 {
    let squared = distance.as_metres() * distance.as_metres();
    squared.max(1.0) * squared.max(CROSSOVER * CROSSOVER)
}

#[derive(Clone, Copy, Default)]
struct Signal {
    end: Time,
    transmission: TransmissionId,
    /// The radio's place in the frame's earshot, and among its hearers if it is one.
    place: u32,
}

#[derive(Clone, Default)]
#[repr(C, align(64))]
struct Radio {
    /// The signal that ends last. Most overlap no other, and cost only the writing of this.
    longest: Signal,
    access: Access,
    /// The frame that it is decoding, unless that has ended.
    reception: Signal,
    sends_until: Time,
    /// The other signals that it senses, with some that have ended.
    others: Vec<Signal>,
}

struct Transmission {
    sender: NodeId,
    start: Time,
    earshot: Earshot,
    /// Few distances are ever needed, so they are worked out then. They are kept here only if a node
    /// may turn during the frame.
    distances: Vec<Distance>,
    hearers: Vec<(NodeId, Fate)>,
}

pub(in crate::manet::mac) struct DiscChannel {
    radios: Vec<Radio>,
    transmissions: Vec<Transmission>,
    capture: Capture,
    /// The places of the radios that the frame which is beginning does not find at rest.
    restless: Vec<u32>,
}

impl Transmission {
    #[inline]
    fn path_loss(&self, place: u32, medium: &Medium) -> f64 {
        let ends = [self.sender, self.earshot.all()[place as usize]];
        let kept = self.distances.get(place as usize).copied();
        path_loss(kept.unwrap_or_else(|| medium.distance_at(self.start, ends)))
    }
}

impl Radio {
    /// Adds a signal that overlaps others, which may spoil the reception. Returns whether it is
    /// `decodable` and survives them.
    #[inline]
    fn overlap(
        &mut self,
        now: Time,
        (signal, decodable): (Signal, bool),
        capture: Capture,
        transmissions: &mut [Transmission],
        (medium, timing): (&Medium, &Timing),
    ) -> bool {
        let loss =
            |it: &Signal| transmissions[it.transmission as usize].path_loss(it.place, medium);
        let survives = |one: &Signal, other: &Signal| loss(one) * capture.ratio <= loss(other);
        self.others.retain(|other| other.end > now);
        let stands_out = decodable
            && capture.by_later_frames
            && survives(&signal, &self.longest)
            && self.others.iter().all(|other| survives(&signal, other));
        if self.reception.end > now && !survives(&self.reception, &signal) {
            let start = transmissions[self.reception.transmission as usize].start;
            let fate = match now < start + timing.sensing_delay() {
                _ if stands_out => Fate::Abandoned,
                true => Fate::Masked,
                false => Fate::Garbled,
            };
            self.stop_receiving(now, fate, transmissions);
        }
        let shorter = if signal.end > self.longest.end {
            std::mem::replace(&mut self.longest, signal)
        } else {
            signal
        };
        self.others.push(shorter);
        stands_out
    }

    #[inline]
    fn receive(&mut self, now: Time, signal: Signal, timing: &Timing) {
        self.reception = signal;
        self.access.frame_began(now, timing);
    }

    /// Takes away the signal of a transmission before its end.
    fn cut(&mut self, now: Time, transmission: TransmissionId) {
        if self.reception.transmission == transmission {
            self.reception = Signal::default();
        }
        self.others.push(self.longest);
        self.others.retain(|signal| signal.transmission != transmission);
        self.others.sort_by_key(|signal| signal.end);
        self.longest = self.others.pop().unwrap_or_default();
        self.access.cut(now.max(self.sends_until).max(self.longest.end));
    }

    /// Ends the reception, if one is under way.
    fn stop_receiving(&mut self, now: Time, fate: Fate, transmissions: &mut [Transmission]) {
        let Signal { end, transmission, place } = std::mem::take(&mut self.reception);
        if end > now {
            transmissions[transmission as usize].hearers[place as usize].1 = fate;
        }
    }
}

impl DiscChannel {
    pub(in crate::manet::mac) fn new(settings: &DcfSettings, roster: &Roster) -> Self {
        let radios = vec![Radio::default(); roster.node_count()];
        Self {
            radios,
            transmissions: Vec::new(),
            capture: Capture::of(settings),
            restless: Vec::new(),
        }
    }

    /// Begins a frame at the radios that it finds at rest, which are most, and lists the others.
    #[inline]
    fn begin_at_rest(
        &mut self,
        Frame { transmission, start: now, end, .. }: Frame,
        timing: &Timing,
    ) {
        let Transmission { earshot, hearers, .. } = &mut self.transmissions[transmission as usize];
        let (radios, times) = (&mut self.radios[..], [now, now + timing.sensing_delay(), end]);
        // Reading the radios first lets their cache misses overlap. The branches below prevent that.
        if radios.len() > CACHED_RADIOS {
            let read = |nodes: &[NodeId], field: fn(&Radio) -> Time| {
                black_box(
                    nodes.iter().fold(0, |sum, it| sum ^ field(&radios[it.index()]).as_nanos()),
                )
            };
            read(earshot.all(), |radio| radio.longest.end);
            read(earshot.in_range(), |radio| radio.reception.end);
        }
        hearers.clear();
        hearers.extend(earshot.in_range().iter().map(|&node| (node, Fate::Intact)));
        self.restless.clear();
        for (place, node) in (0..).zip(earshot.in_range()) {
            let radio = &mut radios[node.index()];
            if radio.access.sense_at_rest(times, false, timing) {
                radio.longest = Signal { end, transmission, place };
                radio.receive(now, Signal { end, transmission, place }, timing);
            } else {
                self.restless.push(place);
            }
        }
        for (place, node) in (hearers.len() as u32..).zip(earshot.faint()) {
            let radio = &mut radios[node.index()];
            if radio.access.sense_at_rest(times, true, timing) {
                radio.longest = Signal { end, transmission, place };
            } else {
                self.restless.push(place);
            }
        }
    }
}

impl Channel for DiscChannel {
    fn add_transmission(&mut self) -> TransmissionId {
        let (start, earshot, distances, hearers) = Default::default();
        self.transmissions.push(Transmission {
            sender: NodeId::new(0),
            start,
            earshot,
            distances,
            hearers,
        });
        self.transmissions.len() as TransmissionId - 1
    }

    #[inline]
    fn access(&mut self, node: NodeId) -> &mut Access {
        &mut self.radios[node.index()].access
    }

    fn reached(&self, transmission: TransmissionId) -> Vec<NodeId> {
        let mut nodes = self.transmissions[transmission as usize].earshot.all().to_vec();
        nodes.sort_unstable();
        nodes
    }

    #[inline]
    fn hearers(&self, transmission: TransmissionId) -> &[(NodeId, Fate)] {
        &self.transmissions[transmission as usize].hearers
    }

    fn begin(&mut self, frame: Frame, medium: &mut Medium, timing: &Timing) -> usize {
        let Frame { transmission, sender, start: now, end, .. } = frame;
        let own = &mut self.radios[sender.index()];
        own.stop_receiving(now, Fate::Abandoned, &mut self.transmissions);
        own.sends_until = end;
        own.access.send(end);
        let it = &mut self.transmissions[transmission as usize];
        medium.earshot(now, sender, &mut it.earshot);
        (it.sender, it.start) = (sender, now);
        it.distances.clear();
        if it.earshot.steady_until < end {
            let nodes = it.earshot.all().iter();
            it.distances.extend(nodes.map(|&node| medium.distance_at(now, [sender, node])));
        }
        let (sensing, hearers) = (it.earshot.all().len(), it.earshot.in_range().len());

        self.begin_at_rest(frame, timing);
        let Self { radios, transmissions, capture, restless } = self;
        for &place in &*restless {
            let node = transmissions[transmission as usize].earshot.all()[place as usize];
            let (radio, signal) = (&mut radios[node.index()], Signal { end, transmission, place });
            let (listens, in_range) = (radio.sends_until <= now, (place as usize) < hearers);
            radio.access.sense(now, end, listens & !in_range, timing);
            let mut stands_out = listens & in_range;
            if radio.longest.end <= now {
                radio.longest = signal;
            } else {
                stands_out = radio.overlap(
                    now,
                    (signal, stands_out),
                    *capture,
                    transmissions,
                    (medium, timing),
                );
            }
            if stands_out {
                radio.receive(now, signal, timing);
            } else if in_range {
                transmissions[transmission as usize].hearers[place as usize].1 = Fate::Masked;
            }
        }
        sensing
    }

    fn cut(&mut self, transmission: TransmissionId, now: Time) {
        let Transmission { earshot, hearers, .. } = &mut self.transmissions[transmission as usize];
        hearers
            .iter_mut()
            .filter(|hearer| hearer.1 == Fate::Intact)
            .for_each(|hearer| hearer.1 = Fate::Cut);
        for node in earshot.all() {
            self.radios[node.index()].cut(now, transmission);
        }
    }

    fn reset(&mut self, node: NodeId, now: Time) {
        let radio = &mut self.radios[node.index()];
        radio.stop_receiving(now, Fate::Cut, &mut self.transmissions);
        *radio = Radio::default();
        radio.access.hold(now);
    }
}
