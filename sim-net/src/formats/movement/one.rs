//! The external movement and the contact events of The ONE (Keränen, Ott and Kärkkäinen, "The ONE
//! Simulator for DTN Protocol Evaluation").

use std::collections::{BTreeMap, BTreeSet};

use peerwatt_core::{NodeId, Problem, Time};

use super::fields::{HEIGHTS, Id, excerpt, lines, number, place, time};
use super::track::{Point, Track, Waypoint};
use super::{Contact, Content, Movement, MovementFormat};
use crate::formats::{Text, tally};

/// The events that create, send, deliver, abort, drop and remove a message.
const MESSAGE_EVENTS: [&str; 6] = ["C", "S", "DE", "A", "DR", "R"];

/// The least time and place that a movement file's header gives.
fn header(line: &str) -> Result<Waypoint, String> {
    let fields: Vec<&str> = line.split_whitespace().collect();
    if !matches!(fields.len(), 6 | 8) {
        return Err("the first line must be `minT maxT minX maxX minY maxY`".to_owned());
    }
    fields.iter().try_for_each(|field| number(field).map(drop))?;
    Ok(Waypoint { time: time(fields[0])?, place: place(fields[2], fields[4])? })
}

pub(super) fn read_movement(text: &Text) -> Result<Movement, Problem> {
    let mut lines = lines(text);
    let (at, first) = lines.next().unwrap_or_default();
    let least = header(first).map_err(|cause| text.problem_at(at, cause))?;
    let (mut nodes, mut heights) = (BTreeMap::<Id<'_>, Vec<(Waypoint, usize)>>::new(), 0);
    let mut fields = Vec::new();
    for (at, line) in lines {
        fields.clear();
        fields.extend(line.split_whitespace());
        let mut sample = || {
            let Some((&[when, id, x, y], height @ ([] | [_]))) = fields.split_first_chunk() else {
                return Err(format!(
                    "expected `time id x y`, but this has {} values",
                    fields.len()
                ));
            };
            heights += usize::from(height.first().map_or(Ok(0.0), |z| number(z))? != 0.0);
            let when = time(when)?;
            if when < least.time {
                return Err(format!("{when} is before the header's first time, {}", least.time));
            }
            let place = place(x, y)? - least.place.coords;
            Ok((id, Waypoint { time: Time::ZERO + (when - least.time), place }))
        };
        let (id, waypoint) = sample().map_err(|cause| text.problem_at(at, cause))?;
        nodes.entry(Id::new(id)).or_default().push((waypoint, at));
    }
    if nodes.is_empty() {
        return Err(text.problem("the trace has no samples"));
    }
    let mut tracks = Vec::new();
    for (id, mut samples) in nodes {
        samples.sort_by_key(|(waypoint, _)| waypoint.time);
        samples.dedup_by_key(|(waypoint, _)| *waypoint);
        if let Some([(_, earlier), (_, at)]) =
            samples.array_windows().find(|[a, b]| a.0.time == b.0.time)
        {
            let cause =
                format!("line {earlier} puts `{}` elsewhere at this time", excerpt(id.text));
            return Err(text.problem_at(*at, cause));
        }
        tracks.push((id, Track { sampled: true, ..Track::through(samples.iter().map(|it| it.0)) }));
    }
    let mut notes = tally([(heights, HEIGHTS)]);
    if least != (Waypoint { time: Time::ZERO, place: Point::origin() }) {
        notes.push(format!(
            "the header's minima ({}, x {} m, y {} m) are subtracted, as The ONE does",
            least.time, least.place.x, least.place.y
        ));
    }
    Ok(Movement::of_tracks(MovementFormat::OneMovement, tracks, notes))
}

pub(super) fn is_contact(line: &str) -> bool {
    line.split_whitespace().nth(1).is_some_and(|kind| kind.eq_ignore_ascii_case("CONN"))
}

/// `true` for `up`, and `false` for `down`.
pub(super) fn state(word: &str) -> Option<bool> {
    let up = word.eq_ignore_ascii_case("up");
    (up || word.eq_ignore_ascii_case("down")).then_some(up)
}

struct Event<'a> {
    time: Time,
    /// Ascending.
    ends: [Id<'a>; 2],
    interface: &'a str,
    up: bool,
}

/// `None` for an event that is about a message.
fn event(line: &str) -> Result<Option<Event<'_>>, String> {
    let fields: Vec<&str> = line.split_whitespace().collect();
    let (when, one, other, state, interface) = match fields[..] {
        [when, kind, _, ..] if MESSAGE_EVENTS.iter().any(|it| it.eq_ignore_ascii_case(kind)) => {
            return time(when).map(|_| None);
        }
        [when, _, one, other, state] if is_contact(line) => (when, one, other, state, ""),
        [when, _, one, other, state, interface] if is_contact(line) => {
            (when, one, other, state, interface)
        }
        _ => return Err("expected `time CONN a b up` or `time CONN a b down`".to_owned()),
    };
    let up = self::state(state)
        .ok_or_else(|| format!("`{}` is neither `up` nor `down`", excerpt(state)))?;
    if one == other {
        return Err(format!("`{}` cannot be in contact with itself", excerpt(one)));
    }
    let (one, other) = (Id::new(one), Id::new(other));
    Ok(Some(Event { time: time(when)?, ends: [one.min(other), one.max(other)], interface, up }))
}

pub(super) fn read_contacts(text: &Text) -> Result<Movement, Problem> {
    let (mut events, mut messages) = (Vec::new(), 0);
    for (at, line) in lines(text) {
        let event = event(line).map_err(|cause| text.problem_at(at, cause))?;
        messages += usize::from(event.is_none());
        events.extend(event);
    }
    events.sort_by_key(|event| event.time);
    let Some((first, last)) = events.first().zip(events.last()) else {
        return Err(text.problem("the trace has no `CONN` lines"));
    };
    let ids = Vec::from_iter(events.iter().flat_map(|event| event.ends).collect::<BTreeSet<_>>());
    let position = |id| NodeId::new(ids.partition_point(|&other| other < id) as u32);

    // A pair is linked while it is in contact on any interface.
    let mut open = BTreeMap::<[NodeId; 2], BTreeSet<&str>>::new();
    let (mut contacts, mut idle) = (Vec::new(), 0);
    for &Event { time, ends, interface, up } in &events {
        let ends = ends.map(position);
        let interfaces = open.entry(ends).or_default();
        if !(if up { interfaces.insert(interface) } else { interfaces.remove(interface) }) {
            idle += 1;
        } else if interfaces.len() == usize::from(up) {
            contacts.push(Contact { time, ends, up });
        }
    }
    let endless = open.values().filter(|interfaces| !interfaces.is_empty()).count();
    Ok(Movement {
        format: MovementFormat::OneContacts,
        ids: ids.iter().map(|id| id.text.to_owned()).collect(),
        begins: first.time,
        ends: last.time,
        notes: tally([
            (messages, "events of messages, which are skipped"),
            (idle, "lines that change nothing, as the link is already up or already down"),
            (endless, "contacts that never end, and last for ever"),
        ]),
        content: Content::Contacts(contacts.into()),
    })
}
