//! The values that a node holds for others, and storing values again.

use peerwatt_core::Time;
use peerwatt_core::workload::lookups::{DhtKey, Goal};

use super::lookups::{Patron, Stage};
use super::wire::{Purpose, Record};
use super::{Ctx, Kademlia, Timer};

#[derive(Debug)]
pub struct Held {
    record: Record,
    /// When it was last stored here or passed on. As in the paper, a holder does not replicate what
    /// another just has.
    refreshed: Time,
}

impl Kademlia {
    pub(super) fn held_value(&self, now: Time, key: DhtKey) -> Option<u64> {
        let record = self.work.as_ref()?.held.get(&key)?.record;
        (record.expires > now).then_some(record.value)
    }

    pub(super) fn hold(&mut self, ctx: &mut Ctx<'_>, record: Record) {
        let (refreshed, held) = (ctx.now(), &mut self.work().held);
        let earlier = held.get(&record.key).map(|held| held.record.expires);
        let record =
            Record { expires: record.expires.max(earlier.unwrap_or(Time::ZERO)), ..record };
        held.insert(record.key, Held { record, refreshed });
        if earlier.is_none() {
            self.review_held(ctx, record.key);
        }
    }

    /// Drops a value that has expired, or replicates one that is due. Each has one such timer.
    pub(super) fn review_held(&mut self, ctx: &mut Ctx<'_>, key: DhtKey) {
        let (now, interval) = (ctx.now(), ctx.settings().replicate);
        let held = self.work().held.get_mut(&key).expect("a value lasts as long as its timer");
        let record = held.record;
        if record.expires <= now {
            self.work().held.remove(&key);
            return;
        }
        let is_due = now - held.refreshed >= interval;
        if is_due {
            held.refreshed = now;
        }
        ctx.set_timer(
            record.expires.min(held.refreshed + interval) - now,
            Timer::Held(Box::new(key)),
        );
        if is_due {
            self.begin(ctx, key, Stage::FindingHolders(record), Purpose::Store, Patron::NoOne);
        }
    }

    /// Has the owner of a value store it again, if it is still wanted then.
    pub(super) fn plan_republishing(ctx: &mut Ctx<'_>, key: DhtKey, goal: Goal) {
        let delay = ctx.settings().republish;
        if matches!(goal, Goal::Store { until, .. } if ctx.now() + delay < until) {
            ctx.set_timer(delay, Timer::Republish(Box::new((key, goal))));
        }
    }
}
