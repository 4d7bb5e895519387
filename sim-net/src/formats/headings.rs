//! Reads names and units from the headings of columns and attributes, such as `Start (ms)`.

use peerwatt_core::{Amount, Dimension};
use schemars::JsonSchema;
use serde::Deserialize;

/// The unit of the times that a file writes as bare numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TimeUnit {
    /// Nanoseconds.
    Ns,
    /// Microseconds.
    Us,
    /// Milliseconds.
    Ms,
    /// Seconds.
    S,
    /// Minutes.
    Min,
    /// Hours.
    H,
    /// Days.
    D,
}

impl TimeUnit {
    /// One of this unit.
    pub fn amount(self) -> Amount {
        let one = ["1 ns", "1 us", "1 ms", "1 s", "1 min", "1 h", "1 d"][self as usize];
        Amount::parse(one, Dimension::Time).expect("these are times")
    }
}

/// What follows `name` in `heading`, if that starts with it. Case and punctuation are ignored.
pub(super) fn after_name<'a>(heading: &'a str, name: &str) -> Option<&'a str> {
    let (mut rest, mut last) = (heading, ' ');
    for wanted in name.chars().filter(char::is_ascii_alphanumeric) {
        let mut letters = rest.trim_start_matches(|c: char| !c.is_alphanumeric()).chars();
        last = letters.next().filter(|letter| letter.eq_ignore_ascii_case(&wanted))?;
        rest = letters.as_str();
    }
    let ends_word =
        |next: char| !next.is_alphanumeric() || next.is_uppercase() && last.is_lowercase();
    rest.chars().next().is_none_or(ends_word).then(|| rest.trim_matches([' ', '_', '-', ':', '*']))
}

/// One of the unit that `suffix`, the end of `heading`, names.
///
/// `None` if the suffix is no unit at all, so that the heading means some other column.
pub(super) fn unit(
    heading: &str,
    suffix: &str,
    dimension: Dimension,
) -> Option<Result<Amount, String>> {
    let bracketed = suffix.ends_with([')', ']']);
    let words = suffix.split(|c: char| c.is_whitespace() || "_-,.()[]".contains(c));
    let spelled: String = words
        .filter(|word| !word.eq_ignore_ascii_case("in"))
        .map(|word| if word.eq_ignore_ascii_case("per") { "/" } else { word })
        .collect::<String>()
        .replace("Per", "/");
    let spelled =
        if dimension == Dimension::Frequency { &spelled } else { spelled.trim_start_matches('/') };
    let one = |unit: &str| Amount::parse(&format!("1 {unit}"), dimension);
    // `UP_MBPS` is `up_mbps` in capitals, but `KB/S` and `MW` could each stand for two units.
    let is_ambiguous =
        spelled.ends_with("B/S") || dimension != Dimension::Rate && spelled.starts_with('M');
    let parsed = one(spelled)
        .or_else(|cause| one(&spelled.to_lowercase()).ok().filter(|_| !is_ambiguous).ok_or(cause));

    // Capitalising a heading turns `bps` into `Bps` and `mj` into `MJ`, which are other units.
    let case_matters = spelled == "Bps" || matches!(spelled, "MJ" | "Mj");
    if parsed.is_ok() && case_matters && !bracketed && heading.starts_with(char::is_uppercase) {
        return Some(Err(format!(
            "`{spelled}` may only be capitalised: write the unit in brackets, in its proper case"
        )));
    }
    let capitals = spelled.to_uppercase().replace("/S", "/s");
    let meant_as_unit = bracketed
        || [spelled, &capitals, &spelled.to_lowercase()]
            .iter()
            .any(|unit| Dimension::of(&format!("1 {unit}")).is_some());
    (parsed.is_ok() || meant_as_unit).then_some(parsed)
}
