//! Keeps the reliable datagrams between two nodes in order.
//!
//! They leave in order, so only a copy that takes longer than its path's latency can be
//! overtaken. Only those are remembered, which spares nearly every copy a look-up.

use std::collections::BTreeMap;

use peerwatt_core::{NodeId, Time};
use rustc_hash::FxHashMap;

pub(super) struct Order {
    senders: Vec<SenderOrder>,
    /// By sender, when the last delayed copy arrives at each receiver.
    delayed: BTreeMap<NodeId, FxHashMap<NodeId, Time>>,
}

#[derive(Clone, Copy, Default)]
struct SenderOrder {
    last_arrival: Time,
    last_delayed_arrival: Time,
    /// No copy arrives before this: those that took an earlier route are in by then.
    floor: Time,
}

impl Order {
    pub fn new(nodes: usize) -> Self {
        Self { senders: vec![SenderOrder::default(); nodes], delayed: BTreeMap::new() }
    }

    /// When a copy that could arrive `at` may do so. With no delay it would arrive at `direct`.
    #[inline]
    pub fn admit(&mut self, now: Time, ends: [NodeId; 2], direct: Time, at: Time) -> Time {
        let [from, to] = ends;
        let sender = &mut self.senders[from.index()];
        let mut at = at.max(sender.floor);
        if at > direct || sender.last_delayed_arrival > at {
            let delayed = self.delayed.entry(from).or_default();
            if sender.last_delayed_arrival <= now {
                delayed.clear();
            }
            let last = delayed.entry(to).or_default();
            at = at.max(*last);
            *last = at;
            if at > direct {
                sender.last_delayed_arrival = sender.last_delayed_arrival.max(at);
            }
        }
        sender.last_arrival = sender.last_arrival.max(at);
        at
    }

    /// Admits copies that arrive `at` with no delay, unless an earlier one may still be on its way.
    #[inline]
    pub fn admit_undelayed(&mut self, from: NodeId, at: Time) -> bool {
        let sender = &mut self.senders[from.index()];
        let is_clear = sender.floor <= at && sender.last_delayed_arrival <= at;
        if is_clear {
            sender.last_arrival = sender.last_arrival.max(at);
        }
        is_clear
    }

    /// Routes have changed, perhaps for faster ones.
    pub fn keep_across_routes(&mut self) {
        self.senders.iter_mut().for_each(|sender| sender.floor = sender.last_arrival);
    }

    /// A sender starts afresh, so that nothing waits for copies that never left it.
    pub fn forget(&mut self, sender: NodeId) {
        self.senders[sender.index()] = SenderOrder::default();
    }
}
