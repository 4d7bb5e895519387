//! A battery, as an ideal store of energy: no rate effect, recovery, leakage or recharging.

use std::borrow::Cow;

use peerwatt_core::{Amount, Charge, Dimension, Energy, Quantity, Voltage};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

/// The nominal voltage of a lithium-ion cell.
const DEFAULT_VOLTAGE: Voltage = Voltage::from_volts(3.7);
const AT: &str = " at ";
const PHONE: &str = "1500 mAh";

/// What a full battery holds: `20 kJ`, `5 Wh`, `1500 mAh`, `1500 mAh at 3.8 V` or `phone`.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Capacity(Energy);

impl Capacity {
    pub(crate) fn energy(self) -> Energy {
        self.0
    }
}

impl Quantity for Capacity {
    const DIMENSION: Dimension = Dimension::Energy;

    fn to_base(self) -> f64 {
        self.0.as_joules()
    }

    fn from_base(joules: f64) -> Self {
        Self(Energy::from_joules(joules))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let text = if text.trim().eq_ignore_ascii_case("phone") { PHONE } else { text };
        let (charge, voltage) = match text.to_ascii_lowercase().find(AT) {
            Some(place) => (&text[..place], Voltage::parse(&text[place + AT.len()..])?),
            None if Dimension::of(text) == Some(Dimension::Charge) => (text, DEFAULT_VOLTAGE),
            None => {
                let amount = Amount::parse(text, Dimension::Energy);
                return Self::from_amount(
                    amount.map_err(|cause| format!("{cause}. A battery also takes mAh"))?,
                );
            }
        };
        Ok(Self::from_base(Charge::parse(charge)?.as_coulombs() * voltage.as_volts()))
    }
}

impl<'de> Deserialize<'de> for Capacity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct CapacityVisitor;
        impl Visitor<'_> for CapacityVisitor {
            type Value = Capacity;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a capacity with its unit, such as `1500 mAh` or `5 Wh`")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Capacity, E> {
                Capacity::parse(text).map_err(E::custom)
            }
        }
        deserializer.deserialize_any(CapacityVisitor)
    }
}

impl JsonSchema for Capacity {
    fn schema_name() -> Cow<'static, str> {
        "Capacity".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "examples": ["5 Wh", "1500 mAh", "1500 mAh at 3.8 V", "phone"]})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_writing_a_capacity_gives_joules() {
        for (text, joules) in [
            ("phone", 19_980.0),
            ("1500 mAh", 19_980.0),
            ("1 Ah at 5 V", 18_000.0),
            ("1 Ah At 5 V", 18_000.0),
            ("2 Wh", 7_200.0),
        ] {
            assert_eq!(Capacity::parse(text).unwrap().to_base(), joules, "{text}");
        }
        assert!(Capacity::parse("5 W").unwrap_err().contains("is a power"));
    }
}
