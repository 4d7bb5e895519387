//! What the user can ask of Slurm.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::Path;

use clap::Args;
use serde::{Deserialize, Serialize};

use super::{Refusal, commands};
use crate::cli::limits::{Limits, at_least_one};

/// More would burden the scheduler, and few clusters would run them at once.
const USUAL_TASKS: usize = 1000;

/// Options of sbatch that would undo ours, in both spellings, and what to do instead.
const TAKEN: [(&str, &str, &str); 3] = [
    ("--array", "-a", "Peerwatt makes the array, and --tasks before `--` bounds its size"),
    ("--wait", "-W", "give --wait before `--`"),
    ("--wrap", "--wrap", "Peerwatt gives the command"),
];

#[derive(Debug, Args)]
#[command(next_help_heading = "Slurm")]
pub(in crate::cli) struct SlurmOptions {
    /// Queue the missing runs as a job array, and a job that then writes the results
    #[arg(long)]
    slurm: bool,
    /// The most tasks in the array; each makes a share of the runs [default: 1000, or MaxArraySize]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = at_least_one)]
    tasks: Option<NonZeroUsize>,
    /// Stay until the jobs have ended, and then print the comparison
    #[arg(long, requires = "slurm")]
    pub wait: bool,
    /// Options for sbatch, such as --partition=short --time=2:00:00
    #[arg(last = true, value_name = "SBATCH-OPTIONS", requires = "slurm")]
    sbatch: Vec<String>,
}

/// How the runs of a sweep are to be queued.
#[derive(Serialize, Deserialize)]
pub(in crate::cli) struct Order {
    pub(super) most_tasks: usize,
    pub(super) limits: Limits,
    sbatch: Vec<String>,
}

impl SlurmOptions {
    /// `None` unless Slurm is asked for. It finds what it can before `folder` is touched.
    pub fn order(&self, limits: &Limits, folder: &Path) -> Result<Option<Order>, Refusal> {
        if !self.slurm {
            return Ok(None);
        }
        for option in &self.sbatch {
            let name = option.split('=').next().unwrap_or_default();
            let is_given = |(long, short, _): &&(_, _, _)| name == *long || name.starts_with(short);
            if let Some((long, _, advice)) = TAKEN.iter().find(is_given) {
                return Err(Refusal::new(format!("{long} cannot be passed to sbatch: {advice}")));
            }
        }
        if std::path::absolute(folder).is_ok_and(|path| path.to_string_lossy().contains('\\')) {
            return Err(Refusal::new("Slurm cannot write logs to a path that has a backslash"));
        }
        let wanted = self.tasks.map_or(USUAL_TASKS, NonZeroUsize::get);
        let most_tasks = wanted.min(commands::array_limit()?).max(1);
        Ok(Some(Order { most_tasks, limits: limits.clone(), sbatch: self.sbatch.clone() }))
    }
}

impl Order {
    /// Of two options of one name sbatch takes the later, so the user's stand between these two.
    pub(super) fn options_between(
        &self,
        defaults: Vec<OsString>,
        fixed: Option<String>,
    ) -> Vec<OsString> {
        let rest = self.sbatch.iter().cloned().chain(fixed).map(OsString::from);
        defaults.into_iter().chain(rest).collect()
    }
}
