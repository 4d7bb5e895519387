//! The cheap MAC: a node with something to send gets an equal share of the channel with the senders
//! that it senses, and its packet is a flow that needs the channel time of the frames it stands for.
//!
//! There are no collisions, hidden terminals or retries: a packet arrives if its receiver is in
//! range when it ends, and was on and connected throughout. Transfers move in bursts, which is where the saving comes from.

use peerwatt_core::meter::{Activity, Direction, FrameKind, Interest};
use peerwatt_core::network::{DropCause, Token};
use peerwatt_core::report::Report;
use peerwatt_core::{Bytes, NodeId, Rate, Roster, Span, Time};

use super::queue::{Queue, Queued};
use super::timing::Timing;
use crate::manet::audience::Audience;
use crate::manet::layers::{MAC_TOKENS, Mac, Stack, Step};
use crate::manet::packet::{Body, Packet};
use crate::mobility::Earshot;

/// The most segments of a transfer that move as one flow.
const BURST: u32 = 32;
/// The largest payload of an 802.11 frame. A radio with no such limit needs no bursts.
const LARGEST_REAL_FRAME: Bytes = Bytes::new(2304);

#[derive(Default)]
struct Station {
    queue: Queue,
    sending: Option<Queued>,
    began: Time,
    /// The channel time, in seconds, that its packet still needed at `settled`.
    needed: f64,
    settled: Time,
    /// The other senders that it senses.
    rivals: Vec<NodeId>,
    /// When its queued event is due, which is no later than the packet's end, and which one that is.
    alarm: Option<Time>,
    alarms: u32,
}

impl Station {
    fn settle(&mut self, now: Time) {
        self.needed = (self.needed
            - (now - self.settled).as_secs() / (self.rivals.len() + 1) as f64)
            .max(0.0);
        self.settled = now;
    }

    fn end(&self) -> Time {
        self.settled + Span::saturating_from_secs(self.needed * (self.rivals.len() + 1) as f64)
    }
}

/// The frames that one packet stands for.
#[derive(Clone, Copy, Default)]
struct Frames {
    count: u32,
    size: Bytes,
    duration: Span,
}

impl Frames {
    fn add(&mut self, times: u64, (count, size, duration): (u32, Bytes, Span)) {
        self.count += count * times as u32;
        self.size += size * times;
        self.duration += duration * times;
    }
}

pub(super) struct Airtime {
    timing: Timing,
    stations: Vec<Station>,
    earshot: Earshot,
    frames: u64,
    queue_drops: u64,
}

impl Airtime {
    pub(super) fn new(timing: Timing, roster: &Roster) -> Self {
        let stations = roster.nodes().map(|_| Station::default()).collect();
        Self { timing, stations, earshot: Earshot::default(), frames: 0, queue_drops: 0 }
    }

    /// How many IP packets of each size `packet` stands for: all but the last, then that.
    fn parts(packet: &Packet) -> [(u64, Bytes); 2] {
        let count = if let Body::Segment(segment) = &packet.innermost().body {
            segment.frames.into()
        } else {
            1
        };
        let each = Bytes::new(packet.size.get() / count);
        [
            (count - 1, each + packet.headers()),
            (1, packet.size - each * (count - 1) + packet.headers()),
        ]
    }

    fn begin_next(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) {
        let now = stack.now();
        let Some(Queued { next_hop, packet }) = self.stations[node.index()].queue.pop() else {
            return;
        };
        let parts = Self::parts(&packet)
            .map(|(count, size)| self.timing.exchange(size, next_hop.is_some()) * count);

        stack.medium.earshot(now, node, &mut self.earshot);
        if packet.is_routing() {
            stack.routing_load.add(parts[0] + parts[1], self.earshot.all().len());
        }
        let mut rivals = std::mem::take(&mut self.stations[node.index()].rivals);
        for &other in self.earshot.all() {
            let station = &mut self.stations[other.index()];
            if station.sending.is_some() {
                station.settle(now);
                station.rivals.push(node);
                rivals.push(other);
            }
        }
        rivals.sort_unstable();
        let station = &mut self.stations[node.index()];
        (station.needed, station.settled) = ((parts[0] + parts[1]).as_secs(), now);
        station.began = now;
        (station.sending, station.rivals) = (Some(Queued { next_hop, packet }), rivals);
        self.arm(stack, node);
    }

    /// Makes sure of an event by the end of the node's packet. One that proves early sets the next.
    fn arm(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) {
        let station = &mut self.stations[node.index()];
        let end = station.end();
        if station.alarm.is_none_or(|alarm| end < alarm) {
            (station.alarm, station.alarms) = (Some(end), station.alarms.wrapping_add(1));
            stack.io.schedule(
                end,
                Token { kind: MAC_TOKENS.start, subject: node.get(), detail: station.alarms },
            );
        }
    }

    /// Takes the node off the channel, and returns what it was sending.
    fn release(&mut self, stack: &mut Stack<'_, '_>, node: NodeId) -> Option<Queued> {
        while let Some(rival) = self.stations[node.index()].rivals.pop() {
            let station = &mut self.stations[rival.index()];
            station.settle(stack.now());
            if let Some(place) = station.rivals.iter().position(|&other| other == node) {
                station.rivals.remove(place);
            }
            self.arm(stack, rival);
        }
        let station = &mut self.stations[node.index()];
        station.alarm = None;
        station.sending.take()
    }

    fn hand_over(
        &mut self,
        stack: &mut Stack<'_, '_>,
        node: NodeId,
        Queued { next_hop, packet }: Queued,
    ) {
        let [mut data, mut by_sender, mut by_receiver] = [Frames::default(); 3];
        for (count, size) in Self::parts(&packet) {
            data.add(
                count,
                (1, Timing::frame_size(size), self.timing.data_airtime(size, next_hop.is_some())),
            );
            let [sender, receiver] = self.timing.handshakes(size);
            by_sender.add(count, sender);
            by_receiver.add(count, receiver);
        }
        self.frames += u64::from(data.count);
        let kind = if next_hop.is_some() { FrameKind::Unicast } else { FrameKind::Broadcast };
        let meter = |stack: &mut Stack<'_, '_>,
                     at: NodeId,
                     direction,
                     kind,
                     Frames { count, size, duration }| {
            if count > 0 && stack.io.interest(at) != Interest::None {
                let (class, role) = (packet.class, packet.role_of(at, stack.medium));
                stack.io.observe(
                    at,
                    Activity::Frames { direction, kind, count, size, duration, class, role },
                );
            }
        };

        stack.count_relayed(node, &packet);
        meter(stack, node, Direction::Send, kind, data);
        stack.medium.earshot(stack.now(), node, &mut self.earshot);
        let began = self.stations[node.index()].began;
        if stack.medium.was_disturbed_since(began) {
            self.earshot.retain(|other| stack.medium.are_connected_since([node, other], began));
        }
        let mut arrived = false;
        let hearers = self.earshot.in_range().iter().copied();
        let has_audience = next_hop.is_none() && Audience::is_needed(&packet);
        if has_audience {
            let frames = (data.count, data.size, data.duration);
            stack.steps.extend(Audience::step(stack, &packet, frames, hearers.clone()));
        }
        for other in hearers {
            if next_hop.is_none_or(|next_hop| next_hop == other) {
                if !has_audience {
                    meter(stack, other, Direction::Receive, kind, data);
                }
                stack.step(Step::Received { node: other, from: node, packet: packet.one_hop_on() });
                arrived = true;
            } else if let Some(to) = next_hop {
                if stack.io.interest(other) == Interest::Overhearing {
                    meter(stack, other, Direction::Overhear, kind, data);
                }
                stack.overheard(other, [node, to], &packet);
            }
        }

        let Some(next_hop) = next_hop else { return };
        if arrived {
            for (from, to, frames) in [(node, next_hop, by_sender), (next_hop, node, by_receiver)] {
                meter(stack, from, Direction::Send, FrameKind::Handshake, frames);
                meter(stack, to, Direction::Receive, FrameKind::Handshake, frames);
            }
        } else {
            let packets = self.stations[node.index()].queue.strand(next_hop, packet);
            stack.step(Step::LinkBroken { node, next_hop, packets });
        }
    }
}

impl Mac for Airtime {
    fn largest_packet(&self) -> Bytes {
        self.timing.largest_packet()
    }

    fn burst(&self) -> u32 {
        if self.timing.largest_packet() <= LARGEST_REAL_FRAME { BURST } else { 1 }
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
        let station = &mut self.stations[node.index()];
        let dropped = station.queue.push(Queued { next_hop, packet }, self.timing.queue());
        if station.sending.is_none() {
            self.begin_next(stack, node);
        } else if let Some(last) = dropped {
            self.queue_drops += 1;
            last.lose(DropCause::Queue);
        }
    }

    fn wake(&mut self, stack: &mut Stack<'_, '_>, token: Token) {
        let node = NodeId::new(token.subject);
        let station = &mut self.stations[node.index()];
        if station.alarms != token.detail || station.alarm.take().is_none() {
            return;
        }
        if station.end() > stack.now() {
            return self.arm(stack, node);
        }
        if let Some(sent) = self.release(stack, node) {
            self.hand_over(stack, node, sent);
        }
        self.begin_next(stack, node);
    }

    fn set_node(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, up: bool) {
        if !up {
            let sending = self.release(stack, node);
            std::mem::take(&mut self.stations[node.index()].queue).abandon(sending);
        }
    }

    fn begin_measuring(&mut self) {
        (self.frames, self.queue_drops) = (0, 0);
    }

    fn report(&self, report: &mut Report) {
        report.add("mac_data_frames", self.frames as f64);
        report.add("mac_queue_drops", self.queue_drops as f64);
        report.warnings.push(
            "made with the `airtime` MAC, which has no collisions or hidden terminals".to_owned(),
        );
    }
}

#[cfg(test)]
mod tests {
    use peerwatt_core::Span;
    use serde_json::json;

    use crate::manet::testing::{datagrams, flow, line, run, settings, setup};

    /// The mean delay in microseconds of 1,472-byte datagrams that these pairs send at one instant.
    fn delay(places: &[(f64, f64)], pairs: &[(u32, u32)]) -> f64 {
        let manet = settings(json!({"mac": {"airtime": {"timing": "ofdm"}}, "routing": "ideal"}));
        let flows =
            pairs.iter().map(|&(from, to)| flow(from, to, 1, Span::from_secs(1), 1472)).collect();
        run(setup(&manet, places, 1, datagrams(flows))).report.value("delay_mean_s").unwrap() * 1e6
    }

    /// DIFS 28, a mean backoff of 67.5, data 254, SIFS 10 and ACK 34.
    const EXCHANGE: f64 = 393.5;

    #[test]
    fn each_hop_takes_one_exchange() {
        assert!((delay(&line(4), &[(0, 3)]) - 3.0 * EXCHANGE).abs() < 0.01);
    }

    #[test]
    fn only_senders_that_sense_each_other_share_the_channel() {
        assert!((delay(&line(5), &[(0, 1), (2, 3)]) - 2.0 * EXCHANGE).abs() < 0.01);
        assert!((delay(&line(5), &[(0, 1), (3, 4)]) - EXCHANGE).abs() < 0.01);
    }
}
