//! When one radio may send: carrier sense, the NAV and the backoff.
//!
//! Nothing here needs an event. The backoff is counted only when a signal interrupts it, from the
//! idle time that has passed.

use std::hint::select_unpredictable;

use peerwatt_core::{Span, Time};

use crate::manet::mac::timing::Timing;

// In this order, a signal that finds the radio at rest touches only the first cache line.
#[derive(Clone, Debug, Default)]
#[repr(C)]
pub(in crate::manet::mac) struct Access {
    /// The end of the last signal that it sensed or sent, or of its wait for a reply.
    busy_until: Time,
    /// The time in which it is free to send, as it has yet to notice a signal that has begun.
    unaware: (Time, Time),
    nav: Time,
    /// The NAV that an RTS has set. It is short until a frame shows that the exchange goes on.
    rts_nav: Time,
    /// The slots left at [`Access::counts_from`], if a backoff is pending.
    backoff: Option<u16>,
    /// Whether the next backoff is `fallback`.
    may_fall_back: bool,
    /// Whether EIFS follows `busy_until` in place of DIFS.
    garbled: bool,
    /// The backoff of a frame that found the medium idle, in case it does not stay so.
    fallback: u16,
    /// What `rts_nav` becomes.
    rts_claim: Time,
    /// While it waits for the medium, when it looks next. That is never after its backoff ends, and
    /// a look that proves early sets the next one, so a frozen backoff cancels no event.
    pub(super) next_look: Option<Time>,
    /// The end of its latest ACK, if that does not count as a busy medium for a new frame.
    own_ack_end: Option<Time>,
}

impl Access {
    /// When the medium will have been idle for long enough, if nothing more is sensed.
    #[inline]
    fn counts_from(&self, timing: &Timing) -> Time {
        let gap = select_unpredictable(self.garbled, timing.eifs, timing.difs);
        (self.busy_until + gap).max(self.nav.max(self.rts_nav) + timing.difs)
    }

    /// The first instant from `now` on at which it may send, if nothing more is sensed.
    #[inline]
    pub(super) fn due(&self, now: Time, timing: &Timing) -> Time {
        if now < self.unaware.1 {
            return self.unaware.0.max(now);
        }
        (self.counts_from(timing) + timing.slot * self.backoff.unwrap_or(0).into()).max(now)
    }

    /// A frame comes to a radio that had none. It goes without a backoff if none is pending, and the
    /// medium is idle now and stays so until DIFS is over.
    ///
    /// The instant at which a signal ends still counts as busy. Otherwise all who pass on one
    /// broadcast at once would always collide.
    pub(super) fn admit(&mut self, now: Time, timing: &Timing, draw: impl FnOnce() -> u16) {
        if self.backoff.is_some() || now < self.unaware.1 || now >= self.counts_from(timing) {
            return;
        }
        let is_quiet = self.busy_until < now || self.own_ack_end == Some(self.busy_until);
        if is_quiet && !self.is_reserved(now) {
            (self.may_fall_back, self.fallback) = (true, draw());
        } else {
            self.back_off(draw());
        }
    }

    /// It is about to send an ACK that lasts until `end`. If it `yields`, a frame that comes
    /// meanwhile has found the medium busy.
    pub(super) fn acknowledge(&mut self, end: Time, yields: bool) {
        self.own_ack_end = (!yields).then_some(end);
        self.hold(end);
    }

    pub(super) fn back_off(&mut self, slots: u16) {
        (self.backoff, self.may_fall_back, self.unaware) = (Some(slots), false, Default::default());
    }

    /// Another's signal lasts from `now` to `end`. It is `faint` if it comes from out of range.
    #[inline]
    pub(super) fn sense(&mut self, now: Time, end: Time, faint: bool, timing: &Timing) {
        let (was_idle, noticed) = (self.busy_until <= now, now + timing.sensing_delay());
        // Within an exchange this fails for every radio, which one branch can predict and two cannot.
        if was_idle & (self.counts_from(timing) < noticed) {
            self.freeze(noticed, timing);
        }
        self.garbled &= !was_idle;
        if self.may_fall_back && now >= self.unaware.1 {
            self.back_off(self.fallback);
        }
        self.garbled |= faint;
        self.hold(end);
    }

    /// As [`Access::sense`], if it senses nothing else and no backoff is counting. Says whether so.
    #[inline(always)]
    pub(super) fn sense_at_rest(
        &mut self,
        [now, noticed, end]: [Time; 3],
        faint: bool,
        timing: &Timing,
    ) -> bool {
        let from = self.counts_from(timing);
        let is_free = from < noticed;
        if (self.busy_until > now) | self.may_fall_back | (is_free & self.backoff.is_some()) {
            return false;
        }
        self.unaware.0 = select_unpredictable(is_free, from, self.unaware.0);
        self.unaware.1 = select_unpredictable(is_free, noticed, self.unaware.1);
        (self.busy_until, self.garbled) = (end, faint);
        true
    }

    /// Counts the slots that end before a signal is `noticed`.
    #[inline]
    fn freeze(&mut self, noticed: Time, timing: &Timing) {
        let from = self.counts_from(timing);
        let slots = self.backoff.unwrap_or(0);
        let due = from + timing.slot * slots.into();
        if due < noticed {
            (self.backoff, self.unaware) = (None, (due, noticed));
        } else {
            let idle = ((noticed - from).as_nanos() - 1) / timing.slot.as_nanos();
            self.backoff = Some(slots - idle as u16);
        }
    }

    /// It sends until `end`. No slot is lost by that: either its backoff is over, or this is a reply,
    /// which comes sooner than DIFS.
    pub(super) fn send(&mut self, end: Time) {
        (self.garbled, self.unaware) = (false, Default::default());
        self.hold(end);
    }

    /// Counts the medium as busy until `end`.
    #[inline]
    pub(super) fn hold(&mut self, end: Time) {
        self.busy_until = self.busy_until.max(end);
    }

    /// A signal was cut short, and the others last until `end`.
    pub(super) fn cut(&mut self, end: Time) {
        (self.busy_until, self.garbled) = (end, true);
    }

    /// It has picked up the start of a frame.
    #[inline]
    pub(super) fn frame_began(&mut self, now: Time, timing: &Timing) {
        let goes_on = now + timing.start_delay() < self.rts_nav;
        self.rts_nav = select_unpredictable(goes_on, self.rts_claim, self.rts_nav);
    }

    /// A frame whose start it had picked up is over.
    #[inline]
    pub(super) fn frame_ended(&mut self, now: Time, decoded: bool) {
        self.garbled = !decoded | self.garbled & (self.busy_until > now);
    }

    /// An overheard frame that ends now claims the medium for `claim` more. The claim of an RTS lapses
    /// if no frame follows in time.
    #[inline]
    pub(super) fn reserve(&mut self, now: Time, claim: Span, is_rts: bool, timing: &Timing) {
        if !is_rts {
            self.nav = self.nav.max(now + claim);
        } else if now + claim > self.rts_nav {
            self.rts_claim = now + claim;
            self.rts_nav = now + timing.nav_timeout();
        }
    }

    /// It has decoded a frame for another. Says whether that is all, as it is unless its wait for the
    /// medium may now be shorter.
    #[inline(always)]
    pub(super) fn keep_quiet(
        &mut self,
        now: Time,
        claim: Span,
        is_rts: bool,
        timing: &Timing,
    ) -> bool {
        if self.next_look.is_some() {
            return false;
        }
        self.frame_ended(now, true);
        self.reserve(now, claim, is_rts, timing);
        true
    }

    pub(super) fn is_reserved(&self, now: Time) -> bool {
        now < self.nav.max(self.rts_nav)
    }
}
