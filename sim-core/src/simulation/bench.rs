//! A run that a unit test moves by hand, in place of the driver.
//!
//! Handlers are called by the same code as in any run. Only the network and the clock differ: the
//! network shelves what it is given, and the bench keeps the timers that are due later.

use std::cell::Ref;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::dispatch::Actors;
use super::driver::most_steps_at_an_instant;
use super::{Absence, Event, Immediate, Kernel, Owner, Setup};
use crate::network::{Carrier, Datagram, DropCause, NetworkId, NetworkIo, Transfer, TransferIndex};
use crate::protocol::SettingsByGroup;
use crate::slab::Key;
use crate::task::{Claim, Demand, DhtKey, Found, Goal, Lookup, Task};
use crate::testing::{IdealNetwork, Shelf, Shelved};
use crate::workload::AnyWorkload;
use crate::{Bytes, Context, NodeId, Protocol, Roster, Seed, Span, Time};

/// A few nodes that run protocol `P`, between which nothing moves until a test says so.
///
/// All nodes are one hop apart. Delivering takes no time, so only timers move the clock. A transfer
/// moves no byte until it is delivered, and [`Protocol::on_datagram_sent`] comes when the datagram
/// is delivered or lost. A connection opens and closes at once, and only its messages are parcels.
///
/// # Panics
/// A method panics where a run would fail, such as at a claim to a file that has not arrived.
pub struct Bench<P: Protocol> {
    actors: Actors<'static, P>,
    shelf: Shelf,
    /// By when they are due and the order in which they were set.
    timers: BTreeMap<(Time, u64), Key>,
    timers_set: u64,
    lookups_asked: u64,
    complete: BTreeSet<NodeId>,
    answers: Vec<(Lookup, Found)>,
}

/// A copy of a datagram, or a transfer, that waits on a [`Bench`].
#[non_exhaustive]
pub struct Parcel<'a, P: Protocol> {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The size that the sender gave.
    pub size: Bytes,
    /// Whether it is a transfer.
    pub is_transfer: bool,
    /// What it carries.
    pub message: &'a P::Message,
}

impl<P: Protocol> fmt::Debug for Parcel<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_transfer { "transfer" } else { "datagram" };
        write!(f, "{kind} of {} from {} to {}: {:?}", self.size, self.from, self.to, self.message)
    }
}

impl<P: Protocol> fmt::Debug for Bench<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bench")
            .field("now", &self.now())
            .field("in_flight", &self.in_flight())
            .finish_non_exhaustive()
    }
}

fn hand_over(io: &mut NetworkIo<'_>, shelved: Shelved) {
    match shelved {
        Shelved::Datagram { datagram, to, .. } => {
            io.deliver(datagram.id, to, 1);
            io.release(datagram.id);
        }
        Shelved::Transfer(transfer) => {
            io.transfer_sent(transfer.id);
            io.transfer_done(transfer.id);
        }
    }
}

/// Starts every node of a protocol whose settings have been checked.
pub fn start_bench<P: Protocol>(
    roster: Roster,
    seed: Seed,
    workload: AnyWorkload,
    settings: P::Settings,
) -> Bench<P> {
    let shelf = Shelf::default();
    let network = Box::new(IdealNetwork::by_hand(shelf.clone()));
    Bench::new(Setup::new(roster, seed, network, workload), settings, shelf)
}

impl<P: Protocol> Bench<P> {
    fn new(setup: Setup, settings: P::Settings, shelf: Shelf) -> Self {
        // A run borrows these two. Leaking them spares every test a lifetime.
        let (common, task) = &*Box::leak(Box::new((settings, setup.workload.task.clone())));
        let mut bench = Self {
            actors: Actors::new(setup, SettingsByGroup { common, own: &[] }, task),
            shelf,
            timers: BTreeMap::new(),
            timers_set: 0,
            lookups_asked: 0,
            complete: BTreeSet::new(),
            answers: Vec::new(),
        };
        bench.kernel().measuring = true;
        bench.actors.boot();
        bench.settle();
        bench
    }

    /// The current time.
    pub fn now(&self) -> Time {
        self.actors.services.engine.kernel.now
    }

    /// What the workload asks for.
    pub fn task(&self) -> &Task {
        self.actors.task
    }

    /// The state of a node.
    pub fn node(&self, node: NodeId) -> &P {
        &self.actors.nodes[node.index()]
    }

    /// The state of the coordinator.
    pub fn coordinator(&self) -> &P::Coordinator {
        &self.actors.coordinator
    }

    /// One of [`Protocol::COUNTERS`], over all nodes.
    #[track_caller]
    pub fn counter(&self, name: &str) -> u64 {
        let Some(index) = P::COUNTERS.iter().position(|&counter| counter == name) else {
            panic!("`{name}` is not among the protocol's COUNTERS")
        };
        self.actors.services.engine.kernel.counters[index].iter().sum()
    }

    /// Whether the workload has accepted the node's [`Context::complete_download`].
    pub fn is_complete(&self, node: NodeId) -> bool {
        self.complete.contains(&node)
    }

    /// What [`Context::finish_lookup`] was told about a lookup, if it has ended.
    pub fn answer(&self, lookup: Lookup) -> Option<&Found> {
        self.answers.iter().find(|(asked, _)| *asked == lookup).map(|(_, found)| found)
    }

    /// What has been sent and neither delivered nor lost, the oldest first.
    pub fn in_flight(&self) -> Vec<Parcel<'_, P>> {
        let parcel = |&shelved: &Shelved| {
            let (from, to, size) = match shelved {
                Shelved::Datagram { datagram, to, .. } => (datagram.from, to, datagram.size),
                Shelved::Transfer(transfer) => (transfer.from, transfer.to, transfer.size),
            };
            let is_transfer = matches!(shelved, Shelved::Transfer(_));
            Some(Parcel { from, to, size, is_transfer, message: self.content(shelved)? })
        };
        self.shelved().iter().filter_map(parcel).collect()
    }

    /// There is none in the segments that open and close a connection.
    fn content(&self, shelved: Shelved) -> Option<&P::Message> {
        let services = &self.actors.services;
        let kernel = &services.engine.kernel;
        let (owner, carrier, plain) = match shelved {
            Shelved::Datagram { datagram: Datagram { id, .. }, .. } => {
                let owner = kernel.in_flight.datagram_record(id).outgoing.owner;
                (owner, Carrier::Datagram(id), services.messages.get(id.index()))
            }
            Shelved::Transfer(Transfer { id, .. }) => {
                let owner = kernel.transfers.get(id)?.owner;
                (owner, Carrier::Transfer(id), services.carried_message.get(id.index()))
            }
        };
        match owner {
            Owner::Connection => services.written.get(kernel.connections.message_of(carrier)?),
            _ => plain,
        }
    }

    /// Delivers the parcel at this place in [`Bench::in_flight`].
    #[track_caller]
    pub fn deliver(&mut self, place: usize) {
        let shelved = self.unshelve(place);
        self.as_network(|io| hand_over(io, shelved));
    }

    /// Loses the parcel at this place in [`Bench::in_flight`]. A transfer fails, and the sender of a
    /// reliable datagram gets [`Protocol::on_undeliverable`].
    #[track_caller]
    pub fn lose(&mut self, place: usize) {
        match self.unshelve(place) {
            Shelved::Datagram { datagram, to, .. } if datagram.reliable => self.as_network(|io| {
                io.undeliverable(datagram.id, to, DropCause::Loss);
                io.release(datagram.id);
            }),
            Shelved::Datagram { datagram, .. } => {
                self.as_network(|io| io.discard(datagram.id, DropCause::Loss));
            }
            Shelved::Transfer(transfer) => {
                self.as_network(|io| io.transfer_failed(transfer.id, Bytes::ZERO, Span::ZERO));
            }
        }
    }

    /// Moves the clock to the next timer of any node or the coordinator, and fires it. Parcels stay
    /// in flight. The answer is `false` if no timer is set.
    pub fn fire_timer(&mut self) -> bool {
        self.fire_by(Time::NEVER)
    }

    /// Fires a timer that is due now, or else delivers the oldest parcel, or else fires the next
    /// timer. The answer is `false` if nothing is left to do.
    pub fn step(&mut self) -> bool {
        self.step_by(Time::NEVER)
    }

    /// Steps until `span` has passed and nothing is in flight.
    pub fn run_for(&mut self, span: Span) {
        let end = self.now() + span;
        let (mut instant, mut steps) = (self.now(), 0);
        while self.step_by(end) {
            if self.now() > instant {
                (instant, steps) = (self.now(), 0);
            }
            self.count_step(&mut steps);
        }
        self.kernel().now = end;
    }

    /// Switches a node off, as churn does. Its transfers fail, and its timers are lost.
    pub fn take_away(&mut self, node: NodeId) {
        self.actors.engine().set_absent(node, Absence::Crash, true);
        self.settle();
    }

    /// Undoes [`Bench::take_away`].
    pub fn bring_back(&mut self, node: NodeId) {
        self.actors.engine().set_absent(node, Absence::Crash, false);
        self.settle();
    }

    /// Asks a node of `Scene::lookups` for a lookup. [`Bench::answer`] says how it ends.
    #[track_caller]
    pub fn look_up(&mut self, node: NodeId, key: DhtKey, goal: Goal) -> Lookup {
        assert!(self.task().key_space().is_ok(), "this scene has no lookups");
        self.lookups_asked += 1;
        let lookup = Lookup::new(self.lookups_asked, key, goal);
        self.actors.demand(node, Demand::Lookup(lookup));
        self.settle();
        lookup
    }

    /// Runs `handler` on a node that is online, for example to hand it a message of the test's own.
    #[track_caller]
    pub fn call(&mut self, node: NodeId, handler: impl FnOnce(&mut P, &mut Context<'_, P>)) {
        assert!(self.kernel().lives[node.index()].running, "node {node} is away");
        self.actors.with_node(node, handler);
        self.settle();
    }

    fn kernel(&mut self) -> &mut Kernel {
        &mut self.actors.services.engine.kernel
    }

    fn shelved(&self) -> Ref<'_, Vec<Shelved>> {
        self.shelf.borrow()
    }

    #[track_caller]
    fn unshelve(&mut self, place: usize) -> Shelved {
        assert!(place < self.shelved().len(), "no parcel {place} among {:?}", self.in_flight());
        let shelved = self.shelf.borrow_mut().remove(place);
        if let Shelved::Datagram { datagram, tells_sender: true, .. } = shelved {
            NetworkIo(self.kernel(), NetworkId::FIRST).datagram_sent(datagram.id);
        }
        shelved
    }

    fn as_network(&mut self, act: impl FnOnce(&mut NetworkIo<'_>)) {
        act(&mut NetworkIo(self.kernel(), NetworkId::FIRST));
        self.settle();
    }

    fn step_by(&mut self, limit: Time) -> bool {
        if self.shelved().is_empty() {
            return self.fire_by(limit);
        }
        // As on a network, what is due now comes before what has been sent now.
        if !self.fire_by(self.now()) {
            self.deliver(0);
        }
        true
    }

    fn fire_by(&mut self, limit: Time) -> bool {
        while let Some(next) = self.timers.first_entry().filter(|next| next.key().0 <= limit) {
            let ((due, _), key) = next.remove_entry();
            if self.actors.will_fire(key) {
                self.kernel().now = due;
                self.actors.on_event(Event::Timer(key));
                self.settle();
                return true;
            }
        }
        false
    }

    /// Does all that follows at once, and takes the new timers out of the kernel's queue.
    fn settle(&mut self) {
        let mut steps = 0;
        loop {
            if let Some(error) = self.kernel().error.take() {
                panic!("{error}");
            }
            self.count_step(&mut steps);
            if let Some(immediate) = self.kernel().immediates.pop_front() {
                self.overhear(immediate);
                self.actors.on_immediate(immediate);
                continue;
            }
            let bare = self.shelved().iter().position(|&it| self.content(it).is_none());
            if let Some(place) = bare {
                let shelved = self.unshelve(place);
                hand_over(&mut NetworkIo(self.kernel(), NetworkId::FIRST), shelved);
                continue;
            }
            let mut is_settled = true;
            for (due, event) in self.kernel().queue.drain() {
                if let Event::Timer(key) = event {
                    self.timers_set += 1;
                    self.timers.insert((due, self.timers_set), key);
                } else if !matches!(event, Event::DialTimeout(_)) {
                    // With no latency, all else is due now.
                    self.actors.on_event(event);
                    is_settled = false;
                }
            }
            if is_settled {
                return;
            }
        }
    }

    fn overhear(&mut self, immediate: Immediate) {
        let Immediate::Claim(node) = immediate else { return };
        match self.actors.services.engine.kernel.claims.front() {
            Some(Claim::Downloaded) => _ = self.complete.insert(node),
            Some(Claim::LookupEnded(lookup, found, _)) => {
                self.answers.push((*lookup, found.clone()))
            }
            _ => {}
        }
    }

    fn count_step(&self, steps: &mut u64) {
        *steps += 1;
        let most = most_steps_at_an_instant(self.actors.nodes.len());
        assert!(*steps <= most, "zero-delay loop: {most} events at {}", self.now());
    }
}
