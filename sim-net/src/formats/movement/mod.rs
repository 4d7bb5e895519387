//! Traces of movement and of contacts, as ns-2, BonnMotion, SUMO and The ONE write them.
//!
//! Times are seconds and coordinates are metres. Ids are labels, and heights are left out.

mod bonnmotion;
mod fields;
mod ns2;
mod one;
mod saved;
#[cfg(test)]
mod tests;
pub(crate) mod track;

use std::borrow::Cow;
use std::rc::Rc;

use peerwatt_core::{NodeId, Problem, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::records::LONGEST_TITLE;
use super::{Text, tally};
use fields::{Id, lines, number};
use saved::{Restored, restore};
use track::Track;

/// The syntax of a trace of movement or contacts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MovementFormat {
    /// ns-2's Tcl commands, as setdest, BonnMotion and SUMO write them.
    Ns2,
    /// BonnMotion's own: a line of `t x y` waypoints for each node.
    Bonnmotion,
    /// The same with `t x y z`.
    #[serde(rename = "bonnmotion-3d")]
    Bonnmotion3d,
    /// The ONE's external movement: a header, then `time id x y`.
    OneMovement,
    /// The ONE's contacts: `time CONN a b up`, or `down`.
    OneContacts,
}

impl MovementFormat {
    /// The format that `text` is in, judged by its content, if it is such a trace at all. Only
    /// reading tells BonnMotion's two forms apart.
    pub fn of(text: &Text) -> Option<Self> {
        Self::of_restored(&restore(text).ok()?)
    }

    fn of_restored(Restored { text, is_under_header, .. }: &Restored<'_>) -> Option<Self> {
        let top = || lines(text).take(LONGEST_TITLE).map(|(_, line)| line);
        if top().any(ns2::recognises) {
            return Some(Self::Ns2);
        }
        if lines(text).any(|(_, line)| one::is_contact(line)) {
            return Some(Self::OneContacts);
        }
        let first =
            top().next().filter(|line| line.split_whitespace().all(|it| number(it).is_ok()))?;
        let width = first.split_whitespace().count();
        // Numbers under a header are a table, and so are a few columns of cells.
        let is_narrow = top().all(|line| line.split_whitespace().count() < 6);
        if *is_under_header || is_narrow && matches!(text, Cow::Owned(_)) {
            return None;
        }
        let next_width = top().nth(1).map(|line| line.split_whitespace().count());
        if matches!((width, next_width), (6 | 8, Some(4 | 5))) {
            return Some(Self::OneMovement);
        }
        // A square of numbers is a matrix of latencies, unless each line starts at time 0.
        let from_zero =
            top().all(|line| line.split_whitespace().next().map(number) == Some(Ok(0.0)));
        let fits = width % 3 == 0 || width % 4 == 0;
        (width >= 3 && (from_zero || fits && lines(text).count() != width))
            .then_some(Self::Bonnmotion)
    }
}

/// A trace of movement or contacts.
#[derive(Clone, Debug, PartialEq)]
pub struct Movement {
    /// What it was read as.
    pub format: MovementFormat,
    /// What the file calls its nodes, ascending. There is at least one.
    pub ids: Vec<String>,
    /// The first time in the file.
    pub begins: Time,
    /// The last time in the file.
    pub ends: Time,
    /// What reading assumed or passed over.
    pub notes: Vec<String>,
    pub(crate) content: Content,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Content {
    /// One for each id.
    Tracks(Vec<Track>),
    /// In order of time.
    Contacts(Rc<[Contact]>),
}

/// A link that comes or goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Contact {
    pub(crate) time: Time,
    /// Positions in [`Movement::ids`].
    pub(crate) ends: [NodeId; 2],
    pub(crate) up: bool,
}

impl Movement {
    /// Reads a trace in `format`, or else in the one that its content shows.
    pub fn read(text: &Text, format: Option<MovementFormat>) -> Result<Self, Problem> {
        let restored = restore(text)?;
        let text = &*restored.text;
        let Some((first_line, _)) = lines(text).next() else {
            return Err(text.problem("the file is empty"));
        };
        let trace = match format.or_else(|| MovementFormat::of_restored(&restored)) {
            Some(MovementFormat::Ns2) => ns2::read(&[text]),
            Some(MovementFormat::Bonnmotion | MovementFormat::Bonnmotion3d) => {
                bonnmotion::read(text, format)
            }
            Some(MovementFormat::OneMovement) => one::read_movement(text),
            Some(MovementFormat::OneContacts) => one::read_contacts(text),
            None => Err(text.problem_at(
                first_line,
                "this does not begin as a trace of ns-2, BonnMotion or The ONE does; if it is one, \
                 name its `format`",
            )),
        };
        Ok(trace?.noting_title(restored.title_lines))
    }

    /// Reads ns-2 commands from a trace, and from a file that switches its nodes.
    pub(crate) fn read_ns2(trace: &Text, activity: &Text) -> Result<Self, Problem> {
        let (trace, activity) = (restore(trace)?, restore(activity)?);
        let read = ns2::read(&[&trace.text, &activity.text])?;
        Ok(read.noting_title(trace.title_lines + activity.title_lines))
    }

    fn noting_title(mut self, lines: usize) -> Self {
        self.notes.extend(tally([(lines, "lines of title, which are skipped")]));
        self
    }

    /// Where the node at this position in `ids` is at `time`, in metres. `None` while it is
    /// switched off, and for contacts.
    pub fn place(&self, node: NodeId, time: Time) -> Option<[f64; 2]> {
        let Content::Tracks(tracks) = &self.content else { return None };
        let track = &tracks[node.index()];
        track.switches.at(time).0.then(|| track.since(time).waypoints[0].place.into())
    }

    /// A warning for a trace that samples its nodes at a steady beat, but not all of them all the
    /// time: such nodes have probably arrived or left, as vehicles do in SUMO's export.
    pub fn unlisted_note(&self) -> Option<String> {
        let Content::Tracks(tracks) = &self.content else { return None };
        let partly = |track: &&Track| {
            track.sampled
                && track.switches.0.is_empty()
                && track.listed != Some([self.begins, self.ends])
        };
        let count = tracks.iter().filter(partly).count();
        (count > 0).then(|| {
            format!(
                "{count} of {} nodes are listed for only part of the trace; before and after, they \
                 stand still and stay on",
                tracks.len()
            )
        })
    }

    /// `nodes` are in the order of their ids.
    fn of_tracks<'a>(
        format: MovementFormat,
        nodes: impl IntoIterator<Item = (Id<'a>, Track)>,
        notes: Vec<String>,
    ) -> Self {
        let (ids, tracks): (_, Vec<Track>) =
            nodes.into_iter().map(|(id, track)| (id.text.to_owned(), track)).unzip();
        let times = || tracks.iter().filter_map(|track| track.listed).flatten();
        let (begins, ends) = (times().min().unwrap_or_default(), times().max().unwrap_or_default());
        Self { format, ids, begins, ends, notes, content: Content::Tracks(tracks) }
    }
}
