//! A film of one run, for the viewer: frames at even steps, and each node's events.
//!
//! Its size is bounded whatever the run: steps double as the run goes on, a large network is shown
//! by a sample of its nodes, and a frame keeps only its busiest links. Filming only reads the run.

mod diary;
#[cfg(test)]
mod tests;
mod traffic;

use std::cell::RefCell;
use std::rc::Rc;

pub use diary::{Diary, Entry};
pub use traffic::Link;
pub(crate) use traffic::Traffic;

use crate::{Bytes, Distance, Energy, NodeId, Roster, Span, Time};

const MOST_NODES: usize = 1_000;
const MOST_FRAMES: usize = 1_024;
/// The next three are for all frames and nodes together.
const MOST_POSES: usize = 250_000;
const MOST_LINKS: usize = 400_000;
const MOST_ENTRIES: usize = 60_000;

/// What a network looks like, apart from where its nodes are.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scenery {
    /// How far a radio reaches.
    pub range: Option<Distance>,
    /// The sites of a backbone.
    pub sites: Vec<Site>,
    /// The pairs of sites that a link joins, the lower first.
    pub edges: Vec<[u32; 2]>,
    /// Each node's site, if there are sites.
    pub site_of: Vec<u32>,
}

/// A site of a backbone.
#[derive(Clone, Debug, PartialEq)]
pub struct Site {
    /// Its label, or else its id.
    pub name: String,
    /// Its longitude and latitude, in degrees.
    pub place: Option<[f64; 2]>,
}

/// Whether a node takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    /// It is on, and its protocol runs.
    Online,
    /// It is on, but its protocol does not run.
    Stopped,
    /// Its protocol has put it to sleep.
    Asleep,
    /// It is switched off.
    Off,
    /// Its battery is empty.
    Dead,
}

/// One node at the end of a step. Amounts are since time 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    /// Whether it takes part.
    pub presence: Presence,
    /// What it did during the step: [`Pose::SENT`], [`Pose::RECEIVED`] and [`Pose::TAIL`].
    pub activity: u8,
    /// Where it is, in metres.
    pub place: Option<[f64; 2]>,
    /// The payload that has reached it as an endpoint.
    pub downloaded: Bytes,
    /// The payload that it has sent as an endpoint.
    pub uploaded: Bytes,
    /// What its meter reads.
    pub spent: Energy,
}

impl Pose {
    /// It sent or forwarded payload.
    pub const SENT: u8 = 1;
    /// It received payload, for itself or to forward.
    pub const RECEIVED: u8 = 2;
    /// Its radio was in a promotion or a tail.
    pub const TAIL: u8 = 4;
}

/// Sums over all nodes, shown or not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    /// How many are on.
    pub powered: u64,
    /// How many have finished their download.
    pub finished: u64,
    /// The payload that has arrived, in bytes.
    pub downloaded: f64,
    /// The energy spent, in joules.
    pub spent: f64,
}

/// The step that ends at `time`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    /// The instant, whose own events are included.
    pub time: Time,
    /// One for each of [`Reel::cast`].
    pub poses: Vec<Pose>,
    /// The traffic of the step, the busiest link first.
    pub links: Vec<Link>,
    /// Edges of the backbone that are down.
    pub broken: Vec<[u32; 2]>,
    /// The whole network.
    pub totals: Totals,
}

/// A node that is shown.
#[derive(Clone, Debug)]
pub struct Actor {
    /// Which.
    pub node: NodeId,
    /// Its group's place in [`Reel::groups`].
    pub group: usize,
    /// Whether it has a meter.
    pub is_metered: bool,
    /// What its battery held at first.
    pub battery: Option<Energy>,
    /// How much of the file it starts with, if it is a source or a downloader.
    pub holds: Option<Bytes>,
    /// What happened to it.
    pub diary: Diary,
}

/// All that has been filmed.
#[derive(Debug, Default)]
pub struct Reel {
    /// Each group's name and size.
    pub groups: Vec<(String, usize)>,
    /// The nodes that are shown, in order.
    pub cast: Vec<Actor>,
    /// The network, without a backbone that is too large to draw.
    pub scenery: Scenery,
    /// Whether there is such a backbone.
    pub omits_backbone: bool,
    /// The size of the workload's file.
    pub file: Option<Bytes>,
    /// The first is at time 0, and the last may come after less than a step.
    pub frames: Vec<Frame>,
    /// The time between frames.
    pub step: Span,
    /// The most links that a frame keeps, if one has had more.
    pub links_cut_to: Option<usize>,
    pub(crate) traffic: Traffic,
    pub(crate) finished: u64,
}

/// A handle on a [`Reel`], which outlives a run that fails or panics.
#[derive(Clone, Debug, Default)]
pub struct Film(pub(crate) Rc<RefCell<Reel>>);

impl Film {
    /// Takes out what has been filmed.
    pub fn develop(self) -> Reel {
        self.0.take()
    }
}

impl Reel {
    /// An even number, so that thinning leaves whole steps.
    fn most_steps(&self) -> usize {
        (MOST_POSES / self.cast.len().max(1)).min(MOST_FRAMES) & !1
    }

    /// Adds a frame. When the reel is full, every two steps become one.
    pub(crate) fn add(&mut self, mut frame: Frame) {
        self.trim(&mut frame.links);
        self.frames.push(frame);
        if self.frames.len() <= self.most_steps() {
            return;
        }
        let mut frames = std::mem::take(&mut self.frames).into_iter();
        self.frames.extend(frames.next());
        while let (Some(earlier), Some(mut later)) = (frames.next(), frames.next()) {
            for (pose, before) in later.poses.iter_mut().zip(earlier.poses) {
                pose.activity |= before.activity;
            }
            later.links = Link::summed(later.links.into_iter().chain(earlier.links));
            self.trim(&mut later.links);
            self.frames.push(later);
        }
        self.step = self.step * 2;
    }

    fn trim(&mut self, links: &mut Vec<Link>) {
        let most = MOST_LINKS / self.most_steps();
        links.sort_by_key(|link| std::cmp::Reverse((link.payload, link.control)));
        if links.len() > most {
            links.truncate(most);
            self.links_cut_to = Some(most);
        }
        links.shrink_to_fit();
    }
}

/// The nodes to show, with their groups: all, or else an even spread of each group. Small groups
/// come first to the places, so that a lone source is not lost among its peers.
pub(crate) fn audition(roster: &Roster) -> Vec<(NodeId, usize)> {
    let mut groups: Vec<_> = roster.groups().iter().map(|it| it.indices()).enumerate().collect();
    groups.sort_by_key(|(_, nodes)| nodes.len());
    let mut cast = Vec::new();
    for (served, (group, nodes)) in groups.iter().enumerate() {
        let places = nodes.len().min((MOST_NODES - cast.len()) / (groups.len() - served));
        let spread = (0..places).map(|place| nodes.start + place * nodes.len() / places);
        cast.extend(spread.map(|index| (NodeId::new(index as u32), *group)));
    }
    cast.sort_unstable();
    cast
}
