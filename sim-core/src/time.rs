//! Simulated time, in whole nanoseconds. Instants and spans are different types.
//!
//! 64 bits hold 584 years. Sums saturate at [`Time::NEVER`], which no run reaches.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// An instant, counted from the start of the run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

/// A length of simulated time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span(u64);

/// Why a number of seconds is not a [`Span`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// The number is NaN.
    #[error("a time must be a number")]
    NotANumber,
    /// The number is below zero.
    #[error("a time cannot be negative")]
    Negative,
    /// The number does not fit the clock.
    #[error("a time cannot be longer than 584 years")]
    Overflow,
}

impl Time {
    /// The start of the run.
    pub const ZERO: Self = Self(0);
    /// Later than any event.
    pub const NEVER: Self = Self(u64::MAX);

    /// The instant this many nanoseconds into the run.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// Nanoseconds since the start of the run.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Seconds since the start of the run.
    pub fn as_secs(self) -> f64 {
        Span(self.0).as_secs()
    }
}

impl Span {
    /// No time at all.
    pub const ZERO: Self = Self(0);
    /// Longer than any run.
    pub const FOREVER: Self = Self(u64::MAX);

    /// This many nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// This many microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// This many milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// This many seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(NANOS_PER_SECOND))
    }

    /// A computed number of seconds, to the nearest nanosecond.
    #[inline]
    pub fn try_from_secs(secs: f64) -> Result<Self, TimeError> {
        let nanos = secs * 1e9;
        if nanos.is_nan() {
            Err(TimeError::NotANumber)
        } else if nanos < 0.0 {
            Err(TimeError::Negative)
        } else if nanos < i64::MAX as f64 {
            // This is `round`, which on x86-64 would be a call. Signed numbers convert quickest.
            let whole = nanos as i64;
            Ok(Self(whole as u64 + u64::from(nanos - whole as f64 >= 0.5)))
        } else if nanos < u64::MAX as f64 {
            Ok(Self(nanos as u64))
        } else {
            Err(TimeError::Overflow)
        }
    }

    /// As [`Span::try_from_secs`], but a span too long for the clock is [`Span::FOREVER`].
    ///
    /// # Panics
    /// If `secs` is NaN or negative, which is a fault in the calling model.
    #[track_caller]
    #[inline]
    pub fn saturating_from_secs(secs: f64) -> Self {
        match Self::try_from_secs(secs) {
            Ok(span) => span,
            Err(TimeError::Overflow) => Self::FOREVER,
            Err(error) => panic!("{error}: {secs} s"),
        }
    }

    /// The length in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The length in seconds.
    pub fn as_secs(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add<Span> for Time {
    type Output = Self;
    fn add(self, span: Span) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl AddAssign<Span> for Time {
    fn add_assign(&mut self, span: Span) {
        *self = *self + span;
    }
}

impl Sub for Time {
    type Output = Span;
    /// Panics in every build profile if `earlier` is later: wrapping would give a wrong number.
    #[track_caller]
    fn sub(self, earlier: Self) -> Span {
        Span(self.0) - Span(earlier.0)
    }
}

impl Add for Span {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Span {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Span {
    type Output = Self;
    #[track_caller]
    fn sub(self, shorter: Self) -> Self {
        Self(self.0.checked_sub(shorter.0).expect("a time cannot be negative"))
    }
}

impl Mul<u64> for Span {
    type Output = Self;
    fn mul(self, times: u64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

impl Div<u64> for Span {
    type Output = Self;
    fn div(self, parts: u64) -> Self {
        Self(self.0 / parts)
    }
}

impl fmt::Display for Span {
    /// Exact seconds, such as `1.25 s`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = format!("{}.{:09}", self.0 / NANOS_PER_SECOND, self.0 % NANOS_PER_SECOND);
        write!(f, "{} s", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Span(self.0).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn impossible_times_have_named_errors() {
        assert_eq!(Span::try_from_secs(f64::NAN), Err(TimeError::NotANumber));
        assert_eq!(Span::try_from_secs(-1e-3), Err(TimeError::Negative));
        assert_eq!(Span::try_from_secs(2e10), Err(TimeError::Overflow));
        assert_eq!(Span::saturating_from_secs(f64::INFINITY), Span::FOREVER);
    }

    #[test]
    fn five_years_fit_to_the_nanosecond() {
        let end = Time::ZERO + Span::from_secs(5 * 366 * 86_400) + Span::from_nanos(1);
        assert_eq!(end.to_string(), "158112000.000000001 s");
        assert_eq!(end + Span::FOREVER, Time::NEVER);
        assert_eq!(Span::from_secs(100).to_string(), "100 s");
    }

    #[test]
    #[should_panic(expected = "cannot be negative")]
    fn subtraction_never_wraps() {
        let _ = Time::ZERO - Time::from_nanos(1);
    }
}
