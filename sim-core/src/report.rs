//! What a run measured.

use std::collections::{BTreeMap, BTreeSet};

/// The measurements of one run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Report {
    /// One number each. `GROUP.name` is the metric `name` over one group.
    pub metrics: Vec<Metric>,
    /// The long tables that the experiment records.
    pub tables: Vec<Table>,
    /// What a reader of the numbers should know.
    pub warnings: Vec<String>,
    /// The few metrics by which to compare variants at a glance.
    pub headline: Vec<&'static str>,
    /// For each sampled quantity, by its name, pairs of a quantile and its value.
    pub distributions: Vec<(String, Vec<[f64; 2]>)>,
}

/// One named number, in the SI unit that ends its name.
#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// The column's name.
    pub name: String,
    /// Finite, or `None` if the value does not exist.
    pub value: Option<f64>,
    /// What the value leaves out, if it is censored.
    pub cause: Option<String>,
}

impl Metric {
    /// Whether the value leaves something out, such as peers that never finished.
    pub fn is_censored(&self) -> bool {
        self.cause.is_some()
    }
}

/// Rows that belong to one run.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// The file's name, without `.csv`.
    pub name: &'static str,
    /// Columns of equal length.
    pub columns: Vec<Column>,
}

/// One column of a table in a results folder.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// The header.
    pub name: String,
    /// The values.
    pub cells: Cells,
}

/// The values of a [`Column`].
#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    /// Whole numbers.
    Counts(Vec<u64>),
    /// Finite numbers, some of which may not exist.
    Numbers(Vec<Number>),
    /// Text, of which each row picks one by its index.
    Labels {
        /// The different texts.
        names: Vec<String>,
        /// For each row, an index into `names`.
        picks: Vec<u32>,
    },
}

/// A finite number or none, in half the memory of an `Option`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number(u64);

impl Number {
    /// The number, unless the cell is empty.
    pub fn get(self) -> Option<f64> {
        Some(f64::from_bits(self.0)).filter(|number| number.is_finite())
    }
}

impl Column {
    /// A column of whole numbers.
    pub fn counts(name: &str, cells: impl IntoIterator<Item = u64>) -> Self {
        Self { name: name.to_owned(), cells: Cells::Counts(cells.into_iter().collect()) }
    }

    /// A column of numbers. One that is `None`, or is not finite, makes an empty cell.
    pub fn numbers(name: &str, cells: impl IntoIterator<Item = Option<f64>>) -> Self {
        let cells = cells
            .into_iter()
            .map(|cell| Number(cell.filter(|it| it.is_finite()).unwrap_or(f64::NAN).to_bits()));
        Self { name: name.to_owned(), cells: Cells::Numbers(cells.collect()) }
    }

    /// A column of text.
    pub fn texts(name: &str, cells: impl IntoIterator<Item = String>) -> Self {
        let names: Vec<_> = cells.into_iter().collect();
        let picks = (0..names.len() as u32).collect();
        Self { name: name.to_owned(), cells: Cells::Labels { names, picks } }
    }

    fn len(&self) -> usize {
        match &self.cells {
            Cells::Counts(cells) => cells.len(),
            Cells::Numbers(cells) => cells.len(),
            Cells::Labels { picks, .. } => picks.len(),
        }
    }
}

impl Report {
    /// Adds a metric. One that is not finite, such as a mean of nothing, does not exist.
    pub fn add(&mut self, name: impl Into<String>, value: impl Into<Option<f64>>) {
        self.add_censored(name, value, None);
    }

    /// As [`Report::add`], for a metric that leaves something out if there is a `cause`.
    ///
    /// A cause is a few words, such as "downloads unfinished". It has no figures, since one row of
    /// a comparison names each distinct cause of all its seeds.
    pub fn add_censored(
        &mut self,
        name: impl Into<String>,
        value: impl Into<Option<f64>>,
        cause: Option<&str>,
    ) {
        // Adding zero turns the -0 of an empty sum into 0.
        let value = value.into().filter(|value| value.is_finite()).map(|value| value + 0.0);
        self.metrics.push(Metric { name: name.into(), value, cause: cause.map(str::to_owned) });
    }

    /// Censors the metrics added so far whose name is `affected`. The cause replaces any other.
    pub fn censor(&mut self, cause: &str, affected: impl Fn(&str) -> bool) {
        for metric in self.metrics.iter_mut().filter(|metric| affected(&metric.name)) {
            metric.cause = Some(cause.to_owned());
        }
    }

    /// Puts the metrics of the whole run before those of groups.
    pub fn put_groups_last(&mut self) {
        self.metrics.sort_by_key(|metric| metric.name.contains('.'));
    }

    /// Takes from `later` the values of the metrics, distributions and tables that both have.
    pub(crate) fn update(&mut self, later: Self) {
        let mut metrics: BTreeMap<_, _> =
            later.metrics.into_iter().map(|it| (it.name.clone(), it)).collect();
        for metric in &mut self.metrics {
            metrics.remove(&metric.name).into_iter().for_each(|later| *metric = later);
        }
        for table in later.tables {
            if let Some(earlier) = self.tables.iter_mut().find(|it| it.name == table.name) {
                *earlier = table;
            }
        }
        let mut distributions = BTreeMap::from_iter(later.distributions);
        for (name, points) in &mut self.distributions {
            distributions.remove(name).into_iter().for_each(|later| *points = later);
        }
    }

    /// The distributions as a table, if any has a sample.
    pub(crate) fn distribution_table(&self) -> Option<Table> {
        let numbered = (0..).zip(&self.distributions);
        let rows: Vec<_> =
            numbered.flat_map(|(pick, it)| it.1.iter().map(move |point| (pick, point))).collect();
        let metrics = Cells::Labels {
            names: self.distributions.iter().map(|(name, _)| name.clone()).collect(),
            picks: rows.iter().map(|row| row.0).collect(),
        };
        let columns = vec![
            Column { name: "metric".to_owned(), cells: metrics },
            Column::numbers("quantile", rows.iter().map(|row| Some(row.1[0]))),
            Column::numbers("value", rows.iter().map(|row| Some(row.1[1]))),
        ];
        (!rows.is_empty()).then_some(Table { name: "distributions", columns })
    }

    /// What is wrong with a table that a protocol or a workload has added, if anything is.
    pub(crate) fn faulty_table(&self) -> Option<String> {
        self.tables.iter().enumerate().find_map(|(place, Table { name, columns })| {
            let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
            let fault = if name.is_empty() || !name.chars().all(is_plain) {
                "needs a name of small letters, digits and `_`"
            } else if self.tables[..place].iter().any(|other| other.name == *name) {
                "is added twice"
            } else if columns.iter().any(|column| column.name == "run") {
                "cannot have a column `run`, which every table gets"
            } else if columns.is_empty() || columns.iter().any(|it| it.len() != columns[0].len()) {
                "needs columns, all of one length"
            } else {
                return None;
            };
            Some(format!("the table `{name}` {fault}"))
        })
    }

    /// A name that two metrics have, or two columns of one table.
    pub(crate) fn repeated_name(&self) -> Option<&str> {
        fn repeated<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
            let mut seen = BTreeSet::new();
            names.find(|&name| !seen.insert(name))
        }
        let mut tables = self.tables.iter().map(|table| table.columns.iter());
        repeated(self.metrics.iter().map(|metric| &*metric.name))
            .or_else(|| tables.find_map(|columns| repeated(columns.map(|column| &*column.name))))
    }

    /// The metric with this name.
    pub fn metric(&self, name: &str) -> Option<&Metric> {
        self.metrics.iter().find(|metric| metric.name == name)
    }

    /// The value of the metric with this name, if it has one.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.metric(name)?.value
    }

    /// The values in a numeric column of a table.
    pub fn column(&self, table: &str, column: &str) -> Option<Vec<Option<f64>>> {
        let table = self.tables.iter().find(|other| other.name == table)?;
        match &table.columns.iter().find(|other| other.name == column)?.cells {
            Cells::Counts(counts) => Some(counts.iter().map(|&count| Some(count as f64)).collect()),
            Cells::Numbers(numbers) => Some(numbers.iter().map(|it| it.get()).collect()),
            Cells::Labels { .. } => None,
        }
    }
}

/// The mean, which is NaN for no values.
pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
