//! Follows one radio through its machine, and keeps its books against its limit.

use std::rc::Rc;

use peerwatt_core::meter::{
    Activity, BitPrices, BurstCosts, Direction, FastPath, Interest, Limited, Meter, Passed, Prices,
    Readings,
};
use peerwatt_core::{Bytes, Energy, Power, Rate, Span, Time};

use super::machine::Machine;
use super::state::{Phase, Spell};

const PARTS: [&str; 7] = ["send", "receive", "promotion", "active", "tail", "idle", "device"];
// The first two are by `Direction::side`.
const PROMOTION: usize = 2;
const ACTIVE: usize = 3;
const TAIL: usize = 4;
const IDLE: usize = 5;
const DEVICE: usize = 6;

/// A stream that comes unannounced is taken to be too large for any stage to carry.
const BULK: Bytes = Bytes::new(1 << 60);

/// Under a limit, the bytes that may pass each way before the meter is called again.
const ALLOWANCE: u32 = 256 * 1024;
/// Under a limit, rates may grow to this many times their sum, or to [`LEAST_TOP_RATE`], unheeded.
const RATE_HEADROOM: f64 = 4.0;
const LEAST_TOP_RATE: Rate = Rate::from_bps(20e6);

/// A stretch in which streams keep the radio active and only their rates change. It is booked when
/// anything else happens, so that a change of rate touches little memory.
#[derive(Clone, Copy, Default)]
struct Steady {
    time: Span,
    bits: [f64; 2],
}

/// The fields that a change of rate uses come first, and fill one cache line.
#[derive(Clone)]
#[repr(C, align(64))]
pub(crate) struct TailMeter {
    steady: Option<Steady>,
    rates: [Rate; 2],
    settled: Time,
    /// The highest rate to which a stream can change by the short cut.
    top_rate: Rate,
    /// [`Time::NEVER`] for as long as there is a `safe_until`.
    limit_reached_at: Time,
    /// While the limit is far off, it is enough to know a time before which it cannot be reached.
    safe_until: Option<Time>,
    fast_path: Option<FastPath>,
    machine: Rc<Machine>,
    on: bool,
    /// Whether it charges for the bits of streams itself.
    bills_streams: bool,
    /// The latest spell since the node came on.
    spell: Option<Spell>,
    /// Joules spent up to `settled`.
    spent: [f64; PARTS.len()],
    limit: Option<Energy>,
}

impl TailMeter {
    pub(crate) fn new(machine: Rc<Machine>) -> Self {
        Self {
            steady: None,
            fast_path: None,
            top_rate: Rate::UNLIMITED,
            limit_reached_at: Time::NEVER,
            safe_until: None,
            machine,
            on: false,
            bills_streams: true,
            spell: None,
            rates: [Rate::ZERO; 2],
            spent: [0.0; PARTS.len()],
            settled: Time::ZERO,
            limit: None,
        }
    }

    /// The watts of each part from `time` on, and until when, if there is no more traffic.
    #[inline]
    fn draw(&self, time: Time) -> ([f64; PARTS.len()], Time) {
        let (machine, mut watts) = (&*self.machine, [0.0; PARTS.len()]);
        if !self.on {
            return (watts, Time::NEVER);
        }
        let (phase, power, end) = match &self.spell {
            Some(spell) => spell.phase(machine, time),
            None => (Phase::Idle, machine.idle, Time::NEVER),
        };
        let during = |wanted: bool| if wanted { power.as_watts() } else { 0.0 };
        watts[PROMOTION] = during(phase == Phase::Promotion);
        watts[ACTIVE] = during(phase == Phase::Active);
        watts[TAIL] = during(matches!(phase, Phase::Tail(_)));
        watts[IDLE] = during(phase == Phase::Idle) + machine.maintenance.as_watts();
        watts[DEVICE] = machine.device.as_watts();
        if self.bills_streams && !matches!(phase, Phase::Tail(_)) {
            for (side, rate) in self.rates.into_iter().enumerate() {
                watts[side] = self.cost(side, rate.as_bps());
            }
        }
        (watts, end)
    }

    fn cost(&self, side: usize, bits: f64) -> f64 {
        self.machine.per_mbps[side].as_watts() * bits * 1e-6
    }

    fn remaining(&self) -> f64 {
        let spent = || self.spent.iter().sum::<f64>();
        self.limit.map_or(f64::INFINITY, |full| (full.as_joules() - spent()).max(0.0))
    }

    /// What the short cut's counts of bytes start from, so that they are full after the allowance.
    fn bytes_barred(&self) -> u32 {
        if self.limit.is_some() { u32::MAX - ALLOWANCE } else { 0 }
    }

    /// How long half of what is left would last, with all that the short cuts let by unheeded.
    fn safe_span(&self) -> Option<Span> {
        let machine = &*self.machine;
        let stages = machine.tail.iter().flat_map(|stage| [stage.power, stage.promotion.power]);
        let phases = stages.chain([machine.active, machine.promotion.power, machine.idle]);
        let both_ways = |bits| self.cost(0, bits) + self.cost(1, bits);
        let watts = phases.map(Power::as_watts).fold(0.0, f64::max)
            + (machine.maintenance + machine.device).as_watts()
            + both_ways(self.top_rate.as_bps());
        let secs = (self.remaining() / 2.0 - both_ways(8.0 * f64::from(ALLOWANCE))) / watts;
        (secs >= 1.0).then(|| Span::saturating_from_secs(secs.min(86_400.0)))
    }

    /// Keeps watch on the limit after a change: loosely while traffic goes on far from it.
    fn watch_limit(&mut self, now: Time) {
        self.top_rate = ((self.rates[0] + self.rates[1]) * RATE_HEADROOM).max(LEAST_TOP_RATE);
        self.safe_until = self.spell.and_then(|_| self.safe_span()).map(|span| now + span);
        self.limit_reached_at =
            if self.safe_until.is_some() { Time::NEVER } else { self.forecast() };
        if self.safe_until.is_some() {
            self.open_short_cuts(now);
        }
    }

    /// Books what took a short cut.
    fn catch_up(&mut self, passed: Passed) {
        let steady = self.steady.take().unwrap_or_default();
        let Some(spell) = &mut self.spell else { return };
        let mut quiet = Span::ZERO;
        if !spell.streaming && passed.gaps > Span::ZERO {
            // The books may already hold the beginning of the first gap.
            quiet = passed.gaps - (self.settled.max(spell.busy_until) - spell.busy_until);
            self.spent[TAIL] += (self.machine.tail[0].power * quiet).as_joules();
            // As if the gaps had all come before the packets.
            self.settled += quiet;
        }
        spell.busy_until = spell.busy_until.max(passed.busy_until);
        self.spent[ACTIVE] += (self.machine.active * steady.time).as_joules();
        self.spent[IDLE] += (self.machine.maintenance * (quiet + steady.time)).as_joules();
        self.spent[DEVICE] += (self.machine.device * (quiet + steady.time)).as_joules();
        for side in 0..2 {
            let bits = if self.bills_streams { steady.bits[side] } else { 0.0 }
                + 8.0 * f64::from(passed.bytes[side].saturating_sub(self.bytes_barred()));
            self.spent[side] += self.cost(side, bits);
        }
    }

    /// Brings the books up to `now`, or to when the limit was reached. Nothing has passed unbooked.
    fn settle(&mut self, now: Time) {
        let until = now.min(self.limit_reached_at);
        while self.settled < until {
            let (watts, end) = self.draw(self.settled);
            let end = end.min(until);
            let mut secs = (end - self.settled).as_secs();
            if end == self.limit_reached_at && end != Time::NEVER {
                // That instant is rounded to the clock, but exactly the limit is spent.
                secs = self.remaining() / watts.iter().sum::<f64>();
            }
            self.spent.iter_mut().zip(watts).for_each(|(spent, watts)| *spent += watts * secs);
            self.settled = end;
        }
    }

    fn charge(&mut self, now: Time, part: usize, joules: f64) {
        if joules > 0.0 && self.limit_reached_at > now {
            let remaining = self.remaining();
            self.spent[part] += joules.min(remaining);
            if joules >= remaining {
                self.limit_reached_at = now;
            }
        }
    }

    /// When the limit is reached, if there is no more traffic.
    fn forecast(&self) -> Time {
        let (mut time, mut remaining) = (self.settled, self.remaining());
        while remaining > 0.0 && time < Time::NEVER {
            let (watts, end) = self.draw(time);
            let watts: f64 = watts.iter().sum();
            let limit_reached_at =
                time + Span::saturating_from_secs(remaining / watts).max(Span::from_nanos(1));
            let drawn = watts * (end - time).as_secs();
            if limit_reached_at <= end || drawn >= remaining {
                return limit_reached_at.min(end);
            }
            remaining -= drawn;
            time = end;
        }
        time
    }

    /// Settles the old state, makes a change, and works out what follows from it.
    #[inline]
    fn update(&mut self, now: Time, change: impl FnOnce(&mut Self)) {
        self.close_short_cuts();
        self.settle(now);
        if self.limit_reached_at <= now {
            return;
        }
        change(self);
        if self.limit.is_none() {
            self.open_short_cuts(now);
        } else if self.limit_reached_at > now {
            self.watch_limit(now);
        }
    }

    fn close_short_cuts(&mut self) {
        self.catch_up(self.fast_path.as_ref().map_or_else(Passed::default, |it| it.cell().take()));
    }

    fn open_short_cuts(&mut self, now: Time) {
        let Some(spell) = &self.spell else { return };
        if now < spell.ready_at || spell.is_carried() {
            return;
        }
        self.steady = spell.streaming.then(Steady::default);
        let grace = match self.machine.tail.first() {
            // Each packet must be weighed, unless a stream outweighs them all.
            Some(stage) if stage.restart.is_some() && !spell.streams_in_bulk() => Span::ZERO,
            _ if spell.streaming => Span::FOREVER,
            Some(stage) if stage.promotion.time == Span::ZERO && stage.carries.is_none() => {
                stage.time
            }
            _ => Span::ZERO,
        };
        if let Some(fast_path) = &self.fast_path {
            let (busy_until, bytes) = (spell.busy_until, [self.bytes_barred(); 2]);
            fast_path.cell().set(Passed { busy_until, grace, bytes, ..Passed::default() });
        }
    }

    /// Takes the short cut for a change of rate, if that is open and a stream goes on.
    #[inline]
    fn change_rate(&mut self, now: Time, side: usize, rate: Rate) -> bool {
        let goes_on = rate > Rate::ZERO || self.rates[1 - side] > Rate::ZERO;
        let Some(steady) = self.steady.as_mut().filter(|_| goes_on && rate <= self.top_rate) else {
            return false;
        };
        let elapsed = now - std::mem::replace(&mut self.settled, now);
        steady.time += elapsed;
        for (bits, rate) in steady.bits.iter_mut().zip(self.rates) {
            *bits += rate.as_bps() * elapsed.as_secs();
        }
        self.rates[side] = rate;
        true
    }

    /// Makes sure of a spell, and changes it. Only data that is `waiting` can wait for a beacon.
    fn wake(
        &mut self,
        now: Time,
        waiting: Option<Direction>,
        change: impl FnOnce(&mut Spell, &Machine),
    ) {
        let running = self.spell.filter(|spell| !spell.is_over(&self.machine, now));
        let mut spell = running.unwrap_or_else(|| {
            self.charge(now, PROMOTION, self.machine.ramp.as_joules());
            Spell::from_idle(&self.machine, now, waiting)
        });
        change(&mut spell, &self.machine);
        self.spell = Some(spell);
    }

    fn stream(&mut self, now: Time, direction: Direction, rate: Rate) {
        self.rates[direction.side()] = rate;
        if self.rates != [Rate::ZERO; 2] {
            self.wake(now, None, |spell, machine| {
                spell.carry(machine, now, direction, BULK);
                spell.streaming = true;
            });
        } else {
            self.stop_streams(now);
        }
    }

    fn stop_streams(&mut self, now: Time) {
        self.rates = [Rate::ZERO; 2];
        if let Some(spell) = &mut self.spell {
            spell.stop_streams(&self.machine, now);
        }
    }

    /// `end` says when the bytes will have moved, given until when the radio is busy with others.
    fn packet(
        &mut self,
        now: Time,
        direction: Direction,
        size: Bytes,
        end: impl FnOnce(Time) -> Time,
    ) {
        self.wake(now, None, |spell, machine| {
            spell.carry(machine, now, direction, size);
            spell.weigh(machine, now, size);
            spell.busy_until = end(spell.busy_until.max(now));
        });
        if self.spell.is_some_and(|spell| !spell.is_carried()) {
            self.charge(now, direction.side(), self.cost(direction.side(), size.bits()));
        }
    }
}

impl Meter for TailMeter {
    fn interest(&self) -> Interest {
        if self.bills_streams && self.machine.depends_on_rate() {
            Interest::Rates
        } else {
            Interest::Busy
        }
    }

    /// Bits are free while a stage of the tail carries them, so only the meter can then tell their cost.
    fn hand_over_bit_prices(&mut self) -> Option<BitPrices> {
        let machine = &self.machine;
        self.bills_streams =
            !machine.depends_on_rate() || machine.tail.iter().any(|it| it.carries.is_some());
        (!self.bills_streams)
            .then(|| [0, 1].map(|side| (PARTS[side], Energy::from_joules(self.cost(side, 1.0)))))
    }

    fn switch(&mut self, now: Time, on: bool) {
        if self.on != on {
            self.update(now, |meter| {
                (meter.on, meter.spell, meter.rates) = (on, None, [Rate::ZERO; 2]);
            });
        }
    }

    fn observe(&mut self, now: Time, activity: Activity) {
        if let Activity::Stream { direction, rate } = activity
            && self.change_rate(now, direction.side(), rate)
        {
            return;
        }
        self.update(now, |meter| match activity {
            _ if !meter.on => {}
            Activity::Stream { direction, rate } => meter.stream(now, direction, rate),
            Activity::Packet { direction, size, duration, .. } => {
                meter.packet(now, direction, size, |busy| busy.max(now + duration));
            }
            Activity::Frames { direction: Direction::Overhear, .. } => {}
            // Frames take turns, also when several are reported at one instant.
            Activity::Frames { direction, size, duration, .. } => {
                meter.packet(now, direction, size, |busy| busy + duration);
            }
            Activity::EndToEnd { .. } => {}
        });
    }

    fn attach(&mut self, fast_path: FastPath) {
        self.fast_path = Some(fast_path);
    }

    fn ready_at(&mut self, now: Time, direction: Direction, size: Bytes) -> Time {
        if !self.on {
            return now;
        }
        self.update(now, |meter| {
            meter.wake(now, Some(direction), |spell, machine| {
                spell.announce(machine, now, direction, size);
            });
        });
        self.spell.map_or(now, |spell| spell.ready_at.max(now))
    }

    fn stay_awake(&mut self, now: Time, until: Time) {
        self.update(now, |meter| {
            if let Some(spell) = &mut meter.spell {
                spell.busy_until = spell.busy_until.max(until);
            }
        });
    }

    fn close(&mut self, now: Time) {
        self.update(now, |meter| {
            meter.stop_streams(now);
            let machine = Rc::make_mut(&mut meter.machine);
            [machine.idle, machine.maintenance, machine.device] = [Power::ZERO; 3];
        });
        self.review(now);
        self.close_short_cuts();
        self.settle(Time::NEVER);
    }
}

impl Limited for TailMeter {
    fn set_limit(&mut self, now: Time, total: Energy) {
        self.close_short_cuts();
        self.settle(now);
        (self.limit, self.safe_until) = (Some(total), None);
        self.settled = self.settled.max(now);
        self.limit_reached_at = self.forecast();
    }

    fn limit_reached_at(&self) -> Time {
        self.safe_until.unwrap_or(self.limit_reached_at)
    }

    fn review(&mut self, now: Time) {
        if let Some(total) = self.limit.filter(|_| self.safe_until.is_some()) {
            self.set_limit(now, total);
        }
    }
}

impl Readings for TailMeter {
    fn read(&self, now: Time, part: &mut dyn FnMut(&'static str, Energy)) {
        let mut copy = self.clone();
        copy.catch_up(self.fast_path.as_ref().map_or_else(Passed::default, |it| it.cell().get()));
        copy.settle(now);
        PARTS.into_iter().zip(copy.spent).for_each(|(name, j)| part(name, Energy::from_joules(j)));
    }

    fn read_tails(&self, now: Time) -> Energy {
        let mut spent = Energy::ZERO;
        self.read(now, &mut |name, energy| {
            if name == PARTS[PROMOTION] || name == PARTS[TAIL] {
                spent += energy;
            }
        });
        spent
    }
}

impl Prices for TailMeter {
    fn burst_costs(&self, download: Rate) -> Option<BurstCosts> {
        Some(self.machine.burst_costs(download))
    }
}
