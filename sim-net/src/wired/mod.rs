//! A wired network at the level of flows: an access link for each node and, if given, a backbone.
//!
//! Transfers and payload datagrams are fluid flows that share links max-min fairly. Control
//! datagrams take serialisation time and latency, but no share. There are no packets, headers or
//! router queues, and TCP appears only as the bounds that [`TcpSettings`] names.

mod datagrams;
mod fabric;
mod network;
mod paths;
mod plan;
mod settings;
mod sharing;
#[cfg(test)]
mod tests;
pub mod topology;
mod transfers;
mod variation;

pub use plan::WiredPlan;
pub use settings::{Link, TcpSettings, WiredSettings};
pub use variation::Variation;
