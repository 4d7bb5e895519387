//! What an observer can read of a run, between its events.

use super::Reach;
use crate::meter::Readings;
use crate::network::{Attachment, Geometry, NetworkKind};
use crate::simulation::{Absence, Engine, Tally};
use crate::task::Task;
use crate::workload::AnyWorkload;
use crate::{Bytes, Energy, NodeId, Roster, Time};

/// A run, as an [`Observer`](super::Observer) sees it. A `time` is neither before now nor after the
/// next event.
pub struct RunView<'a> {
    pub(crate) engine: &'a mut Engine,
    pub(crate) workload: &'a AnyWorkload,
}

/// Whether a node takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeState {
    /// It is on, and its protocol runs.
    Online,
    /// It is on, but its protocol does not run.
    Stopped,
    /// Its protocol has put it to sleep.
    Asleep,
    /// It is switched off.
    Off,
    /// Its battery is empty.
    Dead,
}

impl RunView<'_> {
    /// The time of the latest event.
    pub fn now(&self) -> Time {
        self.engine.kernel.now
    }

    /// The nodes and their groups.
    pub fn roster(&self) -> &Roster {
        &self.engine.kernel.roster
    }

    /// What the workload asks for.
    pub fn task(&self) -> &Task {
        &self.workload.task
    }

    /// Whether a node takes part.
    pub fn state(&self, node: NodeId) -> NodeState {
        let life = &self.engine.kernel.lives[node.index()];
        match (life.powered, life.running) {
            _ if life.is(Absence::Dead) => NodeState::Dead,
            (true, true) => NodeState::Online,
            (true, false) => NodeState::Stopped,
            (false, true) => NodeState::Asleep,
            (false, false) => NodeState::Off,
        }
    }

    /// How many nodes are switched on.
    pub fn powered_nodes(&self) -> u64 {
        self.engine.kernel.powered_nodes
    }

    /// The node's meters.
    pub fn meters(&self, node: NodeId) -> impl Iterator<Item = impl Readings> {
        self.engine.readings_of(node)
    }

    /// The one on a network, if there are two.
    pub fn meter_on(&self, network: NetworkKind, node: NodeId) -> Option<impl Readings> {
        self.attachments().first()?;
        self.engine.readings_on(network.into(), node)
    }

    /// What the node's battery held at first, if it has one.
    pub fn battery_capacity(&self, node: NodeId) -> Option<Energy> {
        self.engine.kernel.meters.capacity(node)
    }

    /// Every node's traffic from time 0 until `time`.
    pub fn tallies(&self, time: Time) -> Vec<Tally> {
        self.engine.tallies_at(time)
    }

    /// For each running transfer: how its end will be reported, its ends, and what it has moved by `time`.
    pub fn running_transfers(&self, time: Time) -> Vec<(Reach, [NodeId; 2], Bytes)> {
        self.engine.running_transfers(time)
    }

    /// Where each node is, if there are two networks.
    pub fn attachments(&self) -> &[Attachment] {
        &self.engine.kernel.attachments
    }

    /// Whether paths lead through other nodes.
    pub fn nodes_relay(&self) -> bool {
        self.engine.network().nodes_relay()
    }

    /// Where the network's nodes and links are.
    pub fn geometry(&mut self) -> &mut dyn Geometry {
        self.engine.network_mut()
    }
}
