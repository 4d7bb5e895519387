//! The kernel's side of transfers: who has which, what each is billed, and who is told of its end.

use std::fmt::Debug;

use super::{Engine, Event, Immediate, Kernel, Owner, Tally};
use crate::meter::Class;
use crate::network::{NetworkId, NetworkKind, Transfer, TransferId};
use crate::observer::Reach;
use crate::protocol::{Ending, TransferEnd, TransferState};
use crate::slab::Slab;
use crate::trace::EventKind;
use crate::{Bytes, NodeId, Rate, Span, Time};

/// Pairs hold the sender's value, then the receiver's.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) owner: Owner,
    pub(super) ends: [NodeId; 2],
    /// The sessions to tell of the end: none for a protocol that could not take part.
    pub(super) sessions: [Option<u32>; 2],
    size: Bytes,
    stage: Stage,
    carrier: NetworkId,
    /// Of two networks, the one over which it reaches its receiver.
    last_network: Option<NetworkKind>,
}

#[derive(Clone, Copy)]
enum Stage {
    /// The network has it. The numbers are its places in its ends' lists.
    Running([u32; 2]),
    Ended(End),
}

#[derive(Clone, Copy)]
struct End {
    ending: Ending,
    at: Time,
    moved: Bytes,
    /// Bytes on the wire, which arrive by the time of the news if the receiver stays.
    under_way: Bytes,
}

impl Entry {
    fn state(&self, id: TransferId, moved: Bytes) -> TransferState {
        TransferState { id, from: self.ends[0], to: self.ends[1], size: self.size, moved }
    }

    fn bill(&self, sent: Bytes, moved: Bytes, tallies: &mut [Tally]) {
        if self.owner.is_measured() {
            tallies[self.ends[0].index()].add_sent(sent, Class::Payload);
            tallies[self.ends[1].index()].add_received(moved, Class::Payload, self.last_network);
        }
    }
}

pub(super) struct Transfers {
    entries: Slab<Entry>,
    running: Vec<Vec<TransferId>>,
}

impl Transfers {
    pub(super) fn new(nodes: usize) -> Self {
        Self { entries: Slab::default(), running: vec![Vec::new(); nodes] }
    }

    pub(super) fn get(&self, id: TransferId) -> Option<&Entry> {
        self.entries.get(id.0)
    }

    /// Fetches a transfer, and the list of one of its ends.
    pub(super) fn prefetch(&self, id: TransferId, end: NodeId) {
        self.entries.prefetch(id.0);
        crate::prefetch(&self.running[end.index()]);
    }

    pub(super) fn is_running(&self, id: TransferId) -> bool {
        self.get(id).is_some_and(|entry| matches!(entry.stage, Stage::Running(_)))
    }

    fn unlist(&mut self, node: NodeId, place: u32) {
        let list = &mut self.running[node.index()];
        list.swap_remove(place as usize);
        if let Some(shifted) = list.get(place as usize).and_then(|id| self.entries.get_mut(id.0))
            && let Stage::Running(places) = &mut shifted.stage
        {
            places[usize::from(shifted.ends[1] == node)] = place;
        }
    }
}

impl Kernel {
    pub(crate) fn place_transfer(&mut self, id: TransferId, carrier: NetworkId) {
        let to = self.transfers.get(id).expect("the transfer is starting").ends[1];
        let last_network = self.last_network(carrier, to);
        let entry = self.transfers.entries.get_mut(id.0).expect("the transfer is starting");
        (entry.carrier, entry.last_network) = (carrier, last_network);
    }

    pub(crate) fn complete_transfer(&mut self, id: TransferId) {
        let size = self.transfers.get(id).expect("the network ends a transfer once").size;
        self.end_transfer(id, Ending::Done, size, size, Bytes::ZERO);
        self.immediates.push_back(Immediate::TransferEnded(id));
    }

    pub(crate) fn fail_transfer(
        &mut self,
        id: TransferId,
        sent: Bytes,
        moved: Bytes,
        notice: Span,
    ) {
        self.end_transfer(id, Ending::Failed, sent, moved, Bytes::ZERO);
        self.schedule(self.now + notice, Event::TransferEnded(id));
    }

    /// Forgets a transfer whose ends are about to hear that it has ended.
    pub(super) fn close_transfer(&mut self, id: TransferId) -> (Entry, TransferEnd) {
        let entry = self.transfers.entries.remove(id.0).expect("a transfer ends once");
        let Stage::Ended(End { ending, at, mut moved, under_way }) = entry.stage else {
            panic!("a running transfer cannot be closed")
        };
        if under_way > Bytes::ZERO {
            let receiver = &self.lives[entry.ends[1].index()];
            let same_session =
                !entry.owner.needs_protocol() || entry.sessions[1] == Some(receiver.session);
            if same_session && receiver.is_on_since(at) {
                entry.bill(Bytes::ZERO, under_way, &mut self.tallies);
                moved += under_way;
            }
        }
        (entry, TransferEnd { transfer: entry.state(id, moved), ending })
    }

    fn end_transfer(
        &mut self,
        id: TransferId,
        ending: Ending,
        sent: Bytes,
        moved: Bytes,
        under_way: Bytes,
    ) {
        let entry = self.transfers.entries.get_mut(id.0).expect("the network ends a transfer once");
        assert!(sent <= entry.size, "a transfer of {} cannot move {sent}", entry.size);
        let end = End { ending, at: self.now, moved, under_way };
        let Stage::Running(places) = std::mem::replace(&mut entry.stage, Stage::Ended(end)) else {
            panic!("the network ends a transfer once");
        };
        entry.bill(sent, moved, &mut self.tallies);
        let moved = moved + under_way;
        let Entry { ends: [from, to], carrier, last_network, .. } = *entry;
        self.transfers.unlist(from, places[0]);
        self.transfers.unlist(to, places[1]);
        let kind =
            if ending == Ending::Done { EventKind::TransferDone } else { EventKind::TransferAbort };
        self.note_arrival((kind, last_network), from, to, moved, None);
        self.observers.traffic(self.reach(carrier), [from, to], moved, Class::Payload);
    }
}

impl Engine {
    pub(crate) fn start_transfer(
        &mut self,
        owner: Owner,
        ends: [NodeId; 2],
        size: Bytes,
        cap: Rate,
        detail: Option<&dyn Debug>,
    ) -> TransferId {
        let [from, to] = ends;
        let kernel = &mut self.kernel;
        let (moved, under_way) = Default::default();
        let stage = Stage::Ended(End { ending: Ending::Failed, at: kernel.now, moved, under_way });
        let (carrier, last_network) = (NetworkId::FIRST, None);
        let mut entry =
            Entry { owner, ends, sessions: [None; 2], size, stage, carrier, last_network };
        if from == to || to.index() >= kernel.lives.len() {
            kernel
                .fail(format!("node {from} started a transfer to {to}, which is not another node"));
            return TransferId(kernel.transfers.entries.insert(entry));
        }
        kernel.note_traffic(EventKind::TransferStart, from, to, size, detail);

        let [sender, receiver] = ends.map(|node| kernel.lives[node.index()]);
        let possible = sender.serves(owner) && receiver.serves(owner);
        entry.sessions = [Some(sender.session), possible.then_some(receiver.session)];
        if !possible {
            let id = TransferId(kernel.transfers.entries.insert(entry));
            kernel.note_traffic(EventKind::TransferAbort, from, to, Bytes::ZERO, None);
            let round_trip = self.latency(from, to) + self.latency(to, from);
            self.kernel.schedule(self.kernel.now + round_trip, Event::TransferEnded(id));
            return id;
        }

        entry.stage =
            Stage::Running(ends.map(|node| kernel.transfers.running[node.index()].len() as u32));
        let id = TransferId(kernel.transfers.entries.insert(entry));
        for node in ends {
            kernel.transfers.running[node.index()].push(id);
        }
        let application = if let Owner::Workload { workload, .. } = owner { workload } else { 0 };
        self.with_network(|network, io| {
            network.start_transfer(io, Transfer { id, from, to, size, cap, application })
        });
        id
    }

    pub(crate) fn cap_transfer(&mut self, id: TransferId, cap: Rate) {
        if cap > Rate::ZERO {
            self.with_network(|network, io| network.cap_transfer(io, id, cap));
        } else {
            self.kernel.fail(format!("a transfer was capped at {cap}, but a cap must be above 0"));
        }
    }

    /// Ends a running transfer with the `unit` under way, and returns its size.
    pub(crate) fn shorten_transfer(&mut self, id: TransferId, unit: Bytes) -> Bytes {
        let unit = unit.max(Bytes::new(1));
        let size = self.with_network(|network, io| network.shorten_transfer(io, id, unit));
        self.kernel.transfers.entries.get_mut(id.0).expect("the transfer is running").size = size;
        size
    }

    /// Stops a running transfer, and returns the bytes that it moved or that are about to arrive.
    pub(crate) fn abort_transfer(&mut self, id: TransferId, ending: Ending) -> Bytes {
        let &Entry { owner, ends: [from, to], .. } =
            self.kernel.transfers.get(id).expect("the transfer is running");
        let sent = self.network().sent(self.kernel.now, id);
        let moved = self.with_network(|network, io| network.abort_transfer(io, id));
        let has_receiver = self.kernel.lives[to.index()].serves(owner);
        let under_way = if has_receiver { sent - moved } else { Bytes::ZERO };
        self.kernel.end_transfer(id, ending, sent, moved, under_way);
        let told_at = self.kernel.now + self.latency(from, to);
        self.kernel.schedule(told_at, Event::TransferEnded(id));
        moved + under_way
    }

    pub(super) fn abort_transfers_of(&mut self, node: NodeId, owned: impl Fn(Owner) -> bool) {
        for id in self.kernel.transfers.running[node.index()].clone() {
            let entry = self.kernel.transfers.get(id).expect("it is listed");
            if owned(entry.owner) && matches!(entry.stage, Stage::Running(_)) {
                self.abort_transfer(id, Ending::Failed);
            }
        }
    }

    /// How far a protocol's transfer has come, while it runs.
    pub(crate) fn transfer_state(&self, id: TransferId) -> Option<TransferState> {
        let entry = self.kernel.transfers.get(id)?;
        let running = entry.owner == Owner::Protocol && matches!(entry.stage, Stage::Running(_));
        running.then(|| entry.state(id, self.network().moved(self.kernel.now, id)))
    }

    pub(crate) fn protocol_transfers(&self, node: NodeId) -> impl Iterator<Item = TransferState> {
        self.kernel.transfers.running[node.index()].iter().filter_map(|&id| self.transfer_state(id))
    }

    /// The payload that has reached a node since time 0.
    pub(crate) fn downloaded(&self, node: NodeId) -> Bytes {
        let arriving = self.protocol_transfers(node).filter(|transfer| transfer.to == node);
        arriving.fold(self.kernel.tallies[node.index()].downloaded, |sum, transfer| {
            sum + transfer.moved
        })
    }

    /// Every node's traffic since time 0, with what its running transfers have moved.
    pub(super) fn tallies(&self) -> Vec<Tally> {
        self.tallies_at(self.kernel.now)
    }

    /// See [`RunView::running_transfers`](crate::observer::RunView::running_transfers).
    pub(crate) fn running_transfers(&self, time: Time) -> Vec<(Reach, [NodeId; 2], Bytes)> {
        let entries = self.kernel.transfers.entries.iter();
        let running = entries.filter(|(_, entry)| matches!(entry.stage, Stage::Running(_)));
        let moved = |key| self.network().moved(time, TransferId(key));
        running.map(|(key, it)| (self.kernel.reach(it.carrier), it.ends, moved(key))).collect()
    }

    /// As [`Engine::tallies`], at a time up to that of the next event.
    pub(crate) fn tallies_at(&self, time: Time) -> Vec<Tally> {
        let mut tallies = self.kernel.tallies.clone();
        for (key, entry) in self.kernel.transfers.entries.iter() {
            if matches!(entry.stage, Stage::Running(_)) {
                let id = TransferId(key);
                entry.bill(
                    self.network().sent(time, id),
                    self.network().moved(time, id),
                    &mut tallies,
                );
            }
        }
        for (node, tally) in self.kernel.roster.nodes().zip(&mut tallies) {
            tally.remove_sent_control(self.network().control_backlog(time, node));
        }
        tallies
    }
}
