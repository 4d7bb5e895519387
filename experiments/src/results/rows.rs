//! The rows of long tables, on their way from a worker to the published table.
//!
//! A worker spells its rows as CSV itself, so that the work is shared among the cores and a table
//! of any length costs the supervisor no memory.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Read, Seek, SeekFrom, Take, Write};
use std::path::{Path, PathBuf};

use peerwatt_core::report::{Cells, Table};
use serde::{Deserialize, Serialize};

use super::cells::Line;
use super::{At, Error, FIXED_TABLES, PARTIAL, Result};

/// Where one run's rows of one table are. Each row starts with the run's number.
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
    pub(super) fn path(&self, folder: &Path) -> PathBuf {
        folder.join(PARTIAL).join(&self.file)
    }

    /// False if the rows never reached the disk, as after a power cut.
    pub(super) fn are_stored(&self, folder: &Path) -> bool {
        let end = self.offset.saturating_add(self.length);
        self.path(folder).metadata().is_ok_and(|file| file.len() >= end)
    }

    pub(super) fn open(&self, folder: &Path) -> io::Result<Take<File>> {
        let mut file = File::open(self.path(folder))?;
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(file.take(self.length))
    }
}

/// A file to which one worker appends the rows of all its runs.
pub(crate) struct RowFile {
    name: String,
    path: PathBuf,
    out: BufWriter<File>,
    length: u64,
}

impl RowFile {
    pub fn create(folder: &Path) -> Result<Self> {
        let mut attempt = 0;
        loop {
            let name = format!("{}-{attempt}.rows", std::process::id());
            let path = folder.join(PARTIAL).join(&name);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                file => {
                    let out = BufWriter::with_capacity(1 << 16, file.at(&path)?);
                    return Ok(Self { name, path, out, length: 0 });
                }
            }
        }
    }

    pub fn append(&mut self, run: usize, tables: &[Table]) -> Result<Vec<Rows>> {
        let mut stored = Vec::new();
        for table in tables {
            let name = format!("{}.csv", table.name);
            if FIXED_TABLES.contains(&name.as_str()) {
                return Err(Error::new(Path::new(&name), "a run cannot give a table this name"));
            }
            let length = write_rows(run, table, &mut self.out).at(&self.path)?;
            stored.push(Rows {
                table: name,
                columns: table.columns.iter().map(|column| column.name.clone()).collect(),
                file: self.name.clone(),
                offset: self.length,
                length,
            });
            self.length += length;
        }
        self.out.flush().at(&self.path)?;
        Ok(stored)
    }
}

fn write_rows(run: usize, table: &Table, out: &mut impl Write) -> io::Result<u64> {
    let heights = table.columns.iter().map(|column| match &column.cells {
        Cells::Counts(counts) => counts.len(),
        Cells::Numbers(numbers) => numbers.len(),
        Cells::Labels { picks, .. } => picks.len(),
    });
    let mut line = Line::default();
    let mut length = 0;
    for row in 0..heights.max().unwrap_or(0) {
        line.count(run);
        for column in &table.columns {
            match &column.cells {
                Cells::Counts(counts) => line.count(counts[row]),
                Cells::Numbers(numbers) => line.number(numbers[row]),
                Cells::Labels { names, picks } => line.text(&names[picks[row] as usize]),
            };
        }
        length += line.write_to(out)? as u64;
    }
    Ok(length)
}
