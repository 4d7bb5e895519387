//! Chooses k peers and equally many different pieces from each: the heuristic for a balanced
//! asymmetric matching in Kelényi, "Energy Efficient Mobile Peer-to-peer Systems".
//!
//! It takes time in proportion to peers × pieces, and is not always the best. Fractions are exact,
//! and ties go to the lower peer or piece.

use crate::bittorrent::pieces::Piece;

/// The largest k, for which the least common multiple of 1 to k leaves room for any file's pieces.
pub const MOST_PEERS: usize = 64;

/// Gives each of `k` peers the same number of its `offers`, which may be none. Returns the peers'
/// places in `offers`, rising, each with its pieces, the rarest first.
pub fn k_cover(offers: &[Vec<Piece>], k: usize) -> Vec<(usize, Vec<Piece>)> {
    let mut shares = share_out(offers, k);
    let degree = shares.iter().map(|(_, pieces)| pieces.len()).min().unwrap_or(0);
    shares.iter_mut().for_each(|(_, pieces)| pieces.truncate(degree));
    shares
}

/// Gives every piece of the best `k` peers to one of them.
pub(super) fn share_out(offers: &[Vec<Piece>], k: usize) -> Vec<(usize, Vec<Piece>)> {
    assert!(k <= offers.len().min(MOST_PEERS));
    let one = unit(k);
    let scores = scores(offers, k);
    let mut best: Vec<_> = (0..offers.len()).collect();
    best.sort_by_key(|&peer| std::cmp::Reverse(scores[peer]));
    best.truncate(k);
    best.sort_unstable();

    // For each piece, a bit for each of the best that holds it.
    let mut holders = vec![0_u64; piece_limit(offers)];
    for (bit, &peer) in best.iter().enumerate() {
        offers[peer].iter().for_each(|&piece| holders[piece as usize] |= 1 << bit);
    }
    let count = |piece: Piece| holders[piece as usize].count_ones();
    let part = |piece: Piece| one / u128::from(count(piece));
    let mut weights: Vec<u128> =
        best.iter().map(|&peer| offers[peer].iter().copied().map(part).sum()).collect();
    let mut pieces: Vec<_> =
        (0..holders.len() as Piece).filter(|&piece| count(piece) > 0).collect();
    pieces.sort_by_key(|&piece| count(piece));

    let mut shares: Vec<_> = best.into_iter().map(|peer| (peer, Vec::new())).collect();
    for piece in pieces {
        let rivals = (0..k).filter(|bit| holders[piece as usize] >> bit & 1 == 1);
        let winner = rivals.clone().min_by_key(|&bit| weights[bit]).expect("it has a holder");
        rivals.for_each(|bit| weights[bit] -= part(piece));
        weights[winner] += one;
        shares[winner].1.push(piece);
    }
    shares
}

/// What each peer is worth, in parts of [`unit`]. A piece is divided among at most `k` holders.
pub(super) fn scores(offers: &[Vec<Piece>], k: usize) -> Vec<u128> {
    let mut holders = vec![0_usize; piece_limit(offers)];
    offers.iter().flatten().for_each(|&piece| holders[piece as usize] += 1);
    let one = unit(k);
    let parts: Vec<_> = (0..=k).map(|holders| one / holders.max(1) as u128).collect();
    let score =
        |pieces: &Vec<Piece>| pieces.iter().map(|&p| parts[holders[p as usize].min(k)]).sum();
    offers.iter().map(score).collect()
}

fn piece_limit(offers: &[Vec<Piece>]) -> usize {
    offers.iter().flatten().max().map_or(0, |&piece| piece as usize + 1)
}

/// What stands for 1: the least common multiple of 1 to `k`.
pub(super) fn unit(k: usize) -> u128 {
    (1..=k as u128).fold(1, |multiple, next| {
        let factor = (1..=next).find(|factor| (multiple * factor).is_multiple_of(next));
        multiple * factor.unwrap_or(next)
    })
}
