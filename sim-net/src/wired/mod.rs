//! The wired backend.

pub mod topology;
