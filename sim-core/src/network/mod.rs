//! The contract between the kernel and a network backend.
//!
//! A backend moves opaque handles and never calls a protocol. What it reports through [`NetworkIo`]
//! reaches the nodes, in order, as soon as the backend's current call has returned.

mod io;
mod traits;

pub use io::NetworkIo;
pub use traits::{
    Accounting, DatagramService, Geometry, Layout, Network, Reachability, Site, TransferService,
};

use crate::meter::Class;
use crate::{Bytes, NodeId, Rate, Time};

/// One of the two networks of an experiment that has both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetworkKind {
    /// Access links, which may be those of a cell.
    Wired,
    /// The ad hoc radios.
    Manet,
}

impl NetworkKind {
    /// Both, in the order of a node's meters.
    pub const BOTH: [Self; 2] = [Self::Wired, Self::Manet];

    /// Its name in experiments and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wired => "wired",
            Self::Manet => "manet",
        }
    }
}

/// Which of two networks a node is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attachment {
    /// Only the wired one.
    Wired,
    /// Only the MANET.
    Manet,
    /// Both, but it forwards nothing from one to the other.
    Both,
    /// Both, and it forwards between them.
    Gateway,
}

impl Attachment {
    /// The networks.
    pub fn networks(self) -> &'static [NetworkKind] {
        match self {
            Self::Wired => &[NetworkKind::Wired],
            Self::Manet => &[NetworkKind::Manet],
            Self::Both | Self::Gateway => &NetworkKind::BOTH,
        }
    }

    /// Whether that is one of them.
    pub fn is_on(self, network: NetworkKind) -> bool {
        self.networks().contains(&network)
    }
}

/// What has become of a datagram from [`NetworkIo::open_crossing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Crossing {
    /// It was payload, and has left its sender.
    Left,
    /// It has reached its receiver, after this many hops.
    Arrived(u32),
    /// The network has given it up. The cause holds if it has not arrived.
    Over(DropCause),
}

/// Tells a datagram from any later one that gets its [`MessageId`].
#[derive(Clone, Copy, Debug)]
pub struct Receipt(MessageId, u64);

/// Numbers a run's networks: its only one, or else each [`NetworkKind`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NetworkId(pub(crate) u8);

impl From<NetworkKind> for NetworkId {
    fn from(kind: NetworkKind) -> Self {
        Self(kind as u8)
    }
}

impl NetworkId {
    pub(crate) const FIRST: Self = Self(0);

    pub(crate) fn index(self) -> usize {
        self.0.into()
    }
}

/// A backend's own description of an event that it schedules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    /// What kind of event it is.
    pub kind: u8,
    /// What it concerns, such as a slot or a node.
    pub subject: u32,
    /// Anything else, such as a generation that tells a stale event from a live one.
    pub detail: u32,
}

/// The handle of a datagram's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MessageId(pub(crate) u32);

/// What carries a message, or a connection's segment, through the network.
#[derive(Clone, Copy, Debug)]
pub enum Carrier {
    /// A datagram.
    Datagram(MessageId),
    /// A transfer.
    Transfer(TransferId),
}

impl MessageId {
    /// A small number that no other datagram in flight has, for indexing a backend's own tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Names a transfer. An id is not used again when its transfer has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransferId(pub(crate) crate::slab::Key);

/// What backends know of a [`TransferId`].
#[doc(hidden)]
pub trait TransferIndex {
    /// A small number that no other running transfer has, for indexing a backend's own tables.
    fn index(self) -> usize;
}

impl TransferIndex for TransferId {
    #[inline]
    fn index(self) -> usize {
        self.0.index()
    }
}

/// A multicast address. Protocols choose the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MulticastGroup(pub u64);

/// A datagram, as a backend sees it.
#[derive(Clone, Copy, Debug)]
pub struct Datagram {
    /// The content's handle.
    pub id: MessageId,
    /// The sender.
    pub from: NodeId,
    /// The size, without the headers of lower layers.
    pub size: Bytes,
    /// Payload or control.
    pub class: Class,
    /// Whether losses are repaired, and the order of such datagrams between two nodes is kept. A
    /// copy that cannot arrive is reported with [`NetworkIo::undeliverable`]. Only for
    /// [`Destination::Nodes`].
    pub reliable: bool,
    /// Whether the sender waits for [`NetworkIo::datagram_sent`]. Its own queue then has room, sooner
    /// or later, for one such datagram to each destination.
    pub paced: bool,
}

/// Who a datagram is for. The sender is never among them.
#[derive(Clone, Copy, Debug)]
pub enum Destination<'a> {
    /// A separate copy for each of these nodes: at least one, and usually one.
    Nodes(&'a [NodeId]),
    /// Every node one hop away.
    Neighbours,
    /// Every node within this many hops. Where nodes do not relay, that is as `Neighbours`.
    Within(u8),
    /// The other members of a multicast group.
    Group(MulticastGroup),
}

/// A transfer, as a backend sees it.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    /// Its name.
    pub id: TransferId,
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The size, which may be zero.
    pub size: Bytes,
    /// A rate limit above zero, or [`Rate::UNLIMITED`].
    pub cap: Rate,
    /// 0 for what is measured, and another number for each kind of background traffic. Two
    /// applications never share a TCP connection.
    pub application: u16,
}

impl Transfer {
    /// Ends it with the `unit` that is under way once `gone` has left its sender. Returns how much
    /// is cut off, which is never all that remained.
    pub fn shorten(&mut self, gone: Bytes, unit: Bytes) -> Bytes {
        let end = (gone.get() / unit.get() + 1).saturating_mul(unit.get());
        let end = Bytes::new(end).min(self.size);
        std::mem::replace(&mut self.size, end) - end
    }
}

/// A link between two radios that comes or goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkChange {
    /// When.
    pub time: Time,
    /// The two nodes.
    pub ends: [NodeId; 2],
    /// Whether it comes.
    pub up: bool,
}

/// Why a datagram did not arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DropCause {
    /// Lost on a link.
    Loss,
    /// A queue was full.
    Queue,
    /// There was no path.
    NoRoute,
    /// The sender, a relay or the receiver was away.
    Offline,
    /// A link broke under it: the MAC gave up.
    LinkBreak,
    /// It had made too many hops.
    HopLimit,
}

impl DropCause {
    /// Every cause, with its name in results.
    pub const ALL: [(Self, &'static str); 6] = [
        (Self::Loss, "loss"),
        (Self::Queue, "queue"),
        (Self::NoRoute, "no_route"),
        (Self::Offline, "offline"),
        (Self::LinkBreak, "link_break"),
        (Self::HopLimit, "hop_limit"),
    ];
}

/// A scripted change to the network.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// Nodes reach only those on their own side. Nodes on no listed side together form one more.
    /// It replaces any earlier partition.
    Partition(Vec<Vec<NodeId>>),
    /// Ends the partition.
    Heal,
    /// The access links of these nodes go down or come back. The nodes stay on.
    Access {
        /// Whose links.
        nodes: Vec<NodeId>,
        /// The new state.
        up: bool,
    },
    /// The backbone links between two sites go down or come back.
    Backbone {
        /// The sites, by label or id.
        between: [String; 2],
        /// The new state.
        up: bool,
    },
}
