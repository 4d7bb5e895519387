//! Measuring neighbours, carrying out the choker's decisions, and serving requests.

use peerwatt_core::Context;
use peerwatt_core::network::TransferId;

use super::{Host, Peer, UNCHOKES, send, settings};
use crate::bittorrent::choker::{Choker, Contender, Slot};
use crate::bittorrent::pieces::{Piece, Portion};
use crate::bittorrent::wire::Message;
use crate::shared_file;

impl Peer {
    pub(super) fn rechoke<H: Host>(&mut self, ctx: &mut Context<'_, H>) {
        self.measure_rates(ctx);
        self.run_choker(ctx, |choker, contenders| choker.rechoke(contenders));
    }

    pub(super) fn adjust_slots<H: Host>(&mut self, ctx: &mut Context<'_, H>) {
        self.run_choker(ctx, |choker, contenders| choker.adjust(contenders));
    }

    fn measure_rates<H: Host>(&mut self, ctx: &Context<'_, H>) {
        for transfer in ctx.transfers() {
            if let Some(index) = self.neighbours.find(transfer.from) {
                self.neighbours[index].traffic.received.add_running(transfer.moved);
            } else if let Some(index) = self.neighbours.find(transfer.to) {
                self.neighbours[index].traffic.sent.add_running(transfer.moved);
            }
        }
        let (now, settings, is_seeder) = (ctx.now(), settings(ctx), self.is_seeder());
        for traffic in self.neighbours.iter_mut().map(|neighbour| &mut neighbour.traffic) {
            if traffic.received.sample(now, settings.rate_window) {
                traffic.last_delivery = now;
            }
            traffic.sent.sample(now, settings.rate_window);
            let ranked_by = if is_seeder { &traffic.sent } else { &traffic.received };
            traffic.rate = ranked_by.rate(now, settings.choke_interval, settings.rate_window);
            traffic.is_snubbing = !is_seeder && now - traffic.last_delivery >= settings.snub_after;
        }
    }

    fn run_choker<H: Host>(
        &mut self,
        ctx: &mut Context<'_, H>,
        decide: impl FnOnce(&mut Choker<'_>, &mut [Contender]),
    ) {
        let (now, settings) = (ctx.now(), settings(ctx));
        let interested = self.neighbours.iter().enumerate().filter(|(_, one)| one.is_interested);
        let mut contenders = Vec::with_capacity(self.neighbours.len());
        contenders.extend(interested.map(|(key, one)| Contender {
            key,
            rate: (!one.traffic.is_snubbing).then_some(one.traffic.rate),
            is_new: now - one.traffic.opened < settings.optimistic_interval,
            slot: one.slot,
        }));
        decide(&mut Choker { settings, now, random: ctx.random() }, &mut contenders);
        // Chokes go first, so that the slots are not exceeded even within an instant.
        for unchoking in [false, true] {
            for one in contenders.iter().filter(|one| one.slot.is_some() == unchoking) {
                self.set_slot(ctx, one.key, one.slot);
            }
        }
        debug_assert!(
            self.neighbours.iter().filter(|one| one.slot.is_some()).count()
                <= settings.upload_slots.into()
        );
    }

    fn set_slot<H: Host>(&mut self, ctx: &mut Context<'_, H>, index: usize, slot: Option<Slot>) {
        match (std::mem::replace(&mut self.neighbours[index].slot, slot), slot) {
            (None, Some(_)) => {
                ctx.count(UNCHOKES, 1);
                send(ctx, self.neighbours.nodes()[index], Message::Unchoke);
            }
            (Some(_), None) => {
                self.stop_serving(ctx, index);
                send(ctx, self.neighbours.nodes()[index], Message::Choke);
            }
            _ => {}
        }
    }

    pub(super) fn on_interest<H: Host>(
        &mut self,
        ctx: &mut Context<'_, H>,
        index: usize,
        is_interested: bool,
    ) {
        self.neighbours[index].is_interested = is_interested;
        if !is_interested {
            if self.neighbours[index].slot.is_none() {
                return;
            }
            self.set_slot(ctx, index, None);
        }
        self.adjust_slots(ctx);
    }

    pub(super) fn on_request<H: Host>(
        &mut self,
        ctx: &mut Context<'_, H>,
        index: usize,
        portion: Portion,
    ) {
        debug_assert!(self.picker.owned().contains(portion.piece), "we never announced it");
        let neighbour = &mut self.neighbours[index];
        let traffic = &mut neighbour.traffic;
        // A request that crosses a choke and an unchoke is served, and may yet be made again.
        let is_repeat = traffic.sending.is_some_and(|(_, piece)| piece == portion.piece)
            || traffic.queue.iter().any(|queued| queued.piece == portion.piece);
        if neighbour.slot.is_some() && !is_repeat {
            traffic.queue.push_back(portion);
            self.serve_next(ctx, index);
        }
    }

    pub(super) fn on_cancel<H: Host>(
        &mut self,
        ctx: &mut Context<'_, H>,
        index: usize,
        piece: Piece,
    ) {
        let traffic = &mut self.neighbours[index].traffic;
        traffic.queue.retain(|queued| queued.piece != piece);
        if let Some((id, _)) = traffic.sending.take_if(|&mut (_, sending)| sending == piece) {
            ctx.cancel_transfer(id);
            self.serve_next(ctx, index);
        }
    }

    pub fn on_transfer_sent<H: Host>(&mut self, ctx: &mut Context<'_, H>, id: TransferId) {
        let is_it =
            |sending: Option<(TransferId, Piece)>| sending.is_some_and(|(own, _)| own == id);
        // With no latency the transfer has ended by now, and can no longer say whom it was for.
        let index = match ctx.transfer_state(id) {
            Some(transfer) => self.neighbours.find(transfer.to),
            None => self.neighbours.iter().position(|one| is_it(one.traffic.sending)),
        };
        if let Some(index) = index.filter(|&index| is_it(self.neighbours[index].traffic.sending)) {
            self.neighbours[index].traffic.sending = None;
            self.serve_next(ctx, index);
        }
    }

    fn serve_next<H: Host>(&mut self, ctx: &mut Context<'_, H>, index: usize) {
        let to = self.neighbours.nodes()[index];
        let traffic = &mut self.neighbours[index].traffic;
        if traffic.sending.is_none()
            && let Some(portion) = traffic.queue.pop_front()
        {
            let size = shared_file(ctx.task()).piece_size(portion.piece) - portion.offset;
            let id = ctx.transfer(to, size, Message::Data(portion).into());
            traffic.sending = Some((id, portion.piece));
        }
    }

    /// Discards a neighbour's requests. What has already left still arrives.
    pub(super) fn stop_serving<H: Host>(&mut self, ctx: &mut Context<'_, H>, index: usize) {
        let traffic = &mut self.neighbours[index].traffic;
        traffic.queue.clear();
        if let Some((id, _)) = traffic.sending.take() {
            ctx.cancel_transfer(id);
        }
    }
}
