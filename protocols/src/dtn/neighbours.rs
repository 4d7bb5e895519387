//! What a node knows of those that it is in contact with, and the swapping of summaries and receipts.
//!
//! One end can lose a contact and find it again while the other keeps it. A summary therefore starts
//! everything between the two afresh.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use peerwatt_core::{NodeId, Span, Time};

use super::buffer::{Settled, Wanted};
use super::wire::{Message, NAME, Summary, TOPIC};
use super::{Carrier, Ctx, Strategy};
use crate::workloads::messages::{Messages, Receipt, Topic};

/// How long a node waits for a summary, an answer or the start of a copy before it starts afresh.
pub(super) const PATIENCE: Span = Span::from_secs(30);

#[derive(Debug)]
pub(super) struct Neighbour<Advice> {
    pub node: NodeId,
    /// When we last asked for its summary.
    asked: Time,
    /// `None` until that has come.
    pub view: Option<View<Advice>>,
}

#[derive(Debug)]
pub(super) struct View<Advice> {
    /// The messages that it has had at any time in this contact.
    pub unwanted: FixedBitSet,
    pub wanted: Wanted,
    pub topics: Rc<[Topic]>,
    pub advice: Advice,
    /// Whether it has told us that it is busy, and whether we have told it so.
    pub is_busy: bool,
    pub is_waiting: bool,
}

pub(super) fn send<S: Strategy>(ctx: &mut Ctx<'_, S>, to: &[NodeId], message: Message<S::Advice>) {
    ctx.send_reliably(to, message.size(), message);
}

impl<S: Strategy> Carrier<S> {
    fn neighbour(&mut self, node: NodeId) -> Option<&mut Neighbour<S::Advice>> {
        self.neighbours.iter_mut().find(|neighbour| neighbour.node == node)
    }

    pub(super) fn view_of(&mut self, node: NodeId) -> Option<&mut View<S::Advice>> {
        self.neighbour(node)?.view.as_mut()
    }

    pub(super) fn greet(&mut self, ctx: &mut Ctx<'_, S>, node: NodeId) {
        if self.neighbour(node).is_none() {
            self.neighbours.push(Neighbour { node, asked: ctx.now(), view: None });
            self.send_summary(ctx, node, true);
            self.set_watchdog(ctx);
        }
    }

    fn send_summary(&mut self, ctx: &mut Ctx<'_, S>, to: NodeId, is_opening: bool) {
        self.buffer.expire(ctx.now());
        let plan = ctx.task().plan_of::<Messages>().expect("`check` refuses other workloads");
        let (topics, settled) = (plan.topics_of(ctx.me()), self.buffer.settled());
        let (advice, advice_size) = self.strategy.advice();
        let names = self.buffer.bundles().len() + settled.len();
        let summary = Summary {
            is_opening,
            unwanted: self.buffer.unwanted().clone(),
            receipts: if S::storage(ctx.settings()).receipts {
                settled.to_vec()
            } else {
                Vec::new()
            },
            size: NAME * names as u64 + TOPIC * topics.len() as u64 + advice_size,
            topics,
            advice,
        };
        send(ctx, &[to], Message::Summary(Box::new(summary)));
    }

    pub(super) fn on_summary(
        &mut self,
        ctx: &mut Ctx<'_, S>,
        from: NodeId,
        summary: &Summary<S::Advice>,
    ) {
        // Over a router it can come from beyond our contacts, whose own start will bring it again.
        let Some(neighbour) = self.neighbour(from) else { return };
        if neighbour.view.is_some() && !summary.is_opening {
            return;
        }
        if neighbour.view.take().is_some() {
            self.send_summary(ctx, from, false);
            self.break_off(ctx, from);
        }
        let advice =
            self.strategy.meet(ctx.settings(), ctx.now(), [ctx.me(), from], &summary.advice);
        let (unwanted, topics) = (summary.unwanted.clone(), Rc::clone(&summary.topics));
        let view = View {
            unwanted,
            wanted: Wanted::default(),
            topics,
            advice,
            is_busy: false,
            is_waiting: false,
        };
        self.neighbour(from).expect("it was found").view = Some(view);
        self.take_receipts(ctx, from, &summary.receipts);
        self.carry_on(ctx, None);
    }

    /// Forgets the messages that have been delivered, and passes on what is news.
    pub(super) fn take_receipts(
        &mut self,
        ctx: &mut Ctx<'_, S>,
        from: NodeId,
        receipts: &[Settled],
    ) {
        if !S::storage(ctx.settings()).receipts {
            return;
        }
        let mut news = receipts.to_vec();
        news.retain(|&(number, expires)| {
            expires > ctx.now() && self.buffer.settle(number, expires)
        });
        for bundle in news.iter().filter_map(|&(number, _)| self.buffer.remove(number)) {
            ctx.answer::<Messages>(bundle.request, Receipt::Dropped);
        }
        if !news.is_empty() {
            let others = self.neighbours.iter().map(|it| it.node).filter(|&node| node != from);
            send(ctx, &Vec::from_iter(others), Message::Receipts(news));
        }
    }

    /// Something that we sent has not arrived. The watchdog will start afresh.
    pub(super) fn lose_track_of(&mut self, ctx: &mut Ctx<'_, S>, node: NodeId) {
        if let Some(neighbour) = self.neighbour(node) {
            neighbour.view = None;
            self.break_off(ctx, node);
            self.set_watchdog(ctx);
        }
    }

    pub(super) fn set_watchdog(&mut self, ctx: &mut Ctx<'_, S>) {
        if !std::mem::replace(&mut self.has_watchdog, true) {
            ctx.set_timer(PATIENCE, ());
        }
    }

    pub(super) fn on_watchdog(&mut self, ctx: &mut Ctx<'_, S>) {
        self.has_watchdog = false;
        if let Some(peer) = self.stalled_with(ctx) {
            self.lose_track_of(ctx, peer);
        }
        for place in 0..self.neighbours.len() {
            let Neighbour { node, asked, view: None } = &mut self.neighbours[place] else {
                continue;
            };
            if ctx.now() - *asked >= PATIENCE {
                let node = *node;
                *asked = ctx.now();
                self.send_summary(ctx, node, true);
            }
        }
        if self.exchange.is_some() || self.neighbours.iter().any(|it| it.view.is_none()) {
            self.set_watchdog(ctx);
        }
    }
}
