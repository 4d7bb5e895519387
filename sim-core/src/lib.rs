//! Peerwatt's simulation kernel. This crate is internal: depend on `peerwatt` instead.

mod problem;
mod random;
mod roster;
pub mod testing;
mod time;
mod units;

pub use problem::{Problem, require};
pub use random::{Distribution, NodeStreams, PerNode, Seed, Stream, StreamFamily};
pub use roster::{Group, NodeId, Roster, Selection};
pub use time::{Span, Time, TimeError};
pub use units::{
    Amount, Bytes, Charge, Dimension, Energy, Factor, Frequency, Power, Probability, Quantity,
    Rate, Voltage,
};
