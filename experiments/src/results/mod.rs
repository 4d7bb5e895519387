//! The results folder, format 1. `docs/results.md` describes its files.
//!
//! While a sweep goes on, workers append the rows of long tables to files of their own ([`rows`]),
//! and the supervisor notes each finished run in the [`journal`]. [`publish`] then puts both in the
//! order of the runs, which makes the tables independent of who ran what and when. All else
//! (statistics, replay, the terminal) starts from the published tables, through [`read`].

mod cells;
mod excerpt;
mod folder;
mod journal;
mod manifest;
mod publish;
mod read;
mod record;
mod rows;
mod summary;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub(crate) use excerpt::Excerpt;
pub(crate) use folder::Folder;
pub(crate) use journal::Journal;
pub(crate) use manifest::Manifest;
pub(crate) use publish::publish;
pub(crate) use read::{Remark, RunRow, RunsReader, checkpoints, remarks};
pub(crate) use record::{Failure, Finished, RunRecord, Usage};
pub(crate) use rows::RowFile;
pub(crate) use summary::{MetricSummary, PointSummary, summarise};

const MANIFEST: &str = "manifest.json";
const INPUTS: &str = "inputs";
pub(crate) const REPORT: &str = "report.html";
const FIGURES: &str = "figures";
const LOCK: &str = ".peerwatt-lock";
/// Holds the journal, the workers' rows and half-written files.
const PARTIAL: &str = ".peerwatt-partial";

const RUNS: &str = "runs.csv";
const SUMMARY: &str = "summary.csv";
const COMPARISONS: &str = "comparisons.csv";
const CENSORED: &str = "censored.csv";
pub(crate) const WARNINGS: &str = "warnings.csv";
pub(crate) const FAILURES: &str = "failures.csv";
const CHECKPOINTS: &str = "checkpoints.csv";
const TIMINGS: &str = "timings.csv";
/// The tables that every folder has, whatever its runs report.
const FIXED_TABLES: [&str; 8] =
    [RUNS, SUMMARY, COMPARISONS, CENSORED, WARNINGS, FAILURES, CHECKPOINTS, TIMINGS];

/// What is wrong with a results folder, or with a file in it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub(crate) struct Error {
    path: PathBuf,
    cause: String,
}

impl Error {
    fn new(path: &Path, cause: impl Display) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }
}

type Result<T> = std::result::Result<T, Error>;

/// Names the file that an error is about.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> At<T> for std::result::Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::new(path, cause))
    }
}
