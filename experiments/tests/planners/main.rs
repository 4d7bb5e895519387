//! The central planners, through the command line.

mod on_time;
mod piece_schedule;
#[path = "../sandbox/mod.rs"]
mod sandbox;
mod slotted;
