//! The tracker: it knows who is in the swarm, and hands out random members.
//!
//! Asking it costs nothing, it is always reachable, and it hears of a departure at once.

use std::collections::BTreeSet;

use peerwatt_core::protocol::{Coordinator, Hub, Outline};
use peerwatt_core::{NodeId, Protocol, Stream};

/// Whether a member has the whole file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Leecher,
    Seeder,
}

/// The coordinator of a swarm.
#[derive(Debug)]
pub struct Tracker {
    /// By [`Standing`].
    members: [Vec<NodeId>; 2],
    /// Where each node is listed.
    places: Vec<Option<(Standing, u32)>>,
}

impl Tracker {
    pub(crate) fn for_nodes(count: usize) -> Self {
        Self { members: Default::default(), places: vec![None; count] }
    }

    /// Lists a node, or changes its standing.
    pub(crate) fn register(&mut self, node: NodeId, standing: Standing) {
        self.remove(node);
        let list = &mut self.members[standing as usize];
        self.places[node.index()] = Some((standing, list.len() as u32));
        list.push(node);
    }

    pub(crate) fn remove(&mut self, node: NodeId) {
        if let Some((standing, place)) = self.places[node.index()].take() {
            let list = &mut self.members[standing as usize];
            list.swap_remove(place as usize);
            if let Some(moved) = list.get(place as usize) {
                self.places[moved.index()] = Some((standing, place));
            }
        }
    }

    /// Up to `count` other members in random order. A seeder is told only of leechers.
    pub(crate) fn sample(&self, asker: NodeId, count: usize, random: &mut Stream) -> Vec<NodeId> {
        let [leechers, seeders] = &self.members;
        let is_seeder = matches!(self.places[asker.index()], Some((Standing::Seeder, _)));
        let total = leechers.len() + if is_seeder { 0 } else { seeders.len() };
        // Floyd's algorithm (Bentley, "A Sample of Brilliance"), with one to spare for the asker.
        let mut places = BTreeSet::new();
        for last in total.saturating_sub(count + 1)..total {
            if !places.insert(random.index(last + 1)) {
                places.insert(last);
            }
        }
        let member =
            |place| *leechers.get(place).unwrap_or_else(|| &seeders[place - leechers.len()]);
        let mut sample: Vec<_> = places.into_iter().map(member).filter(|&n| n != asker).collect();
        random.shuffle(&mut sample);
        sample.truncate(count);
        sample
    }
}

impl<P: Protocol> Coordinator<P> for Tracker {
    fn new(_: &P::Settings, outline: &Outline<'_>) -> Self {
        Self::for_nodes(outline.roster().node_count())
    }

    fn on_leave(&mut self, _: &mut Hub<'_, P>, node: NodeId) {
        self.remove(node);
    }
}
