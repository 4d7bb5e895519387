//! Data: broadcast along the tree, and unicast to it from senders that are not on it (section 9.1).

use peerwatt_core::network::DropCause;
use peerwatt_core::{NodeId, Time};

use super::message::{Kind, Purpose, RequestId};
use super::search::Offer;
use super::{Maodv, Site};
use crate::manet::layers::{Stack, Step};
use crate::manet::packet::Packet;

impl Maodv {
    /// Takes a packet at its source.
    pub(super) fn originate(&mut self, stack: &mut Stack<'_, '_>, site: Site, packet: Packet) {
        // A source sends even with no neighbour on the tree, so the radio always sets its pace.
        if self.branches.contains_key(&site) {
            return self.broadcast_data(stack, site, packet);
        }
        if let Some(next_hop) = self.next_hop(stack.now(), site) {
            return self.send_towards_tree(stack, site, next_hop, packet);
        }
        if !self.searches.contains_key(&site) {
            self.start_search(stack, site, Purpose::Send);
        }
        match self.searches.get_mut(&site) {
            Some(search) if search.waiting.len() < self.settings.queue => {
                search.waiting.push(packet)
            }
            _ => packet.lose(DropCause::Queue),
        }
    }

    pub(super) fn take_data(
        &mut self,
        stack: &mut Stack<'_, '_>,
        site: Site,
        from: NodeId,
        packet: Packet,
    ) {
        let (now, key) = (stack.now(), (self.life(site.node), packet.serial));
        let Some(branch) = self.branches.get_mut(&site) else {
            if packet.towards_tree {
                stack.carried(from, site.node, &packet);
                self.relay_towards_tree(stack, site, from, packet);
            }
            return;
        };
        if !packet.towards_tree {
            let Some(link) = branch.link(from) else { return };
            link.heard(now);
        }
        if packet.source == site.node || self.seen.get(now, key).is_some() {
            return;
        }
        let goes_on = branch.links().any(|link| packet.towards_tree || link.neighbour != from);
        stack.carried(from, site.node, &packet);
        self.seen.insert(now, key, ());
        self.keep_sweeping(stack);
        if stack.medium.is_member(site.node, site.group) {
            stack.step(Step::Deliver { node: site.node, packet: packet.clone() });
        }
        if goes_on {
            self.broadcast_data(stack, site, packet);
        }
    }

    fn broadcast_data(&mut self, stack: &mut Stack<'_, '_>, site: Site, packet: Packet) {
        let silent_at = stack.now() + self.settings.hello_interval;
        self.branches.entry(site).and_modify(|branch| branch.silent_at = silent_at);
        self.transmit_data(stack, site.node, None, packet);
    }

    fn transmit_data(
        &mut self,
        stack: &mut Stack<'_, '_>,
        node: NodeId,
        next_hop: Option<NodeId>,
        mut packet: Packet,
    ) {
        self.counts.data += 1;
        packet.towards_tree = next_hop.is_some();
        stack.step(Step::Transmit { node, next_hop, packet });
    }

    fn relay_towards_tree(
        &mut self,
        stack: &mut Stack<'_, '_>,
        site: Site,
        from: NodeId,
        packet: Packet,
    ) {
        // No route is longer than a flood, unless the activations of two senders have crossed.
        let in_loop = packet.hops >= self.flooding.net_diameter;
        match self.next_hop(stack.now(), site) {
            Some(next_hop) if !in_loop => self.send_towards_tree(stack, site, next_hop, packet),
            _ => {
                self.unicast(stack, site, from, Kind::NoRoute);
                packet.lose(DropCause::NoRoute);
            }
        }
    }

    fn send_towards_tree(
        &mut self,
        stack: &mut Stack<'_, '_>,
        site: Site,
        next_hop: NodeId,
        packet: Packet,
    ) {
        self.keep_route(stack, site, next_hop);
        self.transmit_data(stack, site.node, Some(next_hop), packet);
    }

    /// The MAC could not get a packet to the next hop towards the tree.
    pub(super) fn data_failed(
        &mut self,
        stack: &mut Stack<'_, '_>,
        site: Site,
        next_hop: NodeId,
        packet: Packet,
    ) {
        self.forget_route(stack.now(), site, next_hop);
        packet.lose(DropCause::LinkBreak);
    }

    fn next_hop(&mut self, now: Time, site: Site) -> Option<NodeId> {
        self.routes.get(now, (self.life(site.node), site.group)).copied()
    }

    fn keep_route(&mut self, stack: &mut Stack<'_, '_>, site: Site, next_hop: NodeId) {
        self.routes.insert(stack.now(), (self.life(site.node), site.group), next_hop);
        self.keep_sweeping(stack);
    }

    pub(super) fn forget_route(&mut self, now: Time, site: Site, next_hop: NodeId) {
        if self.next_hop(now, site) == Some(next_hop) {
            self.routes.remove((self.life(site.node), site.group));
        }
    }

    pub(super) fn activate_route(&mut self, stack: &mut Stack<'_, '_>, site: Site, offer: Offer) {
        self.keep_route(stack, site, offer.via);
        self.unicast(stack, site, offer.via, Kind::Activate { request: offer.request });
    }

    pub(super) fn take_activation(
        &mut self,
        stack: &mut Stack<'_, '_>,
        site: Site,
        from: NodeId,
        request: RequestId,
    ) {
        if !self.branches.contains_key(&site) {
            match self.offer_for(stack.now(), site.node, request) {
                Some(offer) => self.activate_route(stack, site, offer),
                None => self.unicast(stack, site, from, Kind::NoRoute),
            }
        }
    }
}
