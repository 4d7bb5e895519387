//! The planners, the bounds and the checker, with no simulation.

use std::collections::BTreeSet;

use peerwatt_core::Seed;
use proptest::prelude::*;

use super::super::bounds::Bounds;
use super::super::checker::Breach;
use super::super::weights::{Weighting, Weights};
use super::*;

/// The paper's first worked example.
fn x() -> Instance {
    instance("10100000 10010000 01001011 10100101 01000011", &[1, 1, 2, 2, 2], &[2, 3, 2, 3, 3])
}

/// Its second, rebuilt from what its text says of it.
fn y() -> Instance {
    instance("10111 10011 01011 00100 10110", &[2, 1, 2, 1, 3], &[2, 1, 3, 3, 3])
}

fn one_source(peers: usize, pieces: usize, send: u32, receive: u32) -> Instance {
    let matrix = "1".repeat(pieces) + &format!(" {}", "0".repeat(pieces)).repeat(peers - 1);
    instance(&matrix, &[send], &[receive])
}

/// In the paper's notation, which counts from 1.
fn written(cycle: &[Transfer]) -> String {
    let each = cycle.iter().map(|it| format!("{}→{}:{}", it.from + 1, it.to + 1, it.piece + 1));
    each.collect::<Vec<_>>().join(" ")
}

/// Whether any plan takes at most `cycles`, by trying every cycle that the rules allow.
fn can_finish(state: &Instance, cycles: u64, dead_ends: &mut BTreeSet<(u64, Vec<u64>)>) -> bool {
    fn extend(
        state: &Instance,
        options: &[Transfer],
        cycle: &mut Vec<Transfer>,
        goes_on: &mut dyn FnMut(&[Transfer]) -> bool,
    ) -> bool {
        let Some((&option, rest)) = options.split_first() else { return goes_on(cycle) };
        cycle.push(option);
        let with = check_cycle(state, cycle).is_ok() && extend(state, rest, cycle, goes_on);
        cycle.pop();
        with || extend(state, rest, cycle, goes_on)
    }
    let words = state.rows().iter().flat_map(|row| row.held.bits().words()).collect();
    if state.is_full() || cycles == 0 || !dead_ends.insert((cycles, words)) {
        return state.is_full();
    }
    let (peers, pieces) = (state.rows().len(), state.lackers().len() as u32);
    let pairs = (0..peers).flat_map(|from| (0..peers).map(move |to| (from, to)));
    let all =
        pairs.flat_map(|(from, to)| (0..pieces).map(move |piece| Transfer { from, to, piece }));
    let options: Vec<_> = all.filter(|&it| check_cycle(state, &[it]).is_ok()).collect();
    extend(state, &options, &mut Vec::new(), &mut |cycle| {
        let mut next = state.clone();
        cycle.iter().for_each(|&transfer| next.deliver(transfer));
        can_finish(&next, cycles - 1, dead_ends)
    })
}

#[test]
fn small_instances_have_the_known_bounds_optima_and_cycles() {
    for (instance, terms, optimum, cycles) in [
        (x(), [3, 2, 4], 4, [4; 5]),
        (y(), [2, 2, 2], 2, [2; 5]),
        (one_source(4, 4, 1, 1), [4, 2, 3], 5, [6, 6, 6, 5, 5]),
        (instance("111111 000000 000000", &[1, 3, 3], &[3]), [2, 1, 2], 7, [7; 5]),
        (instance("0000 1000 0111", &[1, 2, 2], &[3, 2, 1]), [2, 1, 2], 2, [3; 5]),
        (instance("11 11", &[1], &[1]), [0; 3], 0, [0; 5]),
    ] {
        let bounds = Bounds::of(&instance);
        assert_eq!([bounds.rows, bounds.columns, bounds.total], terms);
        assert_eq!(ALGORITHMS.map(|it| checked_plan(&instance, it).len() as u64), cycles);
        // Where a plan is on the bound, there is nothing to search for.
        if cycles[4] > bounds.published() {
            let search = |cycles| can_finish(&instance, cycles, &mut BTreeSet::new());
            assert_eq!((bounds.published()..).find(|&cycles| search(cycles)), Some(optimum));
        }
    }
}

#[test]
fn first_cycles_match_the_worked_examples() {
    for (instance, algorithm, cycle) in [
        (x(), RarestFirst, "1→2:3 2→1:4 3→1:5 3→2:5 4→2:6 4→3:6 5→4:2 5→4:7"),
        (x(), MostDemanding, "1→2:3 2→1:4 3→1:5 3→2:5 4→2:6 4→5:6 5→4:2 5→4:7"),
        (y(), RarestFirst, "1→3:1 1→4:1 2→4:5 3→1:2 3→2:2 4→3:3 5→4:4"),
        (y(), MostDemanding, "1→4:1 1→3:1 2→4:5 3→4:2 3→2:2 4→3:3"),
        (y(), MaxFlow, "1→4:5 1→5:5 2→4:1 3→1:2 3→5:2 4→3:3 5→2:3 5→3:1 5→4:4"),
        (y(), WeightedMaxFlow, "1→4:5 1→5:5 2→3:1 3→1:2 3→5:2 4→2:3 5→3:3 5→4:1 5→4:4"),
        (y(), DynamicMaxFlow, "1→4:1 1→5:5 2→4:5 3→1:2 3→5:2 4→2:3 5→3:1 5→3:3 5→4:4"),
    ] {
        assert_eq!(written(&algorithm.plan_cycle(&instance)), cycle, "{algorithm:?}");
    }
    let gap = instance("0100 1010 0011 1010", &[2, 2, 1, 1], &[2]);
    assert_eq!([MostDemanding, MaxFlow].map(|it| it.plan_cycle(&gap).len()), [5, 6]);
}

#[test]
fn weights_match_the_worked_example() {
    let y = y();
    let weights = Weights::new(&y, Weighting::Fixed);
    assert_eq!([0, 1, 2, 3, 4].map(|peer| weights.sender_rank(peer).0.0), [7, 5, 7, 2, 5]);
    assert_eq!(weights.want(3, 1).weight.0 - 1, 7);
}

#[test]
fn bounds_are_exact_at_their_edges() {
    assert_eq!([125, 126].map(|peers| Bounds::of(&one_source(peers, 1, 4, 1)).columns), [3, 4]);
    assert_eq!(Bounds::of(&instance("111111 000000 000000", &[1, 3, 3], &[3])).sole_holder, 6);
    assert_eq!(Bounds::of(&one_source(1, 5, 1, 1)).sole_holder, 0);
    assert_eq!(Bounds::of(&one_source(3, 5, u32::MAX, u32::MAX)).published(), 1);
}

#[test]
fn from_one_source_no_algorithm_reaches_the_bound() {
    let instance = one_source(50, 100, 2, 3);
    let bounds = Bounds::of(&instance);
    assert_eq!((bounds.published(), bounds.sole_holder), (49, 50));
    assert_eq!(ALGORITHMS.map(|it| checked_plan(&instance, it).len()), [103, 103, 86, 57, 54]);
}

/// Each cell is 1 with this chance, and a piece that has no holder goes to any one peer.
fn random_matrix(peers: usize, pieces: usize, chance: f64, seed: u64) -> String {
    let mut random = Seed(seed).stream("matrix");
    let mut rows = vec![vec!['0'; pieces]; peers];
    for piece in 0..pieces {
        rows.iter_mut().filter(|_| random.unit() < chance).for_each(|row| row[piece] = '1');
        if rows.iter().all(|row| row[piece] == '0') {
            rows[random.index(peers)][piece] = '1';
        }
    }
    rows.iter().map(String::from_iter).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_checker_names_each_broken_rule() {
    let state = instance("110 001 000 000", &[2], &[2, 2, 2, 1]);
    type Rule = fn(Transfer) -> Breach;
    let cases: [(&[_], Rule); 8] = [
        (&[(0, 4, 0)], Breach::NoSuchPeerOrPiece),
        (&[(0, 1, 3)], Breach::NoSuchPeerOrPiece),
        (&[(0, 2, 2)], Breach::SenderLacksPiece),
        (&[(0, 1, 0), (1, 2, 0)], Breach::SenderLacksPiece),
        (&[(0, 0, 1)], Breach::ReceiverHasPiece),
        (&[(0, 2, 0), (0, 2, 0)], Breach::SentTwice),
        (&[(0, 1, 0), (0, 2, 0), (0, 3, 0)], Breach::OverSendLimit),
        (&[(0, 3, 0), (1, 3, 2)], Breach::OverReceiveLimit),
    ];
    for (cycle, breach) in cases {
        let cycle: Vec<_> =
            cycle.iter().map(|&(from, to, piece)| Transfer { from, to, piece }).collect();
        assert_eq!(check_cycle(&state, &cycle), Err(breach(cycle[cycle.len() - 1])));
    }
    assert_eq!(check_cycle(&state, &[]), Err(Breach::Empty));
}

fn any_instance(most_peers: usize, most_pieces: usize) -> impl Strategy<Value = Instance> {
    let limits = || proptest::collection::vec(1..5_u32, 1..8);
    (1..=most_peers, 1..=most_pieces, 0.0..0.9, any::<u64>(), limits(), limits()).prop_map(
        |(peers, pieces, chance, seed, send, receive)| {
            instance(&random_matrix(peers, pieces, chance, seed), &send, &receive)
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn plans_pass_the_checker_and_never_beat_a_bound(instance in any_instance(14, 140)) {
        let bounds = Bounds::of(&instance);
        for algorithm in ALGORITHMS {
            let cycles = checked_plan(&instance, algorithm).len() as u64;
            prop_assert!(cycles >= bounds.published().max(bounds.sole_holder));
        }
        let [a, b, most, c, d] = ALGORITHMS.map(|it| it.plan_cycle(&instance).len());
        prop_assert!(a.max(b) <= most && [c, d] == [most; 2]);
    }

    #[test]
    fn fast_planners_equal_the_plain_ones(
        instance in prop_oneof![9 => any_instance(9, 10), 1 => any_instance(3, 80)],
    ) {
        for algorithm in ALGORITHMS {
            let mut state = instance.clone();
            for cycle in checked_plan(&instance, algorithm) {
                prop_assert_eq!(&cycle, &slow::plan_cycle(&state, algorithm), "{:?}", algorithm);
                cycle.iter().for_each(|&transfer| state.deliver(transfer));
            }
        }
    }
}
