//! A discrete-event simulator that compares peer-to-peer protocols by time and energy.

mod catalogue;
mod cli;
mod examples;
mod experiment;
mod registry;
mod results;
mod runner;
mod scenario;
mod statistics;
mod yaml;

pub use cli::main;
pub use registry::Registry;
