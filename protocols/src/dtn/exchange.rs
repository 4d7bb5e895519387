//! Hands one message to one neighbour: an offer, its answer, and the copy.
//!
//! Offers that cross are settled by their tickets, as in the wait-die rule of databases. A node with
//! an offer of its own lets a better one wait for the outcome, and turns a worse one away. No ring of
//! nodes can then wait for each other, and the best offer is never turned away for nothing.

use peerwatt_core::protocol::{Ending, TransferEnd};
use peerwatt_core::{Bytes, NodeId, Time};

use super::buffer::Bundle;
use super::neighbours::{PATIENCE, send};
use super::strategies::Relay;
use super::wire::{Answer, Message, Offer, Ticket};
use super::{BUFFER_DROPS, COPIES_CUT, Carrier, Ctx, Strategy};
use crate::workloads::messages::{Messages, Receipt};

#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange {
    peer: NodeId,
    offer: Offer,
    stage: Stage,
    began: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Offering,
    Sending,
    Receiving,
}

impl<S: Strategy> Carrier<S> {
    /// Starts the next exchange if the node is free. It has just sent a copy to `last_receiver`.
    pub(super) fn carry_on(&mut self, ctx: &mut Ctx<'_, S>, last_receiver: Option<NodeId>) {
        if self.exchange.is_some() {
            return;
        }
        self.deferred.sort_unstable_by_key(|(_, offer)| std::cmp::Reverse(offer.ticket));
        for (from, offer) in std::mem::take(&mut self.deferred) {
            self.on_offer(ctx, from, offer);
        }
        if self.exchange.is_some() {
            return;
        }
        self.make_room(ctx, None);
        if let Some((peer, offer)) = self.best_offer(ctx, last_receiver) {
            self.begin(ctx, peer, offer, Stage::Offering);
            return send(ctx, &[peer], Message::Offer(offer));
        }
        for neighbour in &mut self.neighbours {
            if neighbour.view.as_mut().is_some_and(|view| std::mem::take(&mut view.is_waiting)) {
                send(ctx, &[neighbour.node], Message::Ready);
            }
        }
    }

    /// A delivery if there is one, and otherwise what the strategy values most. Chance settles ties.
    fn best_offer(
        &mut self,
        ctx: &mut Ctx<'_, S>,
        last_receiver: Option<NodeId>,
    ) -> Option<(NodeId, Offer)> {
        let (mut best, mut best_rank) = (Vec::new(), (false, f64::MIN));
        let bundles = self.buffer.bundles();
        for neighbour in &mut self.neighbours {
            let Some(view) = neighbour.view.as_mut().filter(|view| !view.is_busy) else { continue };
            let rate = self.strategy.rater(ctx.settings(), ctx.now(), &view.advice);
            self.buffer.list_wanted(&view.unwanted, &mut view.wanted);
            best.reserve(view.wanted.places.len());
            for bundle in view.wanted.places.iter().map(|&place| &bundles[place]) {
                let (is_delivery, relay) = match bundle.post.to {
                    Some(to) if to == neighbour.node => (true, None),
                    Some(_) => (false, rate(bundle)),
                    None => (view.topics.contains(&bundle.post.topic), rate(bundle)),
                };
                let Relay { utility, copies } = relay.unwrap_or_default();
                let rank = (is_delivery, utility);
                if (is_delivery || copies > 0) && rank >= best_rank {
                    if std::mem::replace(&mut best_rank, rank) < rank {
                        best.clear();
                    }
                    best.push((bundle, neighbour.node, copies));
                }
            }
        }
        let &(&Bundle { request, post, .. }, peer, copies) = ctx.random().choose(&best)?;
        let (has_turn, lot) = (last_receiver == Some(peer), ctx.random().bits() as u32);
        let ticket = Ticket { is_delivery: best_rank.0, has_turn, lot, sender: ctx.me() };
        Some((peer, Offer { request, number: post.number, size: post.size, copies, ticket }))
    }

    fn begin(&mut self, ctx: &mut Ctx<'_, S>, peer: NodeId, offer: Offer, stage: Stage) {
        self.exchange = Some(Exchange { peer, offer, stage, began: ctx.now() });
        self.set_watchdog(ctx);
    }

    pub(super) fn on_offer(&mut self, ctx: &mut Ctx<'_, S>, from: NodeId, offer: Offer) {
        let can_take = offer.ticket.is_delivery || S::storage(ctx.settings()).fits(offer.size);
        let answer = match self.exchange {
            _ if !can_take || self.buffer.unwanted().contains(offer.number) => Answer::Refuse,
            None => Answer::Accept,
            Some(own) if own.stage == Stage::Offering && offer.ticket > own.offer.ticket => {
                return self.deferred.push((from, offer));
            }
            Some(_) => Answer::Busy,
        };
        let view = self.view_of(from).expect("offers end with their contact");
        view.unwanted.grow_and_insert(offer.number);
        view.is_waiting |= answer == Answer::Busy;
        send(ctx, &[from], Message::Answer(offer.number, answer));
        if answer == Answer::Accept {
            self.begin(ctx, from, offer, Stage::Receiving);
            self.make_room(ctx, None);
        }
    }

    pub(super) fn on_answer(
        &mut self,
        ctx: &mut Ctx<'_, S>,
        from: NodeId,
        number: usize,
        answer: Answer,
    ) {
        let is_ours = |it: &mut Exchange| {
            (it.stage, it.peer, it.offer.number) == (Stage::Offering, from, number)
        };
        let Some(Exchange { offer, .. }) = self.exchange.take_if(is_ours) else { return };
        let view = self.view_of(from).expect("an exchange ends with its contact");
        match answer {
            Answer::Refuse => view.unwanted.grow_and_insert(number),
            Answer::Busy => view.is_busy = true,
            Answer::Accept => {
                ctx.transfer(from, offer.size, Message::Copy(offer));
                self.begin(ctx, from, offer, Stage::Sending);
                for (other, offer) in std::mem::take(&mut self.deferred) {
                    self.on_offer(ctx, other, offer);
                }
            }
        }
        self.carry_on(ctx, None);
    }

    pub(super) fn on_ready(&mut self, ctx: &mut Ctx<'_, S>, from: NodeId) {
        self.view_of(from).into_iter().for_each(|view| view.is_busy = false);
        self.carry_on(ctx, None);
    }

    pub(super) fn on_copy_ended(&mut self, ctx: &mut Ctx<'_, S>, end: &TransferEnd, offer: Offer) {
        let (is_sender, is_whole) = (end.transfer.from == ctx.me(), end.ending == Ending::Done);
        let peer = if is_sender { end.transfer.to } else { end.transfer.from };
        self.exchange.take_if(|it| it.peer == peer && it.offer.ticket == offer.ticket);
        if let Some(view) = self.view_of(peer) {
            // Each may now have something to offer, and their tickets will say who goes on.
            (view.is_busy, view.is_waiting) = (false, false);
            if is_whole {
                view.unwanted.grow_and_insert(offer.number);
            }
        }
        match (is_sender, is_whole) {
            (true, true) => self.buffer.get_mut(offer.number).into_iter().for_each(|bundle| {
                bundle.forwarded += 1;
                bundle.copies = bundle.copies.saturating_sub(offer.copies).max(1);
            }),
            (true, false) => ctx.count(COPIES_CUT, 1),
            (false, true) => self.take_copy(ctx, peer, offer),
            (false, false) => {}
        }
        self.carry_on(ctx, is_sender.then_some(peer));
    }

    fn take_copy(&mut self, ctx: &mut Ctx<'_, S>, from: NodeId, offer: Offer) {
        let Some(post) = ctx.request::<Messages>(offer.request) else { return };
        ctx.answer::<Messages>(offer.request, Receipt::CopyFrom(from));
        let is_new = !self.buffer.unwanted().contains(post.number);
        if offer.ticket.is_delivery {
            self.take_receipts(ctx, ctx.me(), &[(post.number, post.expires)]);
            self.buffer.settle(post.number, post.expires);
        }
        if is_new && room_for::<S>(ctx, offer) > Bytes::ZERO {
            self.store(ctx, Bundle::new(offer.request, *post, offer.copies));
        }
    }

    pub(super) fn store(&mut self, ctx: &mut Ctx<'_, S>, bundle: Bundle) {
        self.buffer.insert(bundle);
        self.make_room(ctx, Some(bundle.post.number));
    }

    /// Drops messages until the rest fit beside the one that is arriving, but neither the one that
    /// is leaving nor a `newcomer`.
    fn make_room(&mut self, ctx: &mut Ctx<'_, S>, newcomer: Option<usize>) {
        self.buffer.expire(ctx.now());
        let (arriving, leaving) = match self.exchange {
            Some(Exchange { offer, stage: Stage::Receiving, .. }) => {
                (room_for::<S>(ctx, offer), None)
            }
            other => (Bytes::ZERO, other.map(|exchange| exchange.offer.number)),
        };
        let storage = S::storage(ctx.settings());
        while let Some(bundle) =
            self.buffer.drop_for(arriving, storage, [leaving, newcomer], ctx.random())
        {
            ctx.answer::<Messages>(bundle.request, Receipt::Dropped);
            ctx.count(BUFFER_DROPS, 1);
        }
    }

    /// Ends all dealings with a peer whose view is gone.
    pub(super) fn break_off(&mut self, ctx: &mut Ctx<'_, S>, peer: NodeId) {
        self.deferred.retain(|&(from, _)| from != peer);
        if self.exchange.take_if(|exchange| exchange.peer == peer).is_some() {
            for id in Vec::from_iter(ctx.transfers().map(|transfer| transfer.id)) {
                ctx.cancel_transfer(id);
            }
            self.carry_on(ctx, None);
        }
    }

    /// The peer of an exchange that has long waited for an answer, or for its copy to start.
    pub(super) fn stalled_with(&self, ctx: &Ctx<'_, S>) -> Option<NodeId> {
        let exchange = self.exchange.filter(|it| ctx.now() - it.began >= PATIENCE)?;
        ctx.transfers().next().is_none().then_some(exchange.peer)
    }
}

/// What a copy takes of the buffer. One that is only delivered goes straight to its application.
fn room_for<S: Strategy>(ctx: &Ctx<'_, S>, offer: Offer) -> Bytes {
    let is_kept = offer.copies > 0 && S::storage(ctx.settings()).fits(offer.size);
    if is_kept { offer.size } else { Bytes::ZERO }
}
