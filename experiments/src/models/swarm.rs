//! Kelényi's model of a swarm with proxies, and the memory that those need.

use peerwatt_core::{Bytes, Frequency, Probability, Problem, Rate, Span, require};
use peerwatt_protocols::models::{Proxies, Swarm, download_buffer, upload_buffer};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Figures, Inputs, require_positive, share};

pub(super) const PIECE_SIZE: Bytes = Bytes::new(256 * 1024);

/// The rate at which this many pieces of the default size move in a second.
pub(super) const fn pieces_a_second(pieces: f64) -> Rate {
    Rate::from_bps(pieces * 8.0 * PIECE_SIZE.get() as f64)
}

/// The steady state of a BitTorrent swarm in which some peers are proxies with little memory.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SwarmInputs {
    /// The peers that have the file and stay. Default: 1.
    seeders: u32,
    /// How often a peer arrives. Default: 0.05/s.
    arrivals: Frequency,
    /// The share of the arrivals that are proxies. Default: 5 %.
    limited: Probability,
    /// The pieces of the file. Default: 1000.
    pieces: u32,
    /// The size of each. Default: 256 KiB.
    piece_size: Bytes,
    /// Every peer's uplink. Default: 128 KiB/s.
    up: Rate,
    /// Every peer's downlink. Default: 1 MiB/s.
    down: Rate,
    /// The pieces that a proxy keeps and announces. Default: 20.
    upload_buffer: u32,
    /// The pieces in one push. Default: 10.
    chunk: u32,
    /// The neighbours of a peer. Default: 40.
    neighbours: u32,
    /// The time in which a silent peer loses its rating. Default: 20 s.
    rate_window: Span,
}

impl Default for SwarmInputs {
    fn default() -> Self {
        Self {
            seeders: 1,
            arrivals: Frequency::from_per_second(0.05),
            limited: share(0.05),
            pieces: 1000,
            piece_size: PIECE_SIZE,
            up: pieces_a_second(0.5),
            down: pieces_a_second(4.0),
            upload_buffer: 20,
            chunk: 10,
            neighbours: 40,
            rate_window: Span::from_secs(20),
        }
    }
}

impl Inputs for SwarmInputs {
    fn evaluate(&self) -> Result<Figures, Problem> {
        let (pieces, bits) = (f64::from(self.pieces), self.piece_size.bits());
        require_positive(&[
            ("seeders", self.seeders.into()),
            ("arrivals", self.arrivals.as_per_second()),
            ("pieces", pieces),
            ("piece_size", bits),
            ("up", self.up.as_bps()),
            ("down", self.down.as_bps()),
            ("chunk", self.chunk.into()),
            ("neighbours", self.neighbours.into()),
            ("rate_window", self.rate_window.as_secs()),
        ])?;
        let swarm = Swarm {
            seeders: self.seeders.into(),
            arrivals: self.arrivals.as_per_second(),
            pieces,
            up: self.up.as_bps() / bits,
            down: self.down.as_bps() / bits,
            proxies: Proxies {
                share: self.limited.get(),
                upload_buffer: self.upload_buffer.into(),
                chunk: self.chunk.into(),
                neighbours: self.neighbours.into(),
                rating_decay: self.rate_window,
            },
        };
        let state = swarm.steady_state().ok_or_else(|| {
            Problem::new(
                "this swarm has no steady state: peers arrive faster than it can serve them",
            )
        })?;
        Ok(vec![
            ("regular_download_rate_bps", state.rates[0] * bits),
            ("limited_download_rate_bps", state.rates[1] * bits),
            ("regular_pieces_per_second", state.rates[0]),
            ("limited_pieces_per_second", state.rates[1]),
            ("regular_download_time_s", pieces / state.rates[0]),
            ("limited_download_time_s", pieces / state.rates[1]),
            ("regular_population", state.populations[0]),
            ("limited_population", state.populations[1]),
            ("limited_upload_rate_bps", state.limited_upload * bits),
            ("limited_rating", state.limited_rating),
            ("upload_utilisation", swarm.proxies.utilisation(pieces)),
        ])
    }
}

/// The memory that a proxy needs, in pieces.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct BufferInputs {
    /// The pieces of the file. Default: 1000.
    pieces: u32,
    /// The neighbours of a peer. Default: 40.
    neighbours: u32,
    /// The share of the time for which some neighbour is to want a piece of ours. Default: 90 %.
    utilisation: Probability,
    /// The pieces in one push. Default: 10.
    chunk: u32,
    /// The most neighbours that serve the proxy at once. Default: 4.
    servers: u32,
}

impl Default for BufferInputs {
    fn default() -> Self {
        let utilisation = share(0.9);
        Self { pieces: 1000, neighbours: 40, utilisation, chunk: 10, servers: 4 }
    }
}

impl Inputs for BufferInputs {
    fn evaluate(&self) -> Result<Figures, Problem> {
        let [pieces, neighbours, chunk] = [self.pieces, self.neighbours, self.chunk].map(f64::from);
        require_positive(&[("pieces", pieces), ("neighbours", neighbours), ("chunk", chunk)])?;
        let utilisation = self.utilisation.get();
        let upload = upload_buffer(pieces, neighbours, utilisation);
        require(upload <= pieces, "utilisation", "not even the whole file would give this much")?;
        let [least, during_push] = download_buffer(chunk, self.servers.into());
        Ok(vec![
            ("upload_buffer_pieces", upload),
            ("download_buffer_pieces", least),
            ("download_buffer_during_push_pieces", during_push),
        ])
    }
}
