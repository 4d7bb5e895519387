//! Fetches the memory that the next few events will need, while earlier ones are handled.
//!
//! Among a million nodes, delivering one datagram is a chain of a dozen cache misses, each waiting for
//! the one before. So each event is taken one link down that chain at a time, and has reached its end
//! when it is due. Everything here only reads, so it cannot change a run.

use super::connections::Carrier;
use super::dispatch::Actors;
use super::{Event, Owner};
use crate::network::{MessageId, NetworkId, Token};
use crate::protocol::Incoming;
use crate::slab::Key;
use crate::{NodeId, Protocol, prefetch};

/// With fewer nodes, or fewer connections, their state stays in the cache.
pub(super) const FROM_NODES: usize = 20_000;
/// The events that pass while one link is fetched.
const PACE: usize = 2;
const STEPS: usize = 5;
/// How many events ahead the first link is fetched.
pub(super) const LOOKAHEAD: usize = PACE * STEPS;
const RING: usize = LOOKAHEAD.next_power_of_two();

/// What is known of an event that is due soon.
#[derive(Clone, Copy, Default)]
enum Lead {
    #[default]
    None,
    Timer(Key),
    Network(Token),
    Arrival(MessageId, NodeId),
}

#[derive(Default)]
pub(super) struct Leads {
    ring: [Lead; RING],
    newest: usize,
}

impl Leads {
    #[inline]
    fn at(&mut self, step: usize) -> &mut Lead {
        &mut self.ring[self.newest.wrapping_sub(step * PACE) % RING]
    }
}

impl<P: Protocol> Actors<'_, P> {
    /// Takes the first step for one more event, and a further one for some of those before it.
    #[inline(never)]
    pub(super) fn prefetch(&mut self, event: Option<Event>) {
        let Self { leads, services, nodes, .. } = self;
        let (kernel, network) = (&services.engine.kernel, services.engine.network());
        leads.newest = leads.newest.wrapping_add(1);
        *leads.at(0) = match event {
            Some(Event::Timer(key)) => Lead::Timer(key),
            Some(Event::Network(NetworkId::FIRST, token)) => Lead::Network(token),
            _ => Lead::None,
        };
        let fetch_node = |node: NodeId| {
            prefetch(&kernel.lives[node.index()]);
            prefetch(&kernel.tallies[node.index()]);
            prefetch(&nodes[node.index()]);
        };
        for step in 0..STEPS {
            let lead = leads.at(step);
            match *lead {
                Lead::Timer(key) if step == 0 => services.timers.prefetch(key),
                Lead::Timer(key) => {
                    let owner = services.timers.get(key).and_then(|timer| timer.owner);
                    owner.into_iter().for_each(|(node, _)| fetch_node(node));
                    *lead = Lead::None;
                }
                Lead::Network(token) => {
                    if let Some((id, to)) = network.prefetch(token, step) {
                        kernel.in_flight.prefetch(id);
                        services.messages.prefetch(id.index());
                        fetch_node(to);
                        *lead = Lead::Arrival(id, to);
                    }
                }
                Lead::Arrival(..) | Lead::None => {}
            }
        }
        // An arrival is known from the second step on.
        for step in 0..STEPS - 2 {
            let Lead::Arrival(id, to) = *leads.at(step + 2) else { continue };
            let outgoing = kernel.in_flight.datagram_record(id).outgoing;
            if outgoing.owner == Owner::Connection {
                kernel.connections.prefetch(Carrier::Datagram(id), step);
            } else if let Some(fetch) = P::PREFETCH
                && outgoing.owner == Owner::Protocol
                && let Some(message) = services.messages.get(id.index())
            {
                let (node, from) = (&nodes[to.index()], outgoing.from);
                fetch(
                    self.settings.common,
                    self.task,
                    &[Incoming { node, from, to, message, step }],
                );
            }
        }
    }
}
