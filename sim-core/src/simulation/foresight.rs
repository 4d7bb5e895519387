//! Fetches the memory that the next few dozen datagrams will need, before they arrive.
//!
//! Among a million nodes, delivering one datagram is a chain of a dozen cache misses, each waiting for
//! the one before. Taking a batch of datagrams through that chain one link at a time lets their misses
//! overlap. Everything here only reads, so it cannot change a run.

use std::hint::black_box;

use super::dispatch::Actors;
use super::{Owner, Wake};
use crate::network::MessageId;
use crate::workload::Task;
use crate::{NodeId, Protocol};

/// In a smaller run, the nodes' state stays in the cache.
pub(super) const FROM_NODES: usize = 20_000;

/// Reads what some datagrams will need when they arrive, which brings it into the cache.
pub struct Foresight<P: Protocol>(pub fn(&P::Settings, &Task, &[Glimpse<'_, P>]));

/// A datagram that is about to arrive.
pub struct Glimpse<'a, P: Protocol> {
    /// The receiver's state.
    pub node: &'a P,
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// What it carries.
    pub message: &'a P::Message,
}

impl<P: Protocol> Actors<'_, P> {
    #[inline(never)]
    pub(super) fn foresee(&mut self, Foresight(fetch): Foresight<P>) {
        let (engine, messages) = (&mut self.services.engine, &self.services.messages);
        let token = |wake| if let Wake::Network(token) = wake { Some(token) } else { None };
        let tokens: Vec<_> = engine.kernel.queue.take_preview().filter_map(token).collect();
        let arrivals = engine.network.foresee(&tokens);

        let kernel = &engine.kernel;
        for &(id, to) in &arrivals {
            let (life, tally) = (&kernel.lives[to.index()], &kernel.tallies[to.index()]);
            black_box((life.running, life.started_at_event, tally.sent, tally.datagrams_received));
            black_box(kernel.post.envelope(id));
        }
        let glimpse = |&(id, to): &(MessageId, NodeId)| {
            let outgoing = kernel.post.envelope(id).outgoing;
            let message = messages.get(id.index()).filter(|_| outgoing.owner == Owner::Protocol)?;
            Some(Glimpse { node: &self.nodes[to.index()], from: outgoing.from, to, message })
        };
        let mut glimpses = Vec::with_capacity(arrivals.len());
        glimpses.extend(arrivals.iter().filter_map(glimpse));
        fetch(self.settings, self.task, &glimpses);
    }
}
