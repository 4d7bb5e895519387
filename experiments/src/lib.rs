//! A discrete-event simulator that compares peer-to-peer protocols by time and energy.
//!
//! To add a model of your own, implement its trait, and call [`main`] with a [`Registry`] that has it.
//! The program then has the whole command line of `peerwatt`. `examples/`, in Peerwatt's sources, has
//! a small crate and a tutorial for each kind of model.
//!
//! | To | See |
//! |---|---|
//! | load, run and read experiments | [`Experiment`], [`Outcome`], [`Run`] |
//! | write a protocol | [`Protocol`], [`Context`], [`Connection`], [`TransferEnd`], and [`testing`] to step it by hand |
//! | learn what is asked of it | [`Outline`], [`Task`], [`Demand`], [`SharedFile`], [`KeySpace`], [`Messages`], [`Roster`] |
//! | give it global knowledge | [`Coordinator`], [`Hub`], [`World`] |
//! | add to its results | [`Context::count`], [`Context::sample`], [`Findings`], [`Column`] |
//! | write a MANET routing protocol | [`Router`], [`RouterContext`], [`Packet`] |
//! | write a workload | [`Workload`], [`WorkloadContext`], [`Measurements`], [`Results`] |
//! | write a movement model | [`Mobility`], [`MobileNode`], [`Waypoint`] |
//! | take settings | [`Span`], [`Bytes`], [`Rate`], [`Probability`], [`Distribution`], [`Selection`], [`require`] |
//! | read an input file | [`InputPath`], [`Loader`] |
//! | draw at random | [`Stream`], [`Seed`] |
//!
//! # What is promised
//!
//! A program that uses only what these pages show goes on compiling with every later release.
//! Settings derive the traits of `serde` 1 and `schemars` 1.
//!
//! A release may add items, methods, trait items that have a default, and variants or fields of what
//! is `#[non_exhaustive]`. It may need a newer Rust.
//!
//! Not promised are the crates `peerwatt-core`, `peerwatt-input`, `peerwatt-net`, `peerwatt-energy` and
//! `peerwatt-protocols`, the wording of messages and of `Debug`, and a run's fingerprint from one
//! release to the next: correcting a model changes it.

mod analysis;
mod catalogue;
mod cli;
mod comparison;
mod digest;
mod examples;
mod experiment;
mod formatting;
#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(all(test, not(fuzzing)))]
mod fuzzing;
mod library;
mod models;
mod registry;
mod report;
mod results;
mod revisions;
mod runner;
mod scenario;
mod schema;
mod statistics;
mod view;
mod yaml;

pub use cli::main;
pub use library::{Comparison, Effect, Error, Estimate, Experiment, Outcome, Placing, Run};
pub use peerwatt_core::input::{InputPath, Loader, Text};
pub use peerwatt_core::meter::{BurstCosts, HostCosts};
pub use peerwatt_core::mobility::{MobileNode, Mobility, Waypoint};
pub use peerwatt_core::network::{DropCause, LinkChange, MulticastGroup, NetworkKind, TransferId};
pub use peerwatt_core::observer::RouteEvent;
pub use peerwatt_core::prefetch;
pub use peerwatt_core::protocol::{
    Connection, Coordinator, Ending, Findings, Hub, Incoming, NoSettings, Outline, Prefetch,
    Queued, TimerId, TransferEnd, TransferState, World, WriteId,
};
pub use peerwatt_core::report::Column;
pub use peerwatt_core::router::{
    Overheard, Packet, Router, RouterContext, RouterFindings, ip_address,
};
pub use peerwatt_core::simulation::{Measurements, Tally};
pub use peerwatt_core::task::{
    ArrivalPattern, Claim, Demand, DhtKey, FileRole, Found, Goal, Holdings, KeyOwner, KeySpace,
    Lookup, Request, Requests, SharedFile, Task,
};
pub use peerwatt_core::workload::Results;
pub use peerwatt_core::{
    Bytes, Context, Distance, Distribution, Energy, Factor, Frequency, Group, NodeId, Power,
    Probability, Problem, Protocol, Rate, Roster, Seed, Selection, Span, Speed, Stream,
    StreamFamily, Time, TimeError, Workload, WorkloadContext, require,
};
pub use peerwatt_protocols::workloads::messages::{
    Messages, MessagesPlan, MessagesSettings, Post, Receipt, Topic,
};
pub use registry::Registry;

/// Steps a protocol by hand in unit tests, with no experiment file and no network.
///
/// A [`Scene`](testing::Scene) starts a [`Bench`](testing::Bench). The test then delivers or loses
/// each message, fires timers and takes nodes away, and looks at the nodes in between.
pub mod testing {
    pub use peerwatt_core::testing::{Bench, Parcel, stream};
    pub use peerwatt_protocols::workloads::Scene;
}

/// Compiles the program in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
