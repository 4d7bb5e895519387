//! Means, paired differences and their 95 % confidence intervals (Student's t).
//!
//! Each seed is one independent replication. Intervals are not widened for the number of
//! comparisons made.

mod stopping;
mod student;
#[cfg(test)]
mod tests;

pub(crate) use stopping::{Precision, StoppingRule};

/// What one run gave for one metric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Observation {
    pub value: Option<f64>,
    /// The value leaves something out.
    pub censored: bool,
}

impl Observation {
    /// Stands for a run that failed or has not been made.
    pub const LOST: Self = Self { value: None, censored: true };
}

/// The mean of a sample, and how far it can be trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    /// How many values there are.
    pub n: usize,
    pub mean: Option<f64>,
    /// The sample standard deviation. It takes two values.
    pub sd: Option<f64>,
    /// Half the width of the interval. It takes two values.
    pub margin: Option<f64>,
    /// How many observations were censored, with or without a value.
    pub censored: usize,
}

impl Estimate {
    pub fn of(sample: &[Observation]) -> Self {
        let values: Vec<f64> = sample.iter().filter_map(|seen| seen.value).collect();
        let n = values.len();
        let mean = mean(&values);
        let sd = mean.filter(|_| n >= 2).map(|mean| {
            let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
            (squares / (n - 1) as f64).sqrt()
        });
        let margin = sd.map(|sd| student::critical_value(n - 1) * sd / (n as f64).sqrt());
        Self { n, mean, sd, margin, censored: sample.iter().filter(|seen| seen.censored).count() }
    }

    pub fn low(&self) -> Option<f64> {
        Some(self.mean? - self.margin?)
    }

    pub fn high(&self) -> Option<f64> {
        Some(self.mean? + self.margin?)
    }
}

/// A variant against the baseline, over the seeds at which both have a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Comparison {
    /// Variant minus baseline. A pair is censored if either side is.
    pub difference: Estimate,
    /// The variant's mean over the baseline's.
    pub ratio: Option<f64>,
}

/// What a comparison allows one to say of the variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Lower,
    Higher,
    /// Every pair agrees, but for rounding.
    Same,
    /// The interval holds zero.
    Unclear,
    Censored,
    TooFewSeeds,
}

impl Verdict {
    pub const ALL: [Self; 6] =
        [Self::Lower, Self::Higher, Self::Same, Self::Unclear, Self::Censored, Self::TooFewSeeds];

    pub fn words(self) -> &'static str {
        match self {
            Self::Lower => "lower",
            Self::Higher => "higher",
            Self::Same => "the same",
            Self::Unclear => "no clear difference",
            Self::Censored => "no verdict (censored)",
            Self::TooFewSeeds => "no verdict (too few seeds)",
        }
    }
}

impl Comparison {
    /// Both samples have one observation for each seed, in the same order.
    pub fn paired(variant: &[Observation], baseline: &[Observation]) -> Self {
        assert_eq!(variant.len(), baseline.len(), "samples are paired by seed");
        let pairs = || variant.iter().zip(baseline);
        let differences: Vec<Observation> = pairs()
            .map(|(ours, theirs)| Observation {
                value: ours.value.zip(theirs.value).map(|(ours, theirs)| ours - theirs),
                censored: ours.censored || theirs.censored,
            })
            .collect();
        let (ours, theirs): (Vec<f64>, Vec<f64>) =
            pairs().filter_map(|(ours, theirs)| ours.value.zip(theirs.value)).unzip();
        let ratio = mean(&ours).zip(mean(&theirs)).map(|(ours, theirs)| ours / theirs);
        Self { difference: Estimate::of(&differences), ratio: ratio.filter(|it| it.is_finite()) }
    }

    /// Whether the two means differ by no more than the same sum does when taken in another order.
    pub fn is_rounding(&self) -> bool {
        self.ratio.is_some_and(|ratio| (ratio - 1.0).abs() < 1e-12)
    }

    pub fn verdict(&self) -> Verdict {
        if self.difference.censored > 0 {
            return Verdict::Censored;
        }
        let (Some(low), Some(high)) = (self.difference.low(), self.difference.high()) else {
            return Verdict::TooFewSeeds;
        };
        let clear = low > 0.0 || high < 0.0;
        if (low == 0.0 && high == 0.0) || (clear && self.is_rounding()) {
            Verdict::Same
        } else if !clear {
            Verdict::Unclear
        } else if high < 0.0 {
            Verdict::Lower
        } else {
            Verdict::Higher
        }
    }
}

/// A second pass takes out the rounding of the first, so that equal values have themselves as mean.
fn mean(values: &[f64]) -> Option<f64> {
    let n = values.len() as f64;
    let rough = values.iter().sum::<f64>() / n;
    (!values.is_empty()).then(|| rough + values.iter().map(|value| value - rough).sum::<f64>() / n)
}
