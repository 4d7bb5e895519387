//! The steady-state model against reference values that were worked out apart from this code.

use peerwatt_core::Span;
use peerwatt_core::testing::seeded_cases;
use proptest::prelude::*;

use crate::models::{Proxies, Swarm};
use crate::testing::assert_close;

fn swarm(seeders: f64, share: f64, upload_buffer: f64) -> Swarm {
    let rating_decay = Span::from_secs(20);
    let proxies = Proxies { share, upload_buffer, chunk: 10.0, neighbours: 40.0, rating_decay };
    Swarm { seeders, arrivals: 0.05, pieces: 1000.0, up: 0.5, down: 4.0, proxies }
}

#[test]
fn the_reference_swarms_settle_where_they_should() {
    for ([seeders, share, buffer], rates, populations) in [
        ([1.0, 0.05, 4.0], [0.487513, 0.160293, 0.050228, 0.124156], [97.4333, 15.5964]),
        ([1.0, 0.05, 20.0], [0.491422, 0.270202, 0.126543, 0.401879], [96.6584, 9.2523]),
        ([1.0, 0.5, 20.0], [0.401174, 0.214381, 0.157282, 0.432618], [62.3171, 116.6149]),
        ([1.0, 0.5, 60.0], [0.389415, 0.283212, 0.197122, 0.651763], [64.1989, 88.2732]),
        ([20.0, 0.05, 60.0], [0.599713, 0.425542, 0.067704, 0.522345], [79.2045, 5.8749]),
    ] {
        let state = swarm(seeders, share, buffer).steady_state().unwrap();
        let found = [state.rates[0], state.rates[1], state.limited_upload, state.limited_rating];
        found.into_iter().zip(rates).for_each(|(found, rate)| assert_close(found, rate));
        for (found, population) in state.populations.into_iter().zip(populations) {
            assert!((found - population).abs() < 1e-4, "{found} is not {population}");
        }
    }
}

#[test]
fn a_rate_splits_by_where_it_comes_from() {
    let supplies = swarm(1.0, 0.5, 20.0).steady_state().unwrap().supplies.concat();
    let expected = [0.002794, 0.250766, 0.147613, 0.002794, 0.133186, 0.078400];
    supplies.into_iter().zip(expected).for_each(|(found, rate)| assert_close(found, rate));
}

#[test]
fn without_limited_peers_every_uplink_is_full() {
    let state = swarm(1.0, 0.0, 20.0).steady_state().unwrap();
    assert_close(state.populations[0], 99.0);
    assert_close(state.rates[0], 0.505051);
}

#[test]
fn proxies_that_give_nothing_and_outnumber_the_seeders_never_settle() {
    assert!(swarm(1.0, 1.0, 0.0).steady_state().is_none());
}

proptest! {
    #![proptest_config(seeded_cases!(200))]

    #[test]
    fn what_is_downloaded_was_uploaded(
        seeders in 1.0..5.0, share in 0.0..0.6, buffer in 4.0..100.0, chunk in 1.0..60.0,
    ) {
        let mut swarm = swarm(seeders, share, buffer);
        swarm.proxies.chunk = chunk;
        let state = swarm.steady_state().unwrap();
        let [regular, limited] = state.populations;
        let uploaded = 0.5 * (seeders + regular) + state.limited_upload * limited;
        prop_assert!((uploaded - 50.0).abs() < 1e-8);
        prop_assert!(state.rates[1] < state.rates[0] && state.limited_rating > 0.0);
    }
}
