//! The record of a run's events: always hashed into a fingerprint, and on request written out.

use std::fmt;

use crate::checkpoint::{self, Checkpoint};
use crate::{Bytes, NodeId, Time};

macro_rules! event_kinds {
    ($($(#[$doc:meta])* $kind:ident = $name:literal,)*) => {
        /// What happened. Fingerprints depend on the order here, so new kinds go last.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum EventKind {
            $($(#[$doc])* $kind,)*
        }

        impl EventKind {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$kind,)*];

            /// The name in traces.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$kind => $name,)*
                }
            }
        }
    };
}

event_kinds! {
    /// Churn takes the node away.
    ChurnLeave = "churn-leave",
    /// Churn brings the node back.
    ChurnJoin = "churn-join",
    /// A scripted event takes place.
    Incident = "incident",
    /// The node is switched on.
    PowerOn = "power-on",
    /// The node is switched off.
    PowerOff = "power-off",
    /// The node's battery is empty.
    Death = "death",
    /// The node's protocol starts.
    Start = "start",
    /// The node's protocol stops.
    Stop = "stop",
    /// The workload gives the node something to do.
    Demand = "demand",
    /// The node claims to have done it.
    Complete = "complete",
    /// A timer fires. One with no node is the coordinator's.
    Timer = "timer",
    /// The coordinator signals the node.
    Signal = "signal",
    /// The node sends a datagram. It has a peer if it is for exactly one.
    Send = "send",
    /// The node receives a datagram from the peer.
    Receive = "receive",
    /// The node learns that a reliable datagram did not reach the peer.
    Undeliverable = "undeliverable",
    /// The node starts a transfer to the peer.
    TransferStart = "transfer-start",
    /// The whole of the node's transfer has reached the peer.
    TransferDone = "transfer-done",
    /// The node's transfer was cancelled or failed. The size is what it moved.
    TransferAbort = "transfer-abort",
    /// The node has joined a multicast group.
    GroupJoined = "group-joined",
    /// The node's protocol sees a datagram of the peer's that the node forwards.
    Relay = "relay",
}

impl fmt::Display for EventKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// One event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// When.
    pub time: Time,
    /// What.
    pub kind: EventKind,
    /// Where.
    pub node: Option<NodeId>,
    /// The other end.
    pub peer: Option<NodeId>,
    /// How much data.
    pub size: Option<Bytes>,
}

/// Where a trace goes.
pub trait TraceSink {
    /// Takes the next event, with the protocol's own message or timer where there is one.
    fn record(&mut self, record: &Record, detail: Option<&dyn fmt::Debug>);
}

impl TraceSink for Vec<Record> {
    fn record(&mut self, record: &Record, _: Option<&dyn fmt::Debug>) {
        self.push(*record);
    }
}

/// A hash of every event of a run, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(u64);

impl Fingerprint {
    /// Each step is a bijection, so a difference in one word can never be lost.
    #[inline]
    fn absorb(&mut self, word: u64) {
        let mixed = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        self.0 = mixed ^ (mixed >> 32);
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

pub(crate) struct Recorder {
    pub(crate) fingerprint: Fingerprint,
    pub(crate) events: u64,
    pub(crate) latest: Option<Record>,
    checkpoints: Vec<Checkpoint>,
    /// The count of events at which the next checkpoint is due.
    next_checkpoint: u64,
    /// The same, or 0 while every event is kept, so that an event costs one test for both.
    next_to_keep: u64,
    /// Events not yet handed to the sink or the log. `None` if neither wants them.
    unwritten: Option<Vec<(Record, Option<String>)>>,
}

impl Recorder {
    pub(crate) fn new(tracing: bool) -> Self {
        let wanted = tracing || tracing::enabled!(tracing::Level::DEBUG);
        Self {
            fingerprint: Fingerprint(!0),
            events: 0,
            latest: None,
            checkpoints: Vec::new(),
            next_checkpoint: 1,
            next_to_keep: 0,
            unwritten: wanted.then(Vec::new),
        }
    }

    #[inline(always)]
    pub(crate) fn record(&mut self, record: Record, detail: Option<&dyn fmt::Debug>) {
        let number = |node: Option<NodeId>| u64::from(node.map_or(u32::MAX, NodeId::get));
        self.fingerprint.absorb(record.time.as_nanos());
        self.fingerprint.absorb(number(record.node) << 32 | number(record.peer));
        self.fingerprint.absorb(record.size.map_or(0, Bytes::get) << 8 | record.kind as u64);
        self.events += 1;
        self.latest = Some(record);
        if self.events >= self.next_to_keep {
            self.keep_latest(detail);
        }
    }

    #[cold]
    fn keep_latest(&mut self, detail: Option<&dyn fmt::Debug>) {
        if self.events == self.next_checkpoint {
            self.checkpoints.extend(self.checkpoint());
            self.next_checkpoint += checkpoint::spacing(self.events);
        }
        if let (Some(unwritten), Some(record)) = (&mut self.unwritten, self.latest) {
            unwritten.push((record, detail.map(|detail| format!("{detail:?}"))));
        } else {
            self.next_to_keep = self.next_checkpoint;
        }
    }

    fn checkpoint(&self) -> Option<Checkpoint> {
        let (events, fingerprint) = (self.events, self.fingerprint.0 as u32);
        self.latest.map(|latest| Checkpoint { events, time: latest.time, fingerprint })
    }

    /// The checkpoints of a run that has ended.
    pub(crate) fn take_checkpoints(&mut self) -> Vec<Checkpoint> {
        let mut checkpoints = std::mem::take(&mut self.checkpoints);
        checkpoints.extend(self.checkpoint().filter(|end| checkpoints.last() != Some(end)));
        checkpoints
    }

    #[inline(always)]
    pub(crate) fn flush(&mut self, sink: &mut Option<&mut dyn TraceSink>) {
        if self.unwritten.is_some() {
            self.write_out(sink);
        }
    }

    #[cold]
    fn write_out(&mut self, sink: &mut Option<&mut dyn TraceSink>) {
        let Some(unwritten) = &mut self.unwritten else { return };
        for (record, detail) in unwritten.drain(..) {
            log(&record, detail.as_deref());
            match (sink.as_deref_mut(), detail) {
                (Some(sink), Some(text)) => sink.record(&record, Some(&format_args!("{text}"))),
                (Some(sink), None) => sink.record(&record, None),
                (None, _) => {}
            }
        }
    }
}

/// Events in a node's life are logged at the debug level, and traffic at the trace level.
fn log(record: &Record, detail: Option<&str>) {
    let (time, node) = (tracing::field::display(record.time), record.node.map(NodeId::get));
    if record.kind as u8 <= EventKind::Complete as u8 {
        tracing::debug!(time, node, detail, "{}", record.kind);
    } else {
        let (peer, bytes) = (record.peer.map(NodeId::get), record.size.map(Bytes::get));
        tracing::trace!(time, node, peer, bytes, detail, "{}", record.kind);
    }
}
