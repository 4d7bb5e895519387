//! The central planners, through the command line.

mod on_time;
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod slotted;
