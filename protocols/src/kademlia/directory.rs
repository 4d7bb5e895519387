//! The coordinator. It builds the tables of time 0, names a live node to one that asks, as a
//! list of bootstrap nodes would, and keeps the statistics that feed the models.

use peerwatt_core::protocol::{Coordinator, Hub, Outline};
use peerwatt_core::{NodeId, Span, Stream, Time};

use super::model::Observations;
use super::roles::{Role, assign};
use super::settings::{Settings, Start};
use super::table::{Contacts, Table, View};
use super::{Kademlia, key_space};
use crate::bootstrap::Bootstrap;
use crate::key_tree::{SortedNodes, Subtree};
use crate::sampling::draw_distinct;

#[derive(Debug)]
pub struct Directory {
    pub(super) roles: Vec<Role>,
    pub(super) bootstrap: Bootstrap,
    /// The members that are online at time 0, until that has passed.
    founders: Option<SortedNodes>,
    pub(super) transactions: u32,
    pub(super) observations: Observations,
    /// The stores and the lookups that clients have begun since the warm-up.
    pub(super) client_operations: [u64; 2],
}

impl Coordinator<Kademlia> for Directory {
    fn new(settings: &Settings, outline: &Outline<'_>) -> Self {
        let roles = assign(settings, outline.roster(), Some(key_space(outline.task())));
        Self {
            roles: roles.expect("`check` has resolved the groups"),
            bootstrap: Bootstrap::new(outline.roster().node_count()),
            founders: None,
            transactions: 0,
            observations: Observations::default(),
            client_operations: [0; 2],
        }
    }

    fn on_start(&mut self, hub: &mut Hub<'_, Kademlia>) {
        if hub.settings().start == Start::Settled {
            let world = hub.world();
            let nodes = world.roster().nodes();
            let founders =
                nodes.filter(|&it| self.roles[it.index()].is_member() && world.is_online(it));
            self.founders = Some(SortedNodes::new(key_space(hub.task()), founders));
        }
    }

    fn on_join(&mut self, hub: &mut Hub<'_, Kademlia>, _: NodeId) {
        self.founders.take_if(|_| hub.now() > Time::ZERO);
    }

    fn on_leave(&mut self, _: &mut Hub<'_, Kademlia>, node: NodeId) {
        self.bootstrap.live.remove(node);
    }
}

impl Directory {
    /// From now on, others may be sent to this node.
    pub(super) fn enlist(&mut self, node: NodeId) {
        if self.roles[node.index()].is_member() {
            self.bootstrap.live.add(node);
        }
    }

    /// The table of a node that is online at time 0, if those are to be settled.
    pub(super) fn settled_table(&self, view: View<'_>, random: &mut Stream) -> Option<Table> {
        let (k, id) = (view.settings.k, view.space.id(view.me));
        let myself = usize::from(self.roles[view.me.index()].is_member());
        let mut near = self.founders.as_ref()?.root();
        let mut buckets = Vec::with_capacity(32);
        // Buckets were last changed at random times, or all would be refreshed at one instant.
        let due = |random: &mut Stream| match view.settings.refresh {
            Span::FOREVER => Time::NEVER,
            refresh => view.now + Span::from_nanos(1 + random.below(refresh.as_nanos())),
        };
        while near.count() > k + myself
            && let Some([nearer, far]) = near.split(view.space, id)
        {
            buckets.push((sample(far, k, random), due(random)));
            near = nearer;
        }
        let others =
            (0..near.count()).map(|place| near.node(place)).filter(|&node| node != view.me);
        buckets.push((others.take(k).collect(), due(random)));
        Some(Table::filled(view, &buckets))
    }
}

/// Up to `count` different nodes.
fn sample(nodes: Subtree<'_>, count: usize, random: &mut Stream) -> Contacts {
    let mut places = smallvec::SmallVec::<[usize; 8]>::new();
    draw_distinct(count, nodes.count(), random, |place| {
        let is_new = !places.contains(&place);
        if is_new {
            places.push(place);
        }
        is_new
    });
    places.into_iter().map(|place| nodes.node(place)).collect()
}
