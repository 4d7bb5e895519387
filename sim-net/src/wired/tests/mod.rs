//! The wired network in the real simulation loop, against hand calculations and SimGrid.

mod datagrams;
mod meters;
mod scene;
mod settings;
mod transfers;
