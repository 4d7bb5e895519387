//! A client that hands its lookups to a gateway. It keeps one gateway until that fails to answer.

use peerwatt_core::NodeId;
use peerwatt_core::protocol::TimerId;
use peerwatt_core::workload::lookups::{DhtKey, Found, Goal, Lookup};

use super::wire::{Purpose, Request};
use super::{Ctx, Kademlia, Timer, new_transaction};

/// A gateway's lookup may itself meet several timeouts, so a client waits for this many.
const PATIENCE: u64 = 6;

#[derive(Clone, Copy, Debug)]
pub struct Errand {
    pub key: DhtKey,
    pub goal: Goal,
    /// `None` when a value is stored again.
    pub lookup: Option<Lookup>,
    pub tries: u8,
}

#[derive(Debug)]
pub struct Delegated {
    transaction: u32,
    gateway: NodeId,
    timer: TimerId,
    errand: Errand,
}

impl Kademlia {
    pub(super) fn delegate(&mut self, ctx: &mut Ctx<'_>, errand: Errand) {
        let settings = ctx.settings();
        let Some(gateway) = self.entry(ctx).filter(|_| errand.tries < settings.failures) else {
            let give_up = |lookup| ctx.finish_lookup(lookup, Found::Nodes(Vec::new()), 0);
            return errand.lookup.into_iter().for_each(give_up);
        };
        let transaction = new_transaction(ctx);
        let timer = ctx.set_timer(settings.timeout * PATIENCE, Timer::Gateway(transaction));
        self.work().delegated.push(Delegated { transaction, gateway, timer, errand });
        let request = Request::Delegate(Box::new((errand.key, errand.goal)));
        self.request(ctx, gateway, transaction, Purpose::of(errand.goal), request);
    }

    /// The gateway has answered, or has not in time.
    pub(super) fn on_errand_ended(
        &mut self,
        ctx: &mut Ctx<'_>,
        transaction: u32,
        result: Option<&(Found, u32)>,
    ) {
        let delegated = &mut self.work().delegated;
        let Some(place) = delegated.iter().position(|it| it.transaction == transaction) else {
            return;
        };
        let Delegated { gateway, timer, errand, .. } = delegated.remove(place);
        ctx.cancel_timer(timer);
        match (result, errand.lookup) {
            (Some((found, queries)), Some(lookup)) => {
                ctx.finish_lookup(lookup, found.clone(), *queries)
            }
            (Some(_), None) => {}
            (None, _) => {
                self.note_failure(ctx, gateway);
                self.delegate(ctx, Errand { tries: errand.tries + 1, ..errand });
            }
        }
    }
}
