//! All that a workload can see and do.

use std::marker::PhantomData;
use std::rc::Rc;

use super::Workload;
use crate::meter::{Class, Readings};
use crate::network::Destination;
use crate::simulation::{Absence, Engine, Event, Immediate, Kernel, Outgoing, Owner};
use crate::task::{Claim, Demand, KeyOwner, Request};
use crate::{Bytes, NodeId, Rate, Roster, Time};

/// A workload's view of the simulation, during one handler.
pub struct WorkloadContext<'a, W> {
    engine: &'a mut Engine,
    /// Workload 0 is the measured one, and the others are background.
    workload: u16,
    of: PhantomData<W>,
}

impl<'a, W: Workload> WorkloadContext<'a, W> {
    pub(super) fn new(engine: &'a mut Engine, workload: u16) -> Self {
        Self { engine, workload, of: PhantomData }
    }

    /// The current time.
    pub fn now(&self) -> Time {
        self.engine.kernel.now
    }

    /// The nodes and their groups.
    pub fn roster(&self) -> &Roster {
        &self.engine.kernel.roster
    }

    /// Calls [`Workload::on_timer`] at `at`, which is not in the past.
    pub fn schedule(&mut self, at: Time, tag: u32) {
        self.engine.kernel.awaited += u64::from(self.workload == 0 && at != Time::NEVER);
        self.engine.kernel.schedule(at, Event::Workload { workload: self.workload, tag });
    }

    /// Gives a node's protocol something to do, now or when it is next online.
    pub fn demand(&mut self, node: NodeId, demand: Demand) {
        self.engine.kernel.demands.push_back(demand);
        self.engine.kernel.immediates.push_back(Immediate::Demand(node));
    }

    /// Makes a request of a node, now or when it is next online. It stays open until it is closed.
    pub fn request(&mut self, node: NodeId, request: W::Request) -> Request {
        let handle = Request(self.engine.kernel.requests.insert(Rc::new(request)));
        self.demand(node, Demand::Request(handle));
        handle
    }

    /// Forgets a request. Later answers to it are dropped.
    pub fn close(&mut self, request: Request) {
        self.engine.kernel.requests.remove(request.0);
    }

    /// Records a value of one of [`Workload::SAMPLES`] for a node's group, unless it is the warm-up.
    #[inline]
    pub fn sample(&mut self, quantity: &str, node: NodeId, value: f64) {
        if self.is_measured() {
            let Kernel { now, roster, workload_samples, .. } = &mut self.engine.kernel;
            if let Err(fault) = workload_samples.add(quantity, (*now, node), value, roster) {
                self.fail(format!("the workload {fault}"));
            }
        }
    }

    /// Whether the node's protocol is running.
    #[inline]
    pub fn is_online(&self, node: NodeId) -> bool {
        self.engine.kernel.lives[node.index()].running
    }

    /// Whether the node is switched on.
    pub fn is_up(&self, node: NodeId) -> bool {
        self.engine.kernel.lives[node.index()].powered
    }

    /// Whether only a scripted event or the workload could bring the node back.
    pub fn is_away_for_good(&self, node: NodeId) -> bool {
        self.engine.kernel.back_at(node) == Some(Time::NEVER)
    }

    /// Switches a node off, or lets it be on again.
    pub fn set_off(&mut self, node: NodeId, off: bool) {
        self.engine.set_absent(node, Absence::Off, off);
    }

    /// Stops a node's protocol for good. The node stays on.
    pub fn stop_protocol(&mut self, node: NodeId) {
        self.engine.set_absent(node, Absence::Left, true);
    }

    /// Whether the node's battery is empty.
    pub fn is_dead(&self, node: NodeId) -> bool {
        self.engine.kernel.lives[node.index()].is(Absence::Dead)
    }

    /// The payload that has reached a node since time 0.
    pub fn downloaded(&self, node: NodeId) -> Bytes {
        self.engine.downloaded(node)
    }

    /// Whether [`WorkloadContext::downloaded`] is at least `size`, which is often cheaper to say.
    pub fn has_downloaded(&self, node: NodeId, size: Bytes) -> bool {
        self.engine.kernel.tallies[node.index()].downloaded >= size || self.downloaded(node) >= size
    }

    /// The protocol's rule for which node owns a key.
    pub fn key_owner(&self) -> KeyOwner {
        self.engine.kernel.key_owner
    }

    /// Whether the experiment records `lookups` or `deliveries`, which have a row for each operation.
    pub fn records_operations(&self) -> bool {
        self.engine.kernel.records_operations
    }

    /// Whether the run keeps its [links](crate::simulation::Measurements::link_changes). It does if the
    /// protocol hears of contacts, and a link is a matter of one range or of a trace.
    pub fn logs_links(&self) -> bool {
        self.engine.kernel.contacts.link_log.is_some()
    }

    /// The joules that a node has spent since time 0, if it has a meter.
    pub fn energy(&self, node: NodeId) -> Option<f64> {
        let (kernel, mut total) = (&self.engine.kernel, None);
        for meter in self.engine.readings_of(node) {
            meter.read(kernel.now, &mut |_, spent| *total.get_or_insert(0.0) += spent.as_joules());
        }
        total
    }

    /// Starts a transfer of the workload's own, which ends in [`Workload::on_transfer_ended`].
    pub fn transfer(&mut self, tag: u32, ends: [NodeId; 2], size: Bytes, cap: Rate) {
        self.engine.start_transfer(
            Owner::Workload { workload: self.workload, tag },
            ends,
            size,
            cap,
            None,
        );
    }

    /// Sends a datagram of the workload's own. A run is not done while one is in flight.
    pub fn send(&mut self, tag: u32, [from, to]: [NodeId; 2], size: Bytes) {
        let owner = Owner::Workload { workload: self.workload, tag };
        let outgoing = Outgoing { owner, from, size, class: Class::Payload, reliable: false };
        self.engine.send(outgoing, Destination::Nodes(&[to]), None);
    }

    /// When the warm-up ends.
    pub fn warmup_end(&self) -> Time {
        self.engine.kernel.warmup_end
    }

    /// Whether what the workload does now is measured. Background traffic never is.
    pub fn is_measured(&self) -> bool {
        self.workload == 0 && self.engine.kernel.measuring
    }

    /// Whether the network has a path between two nodes now.
    pub fn has_path(&mut self, [from, to]: [NodeId; 2]) -> bool {
        self.engine.has_path(from, to)
    }

    /// The hops of the shortest path between two nodes now, if there is one.
    pub fn shortest_path(&mut self, [from, to]: [NodeId; 2]) -> Option<u32> {
        let now = self.now();
        if from == to { Some(0) } else { self.engine.network_mut().shortest_path(now, from, to) }
    }

    /// Fails the run because of a claim that this workload has no use for.
    pub fn refuse(&mut self, node: NodeId, claim: &Claim) {
        self.fail(match claim {
            Claim::Downloaded => {
                format!("node {node} claimed a download, but the workload has no file")
            }
            _ => format!("node {node} reported on lookups, but the workload has none"),
        });
    }

    /// Ends the run without a result.
    pub fn fail(&mut self, cause: String) {
        self.engine.kernel.fail(cause);
    }
}
