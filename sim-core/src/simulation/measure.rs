//! The metrics that every run has, taken outside the protocol and the same way for each.

use std::ops::Range;

use super::{Engine, Kernel, Recording};
use crate::meter::{Class, Readings};
use crate::network::NetworkKind;
use crate::report::{Cells, Column, Report, Table};
use crate::samples::Samples;
use crate::{Bytes, NodeId, Roster, Span, Time};

/// A node's traffic, without the headers of lower layers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// All that it sent, as an endpoint.
    pub sent: Bytes,
    /// All that it received, as an endpoint.
    pub received: Bytes,
    /// The payload that it sent.
    pub uploaded: Bytes,
    /// The payload that it received.
    pub downloaded: Bytes,
    /// What it passed on for other nodes.
    pub relayed: Bytes,
    /// How many datagrams reached it.
    pub datagrams_received: u64,
    /// With two networks, the part of `downloaded` that came over the MANET.
    pub downloaded_over_manet: Bytes,
}

impl Tally {
    #[inline]
    pub(super) fn add_sent(&mut self, size: Bytes, class: Class) {
        self.sent += size;
        if class == Class::Payload {
            self.uploaded += size;
        }
    }

    /// `size` is worked out from a time, so rounding can make it too large.
    pub(super) fn remove_sent_control(&mut self, size: Bytes) {
        self.sent = self.sent - size.min(self.sent - self.uploaded);
    }

    #[inline]
    pub(super) fn add_received(&mut self, size: Bytes, class: Class, network: Option<NetworkKind>) {
        self.received += size;
        if class == Class::Payload {
            self.add_downloaded(size, network);
        }
    }

    #[inline]
    pub(super) fn add_downloaded(&mut self, size: Bytes, network: Option<NetworkKind>) {
        self.downloaded += size;
        if network == Some(NetworkKind::Manet) {
            self.downloaded_over_manet += size;
        }
    }

    /// With two networks, the part of `downloaded` that came over one of them.
    pub fn downloaded_over(&self, network: NetworkKind) -> Bytes {
        match network {
            NetworkKind::Wired => self.downloaded - self.downloaded_over_manet,
            NetworkKind::Manet => self.downloaded_over_manet,
        }
    }

    fn since(self, earlier: Self) -> Self {
        // A refund of what never left is an estimate, and can reach back before `earlier`.
        let control = |tally: Self| tally.sent - tally.uploaded;
        let control = control(self).max(control(earlier)) - control(earlier);
        Self {
            sent: self.uploaded - earlier.uploaded + control,
            received: self.received - earlier.received,
            uploaded: self.uploaded - earlier.uploaded,
            downloaded: self.downloaded - earlier.downloaded,
            relayed: self.relayed - earlier.relayed,
            datagrams_received: self.datagrams_received - earlier.datagrams_received,
            downloaded_over_manet: self.downloaded_over_manet - earlier.downloaded_over_manet,
        }
    }
}

/// Every node's running totals at one instant.
pub(super) struct Baseline {
    time: Time,
    tallies: Vec<Tally>,
    pub(super) on_times: Vec<Span>,
    /// For each part of the energy, the joules of each node whose meter has that part.
    energy: Vec<(&'static str, Vec<Option<f64>>)>,
    /// The joules of each node that [`Baseline::subtract`] has taken off.
    earlier_energy: Vec<f64>,
    /// For each of two networks, the joules of each node that has a meter on it.
    network_energy: Vec<(NetworkKind, Vec<Option<f64>>)>,
}

impl Baseline {
    pub(super) fn take(engine: &Engine) -> Self {
        let kernel = &engine.kernel;
        let mut energy: Vec<(&str, Vec<_>)> = Vec::new();
        let meters = |node| engine.readings_of(node).map(move |meter| (node, meter));
        for (node, meter) in kernel.roster.nodes().flat_map(meters) {
            meter.read(kernel.now, &mut |name, spent| {
                let part = energy.iter().position(|part| part.0 == name).unwrap_or_else(|| {
                    energy.push((name, vec![None; kernel.lives.len()]));
                    energy.len() - 1
                });
                *energy[part].1[node.index()].get_or_insert(0.0) += spent.as_joules();
            });
        }
        let networks = NetworkKind::BOTH.into_iter().filter(|_| !kernel.attachments.is_empty());
        let on = |network: NetworkKind| {
            let meters = kernel.roster.nodes().map(|node| engine.readings_on(network.into(), node));
            meters.map(|meter| Some(meter?.spent(kernel.now).as_joules())).collect()
        };
        let on_times = kernel.lives.iter().map(|life| life.on_time(kernel.now)).collect();
        Self {
            time: kernel.now,
            tallies: engine.tallies(),
            on_times,
            energy,
            earlier_energy: Vec::new(),
            network_energy: networks.map(|network| (network, on(network))).collect(),
        }
    }

    /// Leaves what has been added since `earlier`.
    pub(super) fn subtract(&mut self, earlier: &Self) {
        self.tallies
            .iter_mut()
            .zip(&earlier.tallies)
            .for_each(|(tally, &before)| *tally = tally.since(before));
        self.on_times
            .iter_mut()
            .zip(&earlier.on_times)
            .for_each(|(span, &before)| *span = *span - before);
        let before =
            |node: usize| sum(earlier.energy.iter().map(|part| part.1[node])).unwrap_or(0.0);
        if earlier.time > Time::ZERO && !earlier.energy.is_empty() {
            self.earlier_energy = (0..self.tallies.len()).map(before).collect();
        }
        for (name, joules) in &mut self.energy {
            let Some((_, before)) = earlier.energy.iter().find(|part| part.0 == *name) else {
                continue;
            };
            take_off(joules, before);
        }
        for ((_, joules), (_, before)) in
            self.network_energy.iter_mut().zip(&earlier.network_energy)
        {
            take_off(joules, before);
        }
    }
}

fn take_off(joules: &mut [Option<f64>], before: &[Option<f64>]) {
    for (joules, before) in joules.iter_mut().zip(before) {
        *joules = joules.map(|joules| joules - before.unwrap_or(0.0));
    }
}

/// What the nodes did between the end of the warm-up and the end of the run.
pub struct Measurements<'a> {
    engine: &'a Engine,
    start: Time,
    totals: &'a Baseline,
    recording: Recording,
}

impl<'a> Measurements<'a> {
    /// `totals` have been added since the warm-up.
    pub(super) fn new(engine: &'a Engine, totals: &'a Baseline, recording: Recording) -> Self {
        Self { engine, start: engine.kernel.warmup_end, totals, recording }
    }

    pub(crate) fn kernel(&self) -> &'a Kernel {
        &self.engine.kernel
    }

    /// The measured stretch of time.
    pub fn window(&self) -> Range<Time> {
        self.start..self.totals.time
    }

    /// When the links between radios that were on came and went, in order and from time 0 on. There
    /// are none unless [`WorkloadContext::logs_links`](crate::WorkloadContext::logs_links).
    pub fn link_changes(&self) -> &'a [crate::network::LinkChange] {
        self.engine.kernel.contacts.link_log.as_deref().unwrap_or_default()
    }

    /// Whether the experiment records the table `transfers`.
    pub fn records_transfers(&self) -> bool {
        self.recording.transfers
    }

    /// The nodes and their groups.
    pub fn roster(&self) -> &'a Roster {
        &self.engine.kernel.roster
    }

    /// All nodes and then each group: the prefix of its metrics' names, and its nodes' indices.
    pub fn scopes(&self) -> impl Iterator<Item = (String, Range<usize>)> + use<'a> {
        let groups = self
            .roster()
            .groups()
            .iter()
            .map(|group| (format!("{}.", group.name()), group.indices()));
        std::iter::once((String::new(), 0..self.roster().node_count())).chain(groups)
    }

    /// The traffic of each node.
    pub fn tallies(&self) -> &[Tally] {
        &self.totals.tallies
    }

    /// How long each node was on.
    pub fn on_times(&self) -> &[Span] {
        &self.totals.on_times
    }

    /// The joules that these nodes spent, or `None` if none has a meter.
    pub fn energy(&self, nodes: Range<usize>) -> Option<f64> {
        sum(self.totals.energy.iter().map(|(_, joules)| sum(joules[nodes.clone()].iter().copied())))
    }

    /// The joules that a node had spent when the warm-up ended.
    pub fn warmup_energy(&self, node: NodeId) -> f64 {
        self.totals.earlier_energy.get(node.index()).copied().unwrap_or(0.0)
    }

    /// Adds how evenly the nodes that took part shared the uploading and the energy.
    pub(super) fn report_fairness(
        &self,
        takes_part: impl Fn(NodeId) -> bool,
        cut_short: Option<&str>,
        report: &mut Report,
    ) {
        for (prefix, nodes) in self.scopes() {
            let cause = cut_short.or(self.early_death(nodes.clone()));
            let nodes = nodes.filter(|&node| takes_part(NodeId::new(node as u32)));
            let uploads = nodes.clone().map(|node| self.tallies()[node].uploaded.get() as f64);
            let energies = nodes.filter_map(|node| self.energy(node..node + 1));
            report.add_censored(
                format!("{prefix}upload_fairness_ratio"),
                jain_index(uploads),
                cause,
            );
            report.add_censored(
                format!("{prefix}energy_fairness_ratio"),
                jain_index(energies),
                cause,
            );
        }
    }

    /// A cause to censor what these nodes spent or asked for, if one died before the end. The dead
    /// cost nothing more, so a variant that drains its batteries would look frugal.
    pub fn early_death(&self, nodes: Range<usize>) -> Option<&'static str> {
        let mut deaths = self.engine.kernel.meters.deaths.iter();
        deaths
            .any(|(node, time)| *time < self.totals.time && nodes.contains(&node.index()))
            .then_some("batteries ran out")
    }

    /// Adds the statistics of the `samples` that `report` does not have yet.
    pub(super) fn report_samples(
        &self,
        samples: &Samples,
        cause: Option<&str>,
        report: &mut Report,
    ) {
        for name in samples.names() {
            if report.distributions.iter().any(|(reported, _)| reported == name) {
                continue;
            }
            for (scope, (prefix, nodes)) in self.scopes().enumerate() {
                let cause = cause.or(self.early_death(nodes));
                samples.report(name, (&prefix, scope.checked_sub(1)), cause, report);
            }
        }
    }

    pub(super) fn report(&self, cut_short: Option<&str>, counters: &[&str], report: &mut Report) {
        let kernel = &self.engine.kernel;
        report.add_censored("sim_time_s", kernel.now.as_secs(), cut_short);
        for (scope, (prefix, nodes)) in self.scopes().enumerate() {
            let cut_short = cut_short.or(self.early_death(nodes.clone()));
            report.add_censored(format!("{prefix}energy_j"), self.energy(nodes.clone()), cut_short);
            for (part, joules) in &self.totals.energy {
                let joules = sum(joules[nodes.clone()].iter().copied());
                report.add_censored(format!("{prefix}energy_{part}_j"), joules, cut_short);
            }
            for (network, joules) in &self.totals.network_energy {
                let (name, tallies) = (network.name(), &self.tallies()[nodes.clone()]);
                let bytes = tallies.iter().map(|it| it.downloaded_over(*network).get() as f64);
                report.add_censored(
                    format!("{prefix}{name}_bytes"),
                    bytes.fold(0.0, |a, b| a + b),
                    cut_short,
                );
                let joules = sum(joules[nodes.clone()].iter().copied());
                report.add_censored(format!("{prefix}energy_{name}_j"), joules, cut_short);
            }
            self.report_batteries(&prefix, nodes, report);
            for (name, by_group) in counters.iter().zip(&kernel.counters) {
                let count =
                    scope.checked_sub(1).map_or(by_group.iter().sum(), |group| by_group[group]);
                report.add_censored(format!("{prefix}{name}"), count as f64, cut_short);
            }
        }
        self.report_samples(&kernel.protocol_samples, cut_short, report);
        kernel.in_flight.report_protocol(report);
        if kernel.meters.all().next().is_some() {
            report.headline.push("energy_j");
        }
        if !kernel.attachments.is_empty() {
            report.headline.extend(["wired_bytes", "manet_bytes"]);
            let meters = |network: NetworkKind| {
                kernel
                    .roster
                    .nodes()
                    .any(|node| kernel.meters.on(network.into()).get(node).is_some())
            };
            if NetworkKind::BOTH.into_iter().all(meters) {
                report.headline.extend(["energy_wired_j", "energy_manet_j"]);
            }
        }
        if kernel.meters.has_batteries() {
            report.headline.push("first_death_s");
        }
    }

    fn report_batteries(&self, prefix: &str, nodes: Range<usize>, report: &mut Report) {
        let meters = &self.engine.kernel.meters;
        let all = nodes.clone().map(|index| NodeId::new(index as u32));
        let metered = all.filter(|&node| meters.of(node).next().is_some());
        let batteries = metered.clone().filter_map(|node| meters.capacity(node)).count();
        let deaths: Vec<_> =
            meters.deaths.iter().filter(|death| nodes.contains(&death.0.index())).collect();
        report.add(format!("{prefix}metered_nodes"), metered.count() as f64);
        report.add(format!("{prefix}deaths"), deaths.len() as f64);
        for (name, dead) in [("first_death_s", 1), ("half_dead_s", batteries.div_ceil(2).max(1))] {
            let time = deaths.get(dead - 1).map(|death| death.1.as_secs());
            let cause = (batteries > 0 && time.is_none()).then_some("batteries outlasted the run");
            report.add_censored(format!("{prefix}{name}"), time, cause);
        }
    }

    /// A row for each node, with the workload's own columns and the network's.
    pub(super) fn node_table(&self, workload_columns: Vec<Column>, places: Vec<Column>) -> Table {
        let (roster, tallies) = (self.roster(), self.tallies());
        let groups = Cells::Labels {
            names: roster.groups().iter().map(|group| group.name().to_owned()).collect(),
            picks: roster.nodes().map(|node| roster.locate(node).0 as u32).collect(),
        };
        let mut died = vec![None; roster.node_count()];
        for (node, time) in &self.engine.kernel.meters.deaths {
            died[node.index()] = Some(time.as_secs());
        }
        let (finish, others): (Vec<_>, Vec<_>) =
            workload_columns.into_iter().partition(|c| c.name == "finish_s");
        let never_finished = || Column::numbers("finish_s", roster.nodes().map(|_| None));
        let mut columns = vec![
            Column::counts("node", roster.nodes().map(|node| node.get().into())),
            Column { name: "group".to_owned(), cells: groups },
            Column::numbers(
                "energy_j",
                roster.nodes().map(|node| self.energy(node.index()..node.index() + 1)),
            ),
            Column::numbers("online_s", self.on_times().iter().map(|span| Some(span.as_secs()))),
            Column::counts("sent_bytes", tallies.iter().map(|tally| tally.sent.get())),
            Column::counts("received_bytes", tallies.iter().map(|tally| tally.received.get())),
            Column::counts("uploaded_bytes", tallies.iter().map(|tally| tally.uploaded.get())),
            finish.into_iter().next().unwrap_or_else(never_finished),
            Column::numbers("died_s", died),
        ];
        columns.extend(others);
        for (part, joules) in &self.totals.energy {
            columns.push(Column::numbers(&format!("energy_{part}_j"), joules.iter().copied()));
        }
        columns.extend(places);
        columns.push(Column::counts("relayed_bytes", tallies.iter().map(|it| it.relayed.get())));
        for (network, joules) in &self.totals.network_energy {
            let (name, bytes) =
                (network.name(), tallies.iter().map(|it| it.downloaded_over(*network).get()));
            columns.push(Column::counts(&format!("{name}_bytes"), bytes));
            columns.push(Column::numbers(&format!("energy_{name}_j"), joules.iter().copied()));
        }
        Table { name: "nodes", columns }
    }
}

/// 1 if all shares are equal, and 1 / n if one has it all, after Jain, Chiu and Hawe, "A Quantitative
/// Measure of Fairness and Discrimination for Resource Allocation in Shared Computer Systems".
fn jain_index(shares: impl Iterator<Item = f64>) -> Option<f64> {
    let add = |[count, sum, squares]: [f64; 3], share: f64| {
        [count + 1.0, sum + share, squares + share * share]
    };
    let [count, sum, squares] = shares.fold([0.0; 3], add);
    (squares > 0.0).then(|| (sum * sum / (count * squares)).min(1.0))
}

/// The sum of the values that exist, if any does.
fn sum(values: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    values.flatten().reduce(|sum, value| sum + value)
}
