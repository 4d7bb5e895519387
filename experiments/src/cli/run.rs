//! `peerwatt run`.

use std::ops::Range;
use std::path::Path;

use indicatif::ProgressBar;

use super::arguments::RunOptions;
use super::report::Digest;
use super::terminal::{progress_bar, tell};
use super::{Exit, Refusal, notes, outline};
use crate::Registry;
use crate::experiment::Experiment;
use crate::friendly::{counted, printable};
use crate::results::{self, Folder, Journal, REPORT, RunRecord};
use crate::runner::{Ending, Work};

pub(super) fn run(
    options: &RunOptions,
    verbosity: u8,
    registry: &Registry,
) -> Result<Exit, Refusal> {
    let experiment = Experiment::load(&options.source.request(), registry)?;
    let path = options.out.clone().unwrap_or_else(|| Path::new("results").join(experiment.name()));
    let mut folder = Folder::claim(&path, &experiment, options.overwrite)?;
    tell(&outline(&experiment));
    notes(&experiment).for_each(|note| tell(&note));

    let shown_path = printable(&path.display().to_string());
    let ending = if folder.is_complete(&experiment) {
        tell(&format!("Every run is already in {shown_path}; --overwrite makes them again."));
        Ending::Done
    } else {
        make_missing_runs(&mut folder, &experiment, options, verbosity)?
    };
    let digest = Digest::write(folder, &experiment)?;
    let lost = digest.lost;

    let runs = counted(experiment.run_count(), "run");
    if ending == Ending::Interrupted {
        let done = experiment.run_count() - lost;
        tell(&format!("Interrupted: {done} of {runs} stored. The same command makes the rest."));
        return Ok(Exit::Interrupted);
    }
    tell("");
    digest.show()?;
    tell(&format!("Results are in {shown_path}; open {REPORT} there."));
    let Some(failure) = digest.failures.first() else { return Ok(Exit::Done) };
    tell(&format!(
        "{lost} of {runs} failed. The same command tries them again; to look into one:\n  \
         peerwatt replay {shown_path} --run {} --trace trace.jsonl",
        failure.first_run
    ));
    Ok(Exit::Failed)
}

fn make_missing_runs(
    folder: &mut Folder,
    experiment: &Experiment,
    options: &RunOptions,
    verbosity: u8,
) -> Result<Ending, Refusal> {
    let journal = Journal::open(folder.path())?;
    let runs = 0..experiment.run_count();
    let stored = runs.clone().filter(|&run| journal.is_ok(run)).count();
    if stored > 0 {
        tell(&format!(
            "Resuming: {} stored, {} to make.",
            counted(stored, "run"),
            runs.len() - stored
        ));
    }
    let progress = progress_bar(runs.len()).with_position(stored as u64);
    let mut pool = options.limits.pool(folder.path().to_owned(), verbosity, &progress);
    pool.assignment.store_rows = true;
    let mut sweep = Sweep { journal, runs: runs.clone(), failed: 0, progress };
    let ending = pool.run(&mut sweep)?;
    sweep.progress.finish_and_clear();

    results::publish(folder, experiment, &sweep.journal)?;
    if runs.into_iter().all(|run| sweep.journal.is_ok(run)) {
        sweep.journal.remove()?;
    }
    Ok(ending)
}

/// Asks for the runs that the journal lacks, and stores each as it ends.
struct Sweep {
    journal: Journal,
    runs: Range<usize>,
    failed: usize,
    progress: ProgressBar,
}

impl Work for Sweep {
    fn next_run(&mut self) -> Result<Option<usize>, results::Error> {
        Ok(self.runs.find(|&run| !self.journal.is_ok(run)))
    }

    fn finished(&mut self, record: RunRecord) -> Result<(), results::Error> {
        self.journal.append(&record)?;
        match &record.result {
            Ok(run) => tracing::info!(events = run.events, "run {} is done", record.run),
            Err(failure) => {
                tracing::info!("run {} failed: {}", record.run, printable(&failure.reason));
                self.failed += 1;
                self.progress.set_message(format!(", {} failed", self.failed));
            }
        }
        self.progress.inc(1);
        Ok(())
    }
}
