//! The rules of a cycle, apart from any planner.

use std::collections::BTreeSet;

use super::instance::{Instance, Transfer};

/// The rule that a cycle breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    Empty,
    NoSuchPeerOrPiece(Transfer),
    SenderLacksPiece(Transfer),
    ReceiverHasPiece(Transfer),
    SentTwice(Transfer),
    OverSendLimit(Transfer),
    OverReceiveLimit(Transfer),
}

/// Whether `cycle` may follow the state in `instance`.
pub fn check_cycle(instance: &Instance, cycle: &[Transfer]) -> Result<(), Breach> {
    let rows = instance.rows();
    let (mut sent, mut received) = (vec![0; rows.len()], vec![0; rows.len()]);
    let mut promised = BTreeSet::new();
    for &transfer in cycle {
        let Transfer { from, to, piece } = transfer;
        let rule = |holds: bool, breach: fn(Transfer) -> Breach| {
            if holds { Ok(()) } else { Err(breach(transfer)) }
        };
        let exists = from.max(to) < rows.len() && (piece as usize) < instance.lackers().len();
        rule(exists, Breach::NoSuchPeerOrPiece)?;
        rule(rows[from].held.contains(piece), Breach::SenderLacksPiece)?;
        rule(!rows[to].held.contains(piece), Breach::ReceiverHasPiece)?;
        rule(promised.insert((to, piece)), Breach::SentTwice)?;
        sent[from] += 1;
        received[to] += 1;
        rule(sent[from] <= rows[from].send, Breach::OverSendLimit)?;
        rule(received[to] <= rows[to].receive, Breach::OverReceiveLimit)?;
    }
    if cycle.is_empty() { Err(Breach::Empty) } else { Ok(()) }
}
