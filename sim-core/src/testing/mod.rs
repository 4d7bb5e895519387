//! Support for the tests of every Peerwatt crate.

mod ideal;

pub use ideal::IdealNetwork;

/// A `proptest` configuration with a fixed seed, so that a test passes or fails alike on every run.
#[macro_export]
#[doc(hidden)]
macro_rules! __seeded_cases {
    ($cases:expr) => {
        ::proptest::test_runner::Config {
            cases: $cases,
            rng_seed: ::proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        }
    };
}
pub use crate::__seeded_cases as seeded_cases;
