//! Asks for lookups and stores, and judges how each ends.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use peerwatt_core::input::Loader;
use peerwatt_core::report::Column;
use peerwatt_core::simulation::Measurements;
use peerwatt_core::task::{Claim, Demand, DhtKey, Found, Goal, KeyOwner, KeySpace, Lookup, Task};
use peerwatt_core::workload::Results;
use peerwatt_core::{
    NodeId, Problem, Roster, Seed, Span, Stream, StreamFamily, Time, Workload, WorkloadContext,
};

use super::copies::Copies;
use super::log::Log;
use super::metrics::{Failure, LATENCY, Scores};
use super::popularity::Ranks;
use super::{LookupsSettings, RequestProcess, Rules, Target, draw_ids};
use crate::key_tree::SortedNodes;

/// The lookups under way at the end get as long again as the window, and at least this.
const LEAST_OVERTIME: Span = Span::from_secs(10 * 60);

/// The lookups or the stores of all nodes.
struct Process {
    /// By group.
    families: Vec<StreamFamily>,
    /// How often each node's turn has come. Each turn has a stream of its own, so none is kept.
    turns: Vec<u32>,
}

struct Open {
    began: Time,
    /// What a value lookup must find.
    value: Option<u64>,
    /// What it is put down to, should it fail.
    blame: Failure,
    is_store: bool,
    /// Whether it began in the measured window.
    is_counted: bool,
}

/// The `lookups` workload of one run.
pub struct Lookups {
    rules: Rc<Rules>,
    roster: Roster,
    space: KeySpace,
    /// All nodes, less most of those that abstain.
    members: SortedNodes,
    abstains: Vec<bool>,
    new_abstentions: usize,
    /// Lookups, then stores.
    processes: [Process; 2],
    turns_to_come: usize,
    /// When each store began, oldest first.
    values: VecDeque<(Time, DhtKey, u64)>,
    copies: Copies,
    /// The keys of node lookups by their rank, if some are more popular.
    ranks: Option<(Ranks, StreamFamily)>,
    log: Option<Log>,
    open: BTreeMap<(NodeId, u64), Open>,
    /// Whether the measured window has ended. Later lookups only keep up the load.
    is_overtime: bool,
    serial: u64,
    /// By group.
    scores: Vec<Scores>,
}

impl Lookups {
    fn take_turn(&mut self, node: NodeId, is_store: bool) -> Stream {
        let (process, (group, position)) =
            (&mut self.processes[usize::from(is_store)], self.roster.locate(node));
        let turn = &mut process.turns[node.index()];
        *turn = turn.wrapping_add(1);
        process.families[group].stream(u64::from(*turn) << 32 | u64::from(position))
    }

    fn schedule(
        &mut self,
        ctx: &mut WorkloadContext<'_, Self>,
        node: NodeId,
        is_store: bool,
        gap: Span,
    ) {
        if ctx.now() + gap < self.rules.until {
            self.turns_to_come += 1;
            ctx.schedule(ctx.now() + gap, node.get() << 1 | u32::from(is_store));
        }
    }

    /// What to ask for now, and the value that answers it.
    fn choose(
        &mut self,
        now: Time,
        is_store: bool,
        random: &mut Stream,
    ) -> Option<(DhtKey, Goal, Option<u64>)> {
        let Rules { target, min_age, max_age, .. } = *self.rules;
        while let Some((_, key, _)) = self.values.pop_front_if(|value| now - value.0 >= max_age) {
            self.copies.forget(key);
        }
        if is_store {
            let (key, value) = (DhtKey::random(random), random.bits());
            self.values.push_back((now, key, value));
            if target == Target::Values {
                self.copies.track(key);
            }
            return Some((key, Goal::Store { value, until: now + max_age }, None));
        }
        if target == Target::Nodes {
            let key = match &mut self.ranks {
                Some((ranks, keys)) => {
                    DhtKey::random(&mut keys.stream(ranks.draw(ranks.keys(), random) as u64))
                }
                None => DhtKey::random(random),
            };
            return Some((key, Goal::Nodes, None));
        }
        let ripe = self.values.partition_point(|value| now - value.0 >= min_age);
        let newest = ripe.checked_sub(1)?;
        let (_, key, value) = self.values[match &mut self.ranks {
            Some((ranks, _)) => newest - ranks.draw(ripe, random),
            None => random.index(ripe),
        }];
        Some((key, Goal::Value, Some(value)))
    }

    /// Whether `found` has the key's owner, and which share it has of as many nodes from the owner on.
    fn judge_nodes(
        &mut self,
        ctx: &WorkloadContext<'_, Self>,
        asker: NodeId,
        key: DhtKey,
        found: &[NodeId],
    ) -> (bool, f64) {
        if self.new_abstentions * 8 > self.members.root().count() {
            let members = self.roster.nodes().filter(|node| !self.abstains[node.index()]);
            self.members = SortedNodes::new(&self.space, members);
            self.new_abstentions = 0;
        }
        let (space, wanted) = (&self.space, found.len());
        let is_member = |node: &NodeId| ctx.is_online(*node) && !self.abstains[node.index()];
        // The truth is mostly what was found, and reading that first lets the cache misses overlap.
        let read = |node: &NodeId| space.rough_distance(*node, key) ^ u64::from(is_member(node));
        std::hint::black_box(
            found
                .iter()
                .filter(|it| it.index() < self.abstains.len())
                .map(read)
                .fold(0, |sum, it| sum ^ it),
        );
        let mut truth = Vec::with_capacity(wanted);
        match ctx.key_owner() {
            KeyOwner::Successor => {
                truth
                    .extend(self.members.clockwise_from(space, key).filter(is_member).take(wanted));
            }
            KeyOwner::ClosestBy(distance) => {
                truth.extend(self.roster.nodes().filter(is_member));
                truth.sort_by_cached_key(|&node| distance(key, space.id(node)));
                truth.truncate(wanted);
            }
            _ => {
                let counts = |node: NodeId| node != asker && is_member(&node);
                self.members.root().closest((space, key), &counts, wanted, &mut truth);
            }
        }
        let hits = truth.iter().filter(|node| found.contains(node)).count();
        (
            truth.first().is_some_and(|node| found.contains(node)),
            hits as f64 / truth.len().max(1) as f64,
        )
    }
}

impl Workload for Lookups {
    const NAME: &'static str = "lookups";
    const SUMMARY: &'static str = "Nodes look up keys in a distributed hash table.";
    const METRICS: &'static [&'static str] =
        &["lookups", "lookup_success_ratio", "lookup_latency_mean_s", "messages_in"];
    const SAMPLES: &'static [&'static str] = &[LATENCY];
    type Settings = LookupsSettings;
    type Plan = Rules;
    type Request = ();
    type Answer = ();

    fn prepare(settings: LookupsSettings, loader: &mut Loader<'_>) -> Result<Rules, Problem> {
        settings.prepare(loader.roster())
    }

    /// The ids are drawn only for a run.
    fn task(_: &Rc<Rules>) -> Task {
        Task::Lookups(KeySpace::default())
    }

    fn why_endless(rules: &Rules) -> Option<&'static str> {
        (rules.until == Time::NEVER).then_some("the lookups have no `until`")
    }

    fn new(rules: &Rc<Rules>, roster: &Roster, seed: Seed) -> Self {
        let families =
            |purpose| roster.groups().iter().map(move |it| seed.family(purpose, it.name()));
        let space = draw_ids(roster, seed);
        let process = |purpose| Process {
            families: families(purpose).collect(),
            turns: vec![0; roster.node_count()],
        };
        Self {
            rules: Rc::clone(rules),
            roster: roster.clone(),
            members: SortedNodes::new(&space, roster.nodes()),
            space,
            abstains: vec![false; roster.node_count()],
            new_abstentions: 0,
            processes: [process("lookups"), process("stores")],
            turns_to_come: 0,
            values: VecDeque::new(),
            copies: Copies::default(),
            ranks: rules.popularity.map(|it| (Ranks::new(it), seed.family("popular keys", ""))),
            log: None,
            open: BTreeMap::new(),
            is_overtime: false,
            serial: 0,
            scores: vec![Scores::default(); roster.groups().len()],
        }
    }

    fn drawn_task(&self) -> Option<Task> {
        Some(Task::Lookups(self.space.clone()))
    }

    fn on_start(&mut self, ctx: &mut WorkloadContext<'_, Self>) {
        let rules = self.rules.clone();
        self.log = ctx.records_operations().then(Log::default);
        for (is_store, request_process) in
            [(false, Some(&rules.lookups)), (true, rules.stores.as_ref())]
        {
            let Some(RequestProcess { every, nodes }) = request_process else { continue };
            for &node in nodes {
                let random = &mut self.take_turn(node, is_store);
                // With a fixed gap, all nodes would otherwise act at the same instants.
                let phase = every.as_constant().map(|gap| random.span_below(gap));
                self.schedule(ctx, node, is_store, phase.unwrap_or_else(|| every.sample(random)));
            }
        }
    }

    fn on_timer(&mut self, ctx: &mut WorkloadContext<'_, Self>, token: u32) {
        let (node, is_store) = (NodeId::new(token >> 1), token & 1 == 1);
        let random = &mut self.take_turn(node, is_store);
        let request_process =
            self.rules.stores.as_ref().filter(|_| is_store).unwrap_or(&self.rules.lookups);
        let gap = request_process.every.sample(random);
        self.turns_to_come -= 1;
        self.schedule(ctx, node, is_store, gap);
        if ctx.is_online(node)
            && let Some((key, goal, value)) = self.choose(ctx.now(), is_store, random)
        {
            self.serial += 1;
            let (began, is_counted) = (ctx.now(), ctx.is_measured() && !self.is_overtime);
            let blame = value.map_or(Failure::Missed, |_| self.copies.blame(key, began));
            self.open
                .insert((node, self.serial), Open { began, value, blame, is_store, is_counted });
            self.scores[self.roster.locate(node).0].running += u64::from(is_counted);
            if let Some(log) = self.log.as_mut().filter(|_| is_counted && !is_store) {
                log.begin(self.serial, node, began);
            }
            ctx.demand(node, Demand::Lookup(Lookup::new(self.serial, key, goal)));
        }
    }

    fn on_claim(&mut self, ctx: &mut WorkloadContext<'_, Self>, node: NodeId, claim: Claim) {
        let (lookup, found, queries) = match claim {
            Claim::LookupEnded(lookup, found, queries) => (lookup, found, queries),
            Claim::HoldsValue(key, until) => return self.copies.note_holder(key, node, until),
            Claim::Abstains => {
                self.new_abstentions +=
                    usize::from(!std::mem::replace(&mut self.abstains[node.index()], true));
                return;
            }
            _ => return ctx.refuse(node, &claim),
        };
        let Some(open) = self.open.remove(&(node, lookup.serial())) else {
            if ctx.is_online(node) {
                ctx.fail(format!("node {node} finished a lookup that it was not making"));
            }
            return;
        };
        if open.is_store && matches!(&found, Found::Nodes(nodes) if !nodes.is_empty()) {
            self.copies.note_taken(lookup.key);
        }
        if !open.is_counted {
            return;
        }
        let (group, latency) = (self.roster.locate(node).0, ctx.now() - open.began);
        self.scores[group].running -= 1;
        let (is_success, overlap) = match (lookup.goal, &found) {
            (Goal::Store { .. }, _) => return self.scores[group].add_store(latency),
            (Goal::Nodes, Found::Nodes(nodes)) => {
                let (is_success, overlap) = self.judge_nodes(ctx, node, lookup.key, nodes);
                (is_success, Some(overlap))
            }
            (_, &Found::Value(found)) => (Some(found) == open.value, None),
            _ => (false, None),
        };
        ctx.sample(LATENCY, node, latency.as_secs());
        let failure = (!is_success).then_some(open.blame);
        self.scores[group].add_lookup(failure, overlap, queries);
        self.log
            .iter_mut()
            .for_each(|log| log.end(lookup.serial(), failure, Some((latency, queries))));
    }

    fn on_node_stopped(&mut self, _: &mut WorkloadContext<'_, Self>, node: NodeId) {
        self.copies.note_stop(node);
        let scores = &mut self.scores[self.roster.locate(node).0];
        let abandoned = self.open.extract_if((node, 0)..=(node, u64::MAX), |_, _| true);
        for ((_, serial), open) in abandoned.filter(|(_, open)| open.is_counted) {
            self.log.iter_mut().for_each(|log| log.end(serial, Some(Failure::Abandoned), None));
            scores.running -= 1;
            scores.add_abandoned(open.is_store);
        }
    }

    fn is_done(&self) -> bool {
        match self.is_overtime {
            true => self.scores.iter().all(|scores| scores.running == 0),
            false => self.turns_to_come == 0 && self.open.is_empty(),
        }
    }

    /// An endless workload is measured over its duration, which is the same for every variant.
    fn left_unfinished(&self, _: &Measurements<'_>) -> bool {
        self.rules.until != Time::NEVER && !self.is_done()
    }

    fn gauges(&self) -> Vec<(&'static str, f64)> {
        let total = |count: fn(&Scores) -> u64| self.scores.iter().map(count).sum::<u64>() as f64;
        vec![
            ("lookups", total(Scores::lookups)),
            ("lookups_succeeded", total(|scores| scores.successes)),
            ("running", self.open.len() as f64),
        ]
    }

    fn conclude(&self, measured: &Measurements<'_>, results: &mut Results<'_>) {
        let all = Scores::sum(&self.scores);
        let by_scope = std::iter::once(&all).chain(&self.scores);
        for ((prefix, nodes), scores) in measured.scopes().zip(by_scope) {
            scores.report(&prefix, self.rules.stores.is_some(), results);
            let received = measured.tallies()[nodes].iter().map(|tally| tally.datagrams_received);
            results.add(format!("{prefix}messages_in"), received.sum::<u64>() as f64);
        }
        results.censor_after_deaths();
        for metric in [
            "lookup_success_ratio",
            "lookup_latency_mean_s",
            "lookups_failed_abandoned",
            "messages_in",
        ] {
            results.highlight(metric);
        }
        let received = measured.tallies().iter().map(|tally| tally.datagrams_received);
        results.add_per_node(Column::counts("messages_in", received));
        if let Some(log) = &self.log {
            results.add_table("lookups", log.columns());
        }
        if all.lookups() == 0 {
            results.warn("no lookup that began after the warm-up came to an end".to_owned());
        }
        let expired = all.share_failed(Failure::Expired);
        if expired > 0.01 {
            results.warn(format!(
                "{:.0} % of the lookups failed because the value had expired: it is asked for up to \
                 `stores.max_age`, which is {}, and the protocol does not keep it for that long",
                100.0 * expired,
                self.rules.max_age
            ));
        }
    }

    fn begin_overtime(&mut self, window: Span) -> Span {
        self.is_overtime = true;
        if self.is_done() { Span::ZERO } else { window.max(LEAST_OVERTIME) }
    }
}
