//! Takes an exchange from frame to frame.

use peerwatt_core::meter::Direction;
use peerwatt_core::network::Token;
use peerwatt_core::{NodeId, Probability, Span, Time};

use super::channel::{Channel, Fate, Frame, TransmissionId};
use super::exchange::{Exchange, Stage};
use super::{Dcf, FRAME_BEGINS, FRAME_ENDS, NO_REPLY};
use crate::manet::audience::Audience;
use crate::manet::layers::{Stack, Step};
use crate::manet::mac::timing::SIFS;

impl<C: Channel> Dcf<C> {
    /// Puts an exchange aside until its next event.
    #[inline(always)]
    fn resume_after(
        &mut self,
        stack: &mut Stack<'_, '_>,
        delay: Span,
        kind: u8,
        transmission: TransmissionId,
        exchange: Box<Exchange>,
    ) {
        self.exchanges[transmission as usize] = Some(exchange);
        stack.io.schedule(stack.now() + delay, Token { kind, subject: transmission, detail: 0 });
    }

    /// Meters hear of a frame now, so that a radio that cannot pay for it dies before it is over.
    pub(super) fn begin_frame(
        &mut self,
        stack: &mut Stack<'_, '_>,
        transmission: TransmissionId,
        exchange: Box<Exchange>,
    ) {
        let (now, (sender, receiver)) = (stack.now(), exchange.ends());
        if !self.is_present(sender) {
            return self.resume_after(
                stack,
                self.timing.reply_timeout() - SIFS,
                NO_REPLY,
                transmission,
                exchange,
            );
        }
        if exchange.stage == Stage::Data {
            self.job(sender.node).was_on_air = true;
        }
        let airtime = exchange.airtime();
        let frame = Frame {
            transmission,
            sender: sender.node,
            start: now,
            end: now + airtime,
            rate: exchange.rate(),
        };
        let sensing = self.channel.begin(frame, stack.medium, &self.timing);
        self.stations[sender.node.index()].sending = Some(transmission);
        self.counts.of(exchange.kind()).sent += 1;
        if exchange.packet.is_routing() {
            stack.routing_load.add(airtime, sensing);
        }
        if stack.io.are_frames_observed() {
            exchange.captured().show(stack.io);
        }
        exchange.meter(stack, sender.node, Direction::Send, airtime);
        let hearers = self.channel.hearers(transmission).iter();
        let hearers = hearers.filter(|(_, fate)| *fate == Fate::Intact).map(|&(node, _)| node);
        if receiver.is_none() && Audience::is_needed(&exchange.packet) {
            let frames = (1, exchange.size(), airtime);
            stack.steps.extend(Audience::step(stack, &exchange.packet, frames, hearers));
        } else if stack.io.has_meters() {
            for node in hearers {
                let meant = receiver.is_none_or(|receiver| receiver.node == node);
                exchange.meter(
                    stack,
                    node,
                    if meant { Direction::Receive } else { Direction::Overhear },
                    airtime,
                );
            }
        }
        self.resume_after(stack, airtime, FRAME_ENDS, transmission, exchange);
    }

    /// The frame's sender has gone down.
    pub(super) fn cut_frame(&mut self, stack: &mut Stack<'_, '_>, transmission: TransmissionId) {
        self.channel.cut(transmission, stack.now());
        for node in self.channel.reached(transmission) {
            self.hasten(stack, node);
        }
    }

    pub(super) fn end_frame(
        &mut self,
        stack: &mut Stack<'_, '_>,
        transmission: TransmissionId,
        mut exchange: Box<Exchange>,
    ) {
        let (sender, receiver) = exchange.ends();
        self.stations[sender.node.index()].sending.take_if(|sending| *sending == transmission);
        self.channel.end(transmission, stack.now());
        let arrived = self.hear(stack, transmission, &exchange);
        let Some(receiver) = receiver else {
            return self.end_try(stack, transmission, &exchange, true);
        };
        let arrived = arrived && self.is_present(receiver) && self.is_present(sender);
        exchange.stage = match exchange.stage {
            Stage::Rts
                if arrived && !self.channel.access(receiver.node).is_reserved(stack.now()) =>
            {
                Stage::Cts
            }
            Stage::Cts if arrived => {
                self.job(receiver.node).short_failures = 0;
                Stage::Data
            }
            Stage::Data if arrived => {
                exchange.sinr = self.channel.sinr(transmission, receiver.node);
                let ack_end = stack.now() + exchange.claim();
                self.channel.access(receiver.node).acknowledge(ack_end, self.backoff_after_ack);
                if self.job(sender.node).accepted_in.replace(receiver.life) == Some(receiver.life) {
                    self.counts.duplicates += 1;
                } else {
                    hand_up(stack, receiver.node, &exchange);
                }
                Stage::Ack
            }
            Stage::Rts | Stage::Data => {
                return self.resume_after(
                    stack,
                    self.timing.reply_timeout(),
                    NO_REPLY,
                    transmission,
                    exchange,
                );
            }
            Stage::Cts | Stage::Ack => {
                return self.end_try(stack, transmission, &exchange, arrived);
            }
        };
        self.resume_after(stack, SIFS, FRAME_BEGINS, transmission, exchange);
    }

    /// Ends the frame at every radio in range, and hands up a broadcast. Returns whether a radio
    /// that it was meant for has decoded it.
    fn hear(
        &mut self,
        stack: &mut Stack<'_, '_>,
        transmission: TransmissionId,
        exchange: &Exchange,
    ) -> bool {
        let (now, kind, claim) = (stack.now(), exchange.kind(), exchange.claim());
        let receiver = exchange.ends().1.map(|receiver| receiver.node);
        let (mut reached, mut arrived) = (false, false);
        let began = Time::ZERO + ((now - Time::ZERO) - exchange.airtime());
        let was_faulted = stack.medium.was_faulted_since(began);
        // Most who hear a frame only keep quiet for it, and nothing else can happen to them.
        let is_plain = !was_faulted
            && self.loss == Probability::ZERO
            && !(exchange.stage == Stage::Data && stack.medium.routing_overhears);
        let addressee = receiver.filter(|_| is_plain);
        let mut next = 0;
        loop {
            if let Some(addressee) = addressee {
                let (is_rts, timing) = (exchange.stage == Stage::Rts, &self.timing);
                next = self.channel.pass_over(transmission, next, |node, access| {
                    node != addressee && access.keep_quiet(now, claim, is_rts, timing)
                });
            }
            let Some(&(node, fate)) = self.channel.hearers(transmission).get(next) else { break };
            next += 1;
            if fate == Fate::Cut || !stack.medium.is_up(node) {
                continue;
            }
            if was_faulted
                && fate == Fate::Intact
                && !stack.medium.are_connected_since([exchange.ends().0.node, node], began)
            {
                continue;
            }
            let decoded = fate == Fate::Intact && !self.loses_by_chance(node);
            let access = self.channel.access(node);
            if matches!(fate, Fate::Intact | Fate::Garbled | Fate::Weak) {
                access.frame_ended(now, decoded);
            }
            if receiver.is_none_or(|receiver| receiver == node) {
                (reached, arrived) = (true, decoded);
                match fate {
                    _ if decoded => self.counts.of(kind).received += 1,
                    Fate::Intact => self.counts.random_losses += 1,
                    Fate::Weak => self.counts.noise_losses += 1,
                    _ => self.counts.of(kind).collided += 1,
                }
                if decoded && receiver.is_none() {
                    hand_up(stack, node, exchange);
                }
            } else if decoded {
                access.reserve(now, claim, exchange.stage == Stage::Rts, &self.timing);
                if let Some(to) = receiver.filter(|_| exchange.stage == Stage::Data) {
                    stack.overheard(node, [exchange.initiator.node, to], &exchange.packet);
                }
            }
            self.hasten(stack, node);
        }
        self.counts.unreachable += u64::from(receiver.is_some() && !reached);
        arrived
    }

    fn loses_by_chance(&mut self, node: NodeId) -> bool {
        self.loss > Probability::ZERO && self.losses.of(node).chance(self.loss)
    }
}

#[inline(always)]
fn hand_up(stack: &mut Stack<'_, '_>, node: NodeId, exchange: &Exchange) {
    let (from, packet) = (exchange.initiator.node, exchange.packet.one_hop_on());
    stack.step(Step::Received { node, from, packet });
}
