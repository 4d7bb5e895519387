use peerwatt_core::{Rate, Seed};
use serde_json::{Value, json};

use super::{assert_share, settings};
use crate::bittorrent::choker::{Choker, Contender, Slot};

const SNUBBING: f64 = -1.0;
const OPTIMISTIC: Option<Slot> = Some(Slot::Optimistic(0));
const RANKED: Option<Slot> = Some(Slot::Ranked);

/// Neighbours by rate and slot, of which the last is new.
struct Case<'a>(&'a [(f64, Option<Slot>)], Value);

impl Case<'_> {
    /// A letter for each neighbour afterwards: ranked, optimistic or `.` for choked.
    fn after(&self, seed: u64, act: fn(&mut Choker<'_>, &mut [Contender])) -> String {
        let contender = |(key, &(rate, slot)): (usize, &(f64, _))| {
            let rate = (rate != SNUBBING).then(|| Rate::from_bps(rate));
            Contender { key, rate, is_new: key + 1 == self.0.len(), slot }
        };
        let mut contenders: Vec<_> = self.0.iter().enumerate().map(contender).collect();
        let (settings, random) = (&settings(self.1.clone()), &mut Seed(seed).stream("test"));

        act(&mut Choker { settings, random }, &mut contenders);
        contenders.sort_by_key(|one| one.key);
        let letter = |slot| if slot == Slot::Ranked { 'R' } else { 'O' };
        contenders.iter().map(|one| one.slot.map_or('.', letter)).collect()
    }

    fn rechoked(&self, seed: u64) -> String {
        self.after(seed, |choker, contenders| choker.rechoke(contenders))
    }

    fn adjusted(&self) -> String {
        self.after(1, |choker, contenders| choker.adjust(contenders))
    }
}

#[test]
fn the_three_fastest_are_ranked_and_the_optimistic_slot_moves_after_30_s() {
    let neighbours =
        [(1.0, RANKED), (9.0, None), (8.0, RANKED), (7.0, RANKED), (2.0, OPTIMISTIC), (0.0, None)];
    let case = Case(&neighbours, json!({}));
    assert_eq!(case.rechoked(1), ".RRRO.");
    for (rounds, interval, slots) in
        [(1, "30 s", ".RRRO."), (2, "30 s", ".RRR.O"), (2, "31 s", ".RRRO.")]
    {
        let mut later = neighbours;
        later[4].1 = Some(Slot::Optimistic(rounds));
        assert_eq!(Case(&later, json!({"optimistic_interval": interval})).rechoked(1), slots);
    }
    assert_eq!(Case(&neighbours, json!({"optimistic_slots": 0})).rechoked(1), ".RRRR.");
    assert_eq!(Case(&neighbours, json!({"upload_slots": 2})).rechoked(1), ".R..O.");
}

#[test]
fn an_optimistic_neighbour_that_proves_fast_is_ranked_and_frees_its_slot() {
    let neighbours = [(1.0, RANKED), (2.0, RANKED), (3.0, RANKED), (4.0, OPTIMISTIC), (0.0, None)];
    assert_eq!(Case(&neighbours, json!({})).rechoked(1), ".RRRO");
}

#[test]
fn equal_rates_change_nothing() {
    let neighbours = [(0.0, None), (0.0, RANKED), (0.0, RANKED), (0.0, RANKED), (0.0, OPTIMISTIC)];
    let case = Case(&neighbours, json!({}));
    (0..20).for_each(|seed| assert_eq!(case.rechoked(seed), ".RRRO"));
    assert_eq!(case.adjusted(), ".RRRO");
}

#[test]
fn snubbing_neighbours_get_only_optimistic_slots() {
    let neighbours = [(0.0, None), (SNUBBING, RANKED), (SNUBBING, RANKED), (SNUBBING, None)];
    assert_eq!(Case(&neighbours, json!({})).rechoked(1), "ROOO");
    assert_eq!(Case(&neighbours, json!({"extra_optimistic": false})).rechoked(1), "R..O");
}

#[test]
fn a_new_connection_is_three_times_as_likely_to_be_tried() {
    for (keys, share) in [(json!({}), 3.0 / 6.0), (json!({"newcomer_weight": 1}), 1.0 / 4.0)] {
        let mut case = Case(&[(0.0, None); 4], keys);
        case.1["upload_slots"] = json!(1);
        let wins = (0..1000).filter(|&seed| case.rechoked(seed) == "...O").count();
        assert_share(wins, 1000, share);
    }
}

#[test]
fn between_rounds_free_slots_are_filled_and_a_faster_neighbour_replaces_the_slowest() {
    let free = [(5.0, RANKED), (1.0, None), (2.0, None), (6.0, RANKED), (0.0, OPTIMISTIC)];
    assert_eq!(Case(&free, json!({})).adjusted(), "R.RRO");
    let full = [(5.0, RANKED), (1.0, RANKED), (2.0, None), (6.0, RANKED), (0.0, OPTIMISTIC)];
    assert_eq!(Case(&full, json!({})).adjusted(), "R.RRO");
}
