//! Lower bounds on the number of cycles.

use super::instance::{Instance, Row};

/// Each is a number of cycles that no plan can beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// The neediest peer must receive all that it lacks.
    pub rows: u64,
    /// The holders of the rarest piece can multiply only so fast.
    pub columns: u64,
    /// All peers together can move only so many pieces in a cycle.
    pub total: u64,
    /// A peer must send each piece that it alone holds. This one is not in the paper.
    pub sole_holder: u64,
}

impl Bounds {
    /// Every piece must have a holder.
    pub fn of(instance: &Instance) -> Self {
        let (rows, lackers) = (instance.rows(), instance.lackers());
        let peers = rows.len() as u64;
        let each = |value: fn(&Row) -> u32| rows.iter().map(move |row| u64::from(value(row)));
        let sum = |value| each(value).sum::<u64>();

        // In integers, since a quotient of logarithms can round up past an exact power.
        let fewest_holders = peers - lackers.iter().copied().max().map_or(0, u64::from);
        assert!(fewest_holders > 0, "the workload refuses a piece with no holder");
        let growth = 1 + each(|row| row.send).max().unwrap_or(1);
        let holders = std::iter::successors(Some(fewest_holders), |n| n.checked_mul(growth));

        let release = |row: &Row| {
            let is_sole = |&piece: &u32| u64::from(lackers[piece as usize]) == peers - 1;
            row.held.iter().filter(is_sole).count().div_ceil(row.send as usize) as u64
        };
        Self {
            rows: each(|row| row.demand().div_ceil(row.receive)).max().unwrap_or(0),
            columns: holders.take_while(|&count| count < peers).count() as u64,
            total: sum(Row::demand).div_ceil(sum(|row| row.send).min(sum(|row| row.receive))),
            sole_holder: rows.iter().filter(|_| peers > 1).map(release).max().unwrap_or(0),
        }
    }

    /// The paper's bound.
    pub fn published(self) -> u64 {
        self.rows.max(self.columns).max(self.total)
    }
}
