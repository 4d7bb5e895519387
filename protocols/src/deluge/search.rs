//! Finding servers: the paper's free list, or a real flood that costs airtime and energy.

use std::collections::BTreeMap;

use peerwatt_core::protocol::{Coordinator, Outline};
use peerwatt_core::{Bytes, NodeId, Span};

use super::holdings::Holdings;
use super::plan::Offer;
use super::settings::{Flood, Settings};
use super::{Counts, Ctx, Deluge, Message, Timer};
use crate::nearest::{MESSAGE, by_distance};

/// The size of a count or an address in a list.
pub(super) const LIST_ITEM: Bytes = Bytes::new(4);
/// Neighbours that repeat a query, as in AODV, wait up to this long so as not to collide.
const JITTER: Span = Span::from_millis(10);

/// Knows every node's ranks.
pub struct Directory(BTreeMap<NodeId, Counts>);

impl Coordinator<Deluge> for Directory {
    fn new(_: &Settings, _: &Outline<'_>) -> Self {
        Self(BTreeMap::new())
    }
}

impl Directory {
    pub(super) fn update(&mut self, node: NodeId, ranks: Counts) {
        if ranks.iter().any(|&rank| rank > 0) {
            self.0.insert(node, ranks);
        }
    }
}

/// Every server within reach, nearest first.
pub(super) fn free_list(ctx: &mut Ctx<'_>) -> Vec<Offer> {
    let me = ctx.me();
    ctx.consult(|Directory(ranks), hub| {
        let offer = |(hops, server)| Offer { server, hops, ranks: ranks[&server].clone() };
        by_distance(hub, me, ranks.keys().copied()).into_iter().map(offer).collect()
    })
}

/// A flooded search.
#[derive(Clone, Copy, Debug)]
pub struct Query {
    client: NodeId,
    search: u32,
    /// The hops that it has made on arrival, and the most that it may make.
    hops: u8,
    scope: u8,
}

/// A client's side of its floods.
#[derive(Default)]
pub(super) struct Searcher {
    searches: u32,
    /// The scope of the search that is under way, if one is.
    pub(super) scope: Option<u8>,
    offers: Vec<Offer>,
}

impl Searcher {
    pub(super) fn begin(&mut self, ctx: &mut Ctx<'_>, flood: Flood, scope: u8) {
        self.searches += 1;
        self.scope = Some(scope);
        self.offers.clear();
        ctx.broadcast(
            MESSAGE,
            Message::Query(Query { client: ctx.me(), search: self.searches, hops: 1, scope }),
        );
        ctx.set_timer(flood.wait, Timer::SearchOver);
    }

    pub(super) fn offered(&mut self, search: u32, server: NodeId, hops: u32, ranks: &Counts) {
        if search == self.searches {
            self.offers.push(Offer { server, hops, ranks: ranks.clone() });
        }
    }

    /// The servers that answered, nearest first.
    pub(super) fn answers(&mut self, ctx: &mut Ctx<'_>) -> Vec<Offer> {
        let mut offers = std::mem::take(&mut self.offers);
        ctx.random().shuffle(&mut offers);
        offers.sort_by_key(|offer| offer.hops);
        offers
    }
}

/// Every node's side of the floods of others. It remembers each client's latest.
#[derive(Default)]
pub(super) struct Repeater(BTreeMap<NodeId, u32>);

impl Repeater {
    pub(super) fn hear(&mut self, ctx: &mut Ctx<'_>, holdings: &Holdings, query: Query) {
        let latest = self.0.entry(query.client).or_default();
        if query.client == ctx.me() || query.search <= *latest {
            return;
        }
        *latest = query.search;
        let ranks = holdings.ranks();
        if ranks.iter().any(|&rank| rank > 0) {
            let size = MESSAGE + LIST_ITEM * ranks.len() as u64;
            ctx.send(
                query.client,
                size,
                Message::Offer { search: query.search, hops: query.hops.into(), ranks },
            );
        }
        if query.hops < query.scope {
            let jitter = Span::from_nanos(ctx.random().below(JITTER.as_nanos()));
            ctx.set_timer(jitter, Timer::Repeat(Query { hops: query.hops + 1, ..query }));
        }
    }
}
