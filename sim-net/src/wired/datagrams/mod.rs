//! Datagrams: how they leave their sender, what the path does to them, and how they arrive.

mod departure;
mod flights;
mod lanes;
mod order;

pub(super) use flights::Flights;
pub(super) use lanes::Lanes;
