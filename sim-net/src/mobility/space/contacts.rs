//! Links that a trace gives directly, with no places.

use std::rc::Rc;

use peerwatt_core::{Distance, NodeId, Time};

use super::Nearby;
use super::graph::Graph;
use crate::formats::movement::Contact;

pub(super) struct Contacts {
    changes: Rc<[Contact]>,
    applied: usize,
    /// The same for every contact, so that no signal drowns another.
    pub(super) distance: Distance,
    pub(super) links: Graph,
}

impl Contacts {
    pub(super) fn new(changes: &Rc<[Contact]>, nodes: usize, range: Distance) -> Self {
        let (changes, links) = (Rc::clone(changes), Graph::new(nodes));
        let mut contacts = Self { changes, applied: 0, distance: range * 0.5, links };
        contacts.advance(Time::ZERO);
        contacts.links.changes = 0;
        contacts
    }

    pub(super) fn advance(&mut self, now: Time) {
        while let Some(change) = self.changes.get(self.applied).filter(|next| next.time <= now) {
            self.links.set(change.ends[0], change.ends[1], change.up);
            self.applied += 1;
        }
    }

    pub(super) fn next_change(&self) -> Time {
        self.changes.get(self.applied).map_or(Time::NEVER, |next| next.time)
    }

    pub(super) fn sensed(&self, node: NodeId, out: &mut Vec<Nearby>) {
        let nearby = |&node| Nearby { node, distance: self.distance, in_range: true };
        out.clear();
        out.extend(self.links.of(node).iter().map(nearby));
    }
}
