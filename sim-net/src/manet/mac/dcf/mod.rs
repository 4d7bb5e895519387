//! The distributed coordination function of IEEE 802.11 (clause 10.3), frame by frame.
//!
//! A signal reaches everyone at once, but a radio acts on it only after the standard's allowance
//! for propagation and carrier sense, so radios that finish their backoff in one slot collide.
//! Beacons, power saving, MAC fragmentation and QoS are left out.
//!
//! This file has each node's packets and tries; `frames` takes one try through its frames.

mod access;
mod channel;
mod counts;
mod disc;
mod exchange;
mod frames;
mod rate_control;
mod sinr;

use peerwatt_core::network::{DropCause, Token};
use peerwatt_core::report::Report;
use peerwatt_core::{Bytes, NodeId, NodeStreams, Probability, Rate, Roster, Seed, Time};

use super::queue::{Queue, Queued};
use super::settings::DcfSettings;
use super::timing::{LARGEST_WINDOW, Rates, Timing};
use crate::manet::layers::{MAC_TOKENS, Mac, Stack, Step};
use crate::manet::packet::Packet;
use channel::{Channel, TransmissionId};
use counts::Counts;
pub(super) use disc::DiscChannel;
use exchange::{Exchange, Party, Stage};
use rate_control::RateControl;
pub(super) use sinr::SinrChannel;

/// A node's backoff may be over. The subjects of the other tokens are transmissions.
const ACCESS: u8 = MAC_TOKENS.start;
const FRAME_BEGINS: u8 = ACCESS + 1;
const FRAME_ENDS: u8 = ACCESS + 2;
const NO_REPLY: u8 = ACCESS + 3;

const DEFAULT_SHORT_RETRY_LIMIT: u8 = 7;
const DEFAULT_LONG_RETRY_LIMIT: u8 = 4;
const SEQUENCE_NUMBERS: u16 = 1 << 12;

/// The packet that a node is trying to send.
struct Job {
    queued: Queued,
    /// The largest backoff before its next try, in slots.
    window: u32,
    short_failures: u8,
    long_failures: u8,
    was_on_air: bool,
    /// The life in which the next hop took it. This does the work of that node's cache of sequence
    /// numbers, as a sender has one frame open at a time.
    accepted_in: Option<u32>,
}

#[derive(Default)]
struct Station {
    /// How often it has come up or gone down.
    life: u32,
    /// Where its latest frame is, until that ends.
    sending: Option<TransmissionId>,
    sequence: u16,
    job: Option<Job>,
    queue: Queue,
}

pub(super) struct Dcf<C> {
    timing: Timing,
    short_retry_limit: u8,
    long_retry_limit: u8,
    backoff_after_ack: bool,
    loss: Probability,
    stations: Vec<Station>,
    channel: C,
    rate_control: Option<RateControl>,
    /// By transmission.
    exchanges: Vec<Option<Box<Exchange>>>,
    free_transmissions: Vec<TransmissionId>,
    backoffs: NodeStreams,
    losses: NodeStreams,
    counts: Counts,
}

fn draw_slots(streams: &mut NodeStreams, node: NodeId, window: u32) -> u16 {
    streams.of(node).below(u64::from(window) + 1) as u16
}

impl<C: Channel> Dcf<C> {
    pub(super) fn new(settings: &DcfSettings, channel: C, roster: &Roster, seed: Seed) -> Self {
        let timing = Timing::new(settings);
        Self {
            timing,
            short_retry_limit: settings.short_retry_limit.unwrap_or(DEFAULT_SHORT_RETRY_LIMIT),
            long_retry_limit: settings.long_retry_limit.unwrap_or(DEFAULT_LONG_RETRY_LIMIT),
            backoff_after_ack: settings.backs_off_after_ack(),
            loss: settings.loss.unwrap_or_default(),
            stations: roster.nodes().map(|_| Station::default()).collect(),
            channel,
            rate_control: RateControl::new(settings.rate, &timing, roster, seed),
            exchanges: Vec::new(),
            free_transmissions: Vec::new(),
            backoffs: NodeStreams::new(seed, "backoff", roster),
            losses: NodeStreams::new(seed, "frame-loss", roster),
            counts: Counts::default(),
        }
    }

    fn party(&self, node: NodeId) -> Party {
        Party { node, life: self.stations[node.index()].life }
    }

    fn is_present(&self, party: Party) -> bool {
        self.stations[party.node.index()].life == party.life
    }

    fn job(&mut self, node: NodeId) -> &mut Job {
        self.stations[node.index()].job.as_mut().expect("a node that tries has a packet")
    }

    fn take_on(&mut self, node: NodeId, queued: Queued) {
        let station = &mut self.stations[node.index()];
        let window = self.timing.smallest_window();
        station.sequence = (station.sequence + 1) % SEQUENCE_NUMBERS;
        station.job = Some(Job {
            queued,
            window,
            short_failures: 0,
            long_failures: 0,
            was_on_air: false,
            accepted_in: None,
        });
    }

    /// Sends if the node may, and otherwise looks again when it might.
    fn contend(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) {
        let due = self.channel.access(node).due(stack.now(), &self.timing);
        if due == stack.now() {
            self.channel.access(node).next_look = None;
            self.begin_try(stack, node);
        } else {
            self.look_at(stack, node, due);
        }
    }

    /// For a node whose wait may have become shorter.
    #[inline(always)]
    fn hasten(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) {
        if let Some(next_look) = self.channel.access(node).next_look {
            let due = self.channel.access(node).due(stack.now(), &self.timing);
            if due < next_look {
                self.look_at(stack, node, due);
            }
        }
    }

    fn look_at(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, time: Time) {
        self.channel.access(node).next_look = Some(time);
        stack.io.schedule(time, Token { kind: ACCESS, subject: node.get(), detail: 0 });
    }

    fn begin_try(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) {
        let job = self.job(node);
        let (next_hop, packet, retry) =
            (job.queued.next_hop, job.queued.packet.clone(), job.was_on_air);
        let has_failed = job.short_failures > 0 || job.long_failures > 0;
        // An RTS that fails says nothing about the rate of the data.
        let failures =
            usize::from(if retry { job.short_failures.max(job.long_failures) } else { 0 });
        self.counts.retries += u64::from(has_failed);
        if !has_failed {
            stack.count_relayed(node, &packet);
        }
        let (unicast, ip_size) = (next_hop.is_some(), packet.ip_size());
        let rates = match self.rate_control.as_mut().zip(next_hop) {
            Some((control, neighbour)) => {
                let mode = control.choose(stack.now(), [node, neighbour], failures);
                // A fast RTS that never arrived would keep the control from learning anything.
                let of_handshake = if self.timing.needs_rts(ip_size) { 0 } else { mode };
                let [data, handshake] = [mode, of_handshake].map(|it| self.timing.modes()[it].rate);
                Rates { data, ..self.timing.rates_for(handshake) }
            }
            None => self.timing.usual_rates(unicast),
        };
        let exchange = Exchange {
            stage: if unicast && self.timing.needs_rts(ip_size) { Stage::Rts } else { Stage::Data },
            initiator: self.party(node),
            responder: next_hop.map(|next_hop| self.party(next_hop)),
            rates,
            data_airtime: self.timing.airtime_at(ip_size, rates.data),
            sinr: 0.0,
            sequence: self.stations[node.index()].sequence,
            retry,
            packet,
        };
        let transmission = self.free_transmissions.pop().unwrap_or_else(|| {
            self.exchanges.push(None);
            self.channel.add_transmission()
        });
        self.begin_frame(stack, transmission, Box::new(exchange));
    }

    /// Ends a try, and draws the backoff that follows each one.
    fn end_try(
        &mut self,
        stack: &mut Stack<'_, '_>,
        transmission: TransmissionId,
        exchange: &Exchange,
        succeeded: bool,
    ) {
        self.free_transmissions.push(transmission);
        if !self.is_present(exchange.initiator) {
            return;
        }
        let node = exchange.initiator.node;
        if let Some((control, responder)) = self.rate_control.as_mut().zip(exchange.responder)
            && matches!(exchange.stage, Stage::Data | Stage::Ack)
        {
            let mode = self.timing.mode_of(exchange.rates.data);
            control.note([node, responder.node], mode, succeeded.then_some(exchange.sinr));
        }
        if succeeded || self.count_failure(exchange) {
            let station = &mut self.stations[node.index()];
            if let Some(Job { queued: Queued { next_hop: Some(next_hop), packet }, .. }) =
                station.job.take()
                && !succeeded
            {
                self.counts.give_ups += 1;
                let packets = station.queue.strand(next_hop, packet);
                stack.step(Step::LinkBroken { node, next_hop, packets });
            }
            if let Some(next) = station.queue.pop() {
                self.take_on(node, next);
            }
        }
        let window = self.stations[node.index()].job.as_ref().map(|job| job.window);
        let slots =
            draw_slots(&mut self.backoffs, node, window.unwrap_or(self.timing.smallest_window()));
        let access = self.channel.access(node);
        access.hold(stack.now());
        access.back_off(slots);
        if window.is_some() {
            self.contend(stack, node);
        }
    }

    /// Widens the window. Returns whether the packet has had all its tries.
    fn count_failure(&mut self, exchange: &Exchange) -> bool {
        let is_long = matches!(exchange.stage, Stage::Data | Stage::Ack)
            && self.timing.needs_rts(exchange.packet.ip_size());
        let limit = if is_long { self.long_retry_limit } else { self.short_retry_limit };
        let job = self.job(exchange.initiator.node);
        job.window = (2 * job.window + 1).min(LARGEST_WINDOW);
        let failures = if is_long { &mut job.long_failures } else { &mut job.short_failures };
        *failures += 1;
        *failures == limit
    }
}

impl<C: Channel> Mac for Dcf<C> {
    fn largest_packet(&self) -> Bytes {
        self.timing.largest_packet()
    }

    fn rate(&self) -> Rate {
        self.timing.rate()
    }

    fn queue_length(&self, node: NodeId) -> usize {
        self.stations[node.index()].queue.len()
    }

    fn is_crowded(&self, node: NodeId) -> bool {
        self.stations[node.index()].queue.is_crowded(self.timing.queue())
    }

    fn transmit(
        &mut self,
        stack: &mut Stack<'_, '_>,
        node: NodeId,
        next_hop: Option<NodeId>,
        packet: Packet,
    ) {
        let (station, queued) = (&mut self.stations[node.index()], Queued { next_hop, packet });
        if station.job.is_none() {
            self.take_on(node, queued);
            let draw = || draw_slots(&mut self.backoffs, node, self.timing.smallest_window());
            self.channel.access(node).admit(stack.now(), &self.timing, draw);
            self.contend(stack, node);
        } else if let Some(dropped) = station.queue.push(queued, self.timing.queue()) {
            self.counts.queue_drops += 1;
            dropped.lose(DropCause::Queue);
        }
    }

    fn wake(&mut self, stack: &mut Stack<'_, '_>, token: Token) {
        if token.kind == ACCESS {
            let node = NodeId::new(token.subject);
            if self.channel.access(node).next_look == Some(stack.now()) {
                self.contend(stack, node);
            }
            return;
        }
        let transmission = token.subject;
        let exchange = self.exchanges[transmission as usize]
            .take()
            .expect("an exchange has one event at a time");
        match token.kind {
            FRAME_BEGINS => self.begin_frame(stack, transmission, exchange),
            FRAME_ENDS => self.end_frame(stack, transmission, exchange),
            _ => self.end_try(stack, transmission, &exchange, false),
        }
    }

    fn set_node(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, _: bool) {
        let station = &mut self.stations[node.index()];
        let old =
            std::mem::replace(station, Station { life: station.life + 1, ..Station::default() });
        old.queue.abandon(old.job.map(|job| job.queued));
        if let Some(transmission) = old.sending {
            self.cut_frame(stack, transmission);
        }
        self.channel.reset(node, stack.now());
        self.rate_control.iter_mut().for_each(|control| control.forget(node));
    }

    fn close(&mut self, stack: &mut Stack<'_, '_>) {
        for transmission in 0..self.exchanges.len() as TransmissionId {
            let is_owed = |exchange: &mut Box<Exchange>| {
                exchange.stage == Stage::Ack
                    && self.stations[exchange.ends().0.node.index()].sending != Some(transmission)
            };
            if let Some(exchange) = self.exchanges[transmission as usize].take_if(is_owed) {
                self.begin_frame(stack, transmission, exchange);
            }
        }
    }

    fn begin_measuring(&mut self) {
        self.counts = Counts::default();
    }

    fn report(&self, report: &mut Report) {
        self.counts.report(report);
        if C::HAS_NOISE {
            report.add("mac_noise_losses", self.counts.noise_losses as f64);
        }
    }
}
