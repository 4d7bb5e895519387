//! A few columns of a few runs of a long table.

use std::ops::Range;
use std::path::Path;

use super::cells::unguarded;
use super::read::run_of;
use super::{At, Result};

/// An empty cell, or one that is no number, is NaN.
#[derive(Default)]
pub(crate) struct Excerpt {
    /// All of the table's.
    pub headings: Vec<String>,
    /// The places of those that were read.
    read: Vec<usize>,
    /// For each range of runs, the cells of each column that was read.
    cells: Vec<Vec<Vec<f64>>>,
}

impl Excerpt {
    /// `runs` are in rising order. A table that was not recorded has no columns.
    pub fn read(path: &Path, columns: &[&str], runs: &[Range<usize>]) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let mut reader = csv::Reader::from_path(path).at(path)?;
        let headings: Vec<_> =
            reader.headers().at(path)?.iter().map(|it| unguarded(it).to_owned()).collect();
        let read: Vec<_> =
            (0..headings.len()).filter(|&at| columns.contains(&&*headings[at])).collect();
        let mut cells = vec![vec![Vec::new(); read.len()]; runs.len()];
        let mut row = csv::StringRecord::new();
        while reader.read_record(&mut row).at(path)? {
            let run = run_of(path, &row)?;
            let Some(range) = runs.iter().position(|range| run < range.end) else { break };
            if runs[range].contains(&run) {
                for (cells, &at) in cells[range].iter_mut().zip(&read) {
                    cells.push(
                        row[at].parse().ok().filter(|it: &f64| it.is_finite()).unwrap_or(f64::NAN),
                    );
                }
            }
        }
        Ok(Self { headings, read, cells })
    }

    pub fn column(&self, range: usize, name: &str) -> Option<&[f64]> {
        let column = self.read.iter().position(|&at| self.headings[at] == name)?;
        Some(&self.cells[range][column])
    }
}
