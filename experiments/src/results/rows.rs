//! The rows of long tables, on their way from a worker to the published table.
//!
//! A worker spells its rows as CSV itself, so that the work is shared among the cores and a table
//! of any length costs the supervisor no memory.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Take, Write};
use std::path::{Path, PathBuf};

use peerwatt_core::report::{Cells, Table};
use serde::{Deserialize, Serialize};

use super::cells::Line;
use super::{At, Error, FIXED_TABLES, Result, journal};

/// Where one run's rows of one table are. The first cell of each is left empty for the run's
/// number, which changes when the sweep grows.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Rows {
    /// The name of the table's file.
    pub(super) table: String,
    pub(super) columns: Vec<String>,
    file: String,
    offset: u64,
    length: u64,
}

impl Rows {
    pub(super) fn path(&self, journal: &Path) -> PathBuf {
        journal.join(&self.file)
    }

    /// False if the rows never reached the disk, as after a power cut.
    pub(super) fn are_stored(&self, journal: &Path) -> bool {
        let end = self.offset.saturating_add(self.length);
        self.path(journal).metadata().is_ok_and(|file| file.len() >= end)
    }

    pub(super) fn open(&self, journal: &Path) -> io::Result<Take<File>> {
        let mut file = File::open(self.path(journal))?;
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(file.take(self.length))
    }
}

/// A file of a journal, to which one process appends the rows of all its runs.
pub(crate) struct RowFile {
    name: String,
    path: PathBuf,
    out: BufWriter<File>,
    length: u64,
}

impl RowFile {
    /// In the journal of the results `folder`.
    pub fn create(folder: &Path) -> Result<Self> {
        Self::create_in(&journal::path_in(folder))
    }

    pub(super) fn create_in(journal: &Path) -> Result<Self> {
        let (name, file) = journal::create_file(journal, "rows")?;
        let out = BufWriter::with_capacity(1 << 16, file);
        Ok(Self { path: journal.join(&name), name, out, length: 0 })
    }

    pub fn append(&mut self, tables: &[Table]) -> Result<Vec<Rows>> {
        let mut stored = Vec::new();
        for table in tables {
            let name = format!("{}.csv", table.name);
            if FIXED_TABLES.contains(&name.as_str()) {
                let cause = "every results folder has this table, so a model cannot add it";
                return Err(Error::new(Path::new(&name), cause));
            }
            let length = write_rows(table, &mut self.out).at(&self.path)?;
            let columns = table.columns.iter().map(|column| column.name.clone()).collect();
            stored.push(self.locate(name, columns, length));
        }
        self.flush()?;
        Ok(stored)
    }

    /// Appends rows of another journal.
    pub(super) fn copy(&mut self, rows: Rows, journal: &Path) -> Result<Rows> {
        let mut bytes = rows.open(journal).at(&rows.path(journal))?;
        let length = io::copy(&mut bytes, &mut self.out).at(&self.path)?;
        Ok(self.locate(rows.table, rows.columns, length))
    }

    /// Appends the lines that `fill` makes, until it returns false.
    pub(super) fn add_lines(
        &mut self,
        table: &str,
        columns: &[String],
        mut fill: impl FnMut(&mut Line) -> Result<bool>,
    ) -> Result<Rows> {
        let (mut line, mut length) = (Line::default(), 0);
        while fill(line.raw(b""))? {
            length += line.write_to(&mut self.out).at(&self.path)? as u64;
        }
        Ok(self.locate(table.to_owned(), columns.to_vec(), length))
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.out.flush().at(&self.path)
    }

    /// Where the `length` bytes are that were just written.
    fn locate(&mut self, table: String, columns: Vec<String>, length: u64) -> Rows {
        let offset = self.length;
        self.length += length;
        Rows { table, columns, file: self.name.clone(), offset, length }
    }
}

fn write_rows(table: &Table, out: &mut impl Write) -> io::Result<u64> {
    let heights = table.columns.iter().map(|column| match &column.cells {
        Cells::Counts(counts) => counts.len(),
        Cells::Numbers(numbers) => numbers.len(),
        Cells::Labels { picks, .. } => picks.len(),
    });
    let mut line = Line::default();
    let mut length = 0;
    for row in 0..heights.max().unwrap_or(0) {
        line.raw(b"");
        for column in &table.columns {
            match &column.cells {
                Cells::Counts(counts) => line.count(counts[row]),
                Cells::Numbers(numbers) => line.number(numbers[row].get()),
                Cells::Labels { names, picks } => line.text(&names[picks[row] as usize]),
            };
        }
        length += line.write_to(out)? as u64;
    }
    Ok(length)
}
