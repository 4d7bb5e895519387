//! Ranges in a sweep: `{from, to, step}` and `{from, to, points, log}`.

use peerwatt_core::{Amount, Dimension};
use serde::Deserialize;

use crate::yaml::{Diagnostic, Node, Value};

const MOST_POINTS: u32 = 1_000_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Range {
    from: String,
    to: String,
    step: Option<String>,
    points: Option<u32>,
    #[serde(default)]
    log: bool,
}

/// The values of a range, written in the unit of its first.
pub(super) fn expand(node: &Node) -> Result<Vec<Node>, Diagnostic> {
    let range: Range = node.read()?;
    let dimension = Dimension::of(&range.from).unwrap_or(Dimension::Number);
    let unit = Amount::unit_of(&range.from);
    let base = |text: &str, key: &str| {
        let origin = &node.get(key).unwrap_or(node).origin;
        Amount::parse(text, dimension).map(Amount::to_f64).map_err(|cause| origin.error(cause))
    };
    let (from, to) = (base(&range.from, "from")?, base(&range.to, "to")?);
    let step = range.step.as_deref().map(|step| base(step, "step")).transpose()?;
    let values = range.values(from, to, step).map_err(|cause| node.origin.error(cause))?;

    let one_unit = base(&format!("1 {unit}"), "from")?;
    let written = |value: f64| {
        // Twelve digits hide the error of the arithmetic, so that 0.1 + 0.2 is labelled 0.3.
        let tidy = |value: f64| format!("{value:.11e}").parse().unwrap_or(value);
        let number = tidy(value / one_unit);
        let value = if dimension == Dimension::Size && (number * one_unit).fract() != 0.0 {
            Value::Text(format!("{} B", value.round()).into())
        } else if unit.is_empty() {
            Value::number(number)
        } else {
            Value::Text(format!("{number} {unit}").into())
        };
        Node { value, origin: node.origin.clone() }
    };
    Ok(values.into_iter().map(written).collect())
}

impl Range {
    fn values(&self, from: f64, to: f64, step: Option<f64>) -> Result<Vec<f64>, &'static str> {
        if from > to || !to.is_finite() {
            return Err("a range goes up from `from` to a finite `to`");
        }
        let spread = |points: u32, at: &dyn Fn(f64) -> f64| {
            (0..points).map(|index| at(index.into())).collect()
        };
        match (step, self.points, self.log) {
            (Some(step), None, false) => {
                let steps = ((to - from) / step + 1e-9).floor();
                if step > 0.0 && steps < f64::from(MOST_POINTS) {
                    Ok(spread(steps as u32 + 1, &|index| from + index * step))
                } else {
                    Err("`step` must be above 0, and give at most 1,000,000 points")
                }
            }
            (None, Some(points), _) if !(2..=MOST_POINTS).contains(&points) => {
                Err("`points` must be from 2 to 1,000,000")
            }
            (None, Some(points), false) => {
                Ok(spread(points, &|index| from + (to - from) * index / f64::from(points - 1)))
            }
            (None, Some(_), true) if from == 0.0 => Err("a logarithmic range cannot start at 0"),
            (None, Some(points), true) => {
                let exact: Vec<f64> = spread(points, &|index| {
                    from * libm::pow(to / from, index / f64::from(points - 1))
                });
                // Whole ends, as for a count, give whole values if that keeps them apart.
                let whole: Vec<f64> = exact.iter().map(|value| value.round()).collect();
                let counts = [&self.from, &self.to].iter().all(|end| end.parse::<u64>().is_ok());
                Ok(if counts && whole.windows(2).all(|pair| pair[0] < pair[1]) {
                    whole
                } else {
                    exact
                })
            }
            _ => Err("a range takes either `step`, or `points` and perhaps `log`"),
        }
    }
}
