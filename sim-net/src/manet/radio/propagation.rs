//! The power at which one radio's signal reaches another: path loss, shadowing and fading, as in
//! Rappaport, "Wireless Communications: Principles and Practice".
//!
//! Shadowing and fading are functions of the seed, the two ends, and their places or the time. They
//! draw from no stream that traffic advances, so every variant meets the same channel. Both are the
//! same in either direction, and change in steps.

use peerwatt_core::{Distance, NodeId, Seed, Span, Time};

use super::RadioPlan;
use super::decibels::linear;
use crate::manet::medium::Medium;

/// SplitMix64, from Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators".
struct Draws(u64);

impl Draws {
    /// Those that go with two keys in either order, and a third.
    fn keyed(salt: u64, [a, b]: [u64; 2], third: u64) -> Self {
        [a.min(b), a.max(b), third]
            .into_iter()
            .fold(Self(salt), |mut it, key| Self(it.bits() ^ key))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// Neither 0 nor 1.
    fn unit(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * libm::log(self.unit())).sqrt() * libm::cos(std::f64::consts::TAU * self.unit())
    }

    /// With a scale of 1. Beyond small whole shapes, it follows Marsaglia and Tsang, "A Simple Method
    /// for Generating Gamma Variables".
    #[inline]
    fn gamma(&mut self, shape: f64) -> f64 {
        if shape <= 8.0 && shape == f64::from(shape as u8) {
            return -libm::log((0..shape as u8).map(|_| self.unit()).product());
        }
        if shape < 1.0 {
            return self.gamma(shape + 1.0) * libm::pow(self.unit(), 1.0 / shape);
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let root = 1.0 + normal / (9.0 * d).sqrt();
            let cube = root * root * root;
            if root > 0.0
                && libm::log(self.unit())
                    < 0.5 * normal * normal + d * (1.0 - cube + libm::log(cube))
            {
                return d * cube;
            }
        }
    }
}

/// The share of a signal's power that is left after a distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gain {
    pub(super) at_1m: f64,
    pub(super) exponent: f64,
    /// The distance in metres from which it falls with the fourth power.
    pub(super) crossover: f64,
}

impl Gain {
    /// Radios less than 1 m apart count as 1 m apart.
    #[inline]
    pub(super) fn at(&self, metres: f64) -> f64 {
        let metres = metres.max(1.0);
        let squared = metres * metres;
        let fall = match self.exponent {
            // The usual exponents need no logarithm.
            2.0 => 1.0 / squared,
            2.5 => 1.0 / (squared * metres.sqrt()),
            3.0 => 1.0 / (squared * metres),
            3.5 => 1.0 / (squared * metres * metres.sqrt()),
            4.0 => 1.0 / (squared * squared),
            exponent => libm::exp(-exponent * libm::log(metres)),
        };
        let beyond = (self.crossover / metres).min(1.0);
        self.at_1m * fall * beyond * beyond
    }

    /// The furthest that it is at least `gain`.
    pub(super) fn reach(&self, gain: f64) -> f64 {
        let metres = libm::pow(self.at_1m / gain, 1.0 / self.exponent);
        metres.min((metres * self.crossover).sqrt())
    }
}

/// The channel of one run.
pub(in crate::manet) struct Propagation {
    plan: RadioPlan,
    /// The power of each node, in milliwatts.
    powers: Vec<f64>,
    salts: [u64; 2],
}

impl Propagation {
    pub(super) fn new(plan: &RadioPlan, powers: Vec<f64>, seed: Seed) -> Self {
        let salt = |is_used: bool, purpose| if is_used { seed.stream(purpose).bits() } else { 0 };
        let salts =
            [salt(plan.shadowing.is_some(), "shadowing"), salt(plan.fading.is_some(), "fading")];
        Self { plan: plan.clone(), powers, salts }
    }

    /// The milliwatts at which a frame that begins now arrives.
    #[inline]
    pub(in crate::manet) fn power(
        &self,
        now: Time,
        ends: [NodeId; 2],
        distance: Distance,
        medium: &mut Medium,
    ) -> f64 {
        let mut power = self.powers[ends[0].index()] * self.plan.gain.at(distance.as_metres());
        if let Some((sd, side)) = self.plan.shadowing {
            let square = |node| {
                let place =
                    medium.position(now, node).expect("loading refuses a trace that has no places");
                let [x, y] = place.map(|metres| u64::from((metres / side).floor() as i32 as u32));
                x << 32 | y
            };
            power *= linear(sd * Draws::keyed(self.salts[0], ends.map(square), 0).normal());
        }
        if let Some((m, coherence)) = self.plan.fading {
            let (pair, step) =
                (ends.map(|it| it.get().into()), now.as_nanos() / Span::as_nanos(coherence));
            power *= Draws::keyed(self.salts[1], pair, step).gamma(m) / m;
        }
        power
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fading_has_a_mean_of_1_and_a_variance_of_1_over_m() {
        for m in [0.5, 1.0, 2.5, 3.0, 20.0] {
            let gains = || (0..40_000).map(|step| Draws::keyed(7, [1, 2], step).gamma(m) / m);
            let mean = gains().sum::<f64>() / 40_000.0;
            let variance =
                gains().map(|gain| (gain - mean) * (gain - mean)).sum::<f64>() / 40_000.0;
            assert!(
                (mean - 1.0).abs() < 0.025 && (variance * m - 1.0).abs() < 0.06,
                "{m}: {mean} {variance}"
            );
        }
        assert_eq!(Draws::keyed(7, [1, 2], 3).bits(), Draws::keyed(7, [2, 1], 3).bits());
    }

    #[test]
    fn a_gain_falls_with_any_power_of_the_distance() {
        for exponent in [2.0, 2.5, 2.7, 3.0, 3.5, 4.0] {
            let gain = Gain { at_1m: 1.0, exponent, crossover: f64::INFINITY };
            assert!((gain.at(123.0) * libm::pow(123.0, exponent) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn reach_undoes_the_gain_on_both_sides_of_the_crossover() {
        let gain = Gain { at_1m: 1e-4, exponent: 2.0, crossover: 100.0 };
        assert!((gain.at(200.0) - 1e-4 / 4e4 / 4.0).abs() < 1e-20);
        assert!(
            [30.0, 700.0].iter().all(|&metres| (gain.reach(gain.at(metres)) - metres).abs() < 1e-9)
        );
    }
}
