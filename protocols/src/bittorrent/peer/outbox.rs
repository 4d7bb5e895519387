//! Sends a peer's messages, or keeps them for a neighbour whose radio is resting.

use peerwatt_core::{Context, NodeId};

use super::Host;
use crate::bittorrent::wire::Message;

#[derive(Debug, Default)]
pub struct Outbox {
    /// The neighbours that must not be disturbed, each with what waits for it, in order.
    held: Vec<(NodeId, Vec<Message>)>,
}

fn post<H: Host>(ctx: &mut Context<'_, H>, to: &[NodeId], message: Message) {
    ctx.send_reliably(to, message.size(), message.into());
}

impl Outbox {
    #[inline]
    pub fn send<H: Host>(&mut self, ctx: &mut Context<'_, H>, to: NodeId, message: Message) {
        match self.held.iter_mut().find(|(node, _)| *node == to) {
            Some((_, waiting)) => waiting.push(message),
            None => post(ctx, &[to], message),
        }
    }

    /// `to` is every neighbour.
    pub fn send_to_all<H: Host>(
        &mut self,
        ctx: &mut Context<'_, H>,
        to: &[NodeId],
        message: impl Fn() -> Message,
    ) {
        if self.held.is_empty() {
            return post(ctx, to, message());
        }
        if !matches!(message(), Message::KeepAlive) {
            self.held.iter_mut().for_each(|(_, waiting)| waiting.push(message()));
        }
        let awake: Vec<_> = to.iter().copied().filter(|&node| !self.is_holding(node)).collect();
        post(ctx, &awake, message());
    }

    fn is_holding(&self, neighbour: NodeId) -> bool {
        self.held.iter().any(|(node, _)| *node == neighbour)
    }

    pub fn hold(&mut self, neighbour: NodeId) {
        if !self.is_holding(neighbour) {
            self.held.push((neighbour, Vec::new()));
        }
    }

    /// Sends what waits for a neighbour, and holds back no more.
    pub fn flush<H: Host>(&mut self, ctx: &mut Context<'_, H>, neighbour: NodeId) {
        for (_, waiting) in self.held.extract_if(.., |(node, _)| *node == neighbour) {
            waiting.into_iter().for_each(|message| post(ctx, &[neighbour], message));
        }
    }

    pub fn forget(&mut self, neighbour: NodeId) {
        self.held.retain(|(node, _)| *node != neighbour);
    }
}
