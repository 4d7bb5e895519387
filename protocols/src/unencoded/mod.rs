//! The second baseline of Mawji and Hassanein, "Efficient Multipoint P2P File Sharing in MANETs":
//! plain blocks, the rarest first, each from the nearest peer that has it.
//!
//! Blocks are unicast datagrams, one at a time from each of a few servers. The coordinator,
//! [`Census`], stands for the paper's free search, and its counts of copies are exact.

mod census;

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use peerwatt_core::protocol::{Outline, TimerId};
use peerwatt_core::workload::Demand;
use peerwatt_core::{Context, NodeId, Problem, Protocol, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::nearest::{BLOCKS_SENT, MESSAGE, Patience, USELESS_BLOCKS, check_piece_size};
use crate::shared_file;
use census::Census;

type Ctx<'a> = Context<'a, Unencoded>;

/// The settings of `unencoded`.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Settings {
    /// The most servers that a client uses at once. Default: 4.
    servers: u16,
    /// A block that has not come for this long is asked for again. Default: 10 s.
    timeout: Span,
    /// How often a client with a free slot looks for a server. Default: 5 s.
    retry_interval: Span,
}

impl Default for Settings {
    fn default() -> Self {
        let Patience { timeout, retry_interval } = Patience::default();
        Self { servers: 4, timeout, retry_interval }
    }
}

/// What peers exchange.
#[derive(Debug)]
pub enum Message {
    Request(u32),
    Block { client: NodeId, block: u32 },
}

/// What a client waits for.
#[derive(Debug)]
pub enum Timer {
    /// The block is overdue.
    Overdue(u32),
    Retry,
}

struct Request {
    server: NodeId,
    block: u32,
    timer: TimerId,
}

/// One node of the `unencoded` protocol.
#[derive(Default)]
pub struct Unencoded {
    /// It has no bits unless a download is under way.
    missing: FixedBitSet,
    requests: Vec<Request>,
    /// The clients for which a block is still leaving. On a slow path they ask again meanwhile.
    serving: BTreeSet<NodeId>,
}

impl Unencoded {
    fn fill_slots(&mut self, ctx: &mut Ctx<'_>) {
        while self.requests.len() < ctx.settings().servers.into() {
            let (me, mut wanted) = (ctx.me(), self.missing.clone());
            self.requests.iter().for_each(|request| wanted.remove(request.block as usize));
            let is_busy = |server| self.requests.iter().any(|request| request.server == server);
            let Some((server, block)) =
                ctx.consult(|census, hub| census.choose(hub, me, wanted, is_busy))
            else {
                return;
            };
            ctx.send(server, MESSAGE, Message::Request(block));
            let timer = ctx.set_timer(ctx.settings().timeout, Timer::Overdue(block));
            self.requests.push(Request { server, block, timer });
        }
    }

    fn close_requests(&mut self, ctx: &mut Ctx<'_>, is_over: impl Fn(&Request) -> bool) {
        self.requests
            .extract_if(.., |request| is_over(request))
            .for_each(|request| ctx.cancel_timer(request.timer));
    }

    fn receive(&mut self, ctx: &mut Ctx<'_>, from: NodeId, block: u32) {
        // A late block stands in for whatever its server was asked for since.
        self.close_requests(ctx, |request| request.block == block || request.server == from);
        if self.missing.contains(block as usize) {
            let me = ctx.me();
            self.missing.remove(block as usize);
            ctx.consult(|census, _| census.add(me, block));
            if self.missing.is_clear() {
                ctx.complete_download();
            }
        } else {
            ctx.count(USELESS_BLOCKS, 1);
        }
        if !self.missing.is_clear() {
            self.fill_slots(ctx);
        }
    }
}

impl Protocol for Unencoded {
    const NAME: &'static str = "unencoded";
    const SUMMARY: &'static str =
        "Plain blocks, the rarest first, each from the nearest peer that has it";
    const COUNTERS: &'static [&'static str] = &[BLOCKS_SENT, USELESS_BLOCKS];
    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;
    type Coordinator = Census;

    fn check(
        &Settings { servers, timeout, retry_interval }: &Settings,
        outline: &Outline<'_>,
    ) -> Result<(), Problem> {
        check_piece_size(outline.task().file()?)?;
        require(servers > 0, "servers", "a client needs at least one server")?;
        Patience { timeout, retry_interval }.check()
    }

    fn new(_: &Settings, _: &Outline<'_>, _: NodeId) -> Self {
        Self::default()
    }

    fn on_start(&mut self, ctx: &mut Ctx<'_>) {
        self.requests.clear();
        self.serving.clear();
        self.on_timer(ctx, Timer::Retry);
    }

    fn on_demand(&mut self, ctx: &mut Ctx<'_>, _: Demand) {
        self.missing.grow(shared_file(ctx.task()).pieces() as usize);
        self.missing.insert_range(..);
        ctx.set_timer(Span::ZERO, Timer::Retry);
    }

    fn on_message(&mut self, ctx: &mut Ctx<'_>, from: NodeId, message: &Message) {
        match *message {
            Message::Request(_) if !self.serving.insert(from) => {}
            Message::Request(block) => {
                ctx.count(BLOCKS_SENT, 1);
                ctx.send_payload(
                    from,
                    shared_file(ctx.task()).piece_size(block),
                    Message::Block { client: from, block },
                );
            }
            Message::Block { block, .. } => self.receive(ctx, from, block),
        }
    }

    fn on_datagram_sent(&mut self, _: &mut Ctx<'_>, message: &Message) {
        if let Message::Block { client, .. } = message {
            self.serving.remove(client);
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        if self.missing.is_clear() {
            return;
        }
        match timer {
            Timer::Overdue(block) => self.close_requests(ctx, |request| request.block == block),
            Timer::Retry => drop(ctx.set_timer(ctx.settings().retry_interval, Timer::Retry)),
        }
        self.fill_slots(ctx);
    }
}
