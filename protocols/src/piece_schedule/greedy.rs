//! Rarest Piece First and Most Demanding Node First: each sender in turn gives away its rarest
//! pieces. They differ in the order in which they try receivers.

use std::cmp::Reverse;

use super::instance::{Instance, Peer, Transfer};
use crate::bittorrent::pieces::{Bitfield, Piece, words_for};

pub fn rarest_first(instance: &Instance) -> Vec<Transfer> {
    plan_cycle(instance, (0..instance.rows().len()).collect())
}

pub fn most_demanding(instance: &Instance) -> Vec<Transfer> {
    let mut receivers: Vec<_> = (0..instance.rows().len()).collect();
    receivers.sort_by_key(|&peer| Reverse(instance.rows()[peer].demand()));
    plan_cycle(instance, receivers)
}

fn plan_cycle(instance: &Instance, mut receivers: Vec<Peer>) -> Vec<Transfer> {
    let (rows, lackers) = (instance.rows(), instance.lackers());
    let mut pieces: Vec<_> = (0..lackers.len() as Piece).collect();
    pieces.sort_by_key(|&piece| Reverse(lackers[piece as usize]));
    let mut held_or_promised: Vec<_> = rows.iter().map(|row| row.held.clone()).collect();
    let mut room: Vec<_> = rows.iter().map(|row| row.receive).collect();
    let mut cycle = Vec::new();
    for (from, sender) in rows.iter().enumerate() {
        receivers.retain(|&to| room[to] > 0);
        // Sifting by whole words spares a search of the receivers for each piece that none can take.
        let mut useful = vec![0; words_for(sender.held.total())];
        for &to in &receivers {
            let words = sender.held.bits().words().zip(held_or_promised[to].bits().words());
            useful.iter_mut().zip(words).for_each(|(word, (own, theirs))| *word |= own & !theirs);
        }
        let offers = pieces
            .iter()
            .filter(|&&piece| Bitfield(&useful).contains(piece))
            .flat_map(|&piece| receivers.iter().map(move |&to| Transfer { from, to, piece }));
        let accepted = offers.filter(|&Transfer { to, piece, .. }| {
            let is_eligible = room[to] > 0 && !held_or_promised[to].contains(piece);
            if is_eligible {
                room[to] -= 1;
                held_or_promised[to].insert(piece);
            }
            is_eligible
        });
        cycle.extend(accepted.take(sender.send as usize));
    }
    cycle
}
