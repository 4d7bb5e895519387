//! What Deluge and its baselines share: above all a free search for the nearest holders.

pub mod blocks;
pub mod patience;

use std::collections::BTreeMap;

use peerwatt_core::protocol::Hub;
use peerwatt_core::{Bytes, Context, NodeId, Protocol, Span, Time};

/// The size of a request or an answer, before any list that it carries.
pub const MESSAGE: Bytes = Bytes::new(24);

/// How long a server's failures count against it, for each of them.
const FAILURE_MEMORY: Span = Span::from_secs(300);

/// `None` unless the holder is another node, online and within reach.
pub fn hops_to_holder<P: Protocol>(
    hub: &mut Hub<'_, P>,
    client: NodeId,
    holder: NodeId,
) -> Option<u32> {
    (holder != client && hub.world().is_online(holder)).then(|| hub.hops(client, holder))?
}

/// The other candidates that are online and within reach, nearest first. Ties are drawn at random:
/// breaking them by number would load the origin.
pub fn by_distance<P: Protocol>(
    hub: &mut Hub<'_, P>,
    client: NodeId,
    candidates: impl Iterator<Item = NodeId>,
) -> Vec<(u32, NodeId)> {
    let mut found: Vec<_> =
        candidates.filter_map(|it| Some((hops_to_holder(hub, client, it)?, it))).collect();
    hub.random().shuffle(&mut found);
    found.sort_by_key(|&(hops, _)| hops);
    found
}

/// Whether the free search would find a peer online.
pub fn is_online<P: Protocol>(ctx: &mut Context<'_, P>, peer: NodeId) -> bool {
    ctx.consult(|_, hub| hub.world().is_online(peer))
}

/// Whether the free search would find a peer online and within reach.
pub fn is_in_reach<P: Protocol>(ctx: &mut Context<'_, P>, peer: NodeId) -> bool {
    is_online(ctx, peer) && ctx.hops_to(peer).is_some()
}

/// How often, and when last, each server has left a client without an answer. A search cannot see
/// that a path loses everything, and would name the same server for ever.
#[derive(Default)]
pub struct Failures(BTreeMap<NodeId, (u32, Time)>);

impl Failures {
    pub fn add(&mut self, server: NodeId, now: Time) {
        let (count, last) = self.0.entry(server).or_default();
        (*count, *last) = (count.saturating_add(1), now);
    }

    pub fn forget(&mut self, server: NodeId) {
        self.0.remove(&server);
    }

    /// Servers are tried in the order of this, before their distance. One failure may be chance.
    pub fn demotion(&self, server: NodeId, now: Time) -> u32 {
        let recent = |&&(count, last): &&(u32, Time)| now < last + FAILURE_MEMORY * count.into();
        self.0.get(&server).filter(recent).map_or(0, |(count, _)| count / 2)
    }
}
