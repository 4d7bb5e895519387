//! Readers of the files that users bring.
//!
//! A file as people really save it reads like a clean one. What is ambiguous or not understood is
//! refused with its file and line, and never guessed.

mod files;
mod graph;
mod headings;
mod matrix;
pub(crate) mod movement;
mod numbers;
mod records;
mod table;
mod text;

use peerwatt_core::Span;

pub use files::{Files, InputPath, MemoryFiles};
pub use graph::{Coordinates, Edge, Graph, GraphFormat, Site};
pub use headings::TimeUnit;
pub use matrix::Matrix;
pub use movement::{Movement, MovementFormat};
pub use table::{Column, QuantityColumn, Row, Rows, Table};
pub use text::{Text, decode};

/// A trace that begins later than this counts from some epoch, not from the start of a run.
pub(crate) const LATEST_PLAIN_START: Span = Span::from_secs(10 * 365 * 86_400);
