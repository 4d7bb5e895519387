//! From settings to a network: what is checked once, and what is built for each run.

use peerwatt_core::network::{Fault, Network};
use peerwatt_core::{Bytes, NodeId, Problem, Rate, Roster, Seed, Span, require};
use peerwatt_input::Files;

use super::fabric::Fabric;
use super::network::Wired;
use super::paths::{Access, Cells, Paths, Quality};
use super::tcp::Connections;
use super::topology::Topology;
use super::variation::VariationPlan;
use super::{Link, SharedLink, TcpSettings, WiredSettings};
use crate::formats::TraceEnd;

const DEFAULT_LATENCY: Span = Span::from_millis(50);
const DEFAULT_QUEUE: u32 = 1000;

/// Checked settings with their files read, from which each run builds its network.
pub struct WiredPlan {
    core: Quality,
    queue: u32,
    tcp: TcpSettings,
    topology: Option<Topology>,
    variation: Option<VariationPlan>,
    /// For each group, or empty.
    shared: Vec<Option<SharedLink>>,
    notes: Vec<String>,
}

impl WiredSettings {
    /// Checks the settings and reads the files that they name.
    pub fn prepare(&self, roster: &Roster, files: &dyn Files) -> Result<WiredPlan, Problem> {
        let TcpSettings { window, initial_window, .. } = self.tcp;
        require(self.queue != Some(0), "queue", "the queue must hold at least one datagram")?;
        for (key, size) in [("tcp.window", window), ("tcp.initial_window", initial_window)] {
            require(size != Some(Bytes::ZERO), key, "a window must be at least one byte")?;
        }
        let fits = window.is_none_or(|window| initial_window <= Some(window));
        require(fits, "tcp.initial_window", "the initial window cannot be larger than `window`")?;
        require(
            self.tcp.restart_after_idle.is_none() || self.tcp.has_connections(),
            "tcp.restart_after_idle",
            "there is no slow start to repeat: add `congestion: reno`",
        )?;

        let topology = self.topology.as_ref().map(|topology| topology.prepare(roster, files));
        let topology = topology.transpose().map_err(|problem| problem.under("topology"))?;
        let mut notes = topology.as_ref().map_or(Vec::new(), |topology| topology.notes().to_vec());
        let variation = (self.variation.as_ref())
            .map(|variation| variation.prepare(roster, topology.as_ref(), files, &mut notes))
            .transpose()
            .map_err(|problem| problem.under("variation"))?;

        let latency = match self.latency {
            Some(latency) => latency,
            None if topology.is_some() => Span::ZERO,
            None => {
                notes.push(format!("no `latency` is given: nodes are {DEFAULT_LATENCY} apart"));
                DEFAULT_LATENCY
            }
        };
        let (jitter, loss) = (self.jitter.unwrap_or_default(), self.loss.unwrap_or_default());
        if jitter > Span::ZERO {
            notes.push("`jitter` acts on datagrams and messages, not on transfers".into());
        }
        let core = Quality { latency, jitter, loss, hops: 1 };
        let queue = self.queue.unwrap_or(DEFAULT_QUEUE);
        Ok(WiredPlan { core, queue, tcp: self.tcp, topology, variation, shared: Vec::new(), notes })
    }
}

impl WiredPlan {
    /// The same, where each group may have a capacity that its access links share.
    pub fn with_shared(self, shared: Vec<Option<SharedLink>>) -> Self {
        Self { shared, ..self }
    }

    /// Whether any has.
    pub fn has_shared_links(&self) -> bool {
        self.shared.iter().any(Option::is_some)
    }

    /// What was assumed or skipped, for the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The time past which its trace of rates, if it has one, says nothing.
    pub fn trace_end(&self) -> Option<&TraceEnd> {
        self.variation.as_ref()?.trace_end()
    }

    /// Whether nothing but the access links' constant rates limits a flow.
    pub fn has_only_access_limits(&self) -> bool {
        let has_window = self.tcp.window.is_some() || self.tcp.has_connections();
        self.topology.is_none() && self.variation.is_none() && !has_window
    }

    /// Whether every path loses packets, whatever its links do.
    pub fn has_loss(&self) -> bool {
        self.core.loss.get() > 0.0
    }

    /// Refuses a fault that names a link which this network does not have.
    pub fn check_fault(&self, fault: &Fault) -> Result<(), Problem> {
        match fault {
            Fault::Backbone { between, .. } => check_backbone_link(self.topology.as_ref(), between),
            _ => Ok(()),
        }
    }

    /// Finds the faults that only the drawn links and sites of a seed can show.
    pub fn check_links(
        &self,
        roster: &Roster,
        links: Vec<Link>,
        seed: Seed,
    ) -> Result<(), Problem> {
        let has_all_rates = links.iter().all(|link| link.up.is_some() && link.down.is_some());
        if has_all_rates && self.topology.is_none() && self.variation.is_none() {
            return Ok(());
        }
        self.draw(roster, links, seed).map(drop)
    }

    /// The network of one run. `links` has one access link for each node of `roster`.
    pub fn build(
        &self,
        roster: &Roster,
        links: Vec<Link>,
        seed: Seed,
    ) -> Result<Box<dyn Network>, Problem> {
        let (paths, variation) = self.draw(roster, links, seed)?;
        let connections =
            self.tcp.has_connections().then(|| Connections::new(self.tcp, roster, seed));
        let fabric = Fabric::new(paths, connections, variation.is_some());
        Ok(Box::new(Wired::new(fabric, variation, self.tcp, self.queue, roster, seed)))
    }

    fn draw(
        &self,
        roster: &Roster,
        links: Vec<Link>,
        seed: Seed,
    ) -> Result<(Paths, Option<super::variation::Varying>), Problem> {
        assert_eq!(links.len(), roster.node_count(), "each node has one access link");
        let backbone = self.topology.as_ref().map(|topology| topology.build(roster, seed));
        let backbone = backbone.transpose().map_err(|problem| problem.under("topology"))?;
        let resolve = |(node, link): (NodeId, Link)| {
            let site = backbone.as_ref().and_then(|backbone| backbone.site_rates(node));
            let up = link.up.or(site.map(|rates| rates.0));
            let down = link.down.or(site.map(|rates| rates.1));
            let rate = |rate: Option<Rate>, key| rate.ok_or_else(|| no_rate(roster, node, key));
            Ok(Access::new(rate(up, "up")?, rate(down, "down")?, link.latency, link.loss))
        };
        let mut access = Vec::with_capacity(links.len());
        for link in roster.nodes().zip(links) {
            access.push(resolve(link)?);
        }
        let paths = Paths::new(self.core, access, backbone, Cells::new(roster, &self.shared));
        let variation = self.variation.as_ref().map(|plan| plan.build(roster, &paths, seed));
        let variation = variation.transpose().map_err(|problem| problem.under("variation"))?;
        Ok((paths, variation))
    }
}

pub(super) fn check_backbone_link(
    topology: Option<&Topology>,
    [a, b]: &[String; 2],
) -> Result<(), Problem> {
    let none = || Problem::new("there is no backbone link: the wired network has no `topology`");
    topology.ok_or_else(none)?.check_link(a, b)
}

fn no_rate(roster: &Roster, node: NodeId, key: &str) -> Problem {
    let group = roster.groups()[roster.locate(node).0].name();
    Problem::new(format!(
        "node {node} of group `{group}` has no `link.{key}`, which a wired network needs: give a \
         rate, as in `link: {{up: 1 Mbps, down: 8 Mbps}}`, or `unlimited`"
    ))
}
