//! What holds whatever the movement, the churn and the settings.

use super::*;

const NODES: u32 = 16;
const MILLIS: u64 = 60_000;

/// Fast nodes in a strip that often splits, with flows and outages of all lengths.
pub(super) fn turmoil(seed: u64) -> Scene {
    let mut random = Seed(seed).stream("test");
    let mut scene = Scene { seed, ..Scene::new(&[], &[]) };
    for _ in 0..NODES {
        let leg = 5000 + random.below(40_000);
        let waypoint = |index| (at(index * leg), random.unit() * 1200.0, random.unit() * 400.0);
        scene.tracks.push((0..=MILLIS / leg + 1).map(waypoint).collect());
    }
    for _ in 0..12 {
        let from = random.below(NODES.into()) as u32;
        let to = (from + 1 + random.below((NODES - 1).into()) as u32) % NODES;
        let gap = Span::from_millis(100 << random.below(7));
        scene.flows.push(DatagramFlow { gap, ..flow(from, to, random.below(MILLIS / 2), 120) });
    }
    for node in 0..6 {
        let from = random.below(MILLIS);
        scene = scene.outage(node, from, from + (1 << random.below(14)));
    }
    scene
}

#[test]
fn routes_never_loop_and_every_packet_is_accounted_for() {
    let (mut sent, mut delivered) = (0.0, 0.0);
    for seed in 0..64 {
        let bit = |place: u32| seed >> place & 1 == 1;
        let mac = if bit(0) { json!({"dcf": {"loss": 0.2}}) } else { json!({"airtime": {}}) };
        let run = Scene { mac, ..turmoil(seed) }.run(json!({
            "hellos": bit(1),
            "local_repair": bit(2),
            "after_reboot": if bit(3) { "wait" } else { "remember" },
            "gratuitous_replies": bit(4),
            "destination_only": bit(5),
        }));
        assert_eq!(run.get("sent"), run.get("delivered") + run.dropped(), "{seed}");
        assert_eq!(run.get("dropped_hop_limit"), 0.0, "{seed}");
        assert_eq!(run.get("control_packets"), run.log.len() as f64);
        (sent, delivered) = (sent + run.get("sent"), delivered + run.get("delivered"));
    }
    // Routing that delivered little would pass all the rest.
    assert!(delivered > sent / 2.0, "{delivered} of {sent}");
}
