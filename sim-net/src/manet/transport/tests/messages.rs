//! Reliable messages over the scripted link, where a round trip takes 0.1 s.

use serde_json::json;

use super::pipe::{losing, lossless};
use super::{absence, assert_times, metric, outage, play};
use crate::actor::{Act, Seen};

/// From node 0 to node 1.
fn message(at: f64, bytes: u64) -> (f64, u32, Act) {
    (at, 0, Act::Reliable(vec![1], bytes))
}

#[test]
fn small_messages_share_a_packet_while_one_is_in_flight() {
    let played = play(lossless(json!({})), &[message(0.0, 9), message(0.01, 0), message(0.02, 9)]);
    assert_times(&played.times(Seen::Message), &[0.05, 0.15, 0.15]);
    assert_eq!(metric(&played, "segments_sent"), 2.0);
}

#[test]
fn a_long_message_arrives_with_its_last_segment() {
    for (bytes, arrival) in [(3000, 0.05), (3 * 1460 - 4, 0.05), (3 * 1460 - 3, 0.15)] {
        let played = play(lossless(json!({})), &[message(0.0, bytes)]);
        assert_times(&played.times(Seen::Message), &[arrival]);
    }
}

#[test]
fn a_message_waits_for_the_lost_one_before_it() {
    let played = play(losing(json!({}), &[0]), &[message(0.0, 1456), message(0.0, 1456)]);
    assert_times(&played.times(Seen::Message), &[1.05, 1.05]);
}

#[test]
fn a_message_does_not_wait_for_a_transfer() {
    let played =
        play(lossless(json!({})), &[(0.0, 0, Act::Transfer(1, 1_000_000)), message(1.0, 9)]);
    assert_times(&played.times(Seen::Message), &[1.05]);
}

#[test]
fn only_messages_that_did_not_arrive_are_undeliverable() {
    let mut setup = lossless(json!({}));
    // The first arrives, but its acknowledgement has no path.
    setup.script = outage(0.01, 50.0);
    let played = play(setup, &[message(0.0, 9), message(5.0, 9), message(60.0, 9)]);
    assert_times(&played.times(Seen::Message), &[0.05, 60.05]);
    assert_times(&played.times(Seen::Undeliverable), &[30.0]);
    assert_eq!(played.count("dropped_no_route"), 1.0);
}

#[test]
fn a_receiver_that_is_away_or_has_restarted_gets_nothing_old() {
    // The try at 4 s finds it back, and the news takes 10 ms.
    for (back, told) in [(3.0, 4.06), (50.0, 31.0)] {
        let mut setup = lossless(json!({}));
        setup.script = absence(1, 0.5, back);
        let played = play(setup, &[message(1.0, 9), message(60.0, 9)]);
        assert_times(&played.times(Seen::Undeliverable), &[told]);
        assert_times(&played.times(Seen::Message), &[60.05]);
        assert_eq!(played.count("dropped_offline"), 1.0);
    }
}

#[test]
fn a_sender_that_goes_down_loses_its_messages_and_starts_afresh() {
    let mut setup = losing(json!({}), &[0]);
    setup.script = absence(0, 0.5, 0.6);
    let played = play(setup, &[message(0.0, 9), message(0.7, 9)]);
    assert_times(&played.times(Seen::Message), &[0.75]);
    assert_eq!((played.count("dropped_offline"), played.count("in_flight")), (1.0, 0.0));
}
