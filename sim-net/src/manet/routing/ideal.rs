//! Routing by an oracle: every hop follows a shortest path of the true graph as it is then, and no
//! control traffic is sent. It shows what a protocol could do if routing were free.
//!
//! A multicast packet follows the union of the shortest paths from its source to the members, as
//! they were when it was sent. A packet with no path is dropped at once.

use std::collections::VecDeque;

use peerwatt_core::network::{DropCause, MulticastGroup, Token};
use peerwatt_core::{NodeId, Span, Time};
use rustc_hash::FxHashMap;

use crate::manet::layers::{Routing, Stack, Step};
use crate::manet::packet::{Address, Packet};

/// A multicast packet that has waited this long in queues is no longer passed on.
const TREE_LIFETIME: Span = Span::from_secs(60);

/// A node's place in the tree of one multicast packet.
#[derive(Clone, Copy)]
struct Branch {
    node: NodeId,
    forwards: bool,
    has_packet: bool,
}

#[derive(Default)]
pub(super) struct Ideal {
    /// By a packet's serial, the nodes of its tree, other than the source.
    trees: FxHashMap<u64, Vec<Branch>>,
    expiries: VecDeque<(Time, u64)>,
}

fn forward(stack: &mut Stack<'_, '_>, node: NodeId, destination: NodeId, packet: Packet) {
    match stack.medium.towards(stack.now(), destination, node) {
        Some(next_hop) => stack.step(Step::Transmit { node, next_hop: Some(next_hop), packet }),
        None if stack.medium.is_up(destination) => packet.lose(DropCause::NoRoute),
        None => packet.lose(DropCause::Offline),
    }
}

impl Ideal {
    fn plant_tree(&mut self, stack: &mut Stack<'_, '_>, group: MulticastGroup, packet: &Packet) {
        let mut tree: Vec<Branch> = Vec::new();
        for member in stack.medium.members(group).collect::<Vec<_>>() {
            let mut branch = Branch { node: member, forwards: false, has_packet: false };
            while branch.node != packet.source {
                if let Some(known) = tree.iter_mut().find(|known| known.node == branch.node) {
                    known.forwards |= branch.forwards;
                    break;
                }
                let Some(parent) = stack.medium.towards(stack.now(), packet.source, branch.node)
                else {
                    break;
                };
                tree.push(branch);
                branch = Branch { node: parent, forwards: true, has_packet: false };
            }
        }
        while let Some((_, serial)) = self.expiries.pop_front_if(|expiry| expiry.0 <= stack.now()) {
            self.trees.remove(&serial);
        }
        self.expiries.push_back((stack.now() + TREE_LIFETIME, packet.serial));
        self.trees.insert(packet.serial, tree);
    }
}

impl Routing for Ideal {
    fn route(&mut self, stack: &mut Stack<'_, '_>, packet: Packet) {
        match packet.destination {
            Address::Node(destination) => {
                return forward(stack, packet.source, destination, packet);
            }
            Address::Group(group) => self.plant_tree(stack, group, &packet),
            Address::Neighbours => {}
        }
        stack.step(Step::Transmit { node: packet.source, next_hop: None, packet });
    }

    fn receive(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, from: NodeId, packet: Packet) {
        match packet.destination {
            Address::Node(destination) if destination == node => {
                stack.step(Step::Deliver { node, packet })
            }
            Address::Node(destination) => forward(stack, node, destination, packet),
            Address::Group(group) => {
                let Some(tree) = self.trees.get_mut(&packet.serial) else { return };
                let Some(branch) = tree.iter_mut().find(|it| it.node == node && !it.has_packet)
                else {
                    return;
                };
                branch.has_packet = true;
                stack.carried(from, node, &packet);
                if branch.forwards {
                    stack.step(Step::Transmit { node, next_hop: None, packet: packet.clone() });
                }
                if stack.medium.is_member(node, group) {
                    stack.step(Step::Deliver { node, packet });
                }
            }
            Address::Neighbours => {}
        }
    }

    fn is_on_tree(&self, node: NodeId, packet: &Packet) -> bool {
        let mut branches = self.trees.get(&packet.serial).into_iter().flatten();
        node == packet.source || branches.any(|branch| branch.node == node)
    }

    /// A packet that the MAC gave up on takes the new path if its link is gone. If the link is
    /// still there, the packet was lost to congestion, and trying for ever would hide that.
    fn link_broken(
        &mut self,
        stack: &mut Stack<'_, '_>,
        node: NodeId,
        next_hop: NodeId,
        packets: Vec<Packet>,
    ) {
        stack.medium.advance(stack.now());
        let still_linked = stack.medium.links(node).any(|neighbour| neighbour == next_hop);
        for (index, packet) in packets.into_iter().enumerate() {
            match packet.destination {
                Address::Node(destination) if index > 0 || !still_linked => {
                    forward(stack, node, destination, packet)
                }
                _ => packet.lose(DropCause::LinkBreak),
            }
        }
    }

    fn join(&mut self, stack: &mut Stack<'_, '_>, node: NodeId, group: MulticastGroup) {
        stack.io.group_joined(node, group);
    }

    fn leave(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: MulticastGroup) {}

    fn wake(&mut self, _: &mut Stack<'_, '_>, _: Token) {}

    fn set_node(&mut self, _: &mut Stack<'_, '_>, _: NodeId, _: bool) {}

    fn begin_measuring(&mut self) {}
}
