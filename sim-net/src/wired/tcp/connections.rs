//! The TCP connection of each pair of nodes, which is made when first needed.
//!
//! Its transfers take turns in the order in which they were started, and share one window in each
//! direction with its reliable messages. It lasts until one of its nodes stops or is switched.

use std::collections::VecDeque;

use peerwatt_core::{Bytes, NodeId, NodeStreams, Probability, Rate, Roster, Seed, Span, Time};
use rustc_hash::FxHashMap;

use super::window::{Burst, Window};
use super::{MOST_RETRANSMISSIONS, SEGMENT, TcpSettings, wire_size};
use crate::wired::paths::{Paths, Quality};

/// The first wait for the answer to a SYN (RFC 6298), which doubles up to this often.
const SYN_TIMEOUT: Span = Span::from_secs(1);
const MOST_DOUBLINGS: u32 = 6;

/// Names one direction of a connection.
#[derive(Clone, Copy, Debug)]
pub(in crate::wired) struct SenderId(u32);

pub(in crate::wired) struct Sender {
    pub window: Window,
    /// The rows of the transfers that have yet to leave. The first has the turn.
    pub turns: VecDeque<u32>,
    /// When all that was lost so far has been resent. Nothing later is read before that arrives.
    pub repaired_at: Time,
}

/// What a connection's path does to it.
#[derive(Clone, Copy)]
pub(in crate::wired) struct Circuit {
    pub ends: [NodeId; 2],
    pub latency: Span,
    /// Until the acknowledgement of a segment is back.
    pub round_trip: Span,
    pub loss: Probability,
    /// The least nominal rate of its links.
    pub rate: Rate,
}

impl Circuit {
    /// That of the present path between two nodes, if there is one.
    pub fn between(ends: [NodeId; 2], paths: &mut Paths, tcp: &TcpSettings) -> Option<Self> {
        let [from, to] = ends;
        let (Quality { latency, loss, .. }, onward) = paths.quality_and_rate(from, to)?;
        let rate = onward.min(paths.access[from.index()].up);
        let mut round_trip = latency + paths.latency(to, from);
        if tcp.is_reno() && rate > Rate::ZERO {
            round_trip += wire_size(SEGMENT) / rate;
        }
        Some(Self { ends, latency, round_trip, loss, rate })
    }
}

/// The lower node, the higher, and the application.
type Pair = (NodeId, NodeId, u16);

pub(in crate::wired) struct Connections {
    tcp: TcpSettings,
    /// The place of each pair's two senders, and the sum of its nodes' restarts when it was made.
    pairs: FxHashMap<Pair, (u32, u32)>,
    senders: Vec<Sender>,
    vacant: Vec<u32>,
    restarts: Vec<u32>,
    /// For losses, by sender.
    random: NodeStreams,
}

fn pair([from, to]: [NodeId; 2], application: u16) -> Pair {
    (from.min(to), from.max(to), application)
}

impl Connections {
    pub fn new(tcp: TcpSettings, roster: &Roster, seed: Seed) -> Self {
        let (pairs, senders, vacant) = Default::default();
        let (restarts, random) =
            (vec![0; roster.node_count()], NodeStreams::new(seed, "tcp", roster));
        Self { tcp, pairs, senders, vacant, restarts, random }
    }

    pub fn sender(&mut self, id: SenderId) -> &mut Sender {
        &mut self.senders[id.0 as usize]
    }

    pub fn prefetch(&self, id: SenderId) {
        peerwatt_core::prefetch(&self.senders[id.0 as usize]);
    }

    fn restarts(&self, ends: [NodeId; 2]) -> u32 {
        self.restarts[ends[0].index()].wrapping_add(self.restarts[ends[1].index()])
    }

    fn is_idle(&self, first: u32) -> bool {
        self.senders[first as usize..][..2].iter().all(|sender| sender.turns.is_empty())
    }

    fn find(&self, ends: [NodeId; 2], application: u16) -> Option<SenderId> {
        let &(first, restarts) = self.pairs.get(&pair(ends, application))?;
        let is_alive = restarts == self.restarts(ends) || !self.is_idle(first);
        is_alive.then_some(SenderId(first + u32::from(ends[0] > ends[1])))
    }

    /// Makes a connection whose ends can send from these times on.
    fn make(&mut self, ends: [NodeId; 2], application: u16, open_at: [Time; 2]) -> SenderId {
        let (key, side) = (pair(ends, application), u32::from(ends[0] > ends[1]));
        let place = self.pairs.get(&key).map(|stale| stale.0).or_else(|| self.vacant.pop());
        let first = place.unwrap_or(self.senders.len() as u32);
        for at in 0..2 {
            let window = Window::new(&self.tcp, open_at[(at ^ side) as usize]);
            let sender = Sender { window, turns: VecDeque::new(), repaired_at: Time::ZERO };
            match self.senders.get_mut((first + at) as usize) {
                Some(former) => *former = sender,
                None => self.senders.push(sender),
            }
        }
        self.pairs.insert(key, (first, self.restarts(ends)));
        SenderId(first + side)
    }

    /// The sender's side of a connection. Under Reno, a new one begins with a handshake.
    pub fn reach(&mut self, now: Time, circuit: &Circuit, application: u16) -> SenderId {
        let &Circuit { ends, latency, loss, .. } = circuit;
        self.find(ends, application).unwrap_or_else(|| {
            if !self.tcp.is_reno() {
                return self.make(ends, application, [now; 2]);
            }
            let (mut answered, mut tries) = (now + latency * 2, 0);
            while tries < MOST_RETRANSMISSIONS
                && loss > Probability::ZERO
                && self.random.of(ends[0]).chance(loss.or(loss))
            {
                answered += SYN_TIMEOUT * (1 << tries.min(MOST_DOUBLINGS));
                tries += 1;
            }
            self.make(ends, application, [answered, answered + latency])
        })
    }

    /// Makes a connection whose handshake is played elsewhere.
    pub fn open(&mut self, ends: [NodeId; 2]) {
        if self.find(ends, 0).is_none() {
            self.make(ends, 0, [Time::ZERO; 2]);
        }
    }

    pub fn close(&mut self, ends: [NodeId; 2]) {
        let key = pair(ends, 0);
        if let Some(&(first, _)) = self.pairs.get(&key).filter(|it| self.is_idle(it.0)) {
            self.pairs.remove(&key);
            self.vacant.push(first);
        }
    }

    pub fn close_all_of(&mut self, node: NodeId) {
        self.restarts[node.index()] = self.restarts[node.index()].wrapping_add(1);
    }

    /// A burst has left, which may be the last of its message.
    pub fn note_sent(&mut self, id: SenderId, circuit: &Circuit, burst: Burst, is_last: bool) {
        let sender = &mut self.senders[id.0 as usize];
        sender.window.note_sent(burst);
        if self.tcp.is_reno() && circuit.loss > Probability::ZERO {
            let (loss, random) = ((circuit.loss, is_last), self.random.of(circuit.ends[0]));
            let resent_at = sender.window.draw_losses(burst, &self.tcp, loss, random);
            sender.repaired_at = sender.repaired_at.max(resent_at);
        }
    }

    /// When the last byte of a reliable message leaves, if its first can at `start`. It does not
    /// wait for a transfer, between whose segments it would go.
    pub fn pace_message(&mut self, now: Time, start: Time, circuit: &Circuit, size: Bytes) -> Time {
        let id = self.reach(now, circuit, 0);
        let Self { tcp, senders, random, .. } = self;
        let sender = &mut senders[id.0 as usize];
        let (mut window, round_trip) = (sender.window, circuit.round_trip);
        if !sender.turns.is_empty() {
            window.forget_flight();
        }
        let (mut time, mut rest, mut resent_at) = (start, size, Time::ZERO);
        loop {
            let size = match window.room(time, tcp, round_trip) {
                Ok(room) if round_trip > Span::ZERO => room.min(rest),
                Ok(_) => rest,
                Err(later) if later > time => {
                    time = later;
                    continue;
                }
                // The clock has run out.
                Err(_) => return Time::NEVER,
            };
            let ended = time + wire_size(size) / circuit.rate;
            let burst = Burst { size, began: time, ended, round_trip };
            window.note_sent(burst);
            (time, rest) = (ended, rest - size);
            if circuit.loss > Probability::ZERO {
                let (loss, random) =
                    ((circuit.loss, rest == Bytes::ZERO), random.of(circuit.ends[0]));
                resent_at = resent_at.max(window.draw_losses(burst, tcp, loss, random));
            }
            if rest == Bytes::ZERO {
                break;
            }
        }
        if sender.turns.is_empty() {
            sender.window = window;
        }
        time.max(resent_at)
    }
}
