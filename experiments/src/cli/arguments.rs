//! The commands and their options. The doc comments are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{ArgAction, Args, Parser, Subcommand};
use indicatif::ProgressBar;
use peerwatt_core::{Bytes, Span};

use super::terminal::tell;
use crate::experiment::Request;
use crate::runner::{self, Assignment, Pool};

/// Compares peer-to-peer protocols by time and energy, in simulation
#[derive(Debug, Parser)]
#[command(name = "peerwatt", version, after_help = "Start with `peerwatt examples`.")]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log more: -v for runs, -vv for nodes' lives, -vvv for traffic. RUST_LOG chooses by module
    #[arg(short, long, action = ArgAction::Count, global = true, display_order = 100)]
    pub verbose: u8,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Run an experiment, print the comparison and write the results
    ///
    /// Given again, the same command makes only the runs that are missing or failed.
    Run(RunOptions),
    /// Validate an experiment and say how many runs it makes
    Check(Source),
    /// Make the runs of a results folder again, and compare them with the record
    Replay(ReplayOptions),
    /// Show the first event in which two traces differ
    Diff(super::diff::DiffOptions),
    /// Rebuild a results folder's statistics, report.html and figures from its tables
    Report {
        /// A results folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Show what a trace, graph, matrix or table holds, as Peerwatt reads it
    Inspect(super::inspect::InspectOptions),
    /// Work out a closed-form model
    Model(super::model::ModelOptions),
    /// List the shipped experiments, or print one
    Examples {
        /// The example to print
        name: Option<String>,
    },
    /// List the protocols and presets, with their settings
    List,
    /// Print a JSON Schema of the experiment file, which gives editors completion
    Schema,
    #[command(name = runner::SUBCOMMAND, hide = true)]
    Worker(Assignment),
}

#[derive(Debug, Args)]
pub(super) struct Source {
    /// A YAML file, or the name of a shipped example
    #[arg(value_name = "FILE-or-EXAMPLE")]
    target: String,
    /// Replace a value, as in --set nodes.peers.count=200. May be repeated
    #[arg(long = "set", value_name = "PATH=YAML")]
    sets: Vec<String>,
    /// Use the seeds 1 to N
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    seeds: Option<NonZeroUsize>,
}

#[derive(Debug, Args)]
pub(super) struct RunOptions {
    #[command(flatten)]
    pub source: Source,
    /// The results folder [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Discard the results in the folder and start afresh. Only Peerwatt's own files are removed
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Debug, Args)]
pub(super) struct ReplayOptions {
    /// A results folder
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// Replay only this run, by its number in runs.csv
    #[arg(long, value_name = "N")]
    pub run: Option<usize>,
    /// Write the run's events to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    #[command(flatten)]
    pub filter: super::trace_filter::FilterOptions,
    /// Write the run's 802.11 frames to this file, for Wireshark
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<PathBuf>,
    /// Write a web page that plays the run to this file
    #[arg(long, value_name = "FILE")]
    pub view: Option<PathBuf>,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Debug, Args)]
pub(super) struct Limits {
    /// How many runs to make at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = at_least_one)]
    jobs: Option<NonZeroUsize>,
    /// Give up on a run after this much real time, such as 90s or 2h
    #[arg(long, value_name = "TIME", value_parser = above_zero::<Span>)]
    timeout: Option<Span>,
    /// Fail a run whose process asks for more memory than this, such as 4GB (Linux only)
    #[arg(long, value_name = "SIZE", value_parser = above_zero::<Bytes>)]
    memory: Option<Bytes>,
}

impl Source {
    pub fn request(&self) -> Request {
        let seeds = self.seeds.map(|seeds| seeds.get() as u64);
        Request { target: self.target.clone(), sets: self.sets.clone(), seeds }
    }
}

impl Limits {
    /// Workers that read `folder`, write nothing, and print above `progress`.
    pub fn pool(&self, folder: PathBuf, verbosity: u8, progress: &ProgressBar) -> Pool {
        let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let memory_bytes = self.memory.map(Bytes::get);
        let progress = progress.clone();
        Pool {
            assignment: Assignment {
                folder,
                store_rows: false,
                memory_bytes,
                trace: None,
                trace_filter: None,
                pcap: None,
                view: None,
            },
            jobs: self.jobs.unwrap_or_else(cores),
            timeout: self.timeout.map(|span| Duration::from_nanos(span.as_nanos())),
            verbosity,
            echo: Arc::new(move |line| progress.suspend(|| tell(line))),
        }
    }
}

fn at_least_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a whole number, 1 or more")
}

pub(super) fn above_zero<Q: peerwatt_core::Quantity>(text: &str) -> Result<Q, String> {
    let value = Q::parse(text)?;
    if value.to_base() > 0.0 { Ok(value) } else { Err("it must be above zero".to_owned()) }
}
