//! The table that ends a `run`: the headline metrics of each variant against the baseline.

use super::friendly::{Unit, align, change, counted, printable};
use super::point_labels;
use crate::experiment::Experiment;
use crate::results::{MetricSummary, PointSummary};
use crate::statistics::{Comparison, Estimate, Verdict};

/// A longer sweep is better read from the files.
const MOST_POINTS: usize = 12;

pub(super) struct ComparisonTable<'a> {
    experiment: &'a Experiment,
    shown: Vec<PointSummary>,
    left_out: usize,
    left_out_censored: usize,
}

impl<'a> ComparisonTable<'a> {
    pub fn new(experiment: &'a Experiment) -> Self {
        Self { experiment, shown: Vec::new(), left_out: 0, left_out_censored: 0 }
    }

    pub fn add(&mut self, point: PointSummary) {
        if self.shown.len() < MOST_POINTS {
            self.shown.push(point);
        } else {
            self.left_out += 1;
            self.left_out_censored += usize::from(is_censored(&point));
        }
    }

    /// Empty if no run gave a metric.
    pub fn render(&self) -> String {
        if self.shown.iter().all(|point| point.metrics.is_empty()) {
            return String::new();
        }
        let mut lines = Vec::new();
        for point in &self.shown {
            if !point.point.is_empty() {
                lines.push(point_labels(self.experiment, &point.point).join(", "));
            }
            lines.extend(align(&self.rows(point)).iter().map(|line| format!("  {line}")));
            lines.push(String::new());
        }
        lines.extend(self.footnotes());
        lines.join("\n") + "\n"
    }

    fn rows(&self, point: &PointSummary) -> Vec<Vec<String>> {
        let compares = self.experiment.variants().len() > 1;
        let mut heading = vec!["metric", "variant", "seeds", "mean"];
        heading.extend(if compares { &["difference", "change", "verdict"][..] } else { &[] });
        let mut rows = vec![heading.into_iter().map(String::from).collect()];
        // A metric that nothing here measures, such as energy without a meter, is only noise.
        let says_something = |it: &Estimate, lost: usize| it.n > 0 || it.censored > lost;
        for metric in &point.metrics {
            let mut estimates = metric.estimates.iter().zip(&point.lost);
            if estimates.any(|(estimate, &lost)| says_something(estimate, lost)) {
                rows.extend((0..point.lost.len()).map(|variant| self.row(point, metric, variant)));
            }
        }
        if rows.len() == 1 { vec![vec!["no run has results".to_owned()]] } else { rows }
    }

    fn row(&self, point: &PointSummary, metric: &MetricSummary, variant: usize) -> Vec<String> {
        let name = &metric.name;
        let estimate = &metric.estimates[variant];
        // One unit for all the means, in which the smallest still has its digits.
        let means = metric.estimates.iter().filter_map(|it| it.mean).map(f64::abs);
        let unit =
            Unit::fitting(name, means.filter(|it| *it > 0.0).reduce(f64::min).unwrap_or(0.0));
        let mut row = vec![
            if variant == 0 { printable(name) } else { String::new() },
            printable(&self.experiment.variants()[variant]),
            estimate.n.to_string(),
            estimate.mean.map_or("-".to_owned(), |mean| unit.show(mean, estimate.margin)),
        ];
        let caveat = self.caveat(estimate, point.lost[variant]);
        match variant.checked_sub(1).map(|index| &metric.comparisons[index]) {
            Some(comparison) => {
                row.push(difference(name, &comparison.difference));
                let ratio = comparison.ratio.filter(|&ratio| ratio >= 0.0 && ratio != 1.0);
                row.push(ratio.map(change).unwrap_or_default());
                row.push(self.verdict(comparison, caveat));
            }
            None if metric.comparisons.is_empty() => row.extend(caveat),
            None => row.extend(["baseline".to_owned(), String::new(), caveat.unwrap_or_default()]),
        }
        row
    }

    fn caveat(&self, estimate: &Estimate, lost: usize) -> Option<String> {
        let (censored, seeds) = (estimate.censored, self.experiment.seeds().len());
        let what = if censored == lost { "failed" } else { "censored" };
        (censored > 0).then(|| format!("{censored} of {seeds} {what}"))
    }

    fn verdict(&self, comparison: &Comparison, caveat: Option<String>) -> String {
        let pairs = comparison.difference.n;
        let verdict = match comparison.verdict() {
            Verdict::Lower => "lower",
            Verdict::Higher => "higher",
            Verdict::Same => "the same",
            Verdict::Unclear => "no clear difference",
            Verdict::Censored => {
                return format!("no verdict: {}", caveat.as_deref().unwrap_or("baseline censored"));
            }
            Verdict::TooFewSeeds if pairs == 0 => {
                return "no verdict: no values to pair".to_owned();
            }
            Verdict::TooFewSeeds => return "no verdict: one seed".to_owned(),
        };
        if pairs < self.experiment.seeds().len() {
            format!("{verdict}, over {}", counted(pairs, "seed"))
        } else {
            verdict.to_owned()
        }
    }

    fn footnotes(&self) -> Vec<String> {
        let mut notes = vec![match (self.experiment.seeds().len(), self.experiment.variants()) {
            (1, _) => "One seed gives no interval: try --seeds 10.".to_owned(),
            (_, [_]) => "± is a 95 % confidence interval.".to_owned(),
            (_, variants) => format!(
                "± is a 95 % confidence interval. Differences are from {}, paired by seed.",
                printable(&variants[0])
            ),
        }];
        if self.shown.iter().any(is_censored) {
            notes.push(
                "A censored value leaves something out, such as a peer that never finished or a \
                 failed run,\nso its mean may mislead."
                    .to_owned(),
            );
        }
        if self.left_out > 0 {
            let points = counted(self.left_out, "more point");
            let censored = match self.left_out_censored {
                0 => String::new(),
                count => format!(", {count} with censored values"),
            };
            notes.push(format!("See summary.csv and comparisons.csv for {points}{censored}."));
        }
        notes
    }
}

fn is_censored(point: &PointSummary) -> bool {
    point.metrics.iter().flat_map(|metric| &metric.estimates).any(|it| it.censored > 0)
}

fn difference(metric: &str, estimate: &Estimate) -> String {
    let Some(mean) = estimate.mean else { return "-".to_owned() };
    let unit = Unit::fitting(metric, mean.abs().max(estimate.margin.unwrap_or(0.0)));
    format!("{}{}", if mean > 0.0 { "+" } else { "" }, unit.show(mean, estimate.margin))
}
