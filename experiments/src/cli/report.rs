//! `peerwatt report`, and what `run` does when its runs are made.

use std::path::Path;

use super::terminal::{print, tell};
use super::{Exit, Refusal};
use crate::Registry;
use crate::comparison::ComparisonTable;
use crate::experiment::Experiment;
use crate::friendly::printable;
use crate::report::{self, Sweep};
use crate::results::{self, FAILURES, Folder, REPORT, Remark, WARNINGS};

/// Distinct warnings, or reasons for failure, beyond this many are left to their table.
const MOST_REMARKS: usize = 10;

/// What the terminal says of a folder.
pub(super) struct Digest<'a> {
    experiment: &'a Experiment,
    table: ComparisonTable<'a>,
    /// The runs that failed or have not been made.
    pub lost: usize,
    pub failures: Vec<Remark>,
    warnings: Vec<Remark>,
    mistakes: Vec<String>,
}

pub(super) fn report(path: &Path, registry: &Registry) -> Result<Exit, Refusal> {
    let (folder, resolved) = Folder::open(path)?;
    let experiment = Experiment::restore(&resolved, path, registry)?;
    Digest::write(folder, &experiment)?.show()?;
    tell(&format!("The report is {}", printable(&path.join(REPORT).display().to_string())));
    Ok(Exit::Done)
}

impl<'a> Digest<'a> {
    /// Writes the statistics and the report from the published tables, and lets go of the folder.
    pub fn write(mut folder: Folder, experiment: &'a Experiment) -> Result<Self, Refusal> {
        let mut table = ComparisonTable::new(experiment, folder.headline());
        let (mut sweep, mut lost) = (Sweep::new(experiment, folder.headline()), 0);
        results::summarise(&folder, experiment, |point| {
            lost += point.lost.iter().sum::<usize>();
            table.add(&point);
            sweep.add(point);
        })?;
        let warnings = results::remarks(folder.path(), WARNINGS)?;
        let failures = results::remarks(folder.path(), FAILURES)?;
        let mistakes = report::write(&mut folder, &sweep, &failures, &warnings)?;
        folder.close()?;
        Ok(Self { experiment, table, lost, failures, warnings, mistakes })
    }

    pub fn show(&self) -> Result<(), Refusal> {
        print(&self.table.render())?;
        self.mistakes.iter().for_each(|mistake| tell(&format!("warning: {}", printable(mistake))));
        for (kind, remarks, table) in
            [("warning", &self.warnings, WARNINGS), ("error", &self.failures, FAILURES)]
        {
            for remark in remarks.iter().take(MOST_REMARKS) {
                tell(&format!(
                    "{kind}: {}: {}",
                    remark.runs_in_words(self.experiment),
                    printable(&remark.text)
                ));
            }
            if remarks.len() > MOST_REMARKS {
                tell(&format!("{kind}: {} more in {table}", remarks.len() - MOST_REMARKS));
            }
        }
        Ok(())
    }
}
