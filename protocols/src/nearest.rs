//! What Deluge and its baselines share: above all a free search for the nearest holders.

use peerwatt_core::protocol::Hub;
use peerwatt_core::workload::file::SharedFile;
use peerwatt_core::{Bytes, NodeId, Problem, Protocol, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;

/// The counter of blocks handed to the network. A multicast counts once.
pub const BLOCKS_SENT: &str = "blocks_sent";
/// The counter of blocks that arrived and added nothing.
pub const USELESS_BLOCKS: &str = "useless_blocks";

/// The size of a request or an answer, before any list that it carries.
pub const MESSAGE: Bytes = Bytes::new(24);

/// How long a client waits.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Patience {
    /// A client asks again when no block has come for this long. Default: 10 s.
    pub(crate) timeout: Span,
    /// How often a client with no server looks for one. Default: 5 s.
    pub(crate) retry_interval: Span,
}

impl Default for Patience {
    fn default() -> Self {
        Self { timeout: Span::from_secs(10), retry_interval: Span::from_secs(5) }
    }
}

impl Patience {
    pub(crate) fn check(&self) -> Result<(), Problem> {
        require(self.timeout > Span::ZERO, "timeout", "the time-out must be above 0")?;
        require(self.retry_interval > Span::ZERO, "retry_interval", "the interval must be above 0")
    }
}

/// The other candidates that are online and within reach, nearest first. Ties are drawn at random:
/// breaking them by number would load the origin.
pub fn by_distance<P: Protocol>(
    hub: &mut Hub<'_, P>,
    client: NodeId,
    candidates: impl Iterator<Item = NodeId>,
) -> Vec<(u32, NodeId)> {
    let mut found = Vec::new();
    for node in candidates {
        if node != client && hub.world().is_online(node) {
            found.extend(hub.hops(client, node).map(|hops| (hops, node)));
        }
    }
    hub.random().shuffle(&mut found);
    found.sort_by_key(|&(hops, _)| hops);
    found
}

/// The network holds state for every fragment of a datagram, so one cannot have just any size.
pub fn check_piece_size(file: &SharedFile) -> Result<(), Problem> {
    if file.piece_size(0).get() <= 1 << 30 {
        return Ok(());
    }
    Err(Problem::new("a piece travels as one datagram, so it can have at most 1 GiB"))
}
