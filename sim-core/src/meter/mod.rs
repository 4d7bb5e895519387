//! What the kernel and the networks tell an energy meter, and what they ask of it.
//!
//! A node has a meter for each network that it is on, and at most one battery for them all.

mod battery;
mod fast_path;

pub use battery::Battery;
pub use fast_path::{FastPath, Passed};

use crate::{Bytes, Energy, Power, Rate, Span, Time};

/// The energy model of one node on one network, as the kernel and that network drive it.
///
/// Times never decrease from one call to the next. A meter starts with its node off.
pub trait Meter: Limited + Readings + Prices {
    /// How much the meter needs to hear. Networks skip the work of reporting more.
    fn interest(&self) -> Interest;

    /// A meter with no battery is asked this first of all. If it needs rates only to charge for each
    /// bit of a stream, it gives the part and the price for either direction, and leaves that charge to
    /// the kernel. A server's clients then need not all hear of each other's coming and going.
    fn hand_over_bit_prices(&mut self) -> Option<BitPrices> {
        None
    }

    /// The node is switched on or off.
    fn switch(&mut self, now: Time, on: bool);

    /// A node that is off has come to be only asleep, or is no longer.
    fn doze(&mut self, _now: Time, _asleep: bool) {}

    /// The node's radio or interface does something.
    fn observe(&mut self, _now: Time, _activity: Activity) {}

    /// `size` bytes are waiting: starts any wake-up, and says when they can move.
    fn ready_at(&mut self, now: Time, _direction: Direction, _size: Bytes) -> Time {
        now
    }

    /// Data that the radio was woken for cannot move before `until`, as the other end is not ready.
    fn stay_awake(&mut self, _now: Time, _until: Time) {}

    /// Offers a short cut, before any other call. While the meter holds it open, packets go through
    /// it in place of [`Meter::ready_at`] and [`Meter::observe`]: they must then have no need to
    /// wait, and no effect on [`Limited::limit_reached_at`].
    fn attach(&mut self, _fast_path: FastPath) {}

    /// The protocol did this many units of processing.
    fn work(&mut self, _now: Time, _units: u64) {}

    /// The workload is done. Charges what that leaves owing, such as a radio's tail, and draws no
    /// more. [`Limited::limit_reached_at`] then says when that reaches the limit, if it does.
    fn close(&mut self, now: Time);
}

/// By [`Direction::side`], the part of the energy that a stream's bits count in, and the price of one.
pub type BitPrices = [(&'static str, Energy); 2];

/// What a battery asks of the meters that drain it.
pub trait Limited {
    /// From `now` on, the meter spends no more than `total` since time 0. At first it has no limit.
    /// One that has just reached its limit goes on if it is given a higher one.
    fn set_limit(&mut self, now: Time, total: Energy);

    /// When it reaches its limit if nothing else happens: [`Time::NEVER`] if it does not. While that is far
    /// off, it may give an earlier time, at which it must get a [`Limited::review`].
    fn limit_reached_at(&self) -> Time;

    /// Makes [`Limited::limit_reached_at`] exact, until the next call that changes it.
    fn review(&mut self, _now: Time) {}
}

/// What results and observers ask of a meter.
pub trait Readings {
    /// The energy spent up to `now`, in named parts that add up to the whole. Changes nothing.
    fn read(&self, now: Time, part: &mut dyn FnMut(&'static str, Energy));

    /// How much of that went on a radio's promotions and tails. Changes nothing.
    fn read_tails(&self, _now: Time) -> Energy {
        Energy::ZERO
    }

    /// The sum of the parts.
    fn spent(&self, now: Time) -> Energy {
        let mut total = Energy::ZERO;
        self.read(now, &mut |_, part| total += part);
        total
    }
}

/// What planners ask of a meter.
pub trait Prices {
    /// The power drawn while on, if the model has one such figure.
    fn rated_power(&self) -> Option<Power> {
        None
    }

    /// All the prices of a whole computer, if that is the model.
    fn host_costs(&self) -> Option<HostCosts> {
        None
    }

    /// What downloading in bursts at this rate costs, if the model has a tail.
    fn burst_costs(&self, _download: Rate) -> Option<BurstCosts> {
        None
    }
}

/// What a whole computer pays for being on, for switching and for processing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostCosts {
    /// The full power.
    pub power: Power,
    /// The share of it that is drawn with no, one and both directions busy.
    pub shares: [f64; 3],
    /// The cost of a unit of processing.
    pub per_slot: Energy,
    /// Switching on, or off, costs this long at full power.
    pub switch_time: Span,
}

impl HostCosts {
    /// A host that draws `power` whatever it does, and pays for nothing else.
    pub const fn steady(power: Power) -> Self {
        Self { power, shares: [1.0; 3], per_slot: Energy::ZERO, switch_time: Span::ZERO }
    }
}

/// The figures of Kelényi's burst model, for one radio at one rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BurstCosts {
    /// The power during a burst.
    pub power: Power,
    /// The energy of the promotion before a burst and the whole tail after it.
    pub overhead: Energy,
    /// The time that they take.
    pub overhead_time: Span,
}

impl BurstCosts {
    /// The energy of bursts of one `length`, each followed by a `gap`. A gap that is shorter than
    /// the overhead's time costs its share of the overhead.
    pub fn energy(&self, bursts: f64, length: Span, gap: Span) -> Energy {
        let share = if gap < self.overhead_time {
            gap.as_secs() / self.overhead_time.as_secs()
        } else {
            1.0
        };
        (self.power * length + self.overhead * share) * bursts
    }
}

/// How much a meter needs to hear about traffic, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interest {
    /// Nothing.
    None,
    /// Every packet, and when streaming starts or stops in either direction.
    Busy,
    /// Also every change of rate.
    Rates,
    /// Also the frames that are meant for other nodes.
    Overhearing,
}

/// Which way data moves, seen from the metered node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Out of the node.
    Send,
    /// Into the node.
    Receive,
    /// Into the node's radio, but meant for another node.
    Overhear,
}

impl Direction {
    /// Its place in a pair of values, for out of the node and into it.
    #[inline]
    pub fn side(self) -> usize {
        usize::from(self != Self::Send)
    }
}

/// Whether bytes are what the workload wants moved, or the cost of arranging that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Data that the workload asked for.
    Payload,
    /// Everything else.
    Control,
}

/// Whether the metered node is an end of the path or forwards for others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The source or the destination.
    Endpoint,
    /// A node in between.
    Relay,
}

/// Traffic at one node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    /// From now on, all the node's flows in one direction together run at `rate`.
    Stream {
        /// Sending or receiving.
        direction: Direction,
        /// Zero when the last flow stops.
        rate: Rate,
    },
    /// One packet, which is no part of a stream.
    Packet {
        /// Sending, receiving or overhearing.
        direction: Direction,
        /// Its size.
        size: Bytes,
        /// How long it occupies the interface.
        duration: Span,
        /// Payload or control.
        class: Class,
        /// Endpoint or relay.
        role: Role,
    },
    /// Frames on the air. Each try counts, but only at radios that can decode it.
    Frames {
        /// Sending, receiving or overhearing.
        direction: Direction,
        /// What they are.
        kind: FrameKind,
        /// How many there are: one, unless the MAC works in bursts.
        count: u32,
        /// Their size together, with all headers.
        size: Bytes,
        /// Their airtime together.
        duration: Span,
        /// Whether they carry payload, or belong to the exchange of a frame that does.
        class: Class,
        /// Whether the node is an end of the packet's path.
        role: Role,
    },
    /// A whole datagram or transfer of payload leaves its source or reaches a destination, over
    /// frames that are reported too. It is for models that ignore all in between.
    EndToEnd {
        /// Sending or receiving.
        direction: Direction,
        /// The payload.
        size: Bytes,
        /// Whether it is for a group.
        multicast: bool,
    },
}

/// What a frame on the air is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    /// Data for one neighbour.
    Unicast,
    /// Data for all neighbours.
    Broadcast,
    /// An RTS, a CTS or an ACK.
    Handshake,
}
