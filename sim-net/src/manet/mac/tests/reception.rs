//! Which frames arrive, and what the meters hear of them.

use peerwatt_core::meter::{Direction, FrameKind, Interest};
use peerwatt_core::testing::seeded_cases;
use peerwatt_core::{Seed, Span};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::scene::{FULL, Scene, Seen, assert_near, at};
use crate::manet::testing::flow;

/// How many of two overlapping broadcasts a node decodes from senders at these distances, which do
/// not sense each other.
fn survivors(dcf: Value, first: f64, second: f64) -> u64 {
    let reach = json!(format!("{} m", first.max(second) + 1.0));
    let scene = Scene::along(dcf, &[-first, 0.0, second])
        .with("range", reach.clone())
        .with("sense_range", reach);
    let log = scene.broadcast(0, 0, FULL).broadcast(100, 2, FULL).run(1);
    assert_eq!(log.count("mac_broadcast_receptions") + log.count("mac_broadcast_collisions"), 2);
    log.count("mac_broadcast_receptions")
}

#[test]
fn a_frame_ten_times_stronger_survives_whether_it_is_first_or_second() {
    // Power falls with the fourth power of distance, and near the sender with the square.
    for (near, enough, too_little) in [(100.0, 178.0, 177.0), (10.0, 31.7, 31.5)] {
        assert_eq!(survivors(json!({}), near, enough), 1);
        assert_eq!(survivors(json!({}), enough, near), 1);
        assert_eq!(survivors(json!({}), near, too_little), 0);
        assert_eq!(survivors(json!({}), too_little, near), 0);
        assert_eq!(survivors(json!({"capture_ratio": 9}), near, too_little), 1);
        assert_eq!(survivors(json!({"capture": false}), near, enough), 0);
    }
}

#[test]
fn a_signal_from_out_of_range_interferes_if_it_is_sensed() {
    let scene =
        Scene::along(json!({}), &[0.0, 240.0, 600.0]).broadcast(0, 0, FULL).broadcast(100, 2, FULL);
    assert_eq!(scene.run(1).count("mac_broadcast_receptions"), 1);
    assert_eq!(
        scene.with("sense_range", json!("550 m")).run(1).count("mac_broadcast_collisions"),
        1
    );
}

#[test]
fn frames_that_only_touch_do_not_collide() {
    let scene = Scene::along(json!({}), &[0.0, 200.0, 400.0]).broadcast(0, 0, FULL);
    assert_eq!(scene.clone().broadcast(254, 2, FULL).run(1).count("mac_broadcast_receptions"), 2);
    assert_eq!(scene.broadcast(253, 2, FULL).run(1).count("mac_broadcast_receptions"), 0);
}

#[test]
fn rts_and_cts_protect_long_frames_from_hidden_terminals() {
    let delivered = |threshold: &str| {
        let dcf =
            json!({"timing": "dsss", "rate": "2 Mbps", "rts_threshold": threshold, "queue": 200});
        Scene::along(dcf, &[0.0, 200.0, 400.0])
            .send(0, 0, 1, 200)
            .send(0, 2, 1, 200)
            .run(1)
            .arrivals
            .len()
    };
    // A lone sender's cycle is 7.7 ms, so 130 frames fit.
    assert!(delivered("0 B") > 115);
    assert!(delivered("2000 B") < 65);
}

#[test]
fn random_loss_is_repaired_by_retries_and_the_copies_are_filtered() {
    let mut scene = Scene::along(json!({"loss": 0.2, "short_retry_limit": 30}), &[0.0, 100.0]);
    scene.flows.push(flow(0, 1, 5000, Span::from_millis(5), FULL));
    scene.end = at(30_000_000);
    let log = scene.run(1);
    let per_packet = |metric| log.count(metric) as f64 / 5000.0;
    assert_eq!(log.count("delivered"), 5000);
    // A try needs both its data and its ACK, and each lost ACK brings one copy.
    assert_near(per_packet("mac_unicast_frames"), 1.0 / 0.64, 0.03);
    assert_near(per_packet("mac_duplicates"), 0.25, 0.1);
    assert_eq!(log.count("mac_retries"), log.count("mac_unicast_frames") - 5000);
    assert_eq!(log.count("mac_random_losses"), log.count("mac_retries"));
    assert_eq!(log.sent_by(0).len() as u64, log.count("mac_unicast_frames"));
}

#[test]
fn meters_hear_every_frame_in_range_and_overhear_only_if_they_ask() {
    let scene = Scene::along(json!({}), &[0.0, 100.0, 50.0, 60.0, 500.0])
        .with("sense_range", json!("550 m"));
    let mut scene = scene.send(0, 0, 1, 1).broadcast(1000, 0, 0);
    scene.meters[3].0 = Interest::Rates;
    let log = scene.run(1);
    let heard = |node| -> Vec<_> {
        log.frames
            .iter()
            .filter(|seen| seen.node == node)
            .map(|seen| (seen.direction, seen.kind, seen.size))
            .collect()
    };
    use {Direction::*, FrameKind::*};
    assert_eq!(heard(0), [(Send, Unicast, 1536), (Receive, Handshake, 14), (Send, Broadcast, 64)]);
    assert_eq!(
        heard(1),
        [(Receive, Unicast, 1536), (Send, Handshake, 14), (Receive, Broadcast, 64)]
    );
    assert_eq!(
        heard(2),
        [(Overhear, Unicast, 1536), (Overhear, Handshake, 14), (Receive, Broadcast, 64)]
    );
    assert_eq!(heard(3), [(Receive, Broadcast, 64)]);
    assert_eq!(heard(4), []);
}

proptest! {
    #![proptest_config(seeded_cases!(40))]

    /// The rules of reception and carrier sense, applied pair by pair to the frames that were sent.
    #[test]
    fn a_crowd_of_broadcasts_fares_as_a_plain_check_of_all_pairs_says(seed: u64) {
        let mut random = Seed(seed).stream("test");
        let places: Vec<_> = (0..14).map(|_| (random.unit() * 900.0, random.unit() * 300.0)).collect();
        let mut scene = Scene::new(json!({}), &places).with("sense_range", json!("350 m"));
        for _ in 0..120 {
            scene = scene.broadcast(random.below(12_000), random.below(14) as u32, random.below(FULL));
        }
        let log = scene.run(seed);
        let sent: Vec<&Seen> = log.frames.iter().filter(|seen| seen.direction == Direction::Send).collect();
        prop_assert_eq!(sent.len(), 120);

        let metres = |frame: &Seen, node: u32| {
            let (from, to) = (places[frame.node as usize], places[node as usize]);
            libm::hypot(from.0 - to.0, from.1 - to.1)
        };
        let power = |metres: f64| if metres < 86.2 { libm::pow(86.2 * metres, -2.0) } else { libm::pow(metres, -4.0) };
        let (mut received, mut collided) = (0, 0);
        for &frame in &sent {
            let overlapping = sent.iter().filter(|&&other| other != frame && other.start < frame.end && frame.start < other.end);
            for other in overlapping.clone().filter(|other| metres(other, frame.node) < 350.0) {
                prop_assert!(other.start.abs_diff(frame.start) < 5, "{frame:?} and {other:?}");
            }
            for node in (0..14).filter(|&node| node != frame.node && metres(frame, node) < 250.0) {
                let spoils = |other: &&Seen| {
                    other.node == node || metres(other, node) < 350.0 && 10.0 * power(metres(other, node)) > power(metres(frame, node))
                };
                *(if overlapping.clone().any(spoils) { &mut collided } else { &mut received }) += 1;
            }
        }
        prop_assert_eq!((log.count("mac_broadcast_receptions"), log.count("mac_broadcast_collisions")), (received, collided));
    }
}
