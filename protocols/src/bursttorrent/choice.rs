//! Which offers a bursty peer takes, and which pieces it books from each.

use peerwatt_core::{NodeId, Rate, Span, Time};

use super::matching::{MOST_PEERS, k_cover};
use crate::bittorrent::pieces::Piece;

#[derive(Clone, Debug)]
pub struct Offer {
    pub server: NodeId,
    pub start: Time,
    pub uplink: Rate,
    /// What the server has, of the pieces that are missing and not on their way.
    pub pieces: Vec<Piece>,
}

/// How many servers with this uplink fill the downlink.
pub fn servers_needed(downlink: Rate, uplink: Rate) -> usize {
    ((downlink.as_bps() / uplink.as_bps()).ceil() as usize).clamp(1, MOST_PEERS)
}

/// The offers to take, each cut to the pieces to book. `window` is how much later than need be they
/// may start.
pub fn choose(
    mut offers: Vec<Offer>,
    downlink: Rate,
    window: Span,
    most_pieces: usize,
) -> Vec<Offer> {
    offers.retain(|offer| !offer.pieces.is_empty());
    if offers.is_empty() {
        return offers;
    }
    offers.sort_by_key(|offer| (offer.start, offer.server));
    let uplinks = offers.iter().fold(Rate::ZERO, |sum, offer| sum + offer.uplink);
    let wanted = servers_needed(downlink, uplinks * (1.0 / offers.len() as f64)).min(offers.len());
    let latest = offers[wanted - 1].start + window;
    offers.retain(|offer| offer.start <= latest);

    let holdings: Vec<_> =
        offers.iter_mut().map(|offer| std::mem::take(&mut offer.pieces)).collect();
    let mut covers = (1..=wanted).rev().map(|k| k_cover(&holdings, k));
    let cover = covers.find(|cover| !cover[0].1.is_empty()).expect("one server has a piece");
    let taken = cover.into_iter().map(|(place, mut pieces)| {
        pieces.truncate(most_pieces);
        Offer { pieces, ..offers[place] }
    });
    taken.collect()
}
