//! The closed forms against reference values, and against the random process that one of them sums.

use peerwatt_core::{Seed, Span};

use crate::models::{ClientMode, LookupLatency, TwoTier};
use crate::testing::assert_close;

fn latency([alive, sloppy, drop, hops, parallelism, timeout, delay]: [f64; 7]) -> LookupLatency {
    let [timeout, delay] = [timeout, delay].map(Span::saturating_from_secs);
    LookupLatency { answered: alive * (1.0 - sloppy * drop), hops, parallelism, timeout, delay }
}

#[test]
fn lookups_take_their_reference_times() {
    for (inputs, seconds, within) in [
        ([1.0, 0.0, 0.0, 10.0, 3.0, 15.0, 0.25], 5.0, 1e-9),
        ([0.8, 0.5, 0.5, 5.0, 3.0, 2.0, 0.1], 2.880342, 1e-6),
        ([0.8, 0.5, 0.5, 5.0, 1.0, 2.0, 0.1], 7.666667, 1e-6),
        ([0.5, 0.6, 0.0, 5.0, 3.0, 20.0, 0.25], 33.9286, 1e-4),
        ([0.5, 0.6, 0.25, 5.0, 3.0, 20.0, 0.25], 48.3376, 1e-4),
        ([0.5, 0.6, 0.5, 5.0, 3.0, 20.0, 0.25], 69.9306, 1e-4),
        ([0.5, 0.6, 0.75, 5.0, 3.0, 20.0, 0.25], 104.4843, 1e-4),
        ([0.5, 0.01, 0.5, 5.0, 3.0, 20.0, 0.25], 34.3269, 1e-4),
    ] {
        assert!((latency(inputs).mean() - seconds).abs() < within, "{inputs:?}");
    }
}

#[test]
fn the_latency_is_the_mean_of_independent_tries() {
    let mut random = Seed(1).stream("test");
    let mut timeouts = 0;
    for _ in 0..100_000 {
        for queries in [3, 3, 3, 3, 1] {
            while (0..queries).all(|_| random.unit() >= 0.35) {
                timeouts += 1;
            }
        }
    }
    let drawn = f64::from(timeouts) / 100_000.0 * 20.0 + 2.5;
    assert!((drawn / latency([0.5, 0.6, 0.5, 5.0, 3.0, 20.0, 0.25]).mean() - 1.0).abs() < 0.01);
}

#[test]
fn service_nodes_have_their_reference_loads() {
    for (mode, loads) in [
        (ClientMode::Gateway, [2.166667, 2.555556, 0.391111]),
        (ClientMode::Direct, [1.055556, 1.222222, 0.391111]),
    ] {
        let (stores, seeks, refresh) = (100.0 / 3600.0, 100.0 / 1800.0, Span::from_secs(900));
        let model = TwoTier { mode, stores, seeks, k: 8.0, queries: 11.0, buckets: 8.0, refresh };
        model
            .load()
            .into_iter()
            .zip(loads)
            .for_each(|(load, expected)| assert_close(load, expected));
    }
}
