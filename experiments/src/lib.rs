//! A discrete-event simulator that compares peer-to-peer protocols by time and energy.
//!
//! To add a protocol, implement [`Protocol`], and call [`main`] with a [`Registry`] that has it. The
//! program then has the whole command line of `peerwatt`.

mod catalogue;
mod cli;
mod comparison;
mod examples;
mod experiment;
mod friendly;
mod models;
mod registry;
mod report;
mod results;
mod runner;
mod scenario;
mod schema;
mod statistics;
mod view;
mod yaml;

pub use cli::main;
pub use peerwatt_core::meter::HostCosts;
pub use peerwatt_core::network::{MulticastGroup, TransferId};
pub use peerwatt_core::protocol::{
    Coordinator, Ending, Findings, Hub, NoSettings, Outline, TimerId, TransferEnd, TransferState,
    World,
};
pub use peerwatt_core::workload::file::SharedFile;
pub use peerwatt_core::workload::lookups::{DhtKey, Found, Goal, KeySpace, Lookup};
pub use peerwatt_core::workload::{Demand, Task};
pub use peerwatt_core::{
    Bytes, Context, Distribution, Energy, Factor, Frequency, Group, NodeId, Power, Probability,
    Problem, Protocol, Rate, Roster, Selection, Span, Stream, Time, TimeError, require,
};
pub use registry::Registry;
