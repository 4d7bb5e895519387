//! Tests of the MACs through whole runs, watched by the nodes' meters.

mod access;
mod failures;
mod goodput;
mod reception;
mod scene;
mod settings;
