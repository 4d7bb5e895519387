//! Peerwatt's network backends, churn models and readers of input files. This crate is internal:
//! depend on `peerwatt` instead.

pub mod formats;
pub mod wired;
