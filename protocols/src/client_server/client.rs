//! A downloader: it tries the sources from the nearest on, and resumes where it stopped.

use peerwatt_core::network::TransferId;
use peerwatt_core::protocol::{TimerId, TransferState};
use peerwatt_core::{Bytes, NodeId};

use super::{Attempt, Ctx, HEADER_SIZE, Message, Receipt, Retry};
use crate::{shared_file, timers};

pub(super) const INTERRUPTIONS: &str = "interruptions";
const MOST_DOUBLINGS: u8 = 10;

#[derive(Debug)]
pub(super) struct Client {
    /// The bytes at the end of the file that have not arrived.
    rest: Bytes,
    attempt: Attempt,
    /// Whom the current attempt asks.
    source: Option<NodeId>,
    /// The sources asked since the last pause. Asking each only once bounds the work at one instant.
    tried: Vec<NodeId>,
    retry: Option<TimerId>,
    /// That of its latest request.
    receipt: Option<Receipt>,
    /// How often in this attempt a request has been slower than the wait, which doubles each time.
    doublings: u8,
}

impl Client {
    pub fn new(size: Bytes) -> Self {
        Self {
            rest: size,
            attempt: 0,
            source: None,
            tried: Vec::new(),
            retry: None,
            receipt: None,
            doublings: 0,
        }
    }

    pub fn start(&mut self, ctx: &mut Ctx<'_>) {
        if self.rest > Bytes::ZERO {
            self.tried.clear();
            self.try_next_source(ctx);
        }
    }

    /// A queued client repeats its request, as it would not otherwise learn that its source is gone.
    /// A repeat of one that is still on its way would only queue behind it.
    pub fn retry(&mut self, ctx: &mut Ctx<'_>) {
        match (self.source, &self.receipt) {
            (None, _) => self.start(ctx),
            (_, Some(receipt)) if !receipt.0.get() && self.doublings < MOST_DOUBLINGS => {
                self.doublings += 1;
                self.wait(ctx);
            }
            _ => self.ask(ctx),
        }
    }

    pub fn on_response(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt, body: TransferId) {
        if attempt == self.attempt {
            timers::cancel(ctx, &mut self.retry);
        } else {
            ctx.cancel_transfer(body);
        }
    }

    pub fn on_failure(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt) {
        if attempt == self.attempt {
            self.give_up_attempt(ctx);
            self.try_next_source(ctx);
        }
    }

    pub fn on_body_ended(&mut self, ctx: &mut Ctx<'_>, attempt: Attempt, body: &TransferState) {
        if self.rest == Bytes::ZERO {
            return;
        }
        self.rest = self.rest.min(body.size - body.moved);
        if self.rest == Bytes::ZERO {
            self.give_up_attempt(ctx);
            ctx.complete_download();
        } else {
            ctx.count(INTERRUPTIONS, u64::from(attempt == self.attempt));
            self.on_failure(ctx, attempt);
        }
    }

    /// Keeps what has arrived, and makes whatever else belongs to the attempt outdated.
    pub fn give_up_attempt(&mut self, ctx: &mut Ctx<'_>) {
        for body in ctx.transfers().collect::<Vec<_>>() {
            // The last byte of a running transfer has not arrived, even if it has left.
            self.rest = self.rest.min((body.size - body.moved).max(Bytes::new(1)));
            ctx.cancel_transfer(body.id);
            ctx.count(INTERRUPTIONS, 1);
        }
        self.attempt += 1;
        (self.source, self.receipt, self.doublings) = (None, None, 0);
        timers::cancel(ctx, &mut self.retry);
    }

    fn try_next_source(&mut self, ctx: &mut Ctx<'_>) {
        let sources = shared_file(ctx.task()).sources().iter();
        let mut reachable: Vec<_> = sources
            .filter(|source| !self.tried.contains(source))
            .filter_map(|&source| Some((ctx.hops_to(source)?, source)))
            .collect();
        let fewest_hops = reachable.iter().map(|&(hops, _)| hops).min();
        reachable.retain(|&(hops, _)| Some(hops) == fewest_hops);
        self.source = ctx.random().choose(&reachable).map(|&(_, source)| source);
        self.tried.extend(self.source);
        self.ask(ctx);
    }

    fn ask(&mut self, ctx: &mut Ctx<'_>) {
        let receipt = self.receipt.insert(Receipt::default()).clone();
        let request = Message::Request { attempt: self.attempt, rest: self.rest, receipt };
        ctx.send_reliably(self.source.as_slice(), HEADER_SIZE, request);
        self.wait(ctx);
    }

    fn wait(&mut self, ctx: &mut Ctx<'_>) {
        let wait = ctx.settings().retry_interval * (1 << self.doublings);
        self.retry = Some(ctx.set_timer(wait, Retry));
    }
}
