//! Samples a run over time, between its events, so that sampling cannot change it.

use super::{Follows, Observer, RunView};
use crate::meter::Readings;
use crate::report::{Column, Report, Table};
use crate::simulation::Sampling;
use crate::{Span, Time};

pub(crate) struct Series {
    sampling: Sampling,
    /// The protocol's counters, or none.
    counters: &'static [&'static str],
    interval: Span,
    /// When this many rows are there, every other one is dropped and the interval doubles.
    most_rows: usize,
    next: Time,
    rows: usize,
    columns: Vec<(String, Vec<Option<f64>>)>,
}

impl Series {
    pub(crate) fn new(sampling: Sampling, counters: &'static [&'static str]) -> Self {
        let (interval, most_rows) = match sampling {
            Sampling::Automatic => (Span::from_secs(1), 128),
            Sampling::Every(interval) => (interval, 1_000_000),
        };
        Self {
            sampling,
            counters,
            interval,
            most_rows,
            next: Time::ZERO,
            rows: 0,
            columns: Vec::new(),
        }
    }

    fn thin_if_full(&mut self) {
        if self.rows == self.most_rows {
            for (_, cells) in &mut self.columns {
                *cells = cells.iter().copied().step_by(2).collect();
            }
            self.rows /= 2;
            self.interval = self.interval * 2;
        }
    }

    fn add_row(&mut self, time: Time, run: &RunView<'_>) {
        let (kernel, workload) = (&run.engine.kernel, &run.workload.state);
        let mut parts: Vec<(&'static str, f64)> = Vec::new();
        for meter in run.engine.all_readings() {
            meter.read(
                time,
                &mut |name, spent| match parts.iter_mut().find(|part| part.0 == name) {
                    Some(part) => part.1 += spent.as_joules(),
                    None => parts.push((name, spent.as_joules())),
                },
            );
        }
        let common = [
            ("time_s", Some(time.as_secs())),
            ("online", Some(kernel.powered_nodes as f64)),
            ("energy_j", parts.iter().map(|part| part.1).reduce(|sum, part| sum + part)),
        ];
        let gauges = workload.gauges().into_iter().map(|(name, value)| (name, Some(value)));
        let named: Vec<_> = common.into_iter().chain(gauges).collect();
        if self.rows == 0 {
            let parts = parts.iter().map(|(part, _)| format!("energy_{part}_j"));
            let names = named.iter().map(|(name, _)| (*name).to_owned()).chain(parts);
            let groups = kernel.roster.groups();
            let names = names.chain(self.counters.iter().flat_map(|&counter| {
                let by_group = groups.iter().map(move |it| format!("{}.{counter}", it.name()));
                std::iter::once(counter.to_owned()).chain(by_group)
            }));
            self.columns = names.map(|name| (name, Vec::new())).collect();
        }
        let values = named.iter().map(|cell| cell.1).chain(parts.iter().map(|part| Some(part.1)));
        let counts = kernel.counters[..self.counters.len()].iter().flat_map(|by_group| {
            std::iter::once(by_group.iter().sum()).chain(by_group.iter().copied())
        });
        let values = values.chain(counts.map(|count: u64| Some(count as f64)));
        self.columns.iter_mut().zip(values).for_each(|((_, cells), value)| cells.push(value));
        self.rows += 1;
    }
}

impl Observer for Series {
    fn follows(&self) -> Follows {
        Follows::default()
    }

    fn next_sample(&self) -> Time {
        self.next
    }

    fn sample(&mut self, time: Time, run: &mut RunView<'_>) {
        self.thin_if_full();
        self.add_row(time, run);
        self.next += self.interval;
    }

    /// Adds the table, whose last row has the values with which the run ended.
    fn report(&mut self, run: &mut RunView<'_>, report: &mut Report) {
        if self.next == run.now() + self.interval {
            self.columns.iter_mut().for_each(|(_, cells)| cells.truncate(self.rows - 1));
        }
        self.add_row(run.now(), run);
        if matches!(self.sampling, Sampling::Every(asked) if asked != self.interval) {
            let warning =
                format!("the series was thinned to at most {} samples a run", self.most_rows);
            report.warnings.push(warning);
        }
        let columns =
            self.columns.drain(..).map(|(name, cells)| Column::numbers(&name, cells)).collect();
        report.tables.push(Table { name: "series", columns });
    }
}
