//! Where nodes are: fixed places, random movement, and traces of movement or of contacts.
//!
//! Every path is piecewise linear in a plane, and is generated as far as a run needs it. Movement
//! never sees the traffic, so a seed's movement is the same under every protocol. Height and
//! obstacles are left out.

mod census;
mod models;
mod path;
mod space;
mod trace;

use std::ops::Range;
use std::rc::Rc;

use peerwatt_core::churn::{Churn, Presence, Scope};
use peerwatt_core::input::Loading;
use peerwatt_core::mobility::{MobileNode, Mobility, mobile_node};
use peerwatt_core::{Group, Problem, Roster, Seed, Time};
use peerwatt_input::Files;

pub use census::{Census, Durations};
pub use models::{Clusters, Fixed, GaussMarkov, Manhattan, RandomWalk, RandomWaypoint, StreetMap};
pub use space::{Earshot, Nearby, Ranges, Space};
pub(crate) use space::{Reach, bring_up_to_date};
pub use trace::TraceSettings;

use crate::formats::TraceEnd;
use crate::formats::movement::Contact;
use path::{Itinerary, Path, Switches, Track};
use trace::Heights;

/// The checked movement of some groups, from which each run builds its own.
#[derive(Clone)]
pub struct MobilityPlan {
    groups: Vec<Group>,
    source: Source,
    /// Those of a trace that has any, unless they are to be ignored.
    heights: Option<Heights>,
    notes: Vec<String>,
    trace_end: Option<TraceEnd>,
    /// Whether its metres count from the middle of a trace in degrees.
    is_on_globe: bool,
}

#[derive(Clone)]
enum Source {
    /// A [`Mobility`], which makes each node's path.
    Model(Rc<dyn Fn(&MobileNode<'_>) -> Path>),
    /// One for each node of the plan's groups, in order.
    Tracks(Rc<[Track]>),
    /// Links, in place of places, among all the nodes of the run.
    Contacts(Rc<[Contact]>),
}

fn node_count(groups: &[&Group]) -> usize {
    groups.iter().map(|group| group.nodes().len()).sum()
}

impl MobilityPlan {
    /// Checks the movement of `groups`, which share these settings: a list, line or grid runs on from
    /// one to the next.
    pub fn of<M: Mobility>(
        settings: M::Settings,
        roster: &Roster,
        groups: &[&Group],
        files: &dyn Files,
    ) -> Result<Self, Problem> {
        let (mut notes, node_count) = (Vec::new(), node_count(groups));
        let loading = Loading { node_count, label: "mobility", ..Loading::new(roster, files) };
        let plan = Rc::new(loading.run(&mut notes, |loader| M::prepare(settings, loader))?);
        let source = Source::Model(Rc::new(move |node| path::checked(M::new(&plan, node))));
        let groups = groups.iter().copied().cloned().collect();
        Ok(Self { groups, source, heights: None, notes, trace_end: None, is_on_globe: false })
    }

    /// As [`MobilityPlan::of`], for a trace. That is no [`Mobility`], since it can also switch nodes on
    /// and off, or give contacts in place of places.
    pub fn of_trace(
        settings: &TraceSettings,
        groups: &[&Group],
        files: &dyn Files,
    ) -> Result<Self, Problem> {
        let mut notes = Vec::new();
        let trace::Fitted { source, heights, end, is_on_globe } =
            settings.prepare(node_count(groups), files, &mut notes)?;
        let groups = groups.iter().copied().cloned().collect();
        Ok(Self { groups, source, heights, notes, trace_end: end, is_on_globe })
    }

    /// Whether it gives places, and not only contacts.
    pub fn has_places(&self) -> bool {
        !matches!(self.source, Source::Contacts(_))
    }

    /// What was assumed or passed over.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The time past which its trace, if it has one, says nothing.
    pub fn trace_end(&self) -> Option<&TraceEnd> {
        self.trace_end.as_ref()
    }

    /// When the nodes of `group` are on, if this plan's trace switches any of them off.
    pub fn presence(&self, group: &Group) -> Option<Box<dyn Churn>> {
        let Source::Tracks(tracks) = &self.source else { return None };
        let switches = || Some(tracks[self.share_of(group)?].iter().map(|track| &track.switches));
        switches()?.find(|switches| !switches.0.is_empty())?;
        Some(Box::new(Switched(switches()?.cloned().collect())))
    }

    /// Where the nodes of `group` come among those of this plan, if they do.
    fn share_of(&self, group: &Group) -> Option<Range<usize>> {
        let earlier = &self.groups[..self.groups.iter().position(|own| own == group)?];
        let first = earlier.iter().map(|own| own.nodes().len()).sum();
        Some(first..first + group.nodes().len())
    }

    /// The paths of the nodes of `group`, if this plan gives them.
    fn itineraries(&self, group: &Group, seed: Seed) -> Option<Vec<Itinerary>> {
        let share = self.share_of(group)?;
        Some(match &self.source {
            Source::Tracks(tracks) => tracks[share].iter().map(Itinerary::of).collect(),
            Source::Contacts(_) => return None,
            Source::Model(path) => {
                let streams = seed.family("mobility", group.name());
                let path = |(index, place)| path(&mobile_node(&streams, index, place));
                share.zip(0..).map(path).map(Itinerary::along).collect()
            }
        })
    }
}

/// A trace's switches as the churn of a group.
struct Switched(Vec<Switches>);

impl Churn for Switched {
    fn scope(&self) -> Scope {
        Scope::Node
    }

    fn first(&mut self, position: u32) -> Presence {
        self.next(position, Time::ZERO)
    }

    fn next(&mut self, position: u32, now: Time) -> Presence {
        let (online, until) = self.0[position as usize].at(now);
        Presence { online, until }
    }
}

#[cfg(test)]
mod tests;
