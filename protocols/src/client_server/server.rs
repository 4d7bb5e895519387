//! A source: it serves requests in the order of their arrival.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use peerwatt_core::network::TransferId;
use peerwatt_core::{Bytes, NodeId};

use super::{Attempt, Ctx, HEADER_SIZE, Message};

#[derive(Debug, Default)]
pub(super) struct Server {
    latest_attempts: BTreeMap<NodeId, Attempt>,
    queue: VecDeque<(NodeId, Attempt, Bytes)>,
    uploads: BTreeSet<TransferId>,
}

impl Server {
    pub fn on_request(&mut self, ctx: &mut Ctx<'_>, client: NodeId, attempt: Attempt, rest: Bytes) {
        if self.latest_attempts.insert(client, attempt) != Some(attempt) {
            self.queue.push_back((client, attempt, rest));
            self.serve(ctx);
        }
    }

    pub fn on_upload_over(&mut self, ctx: &mut Ctx<'_>, id: TransferId) {
        self.uploads.remove(&id);
        self.serve(ctx);
    }

    fn serve(&mut self, ctx: &mut Ctx<'_>) {
        let limit = ctx.settings().max_uploads.map_or(usize::MAX, |limit| limit.get() as usize);
        while self.uploads.len() < limit
            && let Some((client, attempt, rest)) = self.queue.pop_front()
        {
            if self.latest_attempts[&client] == attempt {
                let body = ctx.transfer(client, rest, Message::Body { attempt });
                ctx.send_reliably(&[client], HEADER_SIZE, Message::Response { attempt, body });
                self.uploads.insert(body);
            }
        }
    }
}
