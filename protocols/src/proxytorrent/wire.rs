//! The messages between a phone and its proxies. None is published, so their sizes follow BEP 3's
//! pattern.

use peerwatt_core::{Bytes, Context, NodeId};

use super::ProxyTorrent;
use crate::bittorrent::pieces::{Piece, PieceSet};
use crate::bittorrent::wire::{self as swarm, HEADER, NUMBER};

/// What nodes exchange.
#[derive(Debug)]
pub enum Message {
    Swarm(swarm::Message),
    /// From the phone. It replaces any earlier one.
    Order(Box<Order>),
    /// From the phone, to a proxy that it has given up.
    Probe,
    /// A proxy answers a probe, or is back from an absence.
    Here,
    /// A synchronous proxy tells the others that it could make this push.
    Ready(Turn),
    /// What a transfer to the phone carries.
    Push(Piece),
}

#[derive(Clone, Debug)]
pub struct Order {
    /// It counts the times that the phone has shared out the work.
    pub serial: u32,
    pub pieces: PieceSet,
    /// The other proxies that got an order with this serial.
    pub teammates: Vec<NodeId>,
}

/// One push under one order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    pub serial: u32,
    /// Counted from 1. A proxy that has no more to push is ready for [`u32::MAX`].
    pub push: u32,
}

impl From<swarm::Message> for Message {
    fn from(message: swarm::Message) -> Self {
        Self::Swarm(message)
    }
}

pub fn send(ctx: &mut Context<'_, ProxyTorrent>, to: &[NodeId], message: Message) {
    const INFO_HASH: u64 = 20;
    const ADDRESS: u64 = 6;
    let body = match &message {
        Message::Order(order) => {
            let teammates = ADDRESS * order.teammates.len() as u64;
            INFO_HASH + NUMBER + teammates + order.pieces.wire_size().get()
        }
        Message::Ready(_) => 2 * NUMBER,
        _ => 0,
    };
    ctx.send_reliably(to, Bytes::new(HEADER + body), message);
}
