//! Backbones that need no file.

use std::collections::BTreeSet;

use peerwatt_core::{Distribution, Problem, Rate, Seed, Span, require};
use schemars::JsonSchema;
use serde::Deserialize;

use super::layout::{Layout, Link, numbered_sites};
use crate::formats::Site;

const MOST_SITES: u32 = 10_000;
const MOST_EDGES: f64 = 1e6;

/// Sites numbered from 0, each with one link to a site called `hub`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Star {
    /// How many sites surround the hub.
    sites: u32,
    /// The rate of each link, in each direction.
    rate: Rate,
    /// The one-way latency of each link.
    latency: Span,
}

/// Two sites and the link between them.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Dumbbell {
    /// The rate of the link, in each direction.
    rate: Rate,
    /// Its one-way latency.
    latency: Span,
}

/// A random tree on sites numbered from 0, with more edges between random pairs.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Random {
    /// How many sites there are.
    sites: u32,
    /// The mean number of edges at a site. Default: 4, or as many as there are other sites.
    degree: Option<f64>,
    /// The rate of an edge, in each direction: a value or a distribution.
    rate: Distribution<Rate>,
    /// The one-way latency of an edge: a value or a distribution.
    latency: Distribution<Span>,
    /// Gives every run the graph of this seed. Default: each run's seed gives its own graph.
    pub(super) seed: Option<u64>,
}

fn check_sites(sites: u32) -> Result<(), Problem> {
    let message = format!("a generated backbone has from 2 to {MOST_SITES} sites");
    require((2..=MOST_SITES).contains(&sites), "sites", &message)
}

fn check_rate(rate: &Distribution<Rate>) -> Result<(), Problem> {
    require(!rate.can_be_zero(), "rate", "a link's rate must be above 0")
}

fn named(id: &str) -> Site {
    Site { id: id.to_owned(), ..Site::default() }
}

impl Star {
    pub(super) fn layout(&self) -> Result<Layout, Problem> {
        check_sites(self.sites)?;
        check_rate(&Distribution::constant(self.rate))?;
        let mut sites = numbered_sites(self.sites as usize);
        sites.push(named("hub"));
        let spoke = |site| Link::both_ways([site, self.sites], self.rate, self.latency);
        let mut layout = Layout::new(sites, (0..self.sites).flat_map(spoke).collect());
        layout.open_sites.pop();
        Ok(layout)
    }
}

impl Dumbbell {
    pub(super) fn layout(&self) -> Result<Layout, Problem> {
        check_rate(&Distribution::constant(self.rate))?;
        let links = Link::both_ways([0, 1], self.rate, self.latency);
        Ok(Layout::new(vec![named("left"), named("right")], links.into()))
    }
}

impl Random {
    pub(super) fn check(&self) -> Result<(), Problem> {
        check_sites(self.sites)?;
        check_rate(&self.rate)?;
        let sites = f64::from(self.sites);
        let (fewest, most) = (sites - 1.0, (sites * (sites - 1.0) / 2.0).min(MOST_EDGES));
        let message = format!(
            "on {sites} connected sites the mean degree is from {} to {}",
            2.0 * fewest / sites,
            2.0 * most / sites
        );
        require((fewest..=most).contains(&self.edge_count()), "degree", &message)
    }

    fn edge_count(&self) -> f64 {
        let sites = f64::from(self.sites);
        (sites * self.degree.unwrap_or((sites - 1.0).min(4.0)) / 2.0).round()
    }

    /// The graph of one seed. The settings have passed [`Random::check`].
    pub(super) fn layout(&self, seed: Seed) -> Layout {
        let (mut shape, count) = (seed.stream("backbone shape"), u64::from(self.sites));
        // The first entries of a random walk make a uniform spanning tree (Broder, "Generating
        // Random Spanning Trees").
        let (mut edges, mut reached) = (BTreeSet::new(), BTreeSet::from([0]));
        let mut here = 0;
        while reached.len() < self.sites as usize {
            let next = shape.below(count) as u32;
            if reached.insert(next) {
                edges.insert([next.min(here), next.max(here)]);
            }
            here = next;
        }
        while edges.len() < self.edge_count() as usize {
            let (a, b) = (shape.below(count) as u32, shape.below(count) as u32);
            if a != b {
                edges.insert([a.min(b), a.max(b)]);
            }
        }
        let (mut rates, mut delays) =
            (seed.stream("backbone rate"), seed.stream("backbone latency"));
        let links = edges.into_iter().flat_map(|ends| {
            Link::both_ways(ends, self.rate.sample(&mut rates), self.latency.sample(&mut delays))
        });
        Layout::new(numbered_sites(self.sites as usize), links.collect())
    }
}
