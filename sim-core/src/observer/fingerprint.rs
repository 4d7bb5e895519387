//! The hash of a run's events, and its checkpoints.

use std::fmt;

use super::Observer;
use crate::checkpoint::{self, Checkpoint};
use crate::trace::{EventKind, Record};
use crate::{Bytes, NodeId, Time};

/// A hash of the time, kind, nodes and size of each [`Record`] of a run, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(u64);

impl Fingerprint {
    /// Each step is a bijection, so a difference in one word can never be lost.
    #[inline]
    fn absorb(&mut self, word: u64) {
        let mixed = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        self.0 = mixed ^ (mixed >> 32);
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

pub(crate) struct Fingerprinter {
    pub(crate) fingerprint: Fingerprint,
    pub(crate) events: u64,
    /// The time, kind and node of the latest event.
    pub(crate) latest: Option<(Time, EventKind, Option<NodeId>)>,
    checkpoints: Vec<Checkpoint>,
    /// The count of events at which the next checkpoint is due.
    next_checkpoint: u64,
}

impl Default for Fingerprinter {
    fn default() -> Self {
        let checkpoints = Vec::new();
        Self {
            fingerprint: Fingerprint(!0),
            events: 0,
            latest: None,
            checkpoints,
            next_checkpoint: 1,
        }
    }
}

impl Observer for Fingerprinter {
    #[inline(always)]
    fn on_event(&mut self, record: &Record, _: Option<&dyn fmt::Debug>) {
        let number = |node: Option<NodeId>| u64::from(node.map_or(u32::MAX, NodeId::get));
        self.fingerprint.absorb(record.time.as_nanos());
        self.fingerprint.absorb(number(record.node) << 32 | number(record.peer));
        self.fingerprint.absorb(record.size.map_or(0, Bytes::get) << 8 | record.kind as u64);
        self.events += 1;
        self.latest = Some((record.time, record.kind, record.node));
        if self.events == self.next_checkpoint {
            self.keep_checkpoint();
        }
    }
}

impl Fingerprinter {
    #[cold]
    fn keep_checkpoint(&mut self) {
        self.checkpoints.extend(self.checkpoint());
        self.next_checkpoint += checkpoint::spacing(self.events);
    }

    fn checkpoint(&self) -> Option<Checkpoint> {
        let (events, fingerprint) = (self.events, self.fingerprint.0 as u32);
        self.latest.map(|(time, ..)| Checkpoint { events, time, fingerprint })
    }

    /// The checkpoints of a run that has ended.
    pub(crate) fn take_checkpoints(&mut self) -> Vec<Checkpoint> {
        let mut checkpoints = std::mem::take(&mut self.checkpoints);
        checkpoints.extend(self.checkpoint().filter(|end| checkpoints.last() != Some(end)));
        checkpoints
    }
}
