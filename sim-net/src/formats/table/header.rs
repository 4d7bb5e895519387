//! Finds a table's header and delimiter, and reads names and units from its headings.

use peerwatt_core::{Amount, Dimension, Problem};

use crate::formats::Text;
use crate::formats::numbers::is_numeric;
use crate::formats::records::Records;

/// How many records may stand above the header.
const LONGEST_TITLE: usize = 40;

/// The records of `text`, with the header as the last one read.
///
/// A header has no number in it. Of such records and of the delimiters, those win that have the most
/// columns in common with a following record that does hold a number.
pub(super) fn find(text: &Text) -> Result<Records<'_>, Problem> {
    let mut best: Option<((usize, usize), Records<'_>)> = None;
    for start in Records::readings(text) {
        let columns_found = best.as_ref().map_or(0, |((shared, width), _)| *shared.max(width));
        if start.delimiter == b' ' && columns_found > 1 {
            // Headings and quantities hold spaces, so spaces are the last resort.
            break;
        }
        for candidate in candidates(start) {
            let mut next = candidate.clone();
            let has_data = next.advance() == Ok(true) && holds_number(&next);
            let shared = if has_data { next.cells.len().min(filled(&candidate)) } else { 0 };
            let score = (if shared > 1 { shared } else { 0 }, filled(&candidate));
            if best.as_ref().is_none_or(|(best, _)| score > *best) {
                best = Some((score, candidate));
            }
        }
    }
    best.map(|(_, header)| header).ok_or_else(|| {
        text.problem(if text.content.trim().is_empty() {
            "the file is empty"
        } else {
            "the table has no header: its first line must name the columns"
        })
    })
}

/// The records near the top that could be a header: those with no number, above the first data.
fn candidates(start: Records<'_>) -> Vec<Records<'_>> {
    let (mut records, mut found) = (start.clone(), Vec::new());
    let mut widest_data = 0;
    for _ in 0..LONGEST_TITLE {
        if records.advance() != Ok(true) {
            break;
        }
        if !holds_number(&records) {
            found.extend((filled(&records) > widest_data).then(|| records.clone()));
        } else if records.cells.iter().any(|cell| cell.parse::<f64>().is_ok()) {
            widest_data = widest_data.max(filled(&records));
        }
    }
    let mut comment = start;
    if found.is_empty() && comment.advance_to_comment() && !holds_number(&comment) {
        found.push(comment);
    }
    found
}

fn holds_number(record: &Records<'_>) -> bool {
    record.cells.iter().any(|cell| is_numeric(cell))
}

fn filled(record: &Records<'_>) -> usize {
    record.cells.iter().filter(|cell| !cell.is_empty()).count()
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
    let parsed = one(spelled).or_else(|cause| one(&spelled.to_lowercase()).map_err(|_| cause));

    // Capitalising a heading turns `bps` into `Bps` and `mw` into `MW`, which are other units.
    let electrical = !matches!(dimension, Dimension::Time | Dimension::Size | Dimension::Rate);
    let case_matters = spelled == "Bps" || (electrical && spelled.starts_with('M'));
    if parsed.is_ok() && case_matters && !bracketed && heading.starts_with(char::is_uppercase) {
        return Some(Err(format!(
            "`{spelled}` may only be capitalised: write the unit in brackets, in its proper case"
        )));
    }
    let meant_as_unit = bracketed
        || Dimension::of(&format!("1 {spelled}")).is_some()
        || Dimension::of(&format!("1 {}", spelled.to_uppercase())).is_some();
    (parsed.is_ok() || meant_as_unit).then_some(parsed)
}
