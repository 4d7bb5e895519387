//! Uploading: one multicast group at a time, and a count of the blocks that it is owed.

use peerwatt_core::network::MulticastGroup;
use peerwatt_core::{Bytes, NodeId, Span, Time};

use super::holdings::Holdings;
use super::search::LIST_ITEM;
use super::settings::{Counter, block_size};
use super::{Block, Counts, Ctx, Message, Timer, tell};
use crate::nearest::{BLOCKS_SENT, MESSAGE};
use crate::shared_file;

/// A group stays open this long after its last block, which may still be on its way down the tree.
const LINGER: Span = Span::from_secs(1);

#[derive(Default)]
pub(super) struct Server {
    groups_opened: u32,
    stream: Option<Stream>,
}

/// An open group.
struct Stream {
    group: MulticastGroup,
    owed: Counts,
    /// Generations take turns, or all clients would wait for every order of the first to go out.
    next_turn: usize,
    /// Whether a block has been handed to the network and has not yet left.
    is_sending: bool,
    /// The clients whose orders are in `owed`.
    served: Vec<NodeId>,
    /// Those who have yet to order, and until when the group waits for each.
    invited: Vec<(NodeId, Time)>,
    lingers_until: Time,
}

impl Server {
    /// A node that returns has no group and owes nothing.
    pub(super) fn restart(&mut self) {
        self.stream = None;
    }

    pub(super) fn invite(&mut self, ctx: &mut Ctx<'_>, client: NodeId) {
        let stream = self.stream.get_or_insert_with(|| {
            self.groups_opened += 1;
            let group =
                MulticastGroup(u64::from(ctx.me().get()) << 32 | u64::from(self.groups_opened));
            ctx.open_group(group);
            let (owed, next_turn, served, invited) = Default::default();
            Stream {
                group,
                owed,
                next_turn,
                is_sending: false,
                served,
                invited,
                lingers_until: ctx.now(),
            }
        });
        let timeout = ctx.settings().timeout;
        stream.invited.push((client, ctx.now() + timeout));
        ctx.set_timer(timeout, Timer::Close);
        tell(ctx, client, Message::Invite(stream.group));
    }

    pub(super) fn take_order(
        &mut self,
        ctx: &mut Ctx<'_>,
        holdings: &Holdings,
        client: NodeId,
        group: MulticastGroup,
        counts: &Counts,
    ) {
        let Some(stream) = self.stream.as_mut().filter(|stream| stream.group == group) else {
            return tell(ctx, client, Message::Ended(group, vec![client]));
        };
        stream.invited.retain(|&(invited, _)| invited != client);
        stream.served.push(client);
        stream.owed.resize(counts.len(), 0);
        for (owed, &count) in stream.owed.iter_mut().zip(counts) {
            *owed = match ctx.settings().counter {
                Counter::Add => owed.saturating_add(count),
                Counter::Max => count.max(*owed),
            };
        }
        if !stream.is_sending {
            self.send_next(ctx, holdings);
        }
    }

    /// Hands the network the next block, or ends the stream if none is owed.
    pub(super) fn send_next(&mut self, ctx: &mut Ctx<'_>, holdings: &Holdings) {
        let Some(stream) = &mut self.stream else { return };
        let mut turns = (stream.next_turn..stream.owed.len()).chain(0..stream.next_turn);
        let (group, next) = (stream.group, turns.find(|&generation| stream.owed[generation] > 0));
        stream.is_sending = next.is_some();
        let Some(generation) = next else {
            let served = std::mem::take(&mut stream.served);
            ctx.multicast(
                group,
                MESSAGE + LIST_ITEM * served.len() as u64,
                Message::Ended(group, served),
            );
            stream.lingers_until = ctx.now() + LINGER;
            ctx.set_timer(LINGER, Timer::Close);
            return;
        };
        stream.owed[generation] -= 1;
        stream.next_turn = generation + 1;
        let vector = if ctx.settings().count_vector { holdings.blocks(generation) } else { 0 };
        let size = block_size(shared_file(ctx.task())) + Bytes::new(vector as u64);
        let coded = holdings.recode(generation, ctx.random());
        ctx.count(BLOCKS_SENT, 1);
        ctx.multicast_payload(group, size, Message::Block(Block { group, generation, coded }));
    }

    pub(super) fn close_if_idle(&mut self, ctx: &mut Ctx<'_>) {
        let now = ctx.now();
        let is_idle = |stream: &mut Stream| {
            !stream.is_sending
                && stream.lingers_until <= now
                && stream.invited.iter().all(|&(_, until)| until <= now)
        };
        if let Some(stream) = self.stream.take_if(is_idle) {
            ctx.leave_group(stream.group);
        }
    }
}
