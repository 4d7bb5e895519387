//! Films a run between its events, so that filming cannot change it.

use super::{Absence, Engine, Kernel};
use crate::film::{self, Actor, Film, Frame, Link, Pose, Presence, Reel, Scenery, Totals, Traffic};
use crate::network::Network;
use crate::workload::Task;
use crate::{Bytes, Energy, NodeId, Span, Time};

/// 1/512 s, which doubles to whole seconds.
const FIRST_STEP: Span = Span::from_nanos(1_953_125);
/// Every frame sums over all nodes, so more than this many start with steps of 1 s.
const MANY_NODES: usize = 10_000;
const MOST_SITES: usize = 3_000;
const MOST_EDGES: usize = 20_000;
const MOST_BROKEN_EDGES: usize = 100;

pub(super) struct Camera {
    film: Film,
    next: Time,
    /// What each node that is shown had spent on promotions and tails at the latest frame.
    tails: Vec<Energy>,
}

impl Camera {
    pub(super) fn new(film: Film, engine: &mut Engine, task: &Task) -> Self {
        let Engine { kernel, network, .. } = engine;
        let file = task.file_with_holdings().ok();
        let actor = |(node, group)| Actor {
            node,
            group,
            is_metered: kernel.meters.get(node).is_some(),
            battery: kernel.meters.get(node).and_then(|meter| meter.capacity()),
            holds: file.and_then(|file| file.held_at_start(node)),
            diary: Default::default(),
        };
        let cast: Vec<_> = film::audition(&kernel.roster).into_iter().map(actor).collect();
        let scenery = network.scenery();
        let omits_backbone = scenery.sites.len() > MOST_SITES || scenery.edges.len() > MOST_EDGES;
        let scenery = if omits_backbone { Scenery::default() } else { scenery };
        let (nodes, groups) = (kernel.roster.node_count(), kernel.roster.groups());
        let tails = vec![Energy::ZERO; cast.len()];
        film.0.replace(Reel {
            groups: groups.iter().map(|it| (it.name().to_owned(), it.nodes().len())).collect(),
            traffic: Traffic::new(nodes, &cast, &scenery, network.nodes_relay()),
            file: file.map(|file| file.size()),
            step: if nodes > MANY_NODES { Span::from_secs(1) } else { FIRST_STEP },
            cast,
            scenery,
            omits_backbone,
            ..Reel::default()
        });
        kernel.film = Some(film.clone());
        Self { film, next: Time::ZERO, tails }
    }

    /// Takes every frame that is due before `time`. No event lies between them and now.
    #[inline]
    pub(super) fn shoot_before(&mut self, time: Time, engine: &mut Engine) {
        while self.next < time {
            self.shoot(self.next, engine);
        }
    }

    /// Takes a frame at `time`, which is neither before now nor after the next event.
    #[cold]
    pub(super) fn shoot(&mut self, time: Time, engine: &mut Engine) {
        let reel = &mut *self.film.0.borrow_mut();
        let tallies = engine.tallies_at(time);
        let links = reel.traffic.close(&engine.running_transfers(time));
        let Engine { kernel, network, .. } = engine;

        let mut poses = Vec::with_capacity(reel.cast.len());
        for (place, &Actor { node, .. }) in reel.cast.iter().enumerate() {
            let before = reel.frames.last().map(|frame| frame.poses[place]);
            let (had_sent, had_received) =
                before.map_or((Bytes::ZERO, Bytes::ZERO), |it| (it.uploaded, it.downloaded));
            let tally = tallies[node.index()];
            let tail = kernel.meters.get(node).map_or(Energy::ZERO, |it| it.read_tails(time));
            let had_tail = std::mem::replace(&mut self.tails[place], tail);
            // Rounding moves a reading by far less than this share.
            let has_tail = tail > had_tail * (1.0 + 1e-12);
            poses.push(Pose {
                presence: kernel.presence(node),
                activity: (u8::from(tally.uploaded > had_sent) * Pose::SENT)
                    | (u8::from(tally.downloaded > had_received) * Pose::RECEIVED)
                    | (u8::from(has_tail) * Pose::TAIL),
                place: network.place(time, node),
                downloaded: tally.downloaded,
                uploaded: tally.uploaded,
                spent: Energy::from_joules(kernel.joules(time, node)),
            });
        }
        // Relays and cross-traffic are in no tally.
        for link in links.iter().filter(|link| link.payload > 0) {
            for (end, activity) in link.ends.into_iter().zip([Pose::SENT, Pose::RECEIVED]) {
                if let Some(pose) = poses.get_mut(end as usize) {
                    pose.activity |= activity;
                }
            }
        }
        let totals = Totals {
            powered: kernel.powered_nodes,
            finished: reel.finished,
            downloaded: tallies.iter().map(|tally| tally.downloaded.get() as f64).sum(),
            spent: kernel.roster.nodes().map(|node| kernel.joules(time, node)).sum(),
        };
        let links = routed(links, reel, network.as_mut());
        let mut broken = if reel.omits_backbone { Vec::new() } else { network.broken_edges() };
        broken.truncate(MOST_BROKEN_EDGES);
        reel.add(Frame { time, poses, links, broken, totals });
        self.next = Time::from_nanos(time.as_nanos().saturating_add(reel.step.as_nanos()));
    }
}

/// Lays end-to-end traffic along the access links and the backbone's routes, if there is one.
/// Traffic that has no line to be drawn on is dropped.
fn routed(mut links: Vec<Link>, reel: &Reel, network: &mut dyn Network) -> Vec<Link> {
    let first_site = reel.cast.len() as u32;
    if reel.scenery.sites.is_empty() {
        let most_hidden_ends = usize::from(!reel.traffic.is_by_hop);
        links.retain(|it| {
            it.ends.iter().filter(|&&end| end == first_site).count() <= most_hidden_ends
        });
        return links;
    }
    let site = |vertex: u32| match reel.cast.get(vertex as usize) {
        Some(actor) => reel.scenery.site_of[actor.node.index()],
        None => vertex - first_site,
    };
    Link::summed(links.into_iter().flat_map(|link| {
        let [from, to] = link.ends;
        let backbone = network.edges_between(site(from), site(to));
        let backbone = backbone.into_iter().map(|edge| edge.map(|site| first_site + site));
        let access = [[from, first_site + site(from)], [first_site + site(to), to]];
        let legs = backbone.chain(access).filter(|[from, to]| from != to);
        legs.map(move |ends| Link { ends, ..link })
    }))
}

impl Kernel {
    fn presence(&self, node: NodeId) -> Presence {
        let life = &self.lives[node.index()];
        match (life.powered, life.running) {
            _ if life.is(Absence::Dead) => Presence::Dead,
            (true, true) => Presence::Online,
            (true, false) => Presence::Stopped,
            (false, true) => Presence::Asleep,
            (false, false) => Presence::Off,
        }
    }

    fn joules(&self, time: Time, node: NodeId) -> f64 {
        let mut joules = 0.0;
        if let Some(meter) = self.meters.get(node) {
            meter.read(time, &mut |_, spent| joules += spent.as_joules());
        }
        joules
    }
}
