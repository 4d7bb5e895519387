//! The signals on the air where radios have a power, and which of them each can decode.
//!
//! A radio that is free picks up a frame whose SINR at its start is high enough. Every stretch of the
//! frame then has the bit errors of its own SINR, with all other signals summed, and one wrong bit loses
//! the frame. This is the model of Lacage and Henderson, "Yet Another Network Simulator".

use peerwatt_core::{NodeId, NodeStreams, Roster, Seed, Span, Time};

use super::access::Access;
use super::channel::{Capture, Channel, Fate, Frame, TransmissionId};
use crate::manet::mac::settings::DcfSettings;
use crate::manet::mac::timing::Timing;
use crate::manet::medium::Medium;
use crate::manet::radio::{Mode, NEGLIGIBLE, Propagation, RadioPlan};
use crate::mobility::Nearby;

/// Where a bit is wrong less often than this, it is not worth working out.
const NEVER_WRONG: f64 = 1e-18;

/// Powers are in milliwatts.
#[derive(Clone, Copy)]
struct Signal {
    end: Time,
    power: f64,
    transmission: TransmissionId,
}

/// The frame that a radio is decoding.
#[derive(Clone, Copy)]
struct Reception {
    signal: Signal,
    start: Time,
    mode: usize,
    /// The radio's place among the frame's hearers.
    place: usize,
    /// The logarithm of the chance that no bit is wrong up to `counted`.
    log_success: f64,
    counted: Time,
}

#[derive(Clone, Default)]
struct Radio {
    access: Access,
    noise: f64,
    sends_until: Time,
    reception: Option<Reception>,
    /// All that reach it, with the one that ends last first.
    signals: Vec<Signal>,
}

#[derive(Default)]
struct Transmission {
    reached: Vec<Nearby>,
    hearers: Vec<(NodeId, Fate)>,
    /// For each hearer.
    sinrs: Vec<f64>,
}

/// What decides whether the bits of a frame are right.
struct Decoder {
    modes: &'static [Mode],
    /// For each mode, the SINR from which it makes no errors.
    clear: Vec<f64>,
    header: Span,
    draws: NodeStreams,
}

pub(in crate::manet::mac) struct SinrChannel {
    radios: Vec<Radio>,
    transmissions: Vec<Transmission>,
    propagation: Propagation,
    decoder: Decoder,
    capture: Capture,
    least_sinr: f64,
    sense_threshold: f64,
}

impl Decoder {
    /// Of a stretch of a frame. Its header goes at the lowest rate.
    fn log_success(&self, reception: &Reception, [from, until]: [Time; 2], sinr: f64) -> f64 {
        let header = if reception.mode == 0 { Span::ZERO } else { self.header };
        let data = (reception.start + header).clamp(from, until);
        let part = |mode: usize, time: Span| match &self.modes[mode] {
            _ if sinr >= self.clear[mode] || time == Span::ZERO => 0.0,
            it => it.rate.as_bps() * time.as_secs() * libm::log1p(-it.bit_error(sinr)),
        };
        part(0, data - from) + part(reception.mode, until - data)
    }
}

impl Radio {
    fn total_power(&self) -> f64 {
        self.signals.iter().map(|signal| signal.power).sum()
    }

    fn sinr_of(&self, wanted: &Signal) -> f64 {
        let others = self.signals.iter().filter(|it| it.transmission != wanted.transmission);
        wanted.power / (self.noise + others.map(|signal| signal.power).sum::<f64>())
    }

    /// For how long its signals add up to the `threshold`.
    fn busy_until(&self, threshold: f64) -> Time {
        let mut sum = 0.0;
        let last = self.signals.iter().find(|signal| {
            sum += signal.power;
            sum >= threshold
        });
        last.map_or(Time::ZERO, |signal| signal.end)
    }

    /// Decodes up to `now`, forgets the signals that have ended, and settles a frame that has.
    fn catch_up(
        &mut self,
        node: NodeId,
        now: Time,
        decoder: &mut Decoder,
        transmissions: &mut [Transmission],
    ) {
        if let Some(mut it) = self.reception.take() {
            while it.counted < now.min(it.signal.end) {
                while self.signals.pop_if(|signal| signal.end <= it.counted).is_some() {}
                let until = self.signals.last().map_or(now, |signal| signal.end.min(now));
                it.log_success +=
                    decoder.log_success(&it, [it.counted, until], self.sinr_of(&it.signal));
                it.counted = until;
            }
            if it.signal.end > now {
                self.reception = Some(it);
            } else if it.log_success < 0.0 {
                let draw = libm::log(decoder.draws.of(node).unit());
                if draw >= it.log_success {
                    let alone = decoder.log_success(
                        &it,
                        [it.start, it.signal.end],
                        it.signal.power / self.noise,
                    );
                    let fate = if draw >= alone { Fate::Weak } else { Fate::Garbled };
                    transmissions[it.signal.transmission as usize].hearers[it.place].1 = fate;
                }
            }
        }
        while self.signals.pop_if(|signal| signal.end <= now).is_some() {}
    }

    fn stop_receiving(&mut self, fate: Fate, transmissions: &mut [Transmission]) {
        if let Some(it) = self.reception.take() {
            transmissions[it.signal.transmission as usize].hearers[it.place].1 = fate;
        }
    }
}

impl SinrChannel {
    pub(in crate::manet::mac) fn new(
        plan: &RadioPlan,
        settings: &DcfSettings,
        roster: &Roster,
        seed: Seed,
    ) -> Self {
        let timing = Timing::new(settings);
        let decoder = Decoder {
            modes: timing.modes(),
            clear: timing.modes().iter().map(|mode| mode.sinr_for(NEVER_WRONG)).collect(),
            header: timing.start_delay(),
            draws: NodeStreams::new(seed, "bit errors", roster),
        };
        Self {
            radios: plan
                .noises(roster)
                .into_iter()
                .map(|noise| Radio { noise, ..Radio::default() })
                .collect(),
            transmissions: Vec::new(),
            propagation: plan.propagation(roster, seed),
            decoder,
            capture: Capture::of(settings),
            least_sinr: plan.least_sinr,
            sense_threshold: plan.sense_threshold,
        }
    }
}

impl Channel for SinrChannel {
    const HAS_NOISE: bool = true;

    fn add_transmission(&mut self) -> TransmissionId {
        self.transmissions.push(Transmission::default());
        self.transmissions.len() as TransmissionId - 1
    }

    #[inline]
    fn access(&mut self, node: NodeId) -> &mut Access {
        &mut self.radios[node.index()].access
    }

    fn reached(&self, transmission: TransmissionId) -> Vec<NodeId> {
        self.transmissions[transmission as usize].reached.iter().map(|it| it.node).collect()
    }

    fn hearers(&self, transmission: TransmissionId) -> &[(NodeId, Fate)] {
        &self.transmissions[transmission as usize].hearers
    }

    fn begin(&mut self, frame: Frame, medium: &mut Medium, timing: &Timing) -> usize {
        let Frame { transmission, sender, start: now, end, rate } = frame;
        let Self { radios, transmissions, propagation, decoder, capture, .. } = self;
        let own = &mut radios[sender.index()];
        own.catch_up(sender, now, decoder, transmissions);
        own.stop_receiving(Fate::Abandoned, transmissions);
        own.sends_until = end;
        own.access.send(end);

        let Transmission { mut reached, mut hearers, mut sinrs } =
            std::mem::take(&mut transmissions[transmission as usize]);
        medium.sensed(now, sender, &mut reached);
        hearers.clear();
        sinrs.clear();
        let (mode, mut sensing) = (timing.mode_of(rate), 0);
        for &Nearby { node, distance, .. } in &reached {
            let (radio, power) = (
                &mut radios[node.index()],
                propagation.power(now, [sender, node], distance, medium),
            );
            if power < (NEGLIGIBLE * radio.noise).min(self.sense_threshold) {
                continue;
            }
            radio.catch_up(node, now, decoder, transmissions);
            let (signal, sinr) =
                (Signal { end, power, transmission }, power / (radio.noise + radio.total_power()));
            radio.signals.insert(radio.signals.partition_point(|it| it.end > end), signal);
            if let Some(earlier) = radio.reception {
                let is_starting = now < earlier.start + timing.sensing_delay();
                if is_starting && radio.sinr_of(&earlier.signal) < self.least_sinr {
                    radio.stop_receiving(Fate::Masked, transmissions);
                } else if capture.by_later_frames && sinr >= capture.ratio.max(self.least_sinr) {
                    radio.stop_receiving(Fate::Abandoned, transmissions);
                }
            }
            let picks_up =
                radio.reception.is_none() && radio.sends_until <= now && sinr >= self.least_sinr;
            let busy_until =
                radio.busy_until(self.sense_threshold).max(if picks_up { end } else { now });
            if busy_until > now {
                radio.access.sense(now, busy_until, false, timing);
            }
            if picks_up {
                let place = hearers.len();
                radio.reception = Some(Reception {
                    signal,
                    start: now,
                    mode,
                    place,
                    log_success: 0.0,
                    counted: now,
                });
                radio.access.frame_began(now, timing);
            }
            if picks_up || power >= self.least_sinr * radio.noise {
                hearers.push((node, if picks_up { Fate::Intact } else { Fate::Masked }));
                sinrs.push(sinr);
            }
            sensing += usize::from(picks_up || power >= self.sense_threshold);
        }
        transmissions[transmission as usize] = Transmission { reached, hearers, sinrs };
        sensing
    }

    fn end(&mut self, transmission: TransmissionId, now: Time) {
        for place in 0..self.hearers(transmission).len() {
            let (node, _) = self.hearers(transmission)[place];
            self.radios[node.index()].catch_up(
                node,
                now,
                &mut self.decoder,
                &mut self.transmissions,
            );
        }
    }

    fn sinr(&self, transmission: TransmissionId, hearer: NodeId) -> f64 {
        let Transmission { hearers, sinrs, .. } = &self.transmissions[transmission as usize];
        hearers.iter().position(|it| it.0 == hearer).map_or(0.0, |place| sinrs[place])
    }

    fn cut(&mut self, transmission: TransmissionId, now: Time) {
        for node in self.reached(transmission) {
            let radio = &mut self.radios[node.index()];
            radio.catch_up(node, now, &mut self.decoder, &mut self.transmissions);
            let was_receiving =
                radio.reception.take_if(|it| it.signal.transmission == transmission).is_some();
            let was_busy = was_receiving || radio.busy_until(self.sense_threshold) > now;
            radio.signals.retain(|signal| signal.transmission != transmission);
            if was_busy {
                let receiving = radio.reception.map_or(now, |it| it.signal.end);
                radio.access.cut(
                    receiving.max(radio.sends_until).max(radio.busy_until(self.sense_threshold)),
                );
            }
        }
        let hearers = self.transmissions[transmission as usize].hearers.iter_mut();
        hearers.filter(|hearer| hearer.1 == Fate::Intact).for_each(|hearer| hearer.1 = Fate::Cut);
    }

    fn reset(&mut self, node: NodeId, now: Time) {
        let radio = &mut self.radios[node.index()];
        radio.stop_receiving(Fate::Cut, &mut self.transmissions);
        *radio = Radio { noise: radio.noise, ..Radio::default() };
        radio.access.hold(now);
    }
}
