//! Fetches the memory that the next few events will need, while earlier ones are handled.
//!
//! Among a million nodes, delivering one datagram is a chain of a dozen cache misses, each waiting for
//! the one before. So each event is taken one link down that chain at a time, and has reached its end
//! when it is due. A few events take each step together, so that their misses overlap. Everything here
//! only reads, so it cannot change a run.

use super::dispatch::Actors;
use super::{Event, Owner};
use crate::network::{Carrier, NetworkId, Token};
use crate::protocol::Incoming;
use crate::slab::Key;
use crate::{NodeId, Protocol, prefetch};

/// With fewer nodes, or fewer connections, their state stays in the cache.
pub(super) const FROM_NODES: usize = 20_000;
pub(super) const FROM_CONNECTIONS: u64 = 5_000;
/// The events that take a step together.
const BATCH: usize = 8;
const STEPS: usize = 5;
/// An arrival is known from this step on.
const FIRST_ARRIVAL_STEP: usize = 2;
/// How many events ahead the first link is fetched.
pub(super) const LOOKAHEAD: usize = BATCH * (STEPS + 1);

/// What is known of an event that is due soon.
#[derive(Clone, Copy, Default)]
enum Lead {
    #[default]
    None,
    Timer(Key),
    Network(Token),
    Arrival(Carrier, NodeId),
}

#[derive(Default)]
pub(super) struct Leads {
    /// By the step that they take next.
    batches: [[Lead; BATCH]; STEPS],
    /// How much of the first is filled.
    count: usize,
}

impl<P: Protocol> Actors<'_, P> {
    /// Notes one more event that is due soon.
    #[inline]
    pub(super) fn prefetch(&mut self, event: Option<Event>) {
        self.leads.batches[0][self.leads.count] = match event {
            Some(Event::Timer(key)) => Lead::Timer(key),
            Some(Event::Network(NetworkId::FIRST, token)) => Lead::Network(token),
            _ => Lead::None,
        };
        self.leads.count += 1;
        if self.leads.count == BATCH {
            self.take_steps();
        }
    }

    #[inline(never)]
    fn take_steps(&mut self) {
        for step in (0..STEPS).rev() {
            for place in 0..BATCH {
                let lead = self.follow(self.leads.batches[step][place], step);
                if let Some(next) = self.leads.batches.get_mut(step + 1) {
                    next[place] = lead;
                }
            }
        }
        self.leads.count = 0;
    }

    #[inline(always)]
    fn follow(&self, lead: Lead, step: usize) -> Lead {
        let (services, kernel) = (&self.services, &self.services.engine.kernel);
        match lead {
            Lead::None => {}
            Lead::Timer(key) if step == 0 => services.timers.prefetch(key),
            Lead::Timer(key) => {
                let owner = services.timers.get(key).and_then(|timer| timer.owner);
                owner.into_iter().for_each(|(node, _)| self.prefetch_node(node));
                return Lead::None;
            }
            Lead::Network(token) => {
                let Some((carrier, to)) = services.engine.network().prefetch(token, step) else {
                    return lead;
                };
                match carrier {
                    Carrier::Datagram(id) => {
                        kernel.in_flight.prefetch(id);
                        services.messages.prefetch(id.index());
                    }
                    Carrier::Transfer(id) => kernel.transfers.prefetch(id, to),
                }
                kernel.connections.prefetch_cargo(carrier);
                self.prefetch_node(to);
                return Lead::Arrival(carrier, to);
            }
            Lead::Arrival(carrier, to) => {
                self.prefetch_arrival(carrier, to, step.saturating_sub(FIRST_ARRIVAL_STEP));
            }
        }
        lead
    }

    #[inline(always)]
    fn prefetch_node(&self, node: NodeId) {
        let kernel = &self.services.engine.kernel;
        prefetch(&kernel.lives[node.index()]);
        prefetch(&kernel.tallies[node.index()]);
        prefetch(&self.nodes[node.index()]);
    }

    #[inline(always)]
    fn prefetch_arrival(&self, carrier: Carrier, to: NodeId, step: usize) -> Option<()> {
        let kernel = &self.services.engine.kernel;
        let (owner, from) = match carrier {
            Carrier::Datagram(id) => {
                let outgoing = kernel.in_flight.datagram_record(id).outgoing;
                (outgoing.owner, outgoing.from)
            }
            Carrier::Transfer(id) => kernel.transfers.get(id).map(|it| (it.owner, it.ends[0]))?,
        };
        match (owner, carrier) {
            (Owner::Connection, _) => kernel.connections.prefetch(carrier, step)?,
            (Owner::Protocol, Carrier::Datagram(id)) => {
                let (node, message) =
                    (&self.nodes[to.index()], self.services.messages.get(id.index())?);
                P::PREFETCH?(
                    self.settings.common,
                    self.task,
                    &[Incoming { node, from, to, message, step }],
                );
            }
            _ => {}
        }
        None
    }
}
