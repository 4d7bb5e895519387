//! A backbone with every value filled in: its sites, and the links or delays between them.

use std::cmp::Reverse;

use peerwatt_core::{Probability, Problem, Rate, Span};

use crate::formats::Site;

/// One direction of an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Link {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) rate: Rate,
    pub(super) latency: Span,
    pub(super) loss: Probability,
    pub(super) jitter: Span,
}

impl Link {
    /// The two directions of an edge that neither loses nor jitters.
    pub(super) fn both_ways([from, to]: [u32; 2], rate: Rate, latency: Span) -> [Self; 2] {
        let link = Self { from, to, rate, latency, loss: Probability::ZERO, jitter: Span::ZERO };
        [link, link.reversed()]
    }

    pub(super) fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }
}

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) sites: Vec<Site>,
    /// The sites at which nodes attach unless told otherwise. All can reach each other.
    pub(super) open_sites: Vec<u32>,
    /// In order of their ends, and parallel links from the best to the worst.
    pub(super) links: Vec<Link>,
    /// For each site, and once more at the end, where its outgoing links start.
    first_link: Vec<u32>,
    /// For a matrix, which has no links, the one-way latencies row by row.
    pub(super) delays: Option<Vec<Span>>,
}

impl Layout {
    pub(super) fn new(sites: Vec<Site>, mut links: Vec<Link>) -> Self {
        // Positive floats are in the same order as their bits.
        links.sort_by_key(|l| (l.from, l.to, l.latency, Reverse(l.rate.as_bps().to_bits())));
        let count = sites.len() as u32;
        let start = |site| links.partition_point(|link| link.from < site) as u32;
        let first_link = (0..=count).map(start).collect();
        Self { sites, open_sites: (0..count).collect(), links, first_link, delays: None }
    }

    /// The links that leave `site`, with their numbers.
    pub(super) fn outgoing(&self, site: u32) -> impl Iterator<Item = (u32, &Link)> {
        let numbers = self.first_link[site as usize]..self.first_link[site as usize + 1];
        numbers.map(|number| (number, &self.links[number as usize]))
    }

    /// The site with this label, or else with this id.
    pub(super) fn site(&self, name: &str) -> Result<u32, Problem> {
        let numbered = || (0..).zip(&self.sites);
        let labelled: Vec<_> =
            numbered().filter(|(_, s)| s.label.as_deref() == Some(name)).collect();
        match (&labelled[..], numbered().find(|(_, site)| site.id == name)) {
            (&[(number, _)], _) | (_, Some((number, _))) => Ok(number),
            ([], None) => {
                let names =
                    self.sites.iter().map(|site| &**site.label.as_ref().unwrap_or(&site.id));
                Err(Problem::unknown("site", name, names))
            }
            ([(_, one), (_, other), ..], None) => Err(Problem::new(format!(
                "{} sites have the label `{name}`: name one by its id, such as `{}` or `{}`",
                labelled.len(),
                one.id,
                other.id
            ))),
        }
    }

    /// The links, in both directions, that join two sites directly. There is at least one.
    pub(super) fn links_between(&self, a: &str, b: &str) -> Result<Vec<u32>, Problem> {
        if self.delays.is_some() {
            return Err(Problem::new("a latency matrix has no links"));
        }
        let (one, other) = (self.site(a)?, self.site(b)?);
        let leading = |from, to| self.outgoing(from).filter(move |(_, link)| link.to == to);
        let back = leading(other, one).filter(|_| one != other);
        let links: Vec<u32> = leading(one, other).chain(back).map(|(number, _)| number).collect();
        if links.is_empty() {
            return Err(Problem::new(format!("no link joins `{a}` and `{b}` directly")));
        }
        Ok(links)
    }
}

/// Sites whose ids are their numbers.
pub(super) fn numbered_sites(count: usize) -> Vec<Site> {
    (0..count).map(|number| Site { id: number.to_string(), ..Site::default() }).collect()
}
