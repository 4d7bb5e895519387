//! Peerwatt's simulation kernel. This crate is internal: depend on `peerwatt` instead.

mod cache;
pub mod checkpoint;
pub mod churn;
pub mod input;
pub mod internal;
pub mod meter;
pub mod mobility;
pub mod network;
pub mod observer;
mod problem;
pub mod protocol;
mod queue;
mod random;
pub mod report;
mod roster;
pub mod router;
mod samples;
pub mod simulation;
mod slab;
pub mod task;
pub mod testing;
mod time;
pub mod trace;
mod units;
pub mod workload;

pub use cache::prefetch;
pub use problem::{Problem, each, require};
pub use protocol::{Context, Protocol};
pub use queue::EventQueue;
pub use random::{Distribution, NodeStreams, PerNode, Seed, Stream, StreamFamily};
pub use roster::{Group, NodeId, Roster, Selection};
pub use time::{Span, Time, TimeError};
pub use units::{
    Amount, Bytes, Charge, Dimension, Distance, Energy, Factor, Frequency, Power, Probability,
    Quantity, Rate, Speed, Voltage,
};
pub use workload::{Workload, WorkloadContext};
