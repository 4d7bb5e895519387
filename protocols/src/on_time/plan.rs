//! What a fluid plan is, and the two baselines and the bound.
//!
//! Sizes are in bits, rates in bit/s and times in seconds. Within a plan, peers are numbered in the
//! order in which they finish.

use super::heuristic;

/// A server with a file, and peers that are all on at time 0.
#[derive(Clone, Debug)]
pub struct Instance {
    pub size: f64,
    /// The server's uplink, above 0.
    pub server: f64,
    /// The uplinks of one peer or more.
    pub peers: Vec<f64>,
}

/// A steady stream during one phase.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    /// `None` for the server.
    pub from: Option<usize>,
    pub to: usize,
    pub rate: f64,
}

/// What a plan means for one peer. It switches off when it finishes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lot {
    pub finish: f64,
    pub uploaded: f64,
    pub peak_download: f64,
}

/// A large plan has too many streams to list unless they are wanted.
#[derive(Clone, Debug)]
pub enum Streams {
    Listed(Vec<Vec<Stream>>),
    Simultaneous,
    Sequential,
    Heuristic,
}

#[derive(Clone, Debug)]
pub struct Plan {
    /// For each peer, its place in the instance.
    pub order: Vec<usize>,
    pub lots: Vec<Lot>,
    pub streams: Streams,
}

pub fn from_server(to: usize, rate: f64) -> Stream {
    Stream { from: None, to, rate }
}

pub fn between(from: usize, to: usize, rate: f64) -> Stream {
    Stream { from: Some(from), to, rate }
}

impl Instance {
    /// The earliest that anyone can finish.
    pub fn one_copy(&self) -> f64 {
        self.size / self.server
    }

    pub fn peers_together(&self) -> f64 {
        self.peers.iter().sum()
    }

    pub fn in_order(&self, order: &[usize]) -> Self {
        Self { peers: order.iter().map(|&peer| self.peers[peer]).collect(), ..*self }
    }

    /// Whether the peers can pass on all that the server sends, so that all finish with one copy.
    pub fn can_all_finish_first(&self) -> bool {
        self.server * (self.peers.len() - 1) as f64 <= self.peers_together()
    }

    /// No one finishes before the server has sent one copy, nor the i-th before all uplinks have
    /// carried i copies. It holds even if peers never switch off.
    pub fn bound(&self) -> f64 {
        let each = self.size / (self.server + self.peers_together());
        (1..=self.peers.len()).map(|i| (i as f64 * each).max(self.one_copy())).sum()
    }

    /// What the server sends each peer to pass on, and what it sends to all of them itself.
    fn simultaneous_shares(&self) -> (impl Fn(f64) -> f64, f64) {
        let (count, together) = (self.peers.len() as f64, self.peers_together());
        let part = match self.peers.len() {
            1 => 0.0,
            _ if self.can_all_finish_first() => self.server / together,
            _ => 1.0 / (count - 1.0),
        };
        (move |uplink| uplink * part, (self.server - together * part).max(0.0) / count)
    }
}

impl Plan {
    /// The plan in which phase i has these streams, and ends when peer i finishes.
    pub fn listed(order: Vec<usize>, finishes: &[f64], phases: Vec<Vec<Stream>>) -> Self {
        let mut lots: Vec<_> =
            finishes.iter().map(|&finish| Lot { finish, ..Lot::default() }).collect();
        for (phase, length) in phases.iter().zip(lengths(finishes)).filter(|it| it.1 > 0.0) {
            for (peer, lot) in lots.iter_mut().enumerate() {
                let total = |counts: &dyn Fn(&Stream) -> bool| -> f64 {
                    phase.iter().filter(|stream| counts(stream)).map(|stream| stream.rate).sum()
                };
                lot.uploaded += length * total(&|stream| stream.from == Some(peer));
                lot.peak_download = lot.peak_download.max(total(&|stream| stream.to == peer));
            }
        }
        Self { order, lots, streams: Streams::Listed(phases) }
    }

    /// All finish together, as early as the last one can.
    pub fn simultaneous(instance: &Instance) -> Self {
        let count = instance.peers.len();
        let together = count as f64 * instance.size / (instance.server + instance.peers_together());
        let (finish, (share, _)) =
            (together.max(instance.one_copy()), instance.simultaneous_shares());
        let lot = |&uplink: &f64| Lot {
            finish,
            uploaded: share(uplink) * (count - 1) as f64 * finish,
            peak_download: instance.size / finish,
        };
        let lots = instance.peers.iter().map(lot).collect();
        Self { order: (0..count).collect(), lots, streams: Streams::Simultaneous }
    }

    /// The server serves one peer after another, and no peer uploads.
    pub fn sequential(instance: &Instance) -> Self {
        let lot = |peer| Lot {
            finish: (peer + 1) as f64 * instance.one_copy(),
            uploaded: 0.0,
            peak_download: instance.server,
        };
        let order = 0..instance.peers.len();
        Self {
            lots: order.clone().map(lot).collect(),
            order: order.collect(),
            streams: Streams::Sequential,
        }
    }

    pub fn on_time(&self) -> f64 {
        self.lots.iter().map(|lot| lot.finish).sum()
    }

    pub fn finishes(&self) -> Vec<f64> {
        self.lots.iter().map(|lot| lot.finish).collect()
    }

    /// The streams of each phase, from the first. Any further phases have no length.
    pub fn phases(&self, instance: &Instance) -> Vec<Vec<Stream>> {
        let peers = 0..instance.peers.len();
        match &self.streams {
            Streams::Listed(phases) => phases.clone(),
            Streams::Heuristic => heuristic::phases(&instance.in_order(&self.order)),
            Streams::Sequential => {
                peers.map(|peer| vec![from_server(peer, instance.server)]).collect()
            }
            Streams::Simultaneous => {
                let (share, common) = instance.simultaneous_shares();
                let mut streams = Vec::new();
                for (peer, own) in instance.peers.iter().map(|&uplink| share(uplink)).enumerate() {
                    streams.push(from_server(peer, own + common));
                    streams.extend(
                        peers.clone().filter(|&to| to != peer).map(|to| between(peer, to, own)),
                    );
                }
                vec![streams]
            }
        }
    }
}

/// The length of each phase.
pub fn lengths(finishes: &[f64]) -> impl Iterator<Item = f64> {
    finishes.iter().zip([0.0].iter().chain(finishes)).map(|(end, start)| end - start)
}
