//! Ties flows to their owner and books their rates on the other links of their paths.

use peerwatt_core::Time;

use super::link::{Booking, Bundle};
use super::ranked::Slot;
use super::{FlowId, Hop, LinkId, Sharing};

/// The key of a booking that follows every change of its owner's level.
const EXACT: f64 = -1.0;
/// A link with many guests lets them book ahead only while this share of it is spare. Taking
/// that back costs a pass over them all, which is then rare.
const COMFORTABLE: f64 = 0.125;

impl<T> Sharing<T> {
    fn hop(&mut self, flow: FlowId, link: LinkId) -> &mut Hop {
        let mut path = self.flows[flow].path.iter_mut();
        path.find(|hop| hop.link == link).expect("a bundle's flows cross its link")
    }

    /// Puts a flow with `bits` to go on its path, limited by `owner`.
    pub(super) fn attach(&mut self, now: Time, flow: FlowId, owner: LinkId, bits: f64) {
        self.count_steps(1);
        self.flows[flow].owner = owner;
        for position in 0..self.flows[flow].path.len() {
            let link = self.flows[flow].path[position].link;
            self.links[link].flows += 1;
            let (slot, next) = if link == owner {
                (self.links[link].own(now, flow, bits), FlowId::NONE)
            } else {
                self.join_bundle(flow, owner, link)
            };
            self.flows[flow].path[position] = Hop { link, slot, previous: FlowId::NONE, next };
            self.note_load(link);
        }
        self.note_timing(owner);
    }

    /// Returns the bundle's slot, and the flow that was first in it.
    fn join_bundle(&mut self, flow: FlowId, owner: LinkId, link: LinkId) -> (Slot, FlowId) {
        // Looking for company pays only if the owner has many flows.
        let open = self.links[owner].owned.is_long();
        if open && let Some(&guest) = self.open_bundles.get(&(owner, link)) {
            self.resize_bundle(link, guest, 1);
            let next = std::mem::replace(&mut self.links[link].guests[guest].first, flow);
            self.hop(next, link).previous = flow;
            return (guest, next);
        }
        let booking = self.links[owner].bookings.insert(EXACT, Booking { link, guest: 0 });
        let bundle = Bundle { owner, booking, flows: 1, first: flow, padded: false, open };
        let guest = self.links[link].guests.insert(0.0, bundle);
        self.links[owner].bookings[booking].guest = guest;
        if open {
            self.open_bundles.insert((owner, link), guest);
        }
        self.book(link, guest, true);
        (guest, FlowId::NONE)
    }

    fn resize_bundle(&mut self, link: LinkId, guest: Slot, change: i32) {
        let link = &mut self.links[link];
        let (rate, before) = (-link.guests.key(guest), link.guests[guest].flows);
        let after = before.strict_add_signed(change);
        link.guests[guest].flows = after;
        link.booked.add(-rate * f64::from(before));
        link.booked.add(rate * f64::from(after));
    }

    /// Takes a flow off its path, and returns the bits that it has to go.
    pub(super) fn detach(&mut self, now: Time, flow: FlowId) -> f64 {
        let (owner, mut bits) = (self.flows[flow].owner, 0.0);
        for position in 0..self.flows[flow].path.len() {
            let hop = self.flows[flow].path[position];
            let link = &mut self.links[hop.link];
            link.flows -= 1;
            if hop.link == owner {
                bits = link.remaining(now, hop.slot);
                link.owned.remove(hop.slot);
            } else {
                self.leave_bundle(hop);
            }
            self.note_load(hop.link);
        }
        self.note_timing(owner);
        bits
    }

    fn leave_bundle(&mut self, hop: Hop) {
        self.resize_bundle(hop.link, hop.slot, -1);
        if hop.next != FlowId::NONE {
            self.hop(hop.next, hop.link).previous = hop.previous;
        }
        if hop.previous == FlowId::NONE {
            self.links[hop.link].guests[hop.slot].first = hop.next;
        } else {
            self.hop(hop.previous, hop.link).next = hop.next;
        }
        let link = &mut self.links[hop.link];
        let bundle = link.guests[hop.slot];
        if bundle.flows == 0 {
            link.guests.remove(hop.slot);
            link.padded_guests -= u32::from(bundle.padded);
            if link.guests.is_empty() {
                link.booked = Default::default();
            }
            self.links[bundle.owner].bookings.remove(bundle.booking);
            if bundle.open {
                self.open_bundles.remove(&(bundle.owner, hop.link));
            }
        }
    }

    /// Books a bundle's present rate on a link. With `ahead`, an owner with many bookings gets
    /// some of the spare capacity too, so that it can change its level without telling the link.
    pub(super) fn book(&mut self, id: LinkId, guest: Slot, ahead: bool) {
        let bundle = self.links[id].guests[guest];
        let owner = &self.links[bundle.owner];
        let (level, crowded) = (owner.level, owner.bookings.is_long());
        let link = &mut self.links[id];
        let flows = f64::from(bundle.flows);
        link.booked.add(link.guests.key(guest) * flows);

        let mut rate = level;
        if ahead && crowded && !link.is_bottleneck() && !link.watched {
            let spare = link.spare() - level * flows;
            let reserve = if link.guests.is_long() { COMFORTABLE * link.capacity } else { 0.0 };
            if spare > reserve {
                rate += spare / f64::from(link.flows + 1);
            }
        }
        let padded = rate > level;
        link.booked.add(rate * flows);
        link.guests.set_key(guest, -rate);
        link.guests[guest].padded = padded;
        link.padded_guests = link.padded_guests + u32::from(padded) - u32::from(bundle.padded);
        if padded || bundle.padded {
            let key = if padded { rate } else { EXACT };
            self.links[bundle.owner].bookings.set_key(bundle.booking, key);
        }
    }

    /// Reads the links on which `owner` has booked, so that their cache misses overlap.
    pub(super) fn preload_bookings(&self, owner: LinkId) {
        let bookings = &self.links[owner].bookings;
        if !bookings.is_long() {
            for (_, _, Booking { link, guest }) in bookings.iter() {
                std::hint::black_box(self.links[link].level + self.links[link].guests.key(guest));
            }
        }
    }

    /// Cuts every booking on a link to the rate that is really used.
    pub(super) fn remove_padding(&mut self, link: LinkId) {
        self.count_steps(self.links[link].guests.len() as usize);
        let guests = self.links[link].guests.iter();
        let padded: Vec<Slot> = guests.filter(|row| row.2.padded).map(|row| row.0).collect();
        for guest in padded {
            self.book(link, guest, false);
        }
    }
}
