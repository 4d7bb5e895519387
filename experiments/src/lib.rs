//! A discrete-event simulator that compares peer-to-peer protocols by time and energy.

mod catalogue;
mod examples;
mod experiment;
mod registry;
mod scenario;
mod yaml;

pub use registry::Registry;
