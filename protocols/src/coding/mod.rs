//! Random linear network coding over GF(2^8), after Ho, Médard, Koetter, Karger, Effros, Shi and
//! Leong, "A Random Linear Network Coding Approach to Multicast".
//!
//! Coding and decoding take no simulated time and no energy.

mod field;
mod kernels;
mod subspace;
#[cfg(test)]
mod tests;

pub use kernels::Kernel;
pub use subspace::Subspace;
