//! What a protocol is: a plain struct for each node, with handlers for what happens to that node.

mod connections;
mod context;
mod coordinator;
mod findings;
mod outline;

use std::fmt::Debug;

use schemars::JsonSchema;
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub use connections::{Connection, Queued, WriteId};
pub use context::{Context, TimerId};
pub use coordinator::{Coordinator, Hub, World};
pub use findings::Findings;
pub use outline::{Outline, SettingsByGroup, Surroundings, check};

use crate::network::{MulticastGroup, TransferId};
use crate::task::{Demand, KeyOwner, Task};
use crate::{Bytes, NodeId, Problem};

/// The state and behaviour of one node.
///
/// Handlers run one at a time and take no simulated time. None runs on a node whose protocol is
/// stopped. A node that returns keeps its struct, has lost its timers, transfers, connections
/// and groups, and gets [`Protocol::on_start`] again.
#[expect(unused_variables, reason = "the names document the handlers")]
pub trait Protocol: Sized + 'static {
    /// The name in experiments, in lower case with hyphens.
    const NAME: &'static str;
    /// One line for `peerwatt list`.
    const SUMMARY: &'static str;
    /// The names of the metrics that [`Context::count`] adds to.
    const COUNTERS: &'static [&'static str] = &[];
    /// Whether the counters are also columns of the time series.
    const COUNTERS_OVER_TIME: bool = false;
    /// The quantities that [`Context::sample`] records, such as `queue_wait_s`. Each gets a mean, a
    /// median, a 95th and a 99th percentile, and a distribution.
    const SAMPLES: &'static [&'static str] = &[];
    /// One sentence for each change that has altered its results, oldest first. A results folder
    /// records how many there were, so that `replay` can name those that came later.
    const CORRECTIONS: &'static [&'static str] = &[];
    /// The dotted paths of the settings that must be the same at every node. A group cannot have its
    /// own value for them. List those that the coordinator reads, too.
    const COMMON_SETTINGS: &'static [&'static str] = &[];
    /// Which node owns a key. The `lookups` workload judges the protocol's answers by this rule.
    const KEY_OWNER: KeyOwner = KeyOwner::ClosestByXor;
    /// Whether nodes get [`Protocol::on_contact`] and [`Protocol::on_contact_end`]. It needs a MANET.
    /// Nodes then find each other by beacons, except under `mac: pairwise`, where that is free.
    const HEARS_CONTACTS: bool = false;
    /// Asks, with [`prefetch`](crate::prefetch), for the memory that datagrams will need when they
    /// arrive. It is called from 20,000 nodes on, and cannot change a run.
    const PREFETCH: Option<Prefetch<Self>> = None;

    /// What an experiment can set, or [`NoSettings`]. Give every key a default. Unknown keys are
    /// refused, and the fields' doc comments are what `list` and `schema` show.
    type Settings: DeserializeOwned + JsonSchema + 'static;
    /// What datagrams, transfers, connections and signals carry. Its size on the wire is given when it
    /// is sent.
    type Message: Debug + 'static;
    /// What tells one timer from another.
    type Timer: Debug + 'static;
    /// The one holder of global knowledge, or `()` for none.
    type Coordinator: Coordinator<Self>;

    /// Refuses settings, or a workload, with which the protocol has no meaning.
    fn check(settings: &Self::Settings, outline: &Outline<'_>) -> Result<(), Problem>;

    /// Whether nodes get [`Protocol::on_relayed`].
    fn hears_relayed(settings: &Self::Settings) -> bool {
        false
    }

    /// The state of `node` before the run.
    fn new(settings: &Self::Settings, outline: &Outline<'_>, node: NodeId) -> Self;

    /// The node has come online.
    fn on_start(&mut self, ctx: &mut Context<'_, Self>) {}

    /// The node is going away. Its transfers can still be read, but it can send nothing.
    fn on_stop(&mut self, ctx: &mut Context<'_, Self>) {}

    /// The workload wants something of this node. One that is away is told when it returns.
    fn on_demand(&mut self, ctx: &mut Context<'_, Self>, demand: Demand) {}

    /// A datagram has arrived.
    fn on_message(&mut self, ctx: &mut Context<'_, Self>, from: NodeId, message: &Self::Message) {}

    /// This node has forwarded the whole of a datagram of payload that `from` sent to others. A wired
    /// network has no such nodes.
    fn on_relayed(&mut self, ctx: &mut Context<'_, Self>, from: NodeId, message: &Self::Message) {}

    /// A datagram sent with [`Context::send_reliably`] could not reach `to`.
    fn on_undeliverable(
        &mut self,
        ctx: &mut Context<'_, Self>,
        to: NodeId,
        message: &Self::Message,
    ) {
    }

    /// A datagram of payload has left this node, which may now send the next.
    fn on_datagram_sent(&mut self, ctx: &mut Context<'_, Self>, message: &Self::Message) {}

    /// A timer has fired.
    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, timer: Self::Timer) {}

    /// The last byte of a transfer has left this node. Starting the next one now keeps a
    /// connection as busy as pipelined requests would.
    fn on_transfer_sent(
        &mut self,
        ctx: &mut Context<'_, Self>,
        id: TransferId,
        message: &Self::Message,
    ) {
    }

    /// A transfer from or to this node has ended. The receiver hears first, then the sender.
    fn on_transfer_ended(
        &mut self,
        ctx: &mut Context<'_, Self>,
        end: &TransferEnd,
        message: &Self::Message,
    ) {
    }

    /// A connection has opened, whichever end dialled. A node holds at most one with each peer.
    fn on_connected(&mut self, ctx: &mut Context<'_, Self>, connection: Connection) {}

    /// The next message of a connection has arrived whole.
    fn on_read(
        &mut self,
        ctx: &mut Context<'_, Self>,
        connection: Connection,
        message: &Self::Message,
    ) {
    }

    /// The last byte of payload that this node had written to a connection has left.
    fn on_drained(&mut self, ctx: &mut Context<'_, Self>, connection: Connection) {}

    /// A connection is over: [`Ending::Done`] if the peer closed it and all that it wrote has been
    /// read, and otherwise [`Ending::Failed`]. A peer that is switched off says nothing, so its loss
    /// shows only in a message that is under way, or in the next that this node writes.
    fn on_closed(&mut self, ctx: &mut Context<'_, Self>, connection: Connection, ending: Ending) {}

    /// This node has found a neighbour that runs the protocol. With beacons, the two find each other,
    /// and lose each other, at different times. Whatever a neighbour sends comes after this.
    fn on_contact(&mut self, ctx: &mut Context<'_, Self>, peer: NodeId) {}

    /// This node has lost a neighbour. A node that stops loses all of them with no call.
    fn on_contact_end(&mut self, ctx: &mut Context<'_, Self>, peer: NodeId) {}

    /// The node is now a member of a multicast group that it asked to join.
    fn on_group_joined(&mut self, ctx: &mut Context<'_, Self>, group: MulticastGroup) {}

    /// The coordinator has signalled this node.
    fn on_signal(&mut self, ctx: &mut Context<'_, Self>, message: &Self::Message) {}

    /// The run is over. Adds what the workload cannot measure, such as closed forms.
    fn conclude(findings: &mut Findings<'_, Self>) {}
}

/// See [`Protocol::PREFETCH`].
pub type Prefetch<P> = fn(&<P as Protocol>::Settings, &Task, &[Incoming<'_, P>]);

/// A datagram that is about to arrive.
#[non_exhaustive]
pub struct Incoming<'a, P: Protocol> {
    /// The receiver's state.
    pub node: &'a P,
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// What it carries.
    pub message: &'a P::Message,
    /// A datagram is shown three times, as step 0, 1 and 2. What one step asks for is in the cache at
    /// the next, which can thus follow one more pointer.
    pub step: usize,
}

/// How far a transfer has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransferState {
    /// Its name.
    pub id: TransferId,
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The size asked for.
    pub size: Bytes,
    /// The bytes that have reached the receiver, from the beginning with no gap.
    pub moved: Bytes,
}

/// How a transfer ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TransferEnd {
    /// How far it came.
    pub transfer: TransferState,
    /// Why it ended.
    pub ending: Ending,
}

/// Why a transfer or a connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Every byte arrived.
    Done,
    /// One of its ends cancelled it.
    Cancelled,
    /// One of its ends went away, or the network could not carry it.
    Failed,
}

/// The settings of a protocol that has none.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NoSettings {}

/// Stands in where the workload makes all the traffic itself.
#[derive(Debug)]
pub struct NoProtocol;

impl Protocol for NoProtocol {
    const NAME: &'static str = "none";
    const SUMMARY: &'static str = "No protocol, for workloads that make their own traffic";
    type Settings = NoSettings;
    type Message = ();
    type Timer = ();
    type Coordinator = ();

    fn check(_: &NoSettings, outline: &Outline<'_>) -> Result<(), Problem> {
        match outline.task() {
            Task::None => Ok(()),
            _ => Err(Problem::new("this workload needs a protocol: add `protocol:` or `compare:`")),
        }
    }

    fn new(_: &NoSettings, _: &Outline<'_>, _: NodeId) -> Self {
        Self
    }
}
