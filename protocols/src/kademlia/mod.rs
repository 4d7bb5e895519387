//! Kademlia, message by message, after Maymounkov and Mazières, "Kademlia: A Peer-to-peer Information
//! System Based on the XOR Metric", and BEP 5. Sloppy peers and two-tier DHTs follow Kelényi, "Energy
//! Efficient Mobile Peer-to-peer Systems", and read-only peers BEP 43.
//!
//! Tokens, caching along a lookup's path, replacement caches and attacks are left out. The
//! [`Directory`] is the one coordinator.

mod client;
mod directory;
mod joining;
mod lookups;
pub(crate) mod model;
mod places;
mod prefetch;
mod roles;
mod search;
pub(crate) mod settings;
mod table;
#[cfg(test)]
mod tests;
mod upkeep;
mod values;
mod wire;

use std::collections::{BTreeMap, VecDeque};

use peerwatt_core::protocol::Prefetch;
use peerwatt_core::protocol::{Findings, Outline};
use peerwatt_core::task::{Demand, Task};
use peerwatt_core::task::{DhtKey, Goal, KeySpace, Lookup};
use peerwatt_core::{Context, NodeId, Problem, Protocol, Time};

use client::{Delegated, DelegatedRequest};
use directory::Directory;
use lookups::{Operation, Requester};
use roles::Role;
use settings::{Mode, Settings};
use table::{Table, View};
use upkeep::Ping;
use values::Held;
use wire::{Body, Message, Purpose, Request};

/// By [`Purpose`].
const HANDLED: [&str; 3] = ["messages_store", "messages_seek", "messages_maintenance"];
const REQUESTS_IN: &str = "requests_in";
const REQUESTS_IGNORED: &str = "requests_ignored";

type Ctx<'a> = Context<'a, Kademlia>;

/// One node of the `kademlia` protocol. A large network's time goes on cache misses, so all that a
/// request needs of it is in one cache line.
#[derive(Debug, Default)]
#[repr(align(64))]
pub struct Kademlia {
    table: Table,
    /// `None` while it has nothing going on, and holds and owns no value.
    work: Option<Box<Work>>,
    /// The node through which a client reaches the others.
    entry: Option<NodeId>,
    /// The messages that it has sent or received since the warm-up, by [`Purpose`].
    handled: [u32; 3],
    role: Role,
}

#[derive(Debug, Default)]
struct Work {
    operations: Vec<Operation>,
    pings: Vec<Ping>,
    delegated: Vec<Delegated>,
    held: BTreeMap<DhtKey, Held>,
    /// The values that it has stored and is to store again, oldest first.
    owned: VecDeque<(DhtKey, Goal)>,
}

/// What tells one timer from another. The numbers are transactions.
#[derive(Debug)]
pub enum Timer {
    Deadline(u32),
    Ping(u32),
    Gateway(u32),
    /// With the tries so far.
    Join(u8),
    Refresh,
    Held(Box<DhtKey>),
    Republish(Box<(DhtKey, Goal)>),
}

fn key_space(task: &Task) -> &KeySpace {
    task.key_space().expect("`check` refuses other workloads")
}

#[inline]
fn view<'a>(ctx: &Ctx<'a>) -> View<'a> {
    View { settings: ctx.settings(), space: key_space(ctx.task()), me: ctx.me(), now: ctx.now() }
}

/// One counter for all nodes keeps a late answer from being taken for that of a later query.
fn new_transaction(ctx: &mut Ctx<'_>) -> u32 {
    ctx.consult(|directory, _| {
        directory.transactions = directory.transactions.wrapping_add(1);
        directory.transactions
    })
}

impl Kademlia {
    fn work(&mut self) -> &mut Work {
        self.work.get_or_insert_default()
    }

    fn tidy(&mut self) {
        self.work.take_if(|it| {
            it.operations.is_empty()
                && it.pings.is_empty()
                && it.delegated.is_empty()
                && it.held.is_empty()
                && it.owned.is_empty()
        });
    }

    /// A node to begin with, for one that has no contact. A client keeps it.
    fn entry(&mut self, ctx: &mut Ctx<'_>) -> Option<NodeId> {
        let me = ctx.me();
        if self.entry.is_none() || self.role != Role::Client {
            self.entry =
                ctx.consult(|directory, hub| directory.bootstrap.entry_for(me, hub.random()));
        }
        self.entry
    }

    #[inline(always)]
    fn tally(&mut self, ctx: &mut Ctx<'_>, purpose: Purpose) {
        let count = &mut self.handled[purpose as usize];
        *count = count.saturating_add(ctx.is_measuring().into());
        // A name that is known when compiling is found at no cost.
        match purpose {
            Purpose::Store => ctx.count(HANDLED[0], 1),
            Purpose::Seek => ctx.count(HANDLED[1], 1),
            Purpose::Maintenance => ctx.count(HANDLED[2], 1),
        }
    }

    fn send(
        &mut self,
        ctx: &mut Ctx<'_>,
        to: NodeId,
        transaction: u32,
        purpose: Purpose,
        body: Body,
    ) {
        self.tally(ctx, purpose);
        ctx.send(to, body.size(), Message { transaction, purpose, body });
    }

    fn request(
        &mut self,
        ctx: &mut Ctx<'_>,
        to: NodeId,
        transaction: u32,
        purpose: Purpose,
        request: Request,
    ) {
        self.send(
            ctx,
            to,
            transaction,
            purpose,
            Body::Request(request, !self.role.declines_listing()),
        );
    }

    /// Begins a lookup or store of this node's own.
    fn undertake(&mut self, ctx: &mut Ctx<'_>, key: DhtKey, goal: Goal, lookup: Option<Lookup>) {
        self.plan_republishing(ctx, key, goal);
        let clients = ctx.settings().clients.as_ref().filter(|_| self.role == Role::Client);
        if clients.is_some() && ctx.is_measuring() {
            ctx.consult(|directory, _| {
                directory.client_operations[Purpose::of(goal) as usize] += 1
            });
        }
        match clients.map(|clients| clients.mode) {
            Some(Mode::Gateway) => {
                self.delegate(ctx, DelegatedRequest { key, goal, lookup, tries: 0 })
            }
            _ => self.pursue(ctx, key, goal, lookup.map_or(Requester::NoOne, Requester::Workload)),
        }
    }

    fn ignores_request(&self, ctx: &mut Ctx<'_>) -> bool {
        match (self.role, &ctx.settings().sloppy) {
            (Role::Sloppy, Some(sloppy)) => ctx.random().chance(sloppy.drop),
            (role, _) => !role.is_member(),
        }
    }

    fn on_request(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        message: &Message,
        request: &Request,
    ) {
        let Message { transaction, purpose, .. } = *message;
        let answer = match *request {
            Request::Ping => Body::Done,
            Request::FindValue(key) if let Some(value) = self.held_value(ctx.now(), key) => {
                Body::Value(value)
            }
            Request::FindNode(key) | Request::FindValue(key) => {
                Body::Nodes(self.table.referrals(view(ctx), key, from))
            }
            Request::Store(ref record) => {
                self.hold(ctx, **record);
                Body::Done
            }
            Request::Delegate(ref delegated_request) => {
                return self.pursue(
                    ctx,
                    delegated_request.0,
                    delegated_request.1,
                    Requester::Client(from, transaction),
                );
            }
        };
        self.send(ctx, from, transaction, purpose, answer);
    }
}

impl Protocol for Kademlia {
    const NAME: &'static str = "kademlia";
    const SUMMARY: &'static str =
        "A distributed hash table, with sloppy, read-only and client peers";
    const COUNTERS: &'static [&'static str] =
        &[HANDLED[0], HANDLED[1], HANDLED[2], REQUESTS_IN, REQUESTS_IGNORED];
    const COUNTERS_OVER_TIME: bool = true;
    const PREFETCH: Option<Prefetch<Self>> = Some(|settings, task, arrivals| {
        arrivals.iter().for_each(|it| prefetch::fetch(settings, key_space(task), it));
    });
    const COMMON_SETTINGS: &'static [&'static str] =
        &["preset", "k", "start", "sloppy", "read_only", "nat", "clients"];
    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;
    type Coordinator = Directory;

    fn check(settings: &Settings, outline: &Outline<'_>) -> Result<(), Problem> {
        outline.task().key_space()?;
        settings.check(outline.roster())
    }

    fn new(_: &Settings, _: &Outline<'_>, _: NodeId) -> Self {
        Self::default()
    }

    fn on_start(&mut self, ctx: &mut Ctx<'_>) {
        let view = view(ctx);
        self.role = ctx.consult(|directory, _| directory.roles[view.me.index()]);
        if !self.role.is_member() {
            ctx.abstain_from_lookups();
        }
        if self.role == Role::Client {
            return self.republish_all(ctx);
        }
        match ctx.consult(|directory, hub| directory.settled_table(view, hub.random())) {
            Some(table) => {
                self.table = table;
                ctx.consult(|directory, _| directory.enlist(view.me));
            }
            None if view.now == Time::ZERO => {
                self.table = Table::new(view);
                let turn = ctx.consult(|directory, _| directory.bootstrap.next_cold_turn());
                ctx.set_timer(turn, Timer::Join(0));
            }
            None => {
                self.table = Table::new(view);
                self.join(ctx, 0);
            }
        }
        self.refresh(ctx);
        self.republish_all(ctx);
    }

    fn on_stop(&mut self, _: &mut Ctx<'_>) {
        (self.table, self.entry) = Default::default();
        self.keep_only_own_values();
    }

    fn on_demand(&mut self, ctx: &mut Ctx<'_>, demand: Demand) {
        if let Demand::Lookup(lookup) = demand {
            self.undertake(ctx, lookup.key, lookup.goal, Some(lookup));
        }
    }

    fn on_message(&mut self, ctx: &mut Ctx<'_>, from: NodeId, message: &Message) {
        let Message { transaction, purpose, .. } = *message;
        self.tally(ctx, purpose);
        match &message.body {
            Body::Request(request, may_be_listed) => {
                ctx.count(REQUESTS_IN, 1);
                if self.ignores_request(ctx) {
                    return ctx.count(REQUESTS_IGNORED, 1);
                }
                self.on_request(ctx, from, message, request);
                if *may_be_listed {
                    self.note_query(ctx, from, matches!(request, Request::Ping));
                }
                return;
            }
            Body::Result(result) => self.on_delegated_request_ended(ctx, transaction, Some(result)),
            Body::Done if purpose == Purpose::Maintenance => {
                self.on_ping_ended(ctx, transaction, true)
            }
            body => self.on_lookup_answer(ctx, from, transaction, body),
        }
        self.tidy();
    }

    fn on_timer(&mut self, ctx: &mut Ctx<'_>, timer: Timer) {
        match timer {
            Timer::Deadline(transaction) => self.on_deadline(ctx, transaction),
            Timer::Ping(transaction) => self.on_ping_ended(ctx, transaction, false),
            Timer::Gateway(transaction) => self.on_delegated_request_ended(ctx, transaction, None),
            Timer::Join(tries) => self.join(ctx, tries),
            Timer::Refresh => self.refresh(ctx),
            Timer::Held(key) => self.review_held(ctx, *key),
            Timer::Republish(store) => self.undertake(ctx, store.0, store.1, None),
        }
        self.tidy();
    }

    fn conclude(findings: &mut Findings<'_, Self>) {
        for (purpose, name) in HANDLED.into_iter().enumerate() {
            findings.add_per_node(name, |node| Some(node.handled[purpose].into()));
        }
        let tables = || {
            let nodes = findings.world().roster().nodes();
            nodes.map(|node| &findings.node(node).table).filter(|it| it.bucket_count() > 0)
        };
        let mean = |size: &dyn Fn(&Table) -> usize| {
            tables().map(size).sum::<usize>() as f64 / tables().count() as f64
        };
        let buckets = mean(&Table::bucket_count);
        let contacts = mean(&|table| table.contacts(findings.settings()).count());
        findings.add("buckets_mean", buckets);
        findings.add("contacts_mean", contacts);
        model::add_latency(findings);
        model::add_service_load(findings, buckets);
    }
}
