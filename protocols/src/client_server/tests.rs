use peerwatt_core::Span;
use peerwatt_core::testing::seeded_cases;
use proptest::prelude::*;
use serde_json::json;

use super::ClientServer;
use crate::testing::{Scenario, any_scenario, assert_close};

const TEN_PIECES: f64 = 10.0 * 256.0 * 1024.0;

#[test]
fn a_download_takes_a_round_trip_and_its_size_over_the_rate() {
    let scenario = Scenario { latency: Span::from_millis(50), ..Scenario::new(3, 10) };
    let run = scenario.run::<ClientServer>(json!({}));
    assert_close(run.value("download_time_min_s"), 10.1);
    assert_close(run.value("makespan_s"), 10.1);
}

#[test]
fn a_limited_source_serves_its_queue_with_no_gap() {
    let scenario = Scenario { latency: Span::from_millis(50), ..Scenario::new(5, 10) };
    let run = scenario.run::<ClientServer>(json!({"max_uploads": 2}));
    assert_eq!(run.per_node("finish_s"), [0.0, 10.1, 10.1, 20.1, 20.1, 30.1]);
    assert_close(run.value("source_upload_bytes"), 5.0 * TEN_PIECES);
}

/// It asks at 0 s and, after looks at 5 and 15 s, at 35 s. The response comes at 40 s.
#[test]
fn a_request_that_is_on_its_way_is_not_repeated() {
    let scenario = Scenario { latency: Span::from_secs(20), ..Scenario::new(1, 10) };
    let run = scenario.run::<ClientServer>(json!({}));
    assert_close(run.value("messages_sent"), 3.0);
    assert_close(run.value("makespan_s"), 50.0);
}

#[test]
fn a_returning_client_resumes_at_once() {
    let scenario =
        Scenario { script: vec![(4.0, 1, false), (7.0, 1, true)], ..Scenario::new(1, 10) };
    let run = scenario.run::<ClientServer>(json!({}));
    assert_close(run.value("makespan_s"), 13.0);
    assert_close(run.value("source_upload_bytes"), TEN_PIECES);
    assert_close(run.value("interruptions"), 1.0);
}

#[test]
fn a_client_finds_a_returning_source_at_its_next_retry() {
    let scenario =
        Scenario { script: vec![(4.0, 0, false), (10.5, 0, true)], ..Scenario::new(1, 10) };
    for (interval, finish) in [("5 s", 14.0 + 6.0), ("1 s", 11.0 + 6.0)] {
        let run = scenario.run::<ClientServer>(json!({"retry_interval": interval}));
        assert_close(run.value("makespan_s"), finish);
        assert_close(run.value("source_upload_bytes"), TEN_PIECES);
    }
}

#[test]
fn clients_spread_over_equally_near_sources_and_fail_over_at_once() {
    let scenario = Scenario { sources: 2, script: vec![(5.0, 0, false)], ..Scenario::new(100, 10) };
    let run = scenario.run::<ClientServer>(json!({}));
    assert!((35.0..=65.0).contains(&run.value("interruptions")));
    assert_close(run.value("makespan_s"), 10.0);
    assert_close(run.value("source_upload_bytes"), 100.0 * TEN_PIECES);
}

#[test]
fn settings_that_would_hang_a_run_are_refused() {
    for settings in [json!({"retry_interval": "0 s"}), json!({"max_uploads": 0})] {
        assert!(Scenario::new(1, 1).try_run::<ClientServer>(settings).is_err());
    }
}

proptest! {
    #![proptest_config(seeded_cases!(300))]

    #[test]
    fn every_client_finishes(scenario in any_scenario(), limit in proptest::option::of(1..3)) {
        let run = scenario.run::<ClientServer>(json!({"max_uploads": limit}));
        prop_assert_eq!(run.value("completed"), f64::from(scenario.peers));
        prop_assert_eq!(run.value("uploaders_ratio"), 0.0);
    }
}
