//! A phone: it shares the pieces out among its proxies, and is otherwise silent unless one fails.

use peerwatt_core::protocol::{Ending, TimerId, TransferEnd};
use peerwatt_core::{NodeId, Span, Time};

use super::wire::{Message, Order, send};
use super::{Ctx, FALLBACKS, Timer};
use crate::bittorrent::peer::Peer;
use crate::bittorrent::pieces::{Piece, PieceSet};
use crate::{shared_file, timers};

#[derive(Debug)]
pub struct Phone {
    /// It holds the pieces, and joins the swarm only while no proxy can be reached.
    pub peer: Peer,
    proxies: Vec<Worker>,
    serial: u32,
    watch: Option<TimerId>,
    pub arrived: Time,
    pub finished: Option<Time>,
}

/// What a phone knows of one of its proxies.
#[derive(Debug)]
struct Worker {
    node: NodeId,
    is_lost: bool,
    /// The pieces of its order that have not come.
    owed: PieceSet,
    last_contact: Time,
}

impl Phone {
    pub fn new(ctx: &Ctx<'_>, proxies: &[NodeId]) -> Self {
        let file = shared_file(ctx.task());
        let worker = |&node| Worker {
            node,
            is_lost: false,
            owed: PieceSet::none_of(file.pieces()),
            last_contact: ctx.now(),
        };
        Self {
            peer: Peer::leecher(&ctx.settings().swarm, file),
            proxies: proxies.iter().map(worker).collect(),
            serial: 0,
            watch: None,
            arrived: ctx.now(),
            finished: None,
        }
    }

    pub fn start(&mut self, ctx: &mut Ctx<'_>) {
        if self.finished.is_none() {
            self.proxies.iter_mut().for_each(|proxy| proxy.is_lost = false);
            self.order(ctx);
            self.watch = Some(ctx.set_timer(ctx.settings().proxy_timeout, Timer::Watch));
        }
    }

    /// Piece i goes to proxy i mod n, and the pieces of a lost proxy to the others in turn.
    fn order(&mut self, ctx: &mut Ctx<'_>) {
        let count = self.proxies.len();
        let present: Vec<_> = (0..count).filter(|&at| !self.proxies[at].is_lost).collect();
        let worker_of = |piece: Piece| match piece as usize % count {
            home if present.contains(&home) => home,
            _ => present[piece as usize / count % present.len()],
        };
        let nodes: Vec<_> = present.iter().map(|&at| self.proxies[at].node).collect();
        self.serial += 1;
        for &at in &present {
            let (owned, proxy) = (self.peer.owned(), &mut self.proxies[at]);
            let is_owed = |piece| !owned.contains(piece) && worker_of(piece) == at;
            proxy.owed = PieceSet::matching(owned.total(), is_owed);
            proxy.last_contact = ctx.now();
            let teammates = nodes.iter().copied().filter(|&node| node != proxy.node).collect();
            let order = Order { serial: self.serial, pieces: proxy.owed.clone(), teammates };
            send(ctx, &[proxy.node], Message::Order(Box::new(order)));
        }
    }

    fn worker(&mut self, node: NodeId) -> &mut Worker {
        let worker = self.proxies.iter_mut().find(|proxy| proxy.node == node);
        worker.expect("only its own proxies talk to a phone")
    }

    /// How long until a proxy that owes us something has been silent for too long.
    fn patience(&self, ctx: &Ctx<'_>) -> Span {
        let timeout = ctx.settings().proxy_timeout;
        let all_lost = self.proxies.iter().all(|proxy| proxy.is_lost);
        let watched =
            self.proxies.iter().filter(|it| all_lost || !it.is_lost && !it.owed.is_empty());
        let silence = watched.map(|proxy| ctx.now() - proxy.last_contact).max();
        timeout - silence.unwrap_or_default().min(timeout)
    }

    pub fn on_watch(&mut self, ctx: &mut Ctx<'_>) {
        if self.patience(ctx) == Span::ZERO {
            for proxy in self.proxies.iter_mut().filter(|proxy| proxy.is_lost) {
                proxy.last_contact = ctx.now();
                send(ctx, &[proxy.node], Message::Probe);
            }
            // The order is the question: it comes back if the proxy is away.
            self.order(ctx);
            if self.proxies.iter().all(|proxy| proxy.is_lost) && !self.peer.is_in_swarm() {
                ctx.count(FALLBACKS, 1);
                self.peer.start(ctx);
            }
        }
        self.watch = Some(ctx.set_timer(self.patience(ctx), Timer::Watch));
    }

    /// An order did not reach a proxy.
    pub fn on_lost(&mut self, ctx: &mut Ctx<'_>, proxy: NodeId) {
        if !std::mem::replace(&mut self.worker(proxy).is_lost, true) && self.finished.is_none() {
            self.order(ctx);
        }
    }

    /// A proxy has shown that it is there, and needs to be told what to do.
    pub fn on_here(&mut self, ctx: &mut Ctx<'_>, proxy: NodeId) {
        self.worker(proxy).is_lost = false;
        self.peer.leave(ctx);
        self.order(ctx);
    }

    pub fn on_push(&mut self, ctx: &mut Ctx<'_>, end: &TransferEnd, piece: Piece) {
        let from = end.transfer.from;
        if end.ending != Ending::Done {
            if self.finished.is_none() {
                self.order(ctx);
            }
            return;
        }
        let was_done = self.finished.is_some();
        self.peer.leave(ctx);
        self.peer.adopt(piece, end.transfer.size);
        self.proxies.iter_mut().for_each(|proxy| proxy.owed.remove(piece));
        self.worker(from).last_contact = ctx.now();
        if was_done || self.worker(from).is_lost {
            self.on_here(ctx, from);
        }
        self.finish_if_complete(ctx);
    }

    pub fn finish_if_complete(&mut self, ctx: &mut Ctx<'_>) {
        if self.peer.is_seeder() && self.finished.is_none() {
            self.finished = Some(ctx.now());
            self.peer.leave(ctx);
            timers::cancel(ctx, &mut self.watch);
            ctx.complete_download();
        }
    }
}
