//! Datagrams in flight, and the books on them: sent = delivered + dropped + in flight.
//!
//! A datagram for several named nodes counts once for each. A broadcast or multicast counts once,
//! and is delivered if anyone gets it. What is in flight is counted from the datagrams that the network
//! still holds, so a copy that vanishes from the books upsets the balance.

use std::collections::VecDeque;
use std::fmt::Debug;

use super::{Engine, Event, Kernel, Owner};
use crate::meter::Class;
use crate::network::{Crossing, Datagram, Destination, DropCause, MessageId, NetworkId};
use crate::report::Report;
use crate::trace::EventKind;
use crate::{Bytes, NodeId, Time};

/// What a sender says about a datagram.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outgoing {
    pub(crate) owner: Owner,
    pub(crate) from: NodeId,
    pub(crate) size: Bytes,
    pub(crate) class: Class,
    pub(crate) reliable: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DatagramRecord {
    pub(crate) outgoing: Outgoing,
    /// The run's event count when it was sent, which orders it among the starts of protocols.
    pub(super) sent_at_event: u64,
    pub(super) sent_at: Time,
    references: u32,
    /// Measured copies that have been neither delivered nor dropped.
    owed: u32,
    /// Whether each loss is the loss of one counted copy. Otherwise another may yet arrive.
    counts_each_loss: bool,
    last_cause: DropCause,
}

/// What became of the measured datagrams of one owner.
#[derive(Default)]
pub(super) struct Ledger {
    sent: u64,
    delivered: u64,
    dropped: [u64; DropCause::ALL.len()],
}

impl Ledger {
    fn drop(&mut self, copies: u32, cause: DropCause) {
        self.dropped[cause as usize] += u64::from(copies);
    }

    fn report(&self, prefix: &str, in_flight: u64, report: &mut Report) {
        report.add(format!("{prefix}sent"), self.sent as f64);
        report.add(format!("{prefix}delivered"), self.delivered as f64);
        for (cause, name) in DropCause::ALL {
            report.add(format!("{prefix}dropped_{name}"), self.dropped[cause as usize] as f64);
        }
        report.add(format!("{prefix}in_flight"), in_flight as f64);
    }
}

#[derive(Default)]
pub(crate) struct InFlight {
    datagram_records: Vec<DatagramRecord>,
    free: Vec<u32>,
    protocol: Ledger,
    workload: Ledger,
    /// The measured workload's datagrams that the network holds, with those of the warm-up.
    pub(super) held_for_workload: u64,
    /// News of the network's own datagrams, by their tags, which it has yet to fetch.
    pub(crate) crossings: VecDeque<(u32, Crossing)>,
}

impl InFlight {
    #[inline]
    fn ledger(&mut self, owner: Owner) -> &mut Ledger {
        if owner.needs_protocol() { &mut self.protocol } else { &mut self.workload }
    }

    fn open(&mut self, datagram_record: DatagramRecord) -> MessageId {
        self.ledger(datagram_record.outgoing.owner).sent += u64::from(datagram_record.owed);
        self.held_for_workload += u64::from(datagram_record.outgoing.owner.is_measured_workload());
        match self.free.pop() {
            Some(index) => {
                self.datagram_records[index as usize] = datagram_record;
                MessageId(index)
            }
            None => {
                self.datagram_records.push(datagram_record);
                MessageId(self.datagram_records.len() as u32 - 1)
            }
        }
    }

    #[inline]
    pub(crate) fn datagram_record(&self, id: MessageId) -> DatagramRecord {
        self.datagram_records[id.index()]
    }

    #[inline]
    pub(super) fn prefetch(&self, id: MessageId) {
        crate::prefetch(&self.datagram_records[id.index()]);
    }

    /// What tells a datagram from the others that have had its id, while the network holds it.
    pub(crate) fn serial(&self, id: MessageId) -> Option<u64> {
        let datagram_record = &self.datagram_records[id.index()];
        let is_crossing = matches!(datagram_record.outgoing.owner, Owner::Network { .. });
        (datagram_record.references > 0 && !is_crossing).then_some(datagram_record.sent_at_event)
    }

    #[inline]
    pub(crate) fn retain(&mut self, id: MessageId) {
        let datagram_record = &mut self.datagram_records[id.index()];
        assert!(datagram_record.references > 0, "the network used a datagram that it had released");
        datagram_record.references += 1;
    }

    #[inline]
    pub(crate) fn release(&mut self, id: MessageId) {
        let datagram_record = &mut self.datagram_records[id.index()];
        datagram_record.references =
            datagram_record.references.checked_sub(1).expect("a datagram is released once");
        if datagram_record.references == 0 {
            let DatagramRecord { outgoing, owed, last_cause, .. } = *datagram_record;
            self.ledger(outgoing.owner).drop(owed, last_cause);
            self.held_for_workload -= u64::from(outgoing.owner.is_measured_workload());
            self.free.push(id.0);
            if let Owner::Network { tag } = outgoing.owner {
                self.crossings.push_back((tag, Crossing::Over(last_cause)));
            }
        }
    }

    pub(crate) fn blame(&mut self, id: MessageId, cause: DropCause) {
        let datagram_record = &mut self.datagram_records[id.index()];
        datagram_record.last_cause = cause;
        if datagram_record.counts_each_loss && datagram_record.owed > 0 {
            datagram_record.owed -= 1;
            let owner = datagram_record.outgoing.owner;
            self.ledger(owner).drop(1, cause);
        }
    }

    fn in_flight(&self, is_owner: impl Fn(Owner) -> bool) -> u64 {
        let held =
            self.datagram_records.iter().filter(|datagram_record| datagram_record.references > 0);
        held.filter(|it| is_owner(it.outgoing.owner)).map(|it| u64::from(it.owed)).sum()
    }

    pub(super) fn report_protocol(&self, report: &mut Report) {
        self.protocol.report("messages_", self.in_flight(Owner::needs_protocol), report);
    }

    pub(crate) fn report_workload(&self, report: &mut Report) {
        self.workload.report("", self.in_flight(|it| !it.needs_protocol()), report);
    }
}

impl Kernel {
    #[inline]
    pub(crate) fn bill_sender(&mut self, outgoing: &Outgoing, copies: u64) {
        if outgoing.owner.is_measured() {
            self.tallies[outgoing.from.index()].add_sent(outgoing.size * copies, outgoing.class);
        }
    }

    pub(crate) fn open_crossing(
        &mut self,
        tag: u32,
        from: NodeId,
        size: Bytes,
        class: Class,
    ) -> Datagram {
        let (owner, reliable) = (Owner::Network { tag }, false);
        let id = self.in_flight.open(DatagramRecord {
            outgoing: Outgoing { owner, from, size, class, reliable },
            sent_at_event: self.observers.fingerprinter.events,
            sent_at: self.now,
            references: 1,
            owed: 0,
            counts_each_loss: false,
            last_cause: DropCause::NoRoute,
        });
        Datagram { id, from, size, class, reliable, paced: class == Class::Payload }
    }

    pub(crate) fn refund_control(&mut self, node: NodeId, size: Bytes) {
        self.tallies[node.index()].remove_sent_control(size);
    }

    /// Books a copy that has reached its receiver, and says whether it counts as a delivery.
    #[inline(always)]
    pub(super) fn book_arrival(
        &mut self,
        id: MessageId,
        (to, carrier): (NodeId, NetworkId),
        detail: Option<&dyn Debug>,
    ) -> bool {
        let network = self.last_network(carrier, to);
        let datagram_record = &mut self.in_flight.datagram_records[id.index()];
        let (Outgoing { owner, from, size, class, .. }, counts) =
            (datagram_record.outgoing, datagram_record.owed > 0);
        if counts {
            datagram_record.owed -= 1;
            self.in_flight.ledger(owner).delivered += 1;
        }
        if owner.is_measured() {
            let tally = &mut self.tallies[to.index()];
            tally.add_received(size, class, network);
            tally.datagrams_received += 1;
        }
        self.note_arrival((EventKind::Receive, network), to, from, size, detail);
        self.observers.traffic(self.reach(carrier), [from, to], size, class);
        counts
    }
}

impl Engine {
    /// Whether a copy that has reached `to` finds anyone there. If not it is dropped, and the
    /// sender of a reliable one will hear of it.
    #[inline(always)]
    pub(super) fn admits(
        &mut self,
        id: MessageId,
        datagram_record: &DatagramRecord,
        to: NodeId,
    ) -> bool {
        let (life, outgoing) = (&self.kernel.lives[to.index()], &datagram_record.outgoing);
        let restarted = outgoing.reliable && life.started_at_event > datagram_record.sent_at_event;
        let admitted = life.serves(outgoing.owner) && !restarted;
        if !admitted {
            self.turn_away(id, outgoing, to);
        }
        admitted
    }

    #[cold]
    fn turn_away(&mut self, id: MessageId, outgoing: &Outgoing, to: NodeId) {
        let kernel = &mut self.kernel;
        kernel.in_flight.blame(id, DropCause::Offline);
        if outgoing.reliable {
            kernel.in_flight.retain(id);
            let told_at = kernel.now + self.latency(to, outgoing.from);
            self.kernel.schedule(told_at, Event::Undeliverable { id, to });
        }
    }

    pub(crate) fn send(
        &mut self,
        outgoing: Outgoing,
        to: Destination<'_>,
        detail: Option<&dyn Debug>,
    ) -> MessageId {
        let Outgoing { owner, from, size, class, reliable } = outgoing;
        let kernel = &mut self.kernel;
        let named = if let Destination::Nodes(nodes) = to { nodes } else { &[] };
        let copies = named.len().max(1) as u32;
        kernel.note_traffic(
            EventKind::Send,
            from,
            named.first().copied().filter(|_| copies == 1),
            size,
            detail,
        );
        let id = kernel.in_flight.open(DatagramRecord {
            outgoing,
            sent_at_event: kernel.observers.fingerprinter.events,
            sent_at: kernel.now,
            references: 1,
            owed: if kernel.measuring && owner.is_measured() { copies } else { 0 },
            counts_each_loss: copies > 1,
            last_cause: DropCause::NoRoute,
        });

        if let Some(stranger) =
            named.iter().find(|&&to| to == from || to.index() >= kernel.lives.len())
        {
            kernel.fail(format!(
                "node {from} sent a datagram to {stranger}, which is not another node"
            ));
        } else if kernel.lives[from.index()].serves(owner) {
            if class == Class::Control || !self.network().bills_payload_as_it_leaves() {
                self.kernel.bill_sender(&outgoing, copies.into());
            }
            let paced = class == Class::Payload && owner == Owner::Protocol;
            let datagram = Datagram { id, from, size, class, reliable, paced };
            self.with_network(|network, io| network.send(io, datagram, to));
        } else {
            kernel.in_flight.blame(id, DropCause::Offline);
            kernel.in_flight.release(id);
        }
        id
    }
}
