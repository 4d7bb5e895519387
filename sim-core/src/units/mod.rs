//! Physical quantities, each a type of its own that is read from text with its unit.

mod parse;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

pub use parse::{Amount, Dimension};

use crate::Span;

/// A value with a dimension, which can be parsed, and drawn from a distribution.
#[doc(hidden)]
pub trait Quantity: Copy + PartialOrd + fmt::Debug + 'static {
    /// What the value measures.
    const DIMENSION: Dimension;

    /// The value in the dimension's base unit: seconds, bytes, bit/s, watts and so on.
    fn to_base(self) -> f64;

    /// The nearest value to a number of base units, which is neither negative nor NaN.
    fn from_base(value: f64) -> Self;

    /// The value of a parsed amount, or why it is out of range.
    fn from_amount(amount: Amount) -> Result<Self, String> {
        Ok(Self::from_base(amount.to_f64()))
    }

    /// Reads text such as `10 Mbps`.
    fn parse(text: &str) -> Result<Self, String> {
        Self::from_amount(Amount::parse(text, Self::DIMENSION)?)
    }
}

/// Reads any quantity from a string. A number is passed on as text, for the parser to ask for its unit.
pub(crate) struct QuantityVisitor<Q>(pub(crate) PhantomData<Q>);

impl<Q: Quantity> Visitor<'_> for QuantityVisitor<Q> {
    type Value = Q;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, such as `{}`", Q::DIMENSION.noun(), Q::DIMENSION.example())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Q, E> {
        Q::parse(text).map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Q, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Q, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Q, E> {
        self.visit_str(&format!("{number:?}"))
    }
}

macro_rules! read_from_text {
    ($($name:ident),*) => {$(
        impl FromStr for $name {
            type Err = String;
            fn from_str(text: &str) -> Result<Self, String> {
                Self::parse(text)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(QuantityVisitor(PhantomData))
            }
        }

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": ["string", "number"], "examples": [Self::DIMENSION.example()]})
            }
        }
    )*};
}

macro_rules! real_quantity {
    ($(#[$doc:meta])* $name:ident, $dimension:ident, $from:ident, $get:ident, $unit:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(f64);

        impl $name {
            /// None at all.
            pub const ZERO: Self = Self(0.0);

            #[doc = concat!("From a number of ", $unit, ".")]
            pub const fn $from(value: f64) -> Self {
                Self(value)
            }

            #[doc = concat!("The value in ", $unit, ".")]
            pub const fn $get(self) -> f64 {
                self.0
            }

            /// The smaller of the two.
            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            /// The larger of the two.
            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }
        }

        impl Quantity for $name {
            const DIMENSION: Dimension = Dimension::$dimension;
            fn to_base(self) -> f64 {
                self.0
            }
            fn from_base(value: f64) -> Self {
                Self(value)
            }
        }

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{} {}", self.0, $unit)
            }
        }
    };
}

real_quantity!(
    /// A data rate. It may be [`Rate::UNLIMITED`].
    Rate, Rate, from_bps, as_bps, "bit/s"
);
real_quantity!(
    /// Electrical power.
    Power, Power, from_watts, as_watts, "W"
);
real_quantity!(
    /// An amount of energy.
    Energy, Energy, from_joules, as_joules, "J"
);
real_quantity!(
    /// How often something happens.
    Frequency, Frequency, from_per_second, as_per_second, "/s"
);
real_quantity!(
    /// Electric charge, the usual measure of a battery.
    Charge, Charge, from_coulombs, as_coulombs, "C"
);
real_quantity!(
    /// Electric potential.
    Voltage, Voltage, from_volts, as_volts, "V"
);
real_quantity!(
    /// A length in space.
    Distance, Distance, from_metres, as_metres, "m"
);
real_quantity!(
    /// How fast something moves.
    Speed, Speed, from_metres_per_second, as_metres_per_second, "m/s"
);

read_from_text!(Span, Bytes, Rate, Power, Energy, Frequency, Charge, Voltage, Probability, Factor);
read_from_text!(Distance, Speed);

impl Rate {
    /// No limit.
    pub const UNLIMITED: Self = Self(f64::INFINITY);
}

impl Mul<Span> for Power {
    type Output = Energy;
    fn mul(self, span: Span) -> Energy {
        Energy(self.0 * span.as_secs())
    }
}

impl Quantity for Span {
    const DIMENSION: Dimension = Dimension::Time;

    fn to_base(self) -> f64 {
        self.as_secs()
    }

    fn from_base(secs: f64) -> Self {
        Self::saturating_from_secs(secs)
    }

    fn from_amount(amount: Amount) -> Result<Self, String> {
        match amount.to_integer(9) {
            None | Some((u64::MAX, _)) => Err(crate::TimeError::Overflow.to_string()),
            Some((nanos, _)) => Ok(Self::from_nanos(nanos)),
        }
    }
}

/// A size, in whole bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bytes(u64);

impl Bytes {
    /// Nothing.
    pub const ZERO: Self = Self(0);
    /// The largest size that can be read: every size up to it is exact as an `f64`.
    const LARGEST: u64 = 1 << 53;

    /// This many bytes.
    pub const fn new(bytes: u64) -> Self {
        Self(bytes)
    }

    /// The number of bytes.
    pub const fn get(self) -> u64 {
        self.0
    }

    /// The number of bits.
    pub fn bits(self) -> f64 {
        self.0 as f64 * 8.0
    }
}

impl Quantity for Bytes {
    const DIMENSION: Dimension = Dimension::Size;

    fn to_base(self) -> f64 {
        self.0 as f64
    }

    fn from_base(bytes: f64) -> Self {
        Self((bytes.round() as u64).min(Self::LARGEST))
    }

    fn from_amount(amount: Amount) -> Result<Self, String> {
        match amount.to_integer(0) {
            Some((bytes, true)) if bytes <= Self::LARGEST => Ok(Self(bytes)),
            Some((_, false)) => Err(format!("{} bytes is not a whole number", amount.to_f64())),
            _ => Err("a size cannot be larger than 8 PiB".to_owned()),
        }
    }
}

impl Add for Bytes {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.checked_add(other.0).expect("a byte count cannot pass 16 EiB"))
    }
}

impl AddAssign for Bytes {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Bytes {
    type Output = Self;
    #[track_caller]
    fn sub(self, smaller: Self) -> Self {
        Self(self.0.checked_sub(smaller.0).expect("a size cannot be negative"))
    }
}

impl Mul<u64> for Bytes {
    type Output = Self;
    fn mul(self, times: u64) -> Self {
        Self(self.0.checked_mul(times).expect("a byte count cannot pass 16 EiB"))
    }
}

impl Div<Rate> for Bytes {
    type Output = Span;
    /// How long this size takes at that rate: for ever at a rate of zero.
    #[inline]
    fn div(self, rate: Rate) -> Span {
        if self.0 == 0 { Span::ZERO } else { Span::saturating_from_secs(self.bits() / rate.0) }
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} B", self.0)
    }
}

/// A chance or a share, from 0 to 1. Written `0.05` or `5 %`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Probability(f64);

impl Probability {
    /// Never.
    pub const ZERO: Self = Self(0.0);

    /// `None` unless `value` is from 0 to 1.
    pub fn new(value: f64) -> Option<Self> {
        (0.0..=1.0).contains(&value).then_some(Self(value))
    }

    /// The number from 0 to 1.
    pub const fn get(self) -> f64 {
        self.0
    }

    /// The chance that at least one of two independent things happens.
    pub fn or(self, other: Self) -> Self {
        Self((self.0 + other.0 * (1.0 - self.0)).min(1.0))
    }
}

impl Quantity for Probability {
    const DIMENSION: Dimension = Dimension::Probability;

    fn to_base(self) -> f64 {
        self.0
    }

    fn from_base(value: f64) -> Self {
        Self(value.min(1.0))
    }

    fn from_amount(amount: Amount) -> Result<Self, String> {
        let value = amount.to_f64();
        Self::new(value)
            .ok_or_else(|| format!("{value} is not from 0 to 1; for a percentage, add `%`"))
    }
}

/// A plain multiplier, zero or more.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Factor(f64);

impl Factor {
    /// The multiplier.
    pub const fn get(self) -> f64 {
        self.0
    }
}

impl Quantity for Factor {
    const DIMENSION: Dimension = Dimension::Number;

    fn to_base(self) -> f64 {
        self.0
    }

    fn from_base(value: f64) -> Self {
        Self(value)
    }
}
