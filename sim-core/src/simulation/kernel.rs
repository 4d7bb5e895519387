//! The state of a run that depends on neither its protocol nor its network.

use std::any::Any;
use std::collections::VecDeque;
use std::fmt::Debug;
use std::rc::Rc;

use super::RunError;
use super::connections::{Connections, EndId};
use super::contacts::Contacts;
use super::datagrams::InFlight;
use super::life::Life;
use super::measure::Tally;
use super::meters::Meters;
use super::stall::ChurnOutlook;
use super::transfers::Transfers;
use crate::meter::Class;
use crate::network::{
    Attachment, MessageId, MulticastGroup, NetworkId, NetworkKind, Token, TransferId,
};
use crate::observer::{Observers, Reach};
use crate::samples::Samples;
use crate::slab::{Key, Slab};
use crate::task::{Claim, Demand, KeyOwner, Request};
use crate::trace::{EventKind, Record};
use crate::{Bytes, EventQueue, NodeId, Roster, Time};

/// An event in the queue.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Timer(Key),
    Network(NetworkId, Token),
    Workload {
        workload: u16,
        tag: u32,
    },
    /// A stretch ends: of the node's churn, or else of the presence that its trace gives it.
    Churn {
        node: NodeId,
        traced: bool,
    },
    Script(u32),
    BatteryCheck(NodeId),
    /// The news that a transfer was cut short reaches its ends.
    TransferEnded(TransferId),
    /// The news that a receiver was away reaches the sender.
    Undeliverable {
        id: MessageId,
        to: NodeId,
    },
    /// An end of a connection learns that the other is gone.
    Reset(EndId),
    DialTimeout(EndId),
}

/// Something to do before the next event. Queueing it spares every model from re-entry.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Immediate {
    /// A datagram has reached the next `copies` of [`Kernel::receivers`].
    Arrived {
        id: MessageId,
        copies: u32,
        hops: u32,
        network: NetworkId,
    },
    Undeliverable {
        id: MessageId,
        to: NodeId,
    },
    Relayed {
        id: MessageId,
        by: NodeId,
    },
    DatagramSent(MessageId),
    TransferSent(TransferId),
    TransferEnded(TransferId),
    GroupJoined {
        node: NodeId,
        group: MulticastGroup,
    },
    /// The first node has found or lost the second.
    Contact {
        ends: [NodeId; 2],
        up: bool,
    },
    Signal(NodeId),
    /// The next of [`Kernel::demands`] is for this node.
    Demand(NodeId),
    /// The next of [`Kernel::claims`] is from this node.
    Claim(NodeId),
    /// The next of [`Kernel::answers`] is from this node.
    Answer(NodeId),
    /// The reasons for which a node is away have changed.
    Presence(NodeId),
}

/// Who started a transfer or sent a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Protocol,
    /// The kernel, for one of the protocol's connections.
    Connection,
    /// Workload 0 is the measured one, and the others are background.
    Workload {
        workload: u16,
        tag: u32,
    },
    /// The network, for a packet on its way to or from a gateway.
    Network {
        tag: u32,
    },
}

impl Owner {
    #[inline]
    pub(super) fn needs_protocol(self) -> bool {
        matches!(self, Self::Protocol | Self::Connection)
    }

    #[inline]
    pub(super) fn is_measured(self) -> bool {
        self.needs_protocol() || self.is_measured_workload()
    }

    #[inline]
    pub(super) fn is_measured_workload(self) -> bool {
        matches!(self, Self::Workload { workload: 0, .. })
    }
}

pub(crate) struct Kernel {
    pub(crate) now: Time,
    pub(crate) roster: Roster,
    pub(crate) immediates: VecDeque<Immediate>,
    /// Who gets the datagrams of the queued immediate events, in order.
    pub(crate) receivers: VecDeque<NodeId>,
    /// These three are too large to be in every immediate event.
    pub(crate) demands: VecDeque<Demand>,
    pub(crate) claims: VecDeque<Claim>,
    pub(crate) answers: VecDeque<(Request, Box<dyn Any>)>,
    /// The workload's open requests.
    pub(crate) requests: Slab<Rc<dyn Any>>,
    pub(crate) lives: Vec<Life>,
    pub(crate) meters: Meters,
    /// For each node, or empty if there is one network.
    pub(crate) attachments: Vec<Attachment>,
    /// The network that the sender who is at work has asked for.
    pub(crate) wish: Option<NetworkKind>,
    pub(crate) in_flight: InFlight,
    pub(crate) connections: Connections,
    pub(crate) contacts: Contacts,
    pub(crate) key_owner: KeyOwner,
    pub(crate) records_operations: bool,
    /// Whether the protocol wants to see what its nodes forward.
    pub(crate) hears_relayed: bool,
    /// Whether the warm-up is over.
    pub(crate) measuring: bool,
    pub(crate) warmup_end: Time,
    pub(crate) protocol_samples: Samples,
    pub(crate) workload_samples: Samples,
    /// For each of the protocol's counters, its value in each group.
    pub(crate) counters: Vec<Vec<u64>>,
    /// Queued events of the measured workload and the script: while there are any, a run that
    /// seems idle is only waiting.
    pub(crate) awaited: u64,
    /// For each node, or empty if none has churn.
    pub(super) churn_outlooks: Vec<ChurnOutlook>,
    pub(super) queue: EventQueue<Event>,
    pub(super) transfers: Transfers,
    /// The traffic of each node since time 0, without its running transfers.
    pub(crate) tallies: Vec<Tally>,
    pub(crate) powered_nodes: u64,
    pub(crate) observers: Observers,
    pub(super) error: Option<RunError>,
}

impl Kernel {
    pub(super) fn new(
        roster: Roster,
        meters: Meters,
        counters: usize,
        observers: Observers,
    ) -> Self {
        let nodes = roster.node_count();
        Self {
            now: Time::ZERO,
            immediates: VecDeque::new(),
            receivers: VecDeque::new(),
            demands: VecDeque::new(),
            claims: VecDeque::new(),
            answers: VecDeque::new(),
            requests: Slab::default(),
            lives: vec![Life::default(); nodes],
            meters,
            attachments: Vec::new(),
            wish: None,
            in_flight: InFlight::default(),
            connections: Connections::default(),
            contacts: Contacts::default(),
            key_owner: KeyOwner::ClosestByXor,
            records_operations: false,
            hears_relayed: false,
            measuring: false,
            warmup_end: Time::ZERO,
            protocol_samples: Samples::default(),
            workload_samples: Samples::default(),
            counters: vec![vec![0; roster.groups().len()]; counters],
            awaited: 0,
            churn_outlooks: Vec::new(),
            queue: EventQueue::default(),
            transfers: Transfers::new(nodes),
            tallies: vec![Tally::default(); nodes],
            powered_nodes: 0,
            observers,
            error: None,
            roster,
        }
    }

    #[inline(always)]
    pub(crate) fn schedule(&mut self, at: Time, event: Event) {
        if at < self.now {
            self.refuse_the_past(at, event);
        }
        if at != Time::NEVER {
            self.queue.push(at, event);
        }
    }

    #[cold]
    pub(crate) fn refuse_counter(&mut self, counter: &str) {
        self.fail(format!("the protocol counts `{counter}`, which is not among its COUNTERS"));
    }

    #[cold]
    fn refuse_the_past(&self, at: Time, event: Event) -> ! {
        panic!("{event:?} is due at {at}, which is before {}", self.now)
    }

    /// Books payload that has not gone through the network.
    pub(crate) fn credit(&mut self, node: NodeId, uploaded: Bytes, downloaded: Bytes) {
        let tally = &mut self.tallies[node.index()];
        tally.add_sent(uploaded, Class::Payload);
        tally.add_received(downloaded, Class::Payload, None);
    }

    /// Which of two networks brings a node what `carrier` delivers. What the MANET delivers to a node
    /// with no radio has come through a gateway.
    #[inline]
    pub(super) fn last_network(&self, carrier: NetworkId, to: NodeId) -> Option<NetworkKind> {
        let (attachment, carrier) =
            (self.attachments.get(to.index())?, NetworkKind::BOTH[carrier.index()]);
        Some(if attachment.is_on(carrier) { carrier } else { NetworkKind::Wired })
    }

    /// How observers are told of traffic that `carrier` has taken all the way.
    #[inline]
    pub(super) fn reach(&self, carrier: NetworkId) -> Reach {
        let is_wired = !self.attachments.is_empty() && carrier == NetworkKind::Wired.into();
        if is_wired { Reach::Wired } else { Reach::EndToEnd }
    }

    /// Ends the run without a result.
    pub(crate) fn fail(&mut self, cause: String) {
        self.error.get_or_insert(RunError::Violation { time: self.now, cause });
    }

    /// Records an event that has no second node and no size.
    #[inline]
    pub(super) fn note(
        &mut self,
        kind: EventKind,
        node: impl Into<Option<NodeId>>,
        detail: Option<&dyn Debug>,
    ) {
        let node = node.into();
        self.observers.event(Record { node, ..Record::new(self.now, kind) }, detail);
    }

    #[inline(always)]
    pub(super) fn note_traffic(
        &mut self,
        kind: EventKind,
        node: NodeId,
        peer: impl Into<Option<NodeId>>,
        size: Bytes,
        detail: Option<&dyn Debug>,
    ) {
        self.note_arrival((kind, None), node, peer, size, detail);
    }

    /// As [`Kernel::note_traffic`], with the network over which it has come.
    #[inline(always)]
    pub(super) fn note_arrival(
        &mut self,
        (kind, network): (EventKind, Option<NetworkKind>),
        node: NodeId,
        peer: impl Into<Option<NodeId>>,
        size: Bytes,
        detail: Option<&dyn Debug>,
    ) {
        let (time, node, peer, size) = (self.now, Some(node), peer.into(), Some(size));
        self.observers.event(Record { time, kind, node, peer, size, network }, detail);
    }
}
