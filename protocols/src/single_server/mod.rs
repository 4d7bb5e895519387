//! The first baseline of Mawji and Hassanein, "Efficient Multipoint P2P File Sharing in MANETs": a
//! client takes the whole file from the nearest peer that has all of it.
//!
//! Blocks are unicast datagrams, with no congestion control. The coordinator, [`Holders`], stands
//! for the paper's free search.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use peerwatt_core::protocol::{Coordinator, Outline, TimerId};
use peerwatt_core::workload::Demand;
use peerwatt_core::{Bytes, Context, NodeId, Problem, Protocol, Time};

use crate::nearest::{
    BLOCKS_SENT, MESSAGE, Patience, USELESS_BLOCKS, by_distance, check_piece_size,
};
use crate::{shared_file, timers};

type Ctx<'a> = Context<'a, SingleServer>;

/// What peers exchange.
#[derive(Debug)]
pub enum Message {
    /// Asks for these blocks, in place of any earlier request.
    Request(Vec<u32>),
    /// Withdraws the request.
    Stop,
    Block {
        client: NodeId,
        block: u32,
        is_last: bool,
    },
}

/// Knows who has the whole file.
pub struct Holders(BTreeSet<NodeId>);

impl Coordinator<SingleServer> for Holders {
    fn new(_: &Patience, outline: &Outline<'_>) -> Self {
        Self(shared_file(outline.task()).sources().iter().copied().collect())
    }
}

/// One node of the `single-server` protocol.
#[derive(Default)]
pub struct SingleServer {
    download: Option<Download>,
    /// For each client with a block under way, that block and those to follow, the next one last.
    /// With one block queued for each, they get equal shares of the server's time.
    uploads: BTreeMap<NodeId, (Option<u32>, Vec<u32>)>,
}

struct Download {
    missing: FixedBitSet,
    server: Option<NodeId>,
    last_heard: Time,
    timer: Option<TimerId>,
}

impl Download {
    /// Finds the nearest holder, and asks it for all that is missing.
    fn resume(&mut self, ctx: &mut Ctx<'_>) {
        let me = ctx.me();
        let nearest =
            ctx.consult(|Holders(holders), hub| by_distance(hub, me, holders.iter().copied()));
        let nearest = nearest.first().map(|&(_, server)| server);
        if self.server != nearest {
            self.release_server(ctx);
        }
        if let Some(server) = nearest {
            let size = MESSAGE + Bytes::new(self.missing.len().div_ceil(8) as u64);
            let blocks = self.missing.ones().rev().map(|block| block as u32).collect();
            ctx.send_reliably(&[server], size, Message::Request(blocks));
        }
        (self.server, self.last_heard) = (nearest, ctx.now());
        let patience = ctx.settings();
        let wait = if nearest.is_some() { patience.timeout } else { patience.retry_interval };
        timers::replace(ctx, &mut self.timer, wait, ());
    }

    fn release_server(&mut self, ctx: &mut Ctx<'_>) {
        ctx.send_reliably(self.server.take().as_slice(), MESSAGE, Message::Stop);
    }
}

impl SingleServer {
    fn send_next(&mut self, ctx: &mut Ctx<'_>, client: NodeId) {
        let upload = self.uploads.get_mut(&client).filter(|_| ctx.hops_to(client).is_some());
        let next = upload
            .and_then(|(under_way, rest)| Some((*under_way.insert(rest.pop()?), rest.is_empty())));
        match next {
            Some((block, is_last)) => {
                ctx.count(BLOCKS_SENT, 1);
                let size = shared_file(ctx.task()).piece_size(block);
                ctx.send_payload(client, size, Message::Block { client, block, is_last });
            }
            None => drop(self.uploads.remove(&client)),
        }
    }

    fn receive(&mut self, ctx: &mut Ctx<'_>, from: NodeId, block: usize, is_last: bool) {
        let is_new =
            self.download.as_ref().is_some_and(|download| download.missing.contains(block));
        ctx.count(USELESS_BLOCKS, u64::from(!is_new));
        let Some(download) = &mut self.download else { return };
        download.missing.remove(block);
        download.last_heard = ctx.now();
        let server_is_done = download.server.take_if(|server| is_last && *server == from).is_some();
        if download.missing.is_clear() {
            download.release_server(ctx);
            self.download = None;
            let me = ctx.me();
            ctx.consult(|Holders(holders), _| holders.insert(me));
            ctx.complete_download();
        } else if server_is_done {
            download.resume(ctx);
        }
    }
}

impl Protocol for SingleServer {
    const NAME: &'static str = "single-server";
    const SUMMARY: &'static str =
        "The whole file comes in plain blocks from the nearest peer that has it all";
    const COUNTERS: &'static [&'static str] = &[BLOCKS_SENT, USELESS_BLOCKS];
    type Settings = Patience;
    type Message = Message;
    type Timer = ();
    type Coordinator = Holders;

    fn check(settings: &Patience, outline: &Outline<'_>) -> Result<(), Problem> {
        check_piece_size(outline.task().file()?)?;
        settings.check()
    }

    fn new(_: &Patience, _: &Outline<'_>, _: NodeId) -> Self {
        Self::default()
    }

    fn on_start(&mut self, ctx: &mut Ctx<'_>) {
        self.uploads.clear();
        if let Some(download) = &mut self.download {
            download.resume(ctx);
        }
    }

    fn on_demand(&mut self, ctx: &mut Ctx<'_>, _: Demand) {
        let mut missing = FixedBitSet::with_capacity(shared_file(ctx.task()).pieces() as usize);
        missing.insert_range(..);
        self.download
            .insert(Download { missing, server: None, last_heard: ctx.now(), timer: None })
            .resume(ctx);
    }

    fn on_message(&mut self, ctx: &mut Ctx<'_>, from: NodeId, message: &Message) {
        match *message {
            Message::Request(ref blocks) => {
                // On a slow path a client asks again for the block that is still leaving.
                let (under_way, rest) = self.uploads.entry(from).or_default();
                *rest = blocks.iter().copied().filter(|&block| Some(block) != *under_way).collect();
                if under_way.is_none() {
                    self.send_next(ctx, from);
                }
            }
            Message::Stop => {
                self.uploads.get_mut(&from).into_iter().for_each(|(_, rest)| rest.clear())
            }
            Message::Block { block, is_last, .. } => {
                self.receive(ctx, from, block as usize, is_last)
            }
        }
    }

    fn on_datagram_sent(&mut self, ctx: &mut Ctx<'_>, message: &Message) {
        if let Message::Block { client, .. } = *message {
            self.send_next(ctx, client);
        }
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, (): ()) {
        let Some(download) = &mut self.download else { return };
        let silence_ends = download.last_heard + ctx.settings().timeout;
        if download.server.is_some() && ctx.now() < silence_ends {
            timers::replace(ctx, &mut download.timer, silence_ends - ctx.now(), ());
        } else {
            download.resume(ctx);
        }
    }
}
