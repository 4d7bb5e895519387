//! The options that choose which events a trace holds.

use std::ops::RangeInclusive;

use clap::Args;
use peerwatt_core::trace::EventKind;
use peerwatt_core::{Problem, Quantity, Roster, Span};

use super::Refusal;
use crate::experiment::Experiment;
use crate::runner::TraceFilter;

#[derive(Debug, Args)]
pub(super) struct FilterOptions {
    /// Trace only from this simulated time on, such as 90s
    #[arg(long, value_name = "TIME", requires = "trace", value_parser = <Span as Quantity>::parse)]
    from: Option<Span>,
    /// Trace only up to and including this simulated time
    #[arg(long, value_name = "TIME", requires = "trace", value_parser = <Span as Quantity>::parse)]
    until: Option<Span>,
    /// Trace only events with one of these nodes at either end, such as 0,5-9,phones
    #[arg(long, value_name = "NODES", requires = "trace", value_delimiter = ',')]
    node: Vec<String>,
    /// Trace only these kinds of event, such as send,receive
    #[arg(long, value_name = "KINDS", requires = "trace", value_delimiter = ',')]
    kind: Vec<String>,
}

impl FilterOptions {
    /// Checks the options against the nodes of `run`.
    pub fn resolve(&self, experiment: &Experiment, run: usize) -> Result<TraceFilter, Refusal> {
        let (from, until) = (self.from.unwrap_or(Span::ZERO), self.until.unwrap_or(Span::FOREVER));
        if from > until {
            return Err(Refusal::new(format!("--from {from} is later than --until {until}")));
        }
        let kinds: Result<_, _> = self.kind.iter().map(|name| kind(name.trim())).collect();
        let kinds = kinds.map_err(|problem| Refusal::new(format!("--kind: {problem}")))?;
        let mut nodes = Vec::new();
        for text in &self.node {
            let numbers = numbers(text.trim(), &experiment.roster(run)?);
            nodes.push(numbers.map_err(|problem| Refusal::new(format!("--node: {problem}")))?);
        }
        Ok(TraceFilter { time_ns: from.as_nanos()..=until.as_nanos(), nodes, kinds })
    }
}

fn kind(name: &str) -> Result<u8, Problem> {
    let kinds = EventKind::ALL.iter();
    let found = kinds.clone().find(|kind| kind.name() == name).map(|&kind| kind as u8);
    found.ok_or_else(|| Problem::unknown("kind", name, kinds.map(|kind| kind.name())))
}

/// The nodes that a number, a range or a group's name stands for.
fn numbers(text: &str, roster: &Roster) -> Result<std::ops::Range<usize>, Problem> {
    let Some(range) = range(text) else { return Ok(roster.group(text)?.indices()) };
    if range.is_empty() {
        return Err(Problem::new(format!("the range {text} must start with its lower end")));
    }
    Ok(roster.node(*range.start())?.index()..roster.node(*range.end())?.index() + 1)
}

fn range(text: &str) -> Option<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
}
