//! Datagrams in flight, and the books on them: sent = delivered + dropped + in flight.
//!
//! A datagram for several named nodes counts once for each. A broadcast or multicast counts once,
//! and is delivered if anyone gets it.

use std::fmt::Debug;

use super::{Engine, Kernel};
use crate::meter::Class;
use crate::network::{Datagram, Destination, DropCause, MessageId};
use crate::report::Report;
use crate::trace::EventKind;
use crate::{Bytes, NodeId};

/// What a sender says about a datagram.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outgoing {
    pub(crate) from: NodeId,
    pub(crate) size: Bytes,
    pub(crate) class: Class,
    pub(crate) reliable: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Envelope {
    pub(super) outgoing: Outgoing,
    /// The run's event count when it was sent, which orders it among the starts of protocols.
    pub(super) sent_at_event: u64,
    references: u32,
    /// Measured copies that have been neither delivered nor dropped.
    owed: u32,
    /// Whether each loss is the loss of one counted copy. Otherwise another may yet arrive.
    counts_each_loss: bool,
    last_cause: DropCause,
}

#[derive(Default)]
pub(crate) struct Post {
    envelopes: Vec<Envelope>,
    free: Vec<u32>,
    sent: u64,
    delivered: u64,
    dropped: [u64; DropCause::ALL.len()],
}

impl Post {
    fn open(&mut self, envelope: Envelope) -> MessageId {
        self.sent += u64::from(envelope.owed);
        match self.free.pop() {
            Some(index) => {
                self.envelopes[index as usize] = envelope;
                MessageId(index)
            }
            None => {
                self.envelopes.push(envelope);
                MessageId(self.envelopes.len() as u32 - 1)
            }
        }
    }

    #[inline]
    pub(super) fn envelope(&self, id: MessageId) -> Envelope {
        self.envelopes[id.index()]
    }

    #[inline]
    pub(crate) fn retain(&mut self, id: MessageId) {
        let envelope = &mut self.envelopes[id.index()];
        assert!(envelope.references > 0, "the network used a datagram that it had released");
        envelope.references += 1;
    }

    #[inline]
    pub(crate) fn release(&mut self, id: MessageId) {
        let envelope = &mut self.envelopes[id.index()];
        envelope.references =
            envelope.references.checked_sub(1).expect("a datagram is released once");
        if envelope.references == 0 {
            self.dropped[envelope.last_cause as usize] +=
                u64::from(std::mem::take(&mut envelope.owed));
            self.free.push(id.0);
        }
    }

    pub(crate) fn blame(&mut self, id: MessageId, cause: DropCause) {
        let envelope = &mut self.envelopes[id.index()];
        envelope.last_cause = cause;
        if envelope.counts_each_loss && envelope.owed > 0 {
            envelope.owed -= 1;
            self.dropped[cause as usize] += 1;
        }
    }

    pub(super) fn report(&self, report: &mut Report) {
        report.add("messages_sent", self.sent as f64);
        report.add("messages_delivered", self.delivered as f64);
        for (cause, name) in DropCause::ALL {
            report.add(format!("messages_dropped_{name}"), self.dropped[cause as usize] as f64);
        }
        let in_flight: u64 = self.envelopes.iter().map(|envelope| u64::from(envelope.owed)).sum();
        report.add("messages_in_flight", in_flight as f64);
    }
}

impl Kernel {
    /// Books a copy that a running protocol is about to get.
    #[inline]
    pub(super) fn book_arrival(&mut self, id: MessageId, to: NodeId, detail: Option<&dyn Debug>) {
        let envelope = &mut self.post.envelopes[id.index()];
        if envelope.owed > 0 {
            envelope.owed -= 1;
            self.post.delivered += 1;
        }
        let Outgoing { from, size, class, .. } = envelope.outgoing;
        self.tallies[to.index()].add_received(size, class);
        self.note_traffic(EventKind::Receive, to, from, size, detail);
    }
}

impl Engine {
    pub(crate) fn send(
        &mut self,
        outgoing: Outgoing,
        to: Destination<'_>,
        detail: &dyn Debug,
    ) -> MessageId {
        let Outgoing { from, size, class, reliable } = outgoing;
        let kernel = &mut self.kernel;
        let named = if let Destination::Nodes(nodes) = to { nodes } else { &[] };
        let copies = named.len().max(1) as u32;
        kernel.note_traffic(
            EventKind::Send,
            from,
            named.first().copied().filter(|_| copies == 1),
            size,
            Some(detail),
        );
        let id = kernel.post.open(Envelope {
            outgoing,
            sent_at_event: kernel.recorder.events,
            references: 1,
            owed: if kernel.measuring { copies } else { 0 },
            counts_each_loss: copies > 1,
            last_cause: DropCause::NoRoute,
        });

        if let Some(stranger) =
            named.iter().find(|&&to| to == from || to.index() >= kernel.lives.len())
        {
            kernel.fail(format!(
                "node {from} sent a datagram to {stranger}, which is not another node"
            ));
        } else if kernel.lives[from.index()].can_talk() {
            kernel.tallies[from.index()].add_sent(size * copies.into(), class);
            let datagram =
                Datagram { id, from, size, class, reliable, paced: class == Class::Payload };
            self.with_network(|network, io| network.send(io, datagram, to));
        } else {
            kernel.post.blame(id, DropCause::Offline);
            kernel.post.release(id);
        }
        id
    }
}
