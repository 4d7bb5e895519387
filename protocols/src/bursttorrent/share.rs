//! The bandwidth rule: bursty peers get the share of an uplink that plain BitTorrent would give them.
//!
//! The thesis states the aim. The formula is derived here, from the choker's slots.

use peerwatt_core::{Bytes, Rate, Time};

/// An interested neighbour.
#[derive(Clone, Copy, Debug)]
pub struct Claimant {
    pub is_bursty: bool,
    /// What it has lately sent us.
    pub rate: Rate,
}

/// The ranked slots go to the fastest of those that have sent anything, and the `optimistic` ones
/// to all others alike. At least one claimant is bursty, and `optimistic` is not 0.
pub fn bursty_share(claimants: &mut [Claimant], ranked: usize, optimistic: usize) -> f64 {
    claimants.sort_by(|a, b| b.rate.as_bps().total_cmp(&a.rate.as_bps()));
    let uploaders = claimants.iter().take_while(|one| one.rate > Rate::ZERO).count();
    let (best, others) = claimants.split_at(uploaders.min(ranked));
    let bursty = |some: &[Claimant]| some.iter().filter(|one| one.is_bursty).count() as f64;
    let optimistic = optimistic.min(others.len()) as f64;
    let by_chance = optimistic * bursty(others) / others.len().max(1) as f64;
    (bursty(best) + by_chance) / (best.len() as f64 + optimistic)
}

/// The earliest start of the next burst, after one of `size` that starts at `start`.
pub fn next_service(start: Time, size: Bytes, share: f64, uplink: Rate) -> Time {
    start + size / (uplink * share)
}
