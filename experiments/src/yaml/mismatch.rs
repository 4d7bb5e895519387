//! Puts serde's complaints about a value into a user's words.

use std::fmt;

use peerwatt_core::Problem;
use serde::de::{self, Unexpected};

use super::Diagnostic;

fn is_number_with_comma(text: &str) -> bool {
    text.contains(',') && text.replace(',', "").parse::<f64>().is_ok()
}

impl de::Error for Diagnostic {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message.to_string())
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let found = match found {
            Unexpected::Unit => "nothing".to_owned(),
            Unexpected::Seq => "a list".to_owned(),
            Unexpected::Map => "a map".to_owned(),
            Unexpected::Str(text) if text.trim().parse::<f64>().is_ok_and(f64::is_finite) => {
                format!("the text `{text}`: a number has no quotes")
            }
            Unexpected::Str(text) if is_number_with_comma(text) => {
                format!("`{text}`: write decimals with a point, and thousands as `1_000`")
            }
            Unexpected::Str(text) => format!("`{text}`"),
            Unexpected::Bool(value) => format!("`{value}`"),
            Unexpected::Unsigned(number) => number.to_string(),
            Unexpected::Signed(number) => number.to_string(),
            Unexpected::Float(number) => format!("{number:?}"),
            other => other.to_string(),
        };
        // serde describes Rust's types by their names.
        let expected = expected.to_string();
        let expected = match expected.as_str() {
            "u8" => "a whole number from 0 to 255",
            "u16" => "a whole number from 0 to 65,535",
            "u32" => "a whole number from 0 to 4,294,967,295",
            "u64" | "usize" => "a whole number, 0 or more",
            "i32" | "i64" => "a whole number",
            "f32" | "f64" => "a number",
            "a boolean" => "`true` or `false`",
            "a string" => "text",
            "a tuple of size 2" | "an array of length 2" => "a list of two values",
            other if other.starts_with("a nonzero u") => "a whole number, 1 or more",
            other => other,
        };
        Self::new(format!("expected {expected}, but found {found}"))
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn invalid_length(length: usize, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(Unexpected::Other(&format!("a list of {length}")), expected)
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        (&Problem::unknown("choice", name, known.iter().copied())).into()
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        (&Problem::unknown("key", key, known.iter().copied())).into()
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(format!("`{key}` is missing here"))
    }
}
