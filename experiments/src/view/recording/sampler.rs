//! The observer that records a run for the viewer.

use std::fmt::Debug;

use peerwatt_core::churn::Incident;
use peerwatt_core::meter::Class;
use peerwatt_core::meter::Readings;
use peerwatt_core::network::{Geometry, Layout, NetworkKind};
use peerwatt_core::observer::{Follows, Observer, Reach, RouteEvent, RunView};
use peerwatt_core::task::SharedFile;
use peerwatt_core::trace::{EventKind, Record};
use peerwatt_core::{Bytes, Energy, NodeId, Span, Time};

use super::{
    Entry, Frame, Happening, Link, Recording, ShownNode, Snapshot, Totals, Traffic, choose_nodes,
};

/// 1/512 s, which doubles to whole seconds.
const FIRST_STEP: Span = Span::from_nanos(1_953_125);
/// Every frame sums over all nodes, so more than this many start with steps of 1 s.
const MANY_NODES: usize = 10_000;
const MOST_SITES: usize = 3_000;
const MOST_EDGES: usize = 20_000;
const MOST_INCIDENTS: usize = 300;
const MOST_BROKEN_EDGES: usize = 100;

#[derive(Default)]
pub struct Sampler {
    pub recording: Recording,
    next: Time,
    /// What each node that is shown had spent on promotions and tails at the latest frame.
    tails: Vec<Energy>,
}

impl Observer for Sampler {
    fn follows(&self) -> Follows {
        Follows { events: true, traffic: true, frames: false }
    }

    fn on_start(&mut self, run: &mut RunView<'_>) {
        let layout = run.geometry().layout();
        let omits_backbone = layout.sites.len() > MOST_SITES || layout.edges.len() > MOST_EDGES;
        let layout = if omits_backbone { Layout::default() } else { layout };
        let file = run.task().file_with_holdings().ok();
        let show = |(node, group)| ShownNode {
            node,
            group,
            attachment: run.attachments().get(NodeId::index(node)).copied(),
            is_metered: run.meters(node).next().is_some(),
            battery: run.battery_capacity(node),
            holds: file.and_then(|file| held_at_start(file, node)),
            event_log: Default::default(),
        };
        let nodes_shown: Vec<_> = choose_nodes(run.roster()).into_iter().map(show).collect();
        let (nodes, groups) = (run.roster().node_count(), run.roster().groups());
        self.tails = vec![Energy::ZERO; nodes_shown.len()];
        self.recording = Recording {
            groups: groups.iter().map(|it| (it.name().to_owned(), it.nodes().len())).collect(),
            traffic: Traffic::new(nodes, &nodes_shown, &layout, run.nodes_relay()),
            file: file.map(|file| file.size()),
            step: if nodes > MANY_NODES { Span::from_secs(1) } else { FIRST_STEP },
            nodes_shown,
            layout,
            omits_backbone,
            ..Recording::default()
        };
    }

    fn on_event(&mut self, record: &Record, _: Option<&dyn Debug>) {
        use EventKind::*;
        let &Record { time, kind, node: Some(node), peer, size, .. } = record else { return };
        match (kind, peer.zip(size)) {
            (TransferDone | TransferAbort, Some((peer, moved))) => {
                let entry = Entry { time, what: Happening::Transfer(kind, [node, peer], moved) };
                [node, peer].into_iter().for_each(|end| self.recording.note(end, entry));
            }
            (Timer | Signal | Send | Receive | Undeliverable | TransferStart | Relay, _) => {}
            _ => self.recording.note(node, Entry { time, what: Happening::Life(kind) }),
        }
    }

    fn on_traffic(&mut self, reach: Reach, ends: [NodeId; 2], size: Bytes, class: Class) {
        self.recording.traffic.book_if_drawn(reach, ends, size, class);
    }

    fn on_incident(&mut self, time: Time, incident: &Incident) {
        let (kept, count) = &mut self.recording.incidents;
        kept.extend((*count < MOST_INCIDENTS).then(|| (time, incident.clone())));
        *count += 1;
    }

    /// A node that waits for data learns nothing of its sender's trouble, but the reader must.
    fn on_route_event(&mut self, time: Time, event: RouteEvent, ends: [NodeId; 2]) {
        let told = if matches!(event, RouteEvent::LinkBroken | RouteEvent::Gateway) {
            &ends[..1]
        } else {
            &ends
        };
        told.iter().for_each(|&end| {
            self.recording.note(end, Entry { time, what: Happening::Route(event, ends) })
        });
    }

    fn next_sample(&self) -> Time {
        self.next
    }

    fn on_end(&mut self, run: &mut RunView<'_>) {
        self.sample(run.now(), run);
    }

    fn sample(&mut self, time: Time, run: &mut RunView<'_>) {
        let recording = &mut self.recording;
        let tallies = run.tallies(time);
        let links = recording.traffic.close(&run.running_transfers(time));

        let mut snapshots = Vec::with_capacity(recording.nodes_shown.len());
        for (place, &ShownNode { node, .. }) in recording.nodes_shown.iter().enumerate() {
            let before = recording.frames.last().map(|frame| frame.snapshots[place]);
            let (had_sent, had_received) =
                before.map_or((Bytes::ZERO, Bytes::ZERO), |it| (it.uploaded, it.downloaded));
            let tally = tallies[node.index()];
            let tail = run.meters(node).fold(Energy::ZERO, |sum, it| sum + it.read_tails(time));
            let had_tail = std::mem::replace(&mut self.tails[place], tail);
            // Rounding moves a reading by far less than this share.
            let has_tail = tail > had_tail * (1.0 + 1e-12);
            snapshots.push(Snapshot {
                state: run.state(node),
                activity: (u8::from(tally.uploaded > had_sent) * Snapshot::SENT)
                    | (u8::from(tally.downloaded > had_received) * Snapshot::RECEIVED)
                    | (u8::from(has_tail) * Snapshot::TAIL),
                place: run.geometry().place(time, node),
                downloaded: tally.downloaded,
                uploaded: tally.uploaded,
                spent: Energy::from_joules(joules(run, time, node)),
                of_manet: (
                    tally.downloaded_over_manet,
                    run.meter_on(NetworkKind::Manet, node)
                        .map_or(Energy::ZERO, |it| it.spent(time)),
                ),
            });
        }
        // Relays and cross-traffic are in no tally.
        for link in links.iter().filter(|link| link.payload > 0) {
            for (end, activity) in link.ends.into_iter().zip([Snapshot::SENT, Snapshot::RECEIVED]) {
                if let Some(snapshot) = snapshots.get_mut(end as usize) {
                    snapshot.activity |= activity;
                }
            }
        }
        let totals = Totals {
            powered: run.powered_nodes(),
            finished: recording.finished,
            downloaded: tallies.iter().map(|tally| tally.downloaded.get() as f64).sum(),
            spent: run.roster().nodes().map(|node| joules(run, time, node)).sum(),
        };
        let links = routed(links, recording, run.geometry());
        let mut broken =
            if recording.omits_backbone { Vec::new() } else { run.geometry().broken_edges() };
        broken.truncate(MOST_BROKEN_EDGES);
        recording.add(Frame { time, snapshots, links, broken, totals });
        self.next = Time::from_nanos(time.as_nanos().saturating_add(recording.step.as_nanos()));
    }
}

/// Lays end-to-end traffic along the access links and the backbone's routes, if there is one.
/// Traffic that has no line to be drawn on is dropped.
fn routed(mut links: Vec<Link>, recording: &Recording, network: &mut dyn Geometry) -> Vec<Link> {
    let first_site = recording.nodes_shown.len() as u32;
    if recording.layout.sites.is_empty() {
        let most_hidden_ends = usize::from(!recording.traffic.is_by_hop);
        links.retain(|it| {
            it.ends.iter().filter(|&&end| end == first_site).count() <= most_hidden_ends
        });
        return links;
    }
    let site = |vertex: u32| match recording.nodes_shown.get(vertex as usize) {
        Some(shown) => recording.layout.site_of[shown.node.index()],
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

fn joules(run: &RunView<'_>, time: Time, node: NodeId) -> f64 {
    run.meters(node).fold(0.0, |sum, meter| sum + meter.spent(time).as_joules())
}

/// `None` for a node that is neither a source nor a downloader.
fn held_at_start(file: &SharedFile, node: NodeId) -> Option<Bytes> {
    if file.is_source(node) {
        return Some(file.size());
    }
    file.is_downloader(node).then(|| file.size() - file.lacked_by(node))
}
