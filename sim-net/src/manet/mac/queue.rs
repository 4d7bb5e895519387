//! The packets that wait at one radio: drop-tail, with routing messages first, as ns-2's `PriQueue`.

use std::collections::VecDeque;

use peerwatt_core::NodeId;

use crate::manet::packet::Packet;

/// A packet and the neighbour that it goes to: `None` for all of them.
pub(super) struct Queued {
    pub(super) next_hop: Option<NodeId>,
    pub(super) packet: Packet,
}

#[derive(Default)]
pub(super) struct Queue(VecDeque<Queued>);

impl Queue {
    /// Adds a packet, and returns the last one if there are then more than `limit`.
    pub(super) fn push(&mut self, queued: Queued, limit: usize) -> Option<Packet> {
        if queued.packet.is_routing() {
            let place = self.0.partition_point(|other| other.packet.is_routing());
            self.0.insert(place, queued);
        } else {
            self.0.push_back(queued);
        }
        if self.0.len() > limit { self.0.pop_back().map(|last| last.packet) } else { None }
    }

    pub(super) fn pop(&mut self) -> Option<Queued> {
        self.0.pop_front()
    }

    /// Moves the packets for one neighbour to the end of `packets`, in order.
    pub(super) fn take_for(&mut self, neighbour: NodeId, packets: &mut Vec<Packet>) {
        self.0.retain(|queued| {
            let taken = queued.next_hop == Some(neighbour);
            if taken {
                packets.push(queued.packet.clone());
            }
            !taken
        });
    }
}
