//! The mathematics of each distribution, on plain numbers: its survival function and the inverse.
//!
//! Working from the upper tail keeps heavy tails precise, and inversion takes exactly one uniform
//! number for each draw, whatever the law.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use libm::{erfc, exp, expm1, log, log1p, pow};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Law {
    Uniform {
        low: f64,
        high: f64,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    Exponential {
        mean: f64,
    },
    Lognormal {
        median: f64,
        sigma: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
    },
    Pareto {
        shape: f64,
        scale: f64,
    },
    GeneralizedPareto {
        shape: f64,
        scale: f64,
        location: f64,
    },
    /// Values from largest to smallest, each with the chance of it or a larger one.
    Discrete(Vec<(f64, f64)>),
}

impl Law {
    /// The chance of a value above `x`, for `x` of zero or more.
    pub(super) fn survival(&self, x: f64) -> f64 {
        match *self {
            Self::Uniform { low, high } => ((high - x) / (high - low)).clamp(0.0, 1.0),
            Self::Normal { mean, sd } => normal_cdf((mean - x) / sd),
            Self::Exponential { mean } => exp(-x / mean),
            Self::Lognormal { median, sigma } => normal_cdf(log(median / x) / sigma),
            Self::Weibull { shape, scale } => exp(-pow(x / scale, shape)),
            Self::Pareto { shape, scale } => pow(scale / x, shape).min(1.0),
            Self::GeneralizedPareto { shape, scale, location } => {
                let excess = (x - location).max(0.0) / scale;
                if shape == 0.0 {
                    exp(-excess)
                } else {
                    exp(-log1p((shape * excess).max(-1.0)) / shape)
                }
            }
            Self::Discrete(ref steps) => {
                let larger = steps.partition_point(|&(value, _)| value > x);
                larger.checked_sub(1).map_or(0.0, |last| steps[last].1)
            }
        }
    }

    /// The value that is exceeded with probability `tail`, which is above 0 and at most 1.
    pub(super) fn exceeded_with(&self, tail: f64) -> f64 {
        match *self {
            Self::Uniform { low, high } => high - tail * (high - low),
            Self::Normal { mean, sd } => mean - sd * normal_quantile(tail),
            Self::Exponential { mean } => -mean * log(tail),
            Self::Lognormal { median, sigma } => median * exp(-sigma * normal_quantile(tail)),
            Self::Weibull { shape, scale } => scale * pow(-log(tail), 1.0 / shape),
            Self::Pareto { shape, scale } => scale * pow(tail, -1.0 / shape),
            Self::GeneralizedPareto { shape, scale, location } => {
                location
                    + scale
                        * if shape == 0.0 { -log(tail) } else { expm1(-shape * log(tail)) / shape }
            }
            Self::Discrete(ref steps) => {
                steps[steps.partition_point(|&(_, chance)| chance < tail).min(steps.len() - 1)].0
            }
        }
    }

    pub(super) fn has_finite_mean(&self) -> bool {
        match *self {
            Self::Pareto { shape, .. } => shape > 1.0,
            Self::GeneralizedPareto { shape, .. } => shape < 1.0,
            _ => true,
        }
    }
}

fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z * FRAC_1_SQRT_2)
}

/// The inverse of the standard normal distribution function: formula 26.2.22 of Abramowitz and
/// Stegun, "Handbook of Mathematical Functions", polished to full precision by Halley's method.
pub(super) fn normal_quantile(p: f64) -> f64 {
    if p > 0.5 {
        return -normal_quantile(1.0 - p);
    }
    let p = p.max(1e-300);
    let t = (-2.0 * log(p)).sqrt();
    let mut z = (2.30753 + 0.27061 * t) / (1.0 + (0.99229 + 0.04481 * t) * t) - t;
    for _ in 0..3 {
        let step = (normal_cdf(z) - p) * TAU.sqrt() * exp(z * z / 2.0);
        z -= step / (1.0 + z * step / 2.0);
    }
    z
}
