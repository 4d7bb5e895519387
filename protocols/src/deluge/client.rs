//! A download: plan, join the servers' groups, order, and plan again for what is then left.

use std::collections::BTreeMap;

use peerwatt_core::network::MulticastGroup;
use peerwatt_core::{NodeId, Span, Time};

use super::holdings::Holdings;
use super::plan::{Offer, greedy};
use super::search::{Searcher, free_list};
use super::settings::Search;
use super::{Block, Counts, Ctx, Message, PLANS, Timer, tell};
use crate::shared_file;

/// How often a client looks for silent and unreachable servers.
const WATCH_INTERVAL: Span = Span::from_secs(1);

/// One server of the current plan.
struct Subscription {
    offer: Offer,
    /// What to order once the join is confirmed. Ordering sooner would lose the first blocks.
    order: Option<Counts>,
    group: Option<MulticastGroup>,
    last_heard: Time,
    useless_in_a_row: u32,
}

#[derive(Default)]
pub(super) struct Client {
    pub(super) search: Searcher,
    subscriptions: Vec<Subscription>,
    next_plan: Time,
    /// The rank at which a server had nothing new of a generation.
    exhausted: BTreeMap<(NodeId, usize), u32>,
}

impl Client {
    /// The download begins, or goes on after the node was away.
    pub(super) fn start(&mut self, ctx: &mut Ctx<'_>) {
        self.subscriptions.clear();
        self.search.scope = None;
        // By then, all that start at this instant are in the directory.
        ctx.set_timer(Span::ZERO, Timer::Watch);
    }

    /// A client that is done leaves its groups, and tells no server.
    pub(super) fn finish(self, ctx: &mut Ctx<'_>) {
        self.subscriptions
            .iter()
            .filter_map(|subscription| subscription.group)
            .for_each(|group| ctx.leave_group(group));
    }

    pub(super) fn watch(&mut self, ctx: &mut Ctx<'_>, holdings: &Holdings) {
        ctx.set_timer(WATCH_INTERVAL, Timer::Watch);
        // Only the free search can tell that a server is out of reach.
        let is_told = matches!(ctx.settings().search, Search::Free);
        self.leave(ctx, holdings, |ctx, subscription| {
            ctx.now() - subscription.last_heard >= ctx.settings().timeout
                || is_told && ctx.hops_to(subscription.offer.server).is_none()
        });
    }

    pub(super) fn group_ended(
        &mut self,
        ctx: &mut Ctx<'_>,
        holdings: &Holdings,
        group: MulticastGroup,
    ) {
        self.leave(ctx, holdings, |_, subscription| {
            subscription.group == Some(group) && subscription.order.is_none()
        });
    }

    pub(super) fn give_up_on(&mut self, ctx: &mut Ctx<'_>, holdings: &Holdings, server: NodeId) {
        self.leave(ctx, holdings, |_, subscription| subscription.offer.server == server);
    }

    /// Ends some subscriptions, and searches again if none is left.
    fn leave(
        &mut self,
        ctx: &mut Ctx<'_>,
        holdings: &Holdings,
        is_over: impl Fn(&mut Ctx<'_>, &Subscription) -> bool,
    ) {
        let over: Vec<_> =
            self.subscriptions.extract_if(.., |subscription| is_over(ctx, subscription)).collect();
        over.iter()
            .filter_map(|subscription| subscription.group)
            .for_each(|group| ctx.leave_group(group));
        if !self.subscriptions.is_empty()
            || self.search.scope.is_some()
            || ctx.now() < self.next_plan
        {
            return;
        }
        match ctx.settings().search {
            Search::Flood(flood) => self.search.begin(ctx, flood, 1),
            Search::Free => {
                let offers = free_list(ctx);
                let (orders, _) = self.plan(ctx, holdings, offers);
                self.subscribe(ctx, orders);
            }
        }
    }

    pub(super) fn search_over(&mut self, ctx: &mut Ctx<'_>, holdings: &Holdings) {
        let (Search::Flood(flood), Some(scope)) = (ctx.settings().search, self.search.scope.take())
        else {
            return;
        };
        let offers = self.search.answers(ctx);
        match self.plan(ctx, holdings, offers) {
            (_, false) if scope < flood.max_hops => {
                self.search.begin(ctx, flood, scope.saturating_mul(2).min(flood.max_hops))
            }
            (orders, _) => self.subscribe(ctx, orders),
        }
    }

    fn plan(
        &self,
        ctx: &Ctx<'_>,
        holdings: &Holdings,
        mut offers: Vec<Offer>,
    ) -> (Vec<(Offer, Counts)>, bool) {
        for offer in &mut offers {
            for (generation, rank) in offer.ranks.iter_mut().enumerate() {
                if self.exhausted.get(&(offer.server, generation)) == Some(rank) {
                    *rank = 0;
                }
            }
        }
        if ctx.settings().origin_last {
            offers.sort_by_key(|offer| shared_file(ctx.task()).is_source(offer.server));
        }
        greedy(offers, holdings.missing())
    }

    fn subscribe(&mut self, ctx: &mut Ctx<'_>, orders: Vec<(Offer, Counts)>) {
        ctx.count(PLANS, 1);
        self.next_plan = ctx.now() + ctx.settings().replan_interval;
        for (offer, order) in orders {
            tell(ctx, offer.server, Message::Ask);
            let (order, last_heard) = (Some(order), ctx.now());
            self.subscriptions.push(Subscription {
                offer,
                order,
                group: None,
                last_heard,
                useless_in_a_row: 0,
            });
        }
    }

    pub(super) fn invited(&mut self, ctx: &mut Ctx<'_>, server: NodeId, group: MulticastGroup) {
        let waiting = |subscription: &&mut Subscription| {
            subscription.offer.server == server && subscription.group.is_none()
        };
        if let Some(subscription) = self.subscriptions.iter_mut().find(waiting) {
            (subscription.group, subscription.last_heard) = (Some(group), ctx.now());
            ctx.join_group(group);
        }
    }

    fn subscription_to(&mut self, group: MulticastGroup) -> Option<&mut Subscription> {
        self.subscriptions.iter_mut().find(|subscription| subscription.group == Some(group))
    }

    pub(super) fn joined(&mut self, ctx: &mut Ctx<'_>, group: MulticastGroup) {
        if let Some(subscription) = self.subscription_to(group)
            && let Some(order) = subscription.order.take()
        {
            subscription.last_heard = ctx.now();
            tell(ctx, subscription.offer.server, Message::Order(group, order));
        }
    }

    /// `was_innovative` is `None` for a block of a generation that was decoded already.
    pub(super) fn got_block(
        &mut self,
        ctx: &mut Ctx<'_>,
        holdings: &Holdings,
        block: &Block,
        was_innovative: Option<bool>,
    ) {
        let Some(subscription) = self.subscription_to(block.group) else { return };
        subscription.last_heard = ctx.now();
        let Some(was_innovative) = was_innovative else { return };
        subscription.useless_in_a_row =
            if was_innovative { 0 } else { subscription.useless_in_a_row + 1 };

        // A server that has the whole generation was merely unlucky, and its rank cannot grow.
        let (server, rank) =
            (subscription.offer.server, subscription.offer.ranks[block.generation]);
        if subscription.useless_in_a_row >= ctx.settings().useless_limit
            && (rank as usize) < holdings.blocks(block.generation)
        {
            self.exhausted.insert((server, block.generation), rank);
            self.give_up_on(ctx, holdings, server);
        }
    }
}
