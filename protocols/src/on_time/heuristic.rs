//! Strategy D, for any number of peers in a given order.
//!
//! As many as can finish with the server's first copy do so. The others then take turns. Each that
//! waits holds a stock of its own, which it sends to every peer whose turn comes, and the peer whose
//! turn it is sends the next a gift. As published, the server can be asked for more than its rate and
//! a gift can exceed what is missing; both are capped here.

use super::plan::{Instance, Lot, Plan, Stream, Streams, between, from_server};

/// The phase in which the first peers finish.
struct Opening {
    multiplicity: usize,
    /// Each waiting peer gets as much as it can send in this long.
    stock: f64,
    /// What is left of the server's rate for those that finish.
    rest: f64,
    their_uplinks: f64,
}

/// The phase in which one later peer finishes.
struct Turn {
    length: f64,
    /// The stock before and after, in seconds.
    stock: [f64; 2],
    /// The uplinks of those that still wait.
    helpers: f64,
    gift: f64,
}

/// For each i, the uplinks of the peers from i on.
fn uplinks_from(peers: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; peers.len() + 1];
    (0..peers.len()).rev().for_each(|peer| sums[peer] = sums[peer + 1] + peers[peer]);
    sums
}

/// How many peers can finish with the server's first copy, in this order.
pub fn multiplicity(instance: &Instance) -> usize {
    opening(instance, &uplinks_from(&instance.peers)).multiplicity
}

fn opening(instance: &Instance, from: &[f64]) -> Opening {
    let (mut multiplicity, mut their_uplinks) = (1, instance.peers[0]);
    while let Some(next) = instance.peers.get(multiplicity) {
        let count = (multiplicity + 1) as f64;
        if instance.server > (their_uplinks + next) / (count - 1.0) + from[multiplicity + 1] / count
        {
            break;
        }
        (multiplicity, their_uplinks) = (multiplicity + 1, their_uplinks + next);
    }
    let (waiting, first) = (from[multiplicity], instance.one_copy());
    let stock = if waiting > 0.0 {
        (first / multiplicity as f64).min(instance.size / waiting)
    } else {
        0.0
    };
    let rest = (instance.server - waiting * stock / first).max(0.0);
    Opening { multiplicity, stock, rest, their_uplinks }
}

impl Opening {
    /// What the server sends a peer in this phase, which that copies to all that finish.
    fn stream(&self, instance: &Instance, peer: usize) -> f64 {
        if peer >= self.multiplicity {
            instance.peers[peer] * self.stock / instance.one_copy()
        } else if self.their_uplinks > 0.0 {
            self.rest * instance.peers[peer] / self.their_uplinks
        } else {
            self.rest / self.multiplicity as f64
        }
    }
}

fn turns(
    instance: &Instance,
    from: &[f64],
    opening: &Opening,
) -> impl Iterator<Item = (usize, Turn)> {
    let Instance { size, server, peers } = instance;
    let (mut stock, mut gift) = (opening.stock, 0.0);
    (opening.multiplicity..peers.len()).map(move |peer| {
        let (before, helpers) = (stock, from[peer + 1]);
        let need = (size - peers[peer] * stock - gift).max(0.0);
        let length = (need / (server + helpers)).max((need - helpers * stock) / server);
        if length > stock && helpers > 0.0 {
            stock = length.min(stock + server * length / helpers);
        }
        let room = peers.get(peer + 1).map_or(0.0, |next| (size - next * stock).max(0.0));
        gift = (peers[peer] * length).min(room);
        (peer, Turn { length, stock: [before, stock], helpers, gift })
    })
}

impl Turn {
    /// The share of its uplink at which a waiting peer's stock is topped up.
    fn top_up(&self) -> f64 {
        (self.stock[1] - self.stock[0]) / self.length
    }

    /// For how long a waiting peer's uplink is in use.
    fn help(&self) -> f64 {
        self.length.min(self.stock[1])
    }

    fn server_rate(&self, server: f64) -> f64 {
        (server - self.helpers * self.top_up()).max(0.0)
    }
}

/// Takes time in proportion to the number of peers.
pub fn plan(instance: &Instance, order: Vec<usize>) -> Plan {
    let instance = &instance.in_order(&order);
    let (from, first) = (uplinks_from(&instance.peers), instance.one_copy());
    let opening = opening(instance, &from);
    let first_lot = |peer| Lot {
        finish: first,
        uploaded: opening.stream(instance, peer) * first * (opening.multiplicity - 1) as f64,
        peak_download: instance.server,
    };
    let mut lots: Vec<_> = (0..opening.multiplicity).map(first_lot).collect();

    // All that a waiting peer has sent and got is in proportion to its uplink, but for its gift.
    let (mut help, mut fastest_top_up) =
        (opening.stock * opening.multiplicity as f64, opening.stock / first);
    let (mut finish, mut peak_with_gift) = (first, 0.0_f64);
    for (peer, turn) in turns(instance, &from, &opening) {
        let uplink = instance.peers[peer];
        finish += turn.length;
        let uploaded = uplink * help + turn.gift;
        let mut peak_download = std::mem::take(&mut peak_with_gift).max(uplink * fastest_top_up);
        if turn.length > 0.0 {
            let own_turn =
                turn.server_rate(instance.server) + turn.helpers * turn.help() / turn.length;
            peak_download = peak_download.max(own_turn);
            let next = instance.peers.get(peer + 1).unwrap_or(&0.0);
            peak_with_gift = next * turn.top_up() + turn.gift / turn.length;
            (help, fastest_top_up) = (help + turn.help(), fastest_top_up.max(turn.top_up()));
        }
        lots.push(Lot { finish, uploaded, peak_download });
    }
    Plan { order, lots, streams: Streams::Heuristic }
}

/// The streams of [`plan`], for an instance that is in its order.
pub fn phases(instance: &Instance) -> Vec<Vec<Stream>> {
    let (from, count) = (uplinks_from(&instance.peers), instance.peers.len());
    let opening = opening(instance, &from);
    let mut phases = vec![Vec::new(); count];
    for peer in 0..count {
        let (rate, others) =
            (opening.stream(instance, peer), (0..opening.multiplicity).filter(|&to| to != peer));
        phases[0].push(from_server(peer, rate));
        phases[0].extend(others.map(|to| between(peer, to, rate)));
    }
    for (peer, turn) in turns(instance, &from, &opening).filter(|(_, turn)| turn.length > 0.0) {
        let streams = &mut phases[peer];
        streams.push(from_server(peer, turn.server_rate(instance.server)));
        for (helper, uplink) in instance.peers.iter().enumerate().skip(peer + 1) {
            streams.push(from_server(helper, uplink * turn.top_up()));
            streams.push(between(helper, peer, uplink * turn.help() / turn.length));
        }
        if peer + 1 < count {
            streams.push(between(peer, peer + 1, turn.gift / turn.length));
        }
    }
    phases
}
