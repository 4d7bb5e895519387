use peerwatt_core::testing::seeded_cases;
use proptest::prelude::*;

use super::*;
use crate::mobility::Earshot;

type Route = Vec<(Time, f64, f64)>;

const FIRST: NodeId = NodeId::new(0);

fn in_range(space: &mut Space, now: Time, node: NodeId) -> Vec<NodeId> {
    let mut sensed = Vec::new();
    space.sensed(now, node, &mut sensed);
    sensed.iter().filter(|near| near.in_range).map(|near| near.node).collect()
}

#[test]
fn a_link_lasts_from_one_crossing_to_the_other_to_the_nanosecond() {
    // A 3-4-5 triangle: in range for 200 m either side of the closest point, at 7 m/s.
    let passing = vec![(at(0.0), -700.0, 150.0), (at(200.0), 700.0, 150.0)];
    let mut space =
        Space::along(vec![vec![(at(0.0), 0.0, 0.0)], passing], metres(250.0), metres(550.0));
    for (nanos, changes) in
        [(71_428_571_428, 0), (71_428_571_429, 1), (128_571_428_571, 1), (128_571_428_572, 2)]
    {
        let now = Time::from_nanos(nanos);
        assert_eq!(space.advance(now), changes);
        assert_eq!(in_range(&mut space, now, FIRST).len() as u64, changes % 2);
    }
}

#[test]
fn a_contact_of_a_millisecond_is_not_lost() {
    let grazing = vec![(at(0.0), -1e4, 249.999_999_9), (at(1000.0), 1e4, 249.999_999_9)];
    let mut space =
        Space::along(vec![vec![(at(0.0), 0.0, 0.0)], grazing], metres(250.0), metres(250.0));
    assert_eq!(space.advance(at(5000.0)), 2);
}

#[test]
fn a_line_spaced_at_the_range_is_whole() {
    let places: Vec<_> = (0..50).map(|node| (f64::from(node) * 33.3, 0.0)).collect();
    let mut space = Space::fixed(&places, metres(33.3), metres(33.3));
    assert!(nodes(49).skip(1).all(|node| in_range(&mut space, at(1.0), node).len() == 2));
}

fn interpolate(route: &Route, now: Time) -> [f64; 2] {
    let next = route.iter().position(|&(time, ..)| time > now);
    let (start, x, y) = route[next.unwrap_or(route.len()).saturating_sub(1)];
    let Some((end, to_x, to_y)) = next.filter(|&next| next > 0).map(|next| route[next]) else {
        return [x, y];
    };
    let share = (now - start).as_secs() / (end - start).as_secs();
    [x + (to_x - x) * share, y + (to_y - y) * share]
}

/// Round numbers make nodes turn together, jump, and meet exactly at the range.
fn routes() -> impl Strategy<Value = Vec<Route>> {
    let coordinate = || prop_oneof![-400.0..400.0, (-4..4).prop_map(|step| f64::from(step) * 50.0)];
    let time = prop_oneof![0.0..100.0, (0..10).prop_map(|step| f64::from(step) * 10.0)];
    let route = prop::collection::vec((time.prop_map(at), coordinate(), coordinate()), 1..8);
    let sorted = |mut route: Route| {
        route.sort_by_key(|&(time, ..)| time);
        route
    };
    prop::collection::vec(route.prop_map(sorted), 2..14)
}

proptest! {
    #![proptest_config(seeded_cases!(150))]

    #[test]
    fn every_answer_matches_brute_force(
        routes in routes(),
        range in prop_oneof![Just(100.0), 1.0..300.0],
        beyond in prop_oneof![Just(0.0), 0.0..300.0],
    ) {
        let build = || Space::along(routes.clone(), metres(range), metres(range + beyond));
        let (mut space, mut sensed, mut before) = (build(), Vec::new(), None);
        for now in (0..220).map(|step| at(f64::from(step) / 2.0)) {
            let place = |node: NodeId| interpolate(&routes[node.index()], now);
            for node in nodes(routes.len()) {
                prop_assert!(apart(space.position(now, node).unwrap(), place(node)) < 1e-9);
                space.sensed(now, node, &mut sensed);
                prop_assert!(sensed.is_sorted_by(|a, b| a.node < b.node));
                let (mut earshot, listed) = (Earshot::default(), |in_range: bool| {
                    Vec::from_iter(sensed.iter().filter(|it| it.in_range == in_range).map(|it| it.node))
                });
                space.earshot(now, node, &mut earshot);
                prop_assert_eq!([earshot.in_range(), earshot.faint()], [listed(true), listed(false)]);
                prop_assert!(sensed.iter().all(|it| it.distance == space.distance_at(now, [node, it.node])));
                for other in nodes(routes.len()) {
                    let distance = apart(place(node), place(other));
                    let within = |limit: f64, said: bool| {
                        (distance - limit).abs() < 1e-5 || said == (other != node && distance < limit)
                    };
                    let found = sensed.iter().find(|near| near.node == other);
                    prop_assert!(within(range + beyond, found.is_some()));
                    prop_assert!(within(range, found.is_some_and(|near| near.in_range)));
                    prop_assert!(found.is_none_or(|near| (near.distance.as_metres() - distance).abs() < 1e-9));
                }
                prop_assert_eq!(in_range(&mut space, now, node), space.links(node));
            }
            let links: Vec<_> = nodes(routes.len()).map(|node| space.links(node).to_vec()).collect();
            let version = space.advance(now);
            if let Some((old_version, old_links)) = before.replace((version, links.clone())) {
                prop_assert!(version > old_version || links == old_links);
            }
        }
        prop_assert_eq!(build().advance(at(200.0)), space.advance(at(200.0)));
    }
}
