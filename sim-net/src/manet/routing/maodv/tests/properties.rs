//! Random movement, churn and membership. The scene itself watches for cycles and duplicates.

use peerwatt_core::churn::Incident;
use peerwatt_core::testing::seeded_cases;
use peerwatt_core::{NodeId, Seed};
use proptest::prelude::*;
use serde_json::json;

use super::scene::{Act, Scene, at};

const NODES: u32 = 24;
const SIDE_M: f64 = 900.0;
/// Until then nodes move, crash, join, leave and send.
const CALM_FROM: f64 = 80.0;
/// By then failed searches have ended and trees have merged.
const SETTLED: f64 = 160.0;

fn turmoil(seed: u64) -> Scene {
    let mut random = Seed(seed).stream("turmoil");
    let mut scene = Scene { seed, ..Scene::new(&[]) };
    for node in 0..NODES {
        let mut waypoint = |leg| {
            (at(CALM_FROM * f64::from(leg) / 4.0), SIDE_M * random.unit(), SIDE_M * random.unit())
        };
        scene.paths.push((0..=4).map(&mut waypoint).collect());
        for _ in 0..5 {
            let acts = [Act::Join, Act::Join, Act::Leave, Act::Leave, Act::Send(3), Act::Open];
            scene = scene.act(CALM_FROM * random.unit(), node, *random.choose(&acts).unwrap());
        }
        if random.below(2) == 0 {
            let down = CALM_FROM * random.unit();
            let back = down + (CALM_FROM - down) * random.unit() * random.unit();
            scene =
                scene.crash(down, node).incident(back, Incident::Return(vec![NodeId::new(node)]));
        }
    }
    scene
}

/// For each node, the lowest node that it can reach from where it ends up.
fn components(scene: &Scene) -> Vec<usize> {
    let places: Vec<_> = scene.paths.iter().map(|path| *path.last().unwrap()).collect();
    let mut lowest: Vec<_> = (0..places.len()).collect();
    for _ in 0..places.len() {
        for (a, &(_, x, y)) in places.iter().enumerate() {
            for (b, &(_, other_x, other_y)) in places.iter().enumerate() {
                if libm::hypot(x - other_x, y - other_y) <= 250.0 {
                    lowest[a] = lowest[a].min(lowest[b]);
                }
            }
        }
    }
    lowest
}

/// Makes every third node a member once all is calm, and no other.
fn with_final_members(scene: Scene) -> Scene {
    (0..NODES).fold(scene, |scene, node| {
        scene.act(CALM_FROM + 1.0, node, if node % 3 == 0 { Act::Join } else { Act::Leave })
    })
}

proptest! {
    // A smaller seed is no simpler a case.
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded_cases!(16) })]

    #[test]
    fn once_settled_every_connected_member_gets_every_packet(seed: u64) {
        let mut scene = with_final_members(turmoil(seed));
        let senders = [0, 1, 3, 5];
        for sender in senders {
            scene = scene.act(SETTLED, sender, Act::Send(2));
        }
        let (end, component) = (scene.run(SETTLED as u64 + 5), components(&scene));
        prop_assert!(end.log.waiting.is_empty());
        let part = |node: u32| component[node as usize];
        for member in (0..NODES).step_by(3) {
            let heard = senders.iter().filter(|&&it| it != member && part(it) == part(member));
            prop_assert_eq!(end.got(member, SETTLED), 2 * heard.count(), "node {}", member);
            let leaders = end.leaders().into_iter().filter(|&leader| part(leader) == part(member));
            prop_assert_eq!(leaders.count(), 1);
        }
    }

    #[test]
    fn on_a_lossy_channel_joins_are_confirmed_and_nothing_outlives_the_group(seed: u64) {
        let mut scene = with_final_members(turmoil(seed));
        scene.mac = json!({"dcf": {"loss": 0.15}});
        prop_assert!(scene.run(CALM_FROM as u64 + 30).log.waiting.is_empty());
        for node in 0..NODES {
            scene = scene.act(CALM_FROM + 30.0, node, Act::Leave);
        }
        let end = scene.run(CALM_FROM as u64 + 100);
        prop_assert!(end.count("repairs") > 0);
        prop_assert_eq!(end.state(), 0);
    }
}
