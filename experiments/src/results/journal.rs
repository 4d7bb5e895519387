//! The runs finished so far: one line of JSON each, appended as they end.
//!
//! Only the place of each line is kept in memory. A later line replaces an earlier one for the
//! same run. Whatever a crash left incomplete is passed over, and so is run again.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::{At, PARTIAL, Result, RunRecord};

pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    length: u64,
    entries: BTreeMap<usize, Entry>,
}

struct Entry {
    offset: u64,
    length: usize,
    ok: bool,
}

impl Journal {
    pub(super) fn path(folder: &Path) -> PathBuf {
        folder.join(PARTIAL).join("journal.jsonl")
    }

    /// Opens the folder's journal, or starts one.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = Self::path(folder);
        let file = File::options().read(true).append(true).create(true).open(&path).at(&path)?;
        let mut reader = BufReader::new(file.try_clone().at(&path)?);
        let mut journal = Self { path, file, length: 0, entries: BTreeMap::new() };
        let mut line = Vec::new();
        while reader.read_until(b'\n', &mut line).at(&journal.path)? > 0 && line.ends_with(b"\n") {
            let record = serde_json::from_slice(&line).ok().filter(|record: &RunRecord| {
                record.result.iter().flat_map(|run| &run.tables).all(|rows| rows.are_stored(folder))
            });
            journal.note(record.as_ref(), line.len());
            line.clear();
        }
        if !line.is_empty() {
            let file = File::options().write(true).open(&journal.path);
            file.and_then(|file| file.set_len(journal.length)).at(&journal.path)?;
        }
        Ok(journal)
    }

    /// Whether the run has reached its end, and so need not be made again.
    pub fn is_ok(&self, run: usize) -> bool {
        self.entries.get(&run).is_some_and(|entry| entry.ok)
    }

    pub fn append(&mut self, record: &RunRecord) -> Result<()> {
        let mut line = serde_json::to_vec(record).at(&self.path)?;
        line.push(b'\n');
        self.file.write_all(&line).at(&self.path)?;
        self.note(Some(record), line.len());
        Ok(())
    }

    /// The latest record of each run below `run_count`, in the order of the runs.
    pub(super) fn records(&self, run_count: usize) -> impl Iterator<Item = Result<RunRecord>> {
        self.entries.range(..run_count).map(|(_, entry)| self.read(entry).at(&self.path))
    }

    /// Deletes the journal, once the tables hold all that it did.
    pub fn remove(self) -> Result<()> {
        drop(self.file);
        fs::remove_file(&self.path).at(&self.path)
    }

    fn note(&mut self, record: Option<&RunRecord>, length: usize) {
        if let Some(record) = record {
            let entry = Entry { offset: self.length, length, ok: record.result.is_ok() };
            self.entries.insert(record.run, entry);
        }
        self.length += length as u64;
    }

    fn read(&self, entry: &Entry) -> io::Result<RunRecord> {
        let mut line = vec![0; entry.length];
        (&self.file).seek(SeekFrom::Start(entry.offset))?;
        (&self.file).read_exact(&mut line)?;
        Ok(serde_json::from_slice(&line)?)
    }
}
