//! Readers of the files that users bring.
//!
//! A file as people really save it reads like a clean one. What is ambiguous or not understood is
//! refused with its file and line, and never guessed.

mod files;
mod graph;
mod headings;
mod matrix;
mod numbers;
mod records;
mod table;
mod text;

pub use files::{Files, InputPath, MemoryFiles};
pub use graph::{Coordinates, Edge, Graph, GraphFormat, Site};
pub use headings::TimeUnit;
pub use matrix::Matrix;
pub use table::{Column, QuantityColumn, Row, Rows, Table};
pub use text::{Text, decode};
