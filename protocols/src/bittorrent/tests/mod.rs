mod choker;
mod model;
mod parts;
mod swarm;

fn settings(keys: serde_json::Value) -> super::Settings {
    serde_json::from_value(keys).unwrap()
}

/// Checks that `count` of `trials` is within four standard deviations of the expected `share`.
#[track_caller]
fn assert_share(count: usize, trials: usize, share: f64) {
    let (mean, variance) = (trials as f64 * share, trials as f64 * share * (1.0 - share));
    assert!((count as f64 - mean).abs() <= 4.0 * variance.sqrt(), "{count} is far from {mean}");
}
