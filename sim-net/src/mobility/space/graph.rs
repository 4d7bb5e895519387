//! Who is in range of whom.

use peerwatt_core::NodeId;

/// An undirected graph that counts its changes.
pub(super) struct Graph {
    /// Each node's neighbours, ascending.
    neighbours: Vec<Vec<NodeId>>,
    /// The same as bits, if all the nodes fit a word.
    rows: Vec<u128>,
    /// How often an edge was added or removed.
    pub(super) changes: u64,
    /// An end of each of those edges, if anyone asks.
    pub(super) touched: Option<Vec<NodeId>>,
}

impl Graph {
    pub(super) fn new(nodes: usize) -> Self {
        let rows = vec![0; if nodes <= u128::BITS as usize { nodes } else { 0 }];
        Self { neighbours: vec![Vec::new(); nodes], rows, changes: 0, touched: None }
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()]
    }

    /// The fewest hops between two nodes, if there is a path. `None` if the graph is too large to say
    /// so quickly.
    pub(super) fn hops_if_small(&self, from: NodeId, to: NodeId) -> Option<Option<u32>> {
        let last_hops = *self.rows.get(to.index())?;
        let (mut found, mut frontier, mut hops) = (1 << from.get(), 1_u128 << from.get(), 1);
        while frontier != 0 && frontier & last_hops == 0 {
            let mut next = 0;
            while frontier != 0 {
                next |= self.rows[frontier.trailing_zeros() as usize];
                frontier &= frontier - 1;
            }
            (frontier, found, hops) = (next & !found, next | found, hops + 1);
        }
        Some((frontier != 0).then_some(hops))
    }

    /// Adds or removes an edge, unless it is so already.
    pub(super) fn set(&mut self, one: NodeId, other: NodeId, joined: bool) {
        for (node, neighbour) in [(one, other), (other, one)] {
            let list = &mut self.neighbours[node.index()];
            match (list.binary_search(&neighbour), joined) {
                (Err(place), true) => list.insert(place, neighbour),
                (Ok(place), false) => drop(list.remove(place)),
                _ => return,
            }
            self.rows
                .get_mut(node.index())
                .into_iter()
                .for_each(|row| *row ^= 1 << neighbour.get());
        }
        self.changes += 1;
        if let Some(touched) = &mut self.touched {
            touched.push(one);
        }
    }

    /// Makes `wanted`, which is ascending, the neighbours of `node`.
    pub(super) fn replace(&mut self, node: NodeId, wanted: &[NodeId]) {
        // The first `same` of both lists agree, and each step mends the first difference.
        let mut same = 0;
        loop {
            match (self.of(node).get(same).copied(), wanted.get(same).copied()) {
                (None, None) => return,
                (had, new) if had == new => same += 1,
                (Some(had), new) if new.is_none_or(|new| had < new) => self.set(node, had, false),
                _ => self.set(node, wanted[same], true),
            }
        }
    }
}

/// Gives `node` the neighbours that it has `now` in a copy of a graph, whose lists are all ascending.
/// Returns each link that has gone or come, and which.
pub(crate) fn bring_up_to_date(
    copy: &mut [Vec<NodeId>],
    node: NodeId,
    now: Vec<NodeId>,
) -> Vec<([NodeId; 2], bool)> {
    let (before, mut changes) = (&copy[node.index()], Vec::new());
    for (list, other_list, up) in [(before, &now, false), (&now, before, true)] {
        let odd = list.iter().filter(|peer| other_list.binary_search(peer).is_err());
        changes.extend(odd.map(|&peer| ([node, peer], up)));
    }
    copy[node.index()] = now;
    for &([_, peer], _) in &changes {
        let theirs = &mut copy[peer.index()];
        match theirs.binary_search(&node) {
            Ok(place) => drop(theirs.remove(place)),
            Err(place) => theirs.insert(place, node),
        }
    }
    changes
}
