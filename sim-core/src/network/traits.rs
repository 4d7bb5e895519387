//! What a network does, in one trait for each of its callers.

use super::{
    Attachment, Carrier, Datagram, Destination, Fault, MulticastGroup, NetworkIo, NetworkKind,
    Token, Transfer, TransferId,
};
use crate::report::{Column, Report};
use crate::{Bytes, Distance, NodeId, Rate, Span, Time};

/// A way of moving datagrams and transfers between nodes, as the event loop drives it.
///
/// Every node is down until [`Network::set_node`] says otherwise.
pub trait Network:
    DatagramService + TransferService + Reachability + Accounting + Geometry
{
    /// The run begins.
    fn start(&mut self, _io: &mut NetworkIo<'_>) {}

    /// An event that the backend scheduled is due.
    fn wake(&mut self, io: &mut NetworkIo<'_>, token: Token);

    /// This event is due soon, and is shown for each `step` from 0 to 4. Fetches the memory that it
    /// will need, one pointer further at each. At step 1 it returns what the event will
    /// deliver, and to whom, if that is cheap to say, and the event is then shown no more.
    fn prefetch(&self, _: Token, _step: usize) -> Option<(Carrier, NodeId)> {
        None
    }

    /// Nothing more is due at this instant. Applies the changes that have piled up, and returns the
    /// next moment, not before now, at which to call [`Network::deadline`]: [`Time::NEVER`] for none.
    /// This is for deadlines that keep moving, such as the end of a flow.
    fn settle(&mut self, _io: &mut NetworkIo<'_>) -> Time {
        Time::NEVER
    }

    /// The moment that [`Network::settle`] last returned has come. It goes before any other event
    /// of that instant.
    fn deadline(&mut self, _io: &mut NetworkIo<'_>) {}

    /// A node's interface comes up or goes down. What a node had queued is lost when it goes down.
    fn set_node(&mut self, io: &mut NetworkIo<'_>, node: NodeId, up: bool);

    /// A node begins or ceases to look for contacts, and to be found. It is called only if
    /// [`NetworkIo::hears_contacts`].
    fn set_discoverable(&mut self, _io: &mut NetworkIo<'_>, _node: NodeId, _on: bool) {}

    /// Applies a scripted change, which loading has checked.
    fn apply_fault(&mut self, io: &mut NetworkIo<'_>, fault: &Fault);
}

/// What the senders of datagrams ask of a network.
pub trait DatagramService {
    /// Takes a datagram from a node that is up. The backend then holds one reference to it, to give
    /// up with [`NetworkIo::release`] or [`NetworkIo::discard`].
    fn send(&mut self, io: &mut NetworkIo<'_>, datagram: Datagram, to: Destination<'_>);

    /// Whether the backend calls [`NetworkIo::payload_left`]. If not, a datagram of payload counts
    /// as sent when the backend takes it.
    fn bills_payload_as_it_leaves(&self) -> bool {
        false
    }

    /// The bytes of control datagrams that a node has handed over, and that have yet to leave it.
    fn control_backlog(&self, _now: Time, _node: NodeId) -> Bytes {
        Bytes::ZERO
    }

    /// A node joins a multicast group. The backend confirms with [`NetworkIo::group_joined`].
    fn join_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup);

    /// As [`DatagramService::join_group`], for a node that knows the group to have no members yet.
    fn open_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup) {
        self.join_group(io, node, group);
    }

    /// A member leaves a multicast group. The kernel does this for a protocol that stops.
    fn leave_group(&mut self, io: &mut NetworkIo<'_>, node: NodeId, group: MulticastGroup);
}

/// What the ends of transfers ask of a network.
pub trait TransferService {
    /// Starts a transfer between two different nodes that are up. It lasts until the backend calls
    /// [`NetworkIo::transfer_done`] or [`NetworkIo::transfer_failed`], or the kernel aborts it.
    fn start_transfer(&mut self, io: &mut NetworkIo<'_>, transfer: Transfer);

    /// Changes a transfer's rate limit, which is above zero.
    fn cap_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, cap: Rate);

    /// Applies [`Transfer::shorten`] to a transfer, and returns its size.
    fn shorten_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId, unit: Bytes) -> Bytes;

    /// Forgets a transfer at once, and returns the bytes that it moved. The kernel tells the ends.
    /// It aborts every transfer of a node before it takes the node down.
    fn abort_transfer(&mut self, io: &mut NetworkIo<'_>, id: TransferId) -> Bytes;

    /// The bytes of a transfer that have reached its receiver. Asking this, or the next, must
    /// not change any later result.
    fn moved(&self, now: Time, id: TransferId) -> Bytes;

    /// Those, and the bytes on the wire, which still arrive if only the sender stops.
    fn sent(&self, now: Time, id: TransferId) -> Bytes {
        self.moved(now, id)
    }

    /// The kernel begins a handshake between two nodes, so the backend must add none of its own.
    fn open_connection(&mut self, _ends: [NodeId; 2]) {}

    /// The backend can forget its TCP connection between two nodes, if it keeps any.
    fn close_connection(&mut self, _ends: [NodeId; 2]) {}

    /// Likewise all of a node's, whose protocol starts or stops.
    fn close_connections_of(&mut self, _node: NodeId) {}
}

/// What protocols, workloads and planners ask about paths.
pub trait Reachability {
    /// The hops from one node to another, or `None` if there is no path or an end is down.
    fn hops(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32>;

    /// Whether [`Reachability::hops`] has an answer, which a backend may find out more cheaply.
    fn has_path(&mut self, now: Time, from: NodeId, to: NodeId) -> bool {
        self.hops(now, from, to).is_some()
    }

    /// As [`Reachability::hops`] between two different nodes, where no other is about to be asked for.
    fn shortest_path(&mut self, now: Time, from: NodeId, to: NodeId) -> Option<u32> {
        self.hops(now, from, to)
    }

    /// How long news of an abort takes from one node to another, whether or not they are up.
    fn latency(&mut self, now: Time, from: NodeId, to: NodeId) -> Span;

    /// The nominal rates at which a node can send and receive.
    fn access_rates(&self, node: NodeId) -> (Rate, Rate);

    /// Whether paths lead through other nodes, which must be up to forward.
    fn nodes_relay(&self) -> bool {
        false
    }

    /// Where each node is, if this is two networks in one.
    fn attachments(&self) -> &[Attachment] {
        &[]
    }

    /// Of two networks, the one on which traffic for `to` would now leave `from`, if none is asked for.
    fn network_between(&mut self, _now: Time, _from: NodeId, _to: NodeId) -> Option<NetworkKind> {
        None
    }
}

/// What is asked of a network to decide whether a run is over, and to write its results.
pub trait Accounting {
    /// When links or their rates may next change by themselves: [`Time::NEVER`] if they do not.
    /// Asking must not change any later result.
    fn next_change(&mut self, _now: Time) -> Time {
        Time::NEVER
    }

    /// Whether traffic is under way of which none would end before the clock does.
    fn outlasts_clock(&mut self) -> bool {
        false
    }

    /// Whether the acknowledgement of a finished transfer is on its way. A run waits for that.
    fn awaits_acknowledgement(&self) -> bool {
        false
    }

    /// The bits that have streamed out of a node and into it while it was on, up to a `time` before
    /// the next event. It is asked only of nodes for which [`NetworkIo::needs_bit_count`].
    fn bits_streamed(&self, _time: Time, _: NodeId) -> [f64; 2] {
        [0.0; 2]
    }

    /// The workload is done. Has meters charge the frames that radios must still answer with.
    fn close(&mut self, _io: &mut NetworkIo<'_>) {}

    /// The warm-up is over: forget what was counted so far.
    fn begin_measuring(&mut self, _now: Time) {}

    /// Adds the backend's own metrics at the end of the run.
    fn report(&mut self, _now: Time, _report: &mut Report) {}

    /// The backend's own columns of the node table, at the end of the run.
    fn node_columns(&mut self, _now: Time) -> Vec<Column> {
        Vec::new()
    }
}

/// Where things are, for observers. Asking must not change any later result.
pub trait Geometry {
    /// What does not move.
    fn layout(&self) -> Layout {
        Layout::default()
    }

    /// Where a node is, in metres, if nodes have places.
    fn place(&mut self, _now: Time, _node: NodeId) -> Option<[f64; 2]> {
        None
    }

    /// The steps from site to site on the backbone's route between two sites, if there is one.
    fn edges_between(&mut self, _from: u32, _to: u32) -> Vec<[u32; 2]> {
        Vec::new()
    }

    /// Those of [`Layout::edges`] that are down.
    fn broken_edges(&self) -> Vec<[u32; 2]> {
        Vec::new()
    }
}

/// The parts of a network that do not move.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// How far a radio reaches.
    pub range: Option<Distance>,
    /// The sites of a backbone.
    pub sites: Vec<Site>,
    /// The pairs of sites that a link joins, the lower first.
    pub edges: Vec<[u32; 2]>,
    /// Each node's site, if there are sites.
    pub site_of: Vec<u32>,
}

/// A site of a backbone.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    /// Its label, or else its id.
    pub name: String,
    /// Its longitude and latitude, in degrees.
    pub place: Option<[f64; 2]>,
}
