mod planners;
mod runs;
mod slow;

use super::checker::check_cycle;
use super::instance::{Instance, Row, Transfer};
use super::settings::Algorithm::{self, *};
use crate::bittorrent::pieces::PieceSet;

const ALGORITHMS: [Algorithm; 5] =
    [RarestFirst, MostDemanding, MaxFlow, WeightedMaxFlow, DynamicMaxFlow];

/// Limits are repeated as often as the rows need.
fn instance(matrix: &str, send: &[u32], receive: &[u32]) -> Instance {
    let limits = send.iter().cycle().zip(receive.iter().cycle());
    let rows = matrix.split(' ').zip(limits).map(|(row, (&send, &receive))| {
        let held =
            PieceSet::matching(row.len() as u32, |piece| row.as_bytes()[piece as usize] == b'1');
        Row { held, send, receive }
    });
    Instance::new(rows.collect())
}

/// Every cycle until the matrix is full, each passed by the checker.
fn checked_plan(instance: &Instance, algorithm: Algorithm) -> Vec<Vec<Transfer>> {
    let (mut state, mut plan) = (instance.clone(), Vec::new());
    while !state.is_full() {
        let cycle = algorithm.plan_cycle(&state);
        assert_eq!(check_cycle(&state, &cycle), Ok(()));
        cycle.iter().for_each(|&transfer| state.deliver(transfer));
        plan.push(cycle);
    }
    plan
}
