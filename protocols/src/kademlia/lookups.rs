//! Runs lookups and stores: sends their queries, times them out, and hands on what they find.

use peerwatt_core::protocol::TimerId;
use peerwatt_core::task::{DhtKey, Found, Goal, Lookup};
use peerwatt_core::{NodeId, Span, Time};

use super::model::Sample;
use super::roles::Role;
use super::search::Search;
use super::table::{Contacts, View};
use super::wire::{Body, Purpose, Record, Request};
use super::{Ctx, Kademlia, Timer, new_transaction, view};

/// Who wants the result.
#[derive(Clone, Copy, Debug)]
pub enum Requester {
    Workload(Lookup),
    /// With its transaction.
    Client(NodeId, u32),
    /// The node itself, which is joining, with its tries so far.
    Join(u8),
    NoOne,
}

/// What is being done.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    FindingNodes,
    FindingValue,
    /// The lookup before a store.
    FindingHolders(Record),
    /// With the queries that the lookup took.
    Storing(Record, u32),
    /// It has its result, and waits only to tell the table how its last queries end.
    Over,
}

#[derive(Debug)]
pub struct Operation {
    transaction: u32,
    purpose: Purpose,
    requester: Requester,
    stage: Stage,
    search: Search,
    began: Time,
    /// Whether all with whom it began were silent, so that it has begun again with others.
    has_fallen_back: bool,
    /// The one timer for all its queries. It may fire early.
    timer: Option<(TimerId, Time)>,
    sample: Sample,
}

impl Operation {
    #[inline]
    pub(super) fn prefetch_candidates(&self) {
        self.search.prefetch_closest();
    }
}

impl Kademlia {
    /// Begins what the workload or a client has asked for.
    pub(super) fn pursue(
        &mut self,
        ctx: &mut Ctx<'_>,
        key: DhtKey,
        goal: Goal,
        requester: Requester,
    ) {
        let stage = match goal {
            Goal::Store { value, .. } => {
                let expires = ctx.now() + ctx.settings().value_lifetime;
                Stage::FindingHolders(Record { key, value, expires })
            }
            Goal::Value if let Some(value) = self.held_value(ctx.now(), key) => {
                return self.deliver(ctx, requester, Purpose::Seek, Found::Value(value), 0);
            }
            Goal::Value => Stage::FindingValue,
            _ => Stage::FindingNodes,
        };
        self.begin(ctx, key, stage, Purpose::of(goal), requester);
    }

    pub(super) fn begin(
        &mut self,
        ctx: &mut Ctx<'_>,
        key: DhtKey,
        stage: Stage,
        purpose: Purpose,
        requester: Requester,
    ) {
        let known = self.closest_contacts(ctx, key);
        self.begin_from(ctx, &known, key, stage, purpose, requester);
    }

    fn closest_contacts(&mut self, ctx: &mut Ctx<'_>, key: DhtKey) -> Contacts {
        let mut known = match self.role {
            Role::Client => Contacts::new(),
            _ => self.table.closest(view(ctx), key, ctx.me()),
        };
        if known.is_empty() {
            known.extend(self.entry(ctx));
        }
        known
    }

    pub(super) fn begin_from(
        &mut self,
        ctx: &mut Ctx<'_>,
        known: &[NodeId],
        key: DhtKey,
        stage: Stage,
        purpose: Purpose,
        requester: Requester,
    ) {
        known.iter().for_each(|&node| view(ctx).space.prefetch(node));
        let mut search = Search::new(key);
        search.learn(view(ctx).space, known, 1);
        self.launch(ctx, search, stage, purpose, requester);
    }

    /// Sends a value to each of `holders`. `queries` is what it took to find them.
    pub(super) fn store_at(
        &mut self,
        ctx: &mut Ctx<'_>,
        holders: &[NodeId],
        record: Record,
        queries: u32,
        requester: Requester,
    ) {
        let search = Search::of_requests(record.key, view(ctx).space, holders, ctx.now());
        let transaction =
            self.launch(ctx, search, Stage::Storing(record, queries), Purpose::Store, requester);
        for &to in holders {
            self.request(ctx, to, transaction, Purpose::Store, Request::Store(Box::new(record)));
        }
    }

    fn launch(
        &mut self,
        ctx: &mut Ctx<'_>,
        search: Search,
        stage: Stage,
        purpose: Purpose,
        requester: Requester,
    ) -> u32 {
        let (transaction, began, sample) = (new_transaction(ctx), ctx.now(), Sample::default());
        let operations = &mut self.work().operations;
        // Most nodes have one at a time.
        operations.reserve_exact(usize::from(operations.is_empty()));
        operations.push(Operation {
            transaction,
            purpose,
            requester,
            stage,
            search,
            began,
            has_fallen_back: false,
            timer: None,
            sample,
        });
        let index = operations.len() - 1;
        self.advance(ctx, index);
        transaction
    }

    fn operation_of(&self, transaction: u32) -> Option<usize> {
        self.work.as_ref()?.operations.iter().position(|it| it.transaction == transaction)
    }

    /// An answer that comes after its timeout is ignored.
    pub(super) fn on_lookup_answer(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        transaction: u32,
        body: &Body,
    ) {
        let Some(index) = self.operation_of(transaction) else { return };
        let (view, operation) = (view(ctx), &mut self.work().operations[index]);
        let Some((query, candidate)) = operation.search.on_answer(from) else { return };
        operation.sample.answered += 1;
        operation.sample.round_trips += view.now - query.sent;
        let is_closest = operation.search.best(1).any(|best| best.node == from);
        if is_closest || matches!(body, Body::Value(_)) {
            operation.sample.reach(candidate, view.now - operation.began);
        }
        match (body, operation.stage) {
            (Body::Nodes(nodes), _) => {
                operation.search.learn(view.space, nodes, candidate.hops.saturating_add(1))
            }
            (&Body::Value(value), Stage::FindingValue) => {
                self.conclude_lookup(ctx, index, Found::Value(value))
            }
            _ => {}
        }
        self.note_answer(ctx, from, false);
        self.advance(ctx, index);
    }

    pub(super) fn on_deadline(&mut self, ctx: &mut Ctx<'_>, transaction: u32) {
        let index = self.operation_of(transaction).expect("a lookup's timer ends with it");
        let (settings, now) = (ctx.settings(), ctx.now());
        self.work().operations[index].timer = None;
        while let Some(node) = self.work().operations[index].search.take_failure(settings, now) {
            self.work().operations[index].sample.failed += 1;
            self.note_failure(ctx, node);
        }
        self.fall_back_if_deserted(ctx, index);
        self.advance(ctx, index);
    }

    /// A lookup that no one has answered gets one more start, from the table and a bootstrap node.
    fn fall_back_if_deserted(&mut self, ctx: &mut Ctx<'_>, index: usize) {
        let operation = &mut self.work().operations[index];
        if !matches!(operation.stage, Stage::Storing(..) | Stage::Over)
            && operation.search.best(1).next().is_none()
            && !std::mem::replace(&mut operation.has_fallen_back, true)
        {
            let key = operation.search.key;
            let mut known = self.closest_contacts(ctx, key);
            known.extend(self.entry(ctx));
            self.work().operations[index].search.learn(view(ctx).space, &known, 1);
        }
    }

    /// Sends the queries that there is room for, or ends the lookup.
    fn advance(&mut self, ctx: &mut Ctx<'_>, index: usize) {
        let (settings, now) = (ctx.settings(), ctx.now());
        let operation = &mut self.work().operations[index];
        let Operation { transaction, purpose, stage, .. } = *operation;
        let (key, search) = (operation.search.key, &mut operation.search);
        match stage {
            Stage::Over => {}
            _ if search.has_converged(settings) => {
                let nodes = search.best(settings.k).map(|candidate| candidate.node).collect();
                self.conclude_lookup(ctx, index, Found::Nodes(nodes));
            }
            _ => {
                for to in search.next_queries(settings, now) {
                    let request = match stage {
                        Stage::Storing(record, _) => Request::Store(Box::new(record)),
                        Stage::FindingValue => Request::FindValue(key),
                        _ => Request::FindNode(key),
                    };
                    self.request(ctx, to, transaction, purpose, request);
                }
            }
        }

        let operations = &mut self.work().operations;
        let operation = &mut operations[index];
        let deadline = operation.search.deadline(settings);
        if let Some((timer, _)) =
            operation.timer.take_if(|(_, due)| deadline.is_none_or(|it| it < *due))
        {
            ctx.cancel_timer(timer);
        }
        match deadline {
            Some(due) if operation.timer.is_none() => {
                let delay = if due > now { due - now } else { Span::ZERO };
                operation.timer = Some((ctx.set_timer(delay, Timer::Deadline(transaction)), due));
            }
            Some(_) => {}
            None => {
                debug_assert!(
                    matches!(operation.stage, Stage::Over) && !operation.search.has_open_queries()
                );
                let Operation { sample, .. } = operations.remove(index);
                if ctx.is_measuring() && sample.queries > 0 {
                    ctx.consult(|directory, _| directory.observations.add(purpose, &sample));
                }
            }
        }
    }

    fn conclude_lookup(&mut self, ctx: &mut Ctx<'_>, index: usize, found: Found) {
        let operation = &mut self.work().operations[index];
        let (purpose, requester, key) =
            (operation.purpose, operation.requester, operation.search.key);
        let queries = operation.search.queries;
        if !matches!(operation.stage, Stage::Storing(..)) {
            let is_for_value = matches!(operation.stage, Stage::FindingValue);
            operation.sample.finish(queries, operation.search.rounds(), is_for_value);
        }
        match (std::mem::replace(&mut operation.stage, Stage::Over), found) {
            (Stage::FindingHolders(record), Found::Nodes(mut holders)) => {
                if self.role.is_member() {
                    count_in_self(view(ctx), key, &mut holders);
                }
                if holders.extract_if(.., |node| *node == ctx.me()).count() > 0 {
                    self.hold(ctx, record);
                }
                self.store_at(ctx, &holders, record, queries, requester);
            }
            // A gateway may itself be one of the closest.
            (Stage::FindingNodes, Found::Nodes(mut nodes))
                if matches!(requester, Requester::Client(..)) =>
            {
                count_in_self(view(ctx), key, &mut nodes);
                self.deliver(ctx, requester, purpose, Found::Nodes(nodes), queries);
            }
            (Stage::Storing(_, queries), found) => {
                self.deliver(ctx, requester, purpose, found, queries)
            }
            (_, found) => self.deliver(ctx, requester, purpose, found, queries),
        }
    }

    fn deliver(
        &mut self,
        ctx: &mut Ctx<'_>,
        requester: Requester,
        purpose: Purpose,
        found: Found,
        queries: u32,
    ) {
        match requester {
            Requester::Workload(lookup) => ctx.finish_lookup(lookup, found, queries),
            Requester::Client(client, transaction) => {
                self.send(
                    ctx,
                    client,
                    transaction,
                    purpose,
                    Body::Result(Box::new((found, queries))),
                );
            }
            Requester::Join(tries) if let Found::Nodes(nodes) = &found => {
                self.on_join_ended(ctx, tries, nodes);
            }
            Requester::Join(_) | Requester::NoOne => {}
        }
    }
}

/// Gives this node its place among the `k` closest to `key`, if it has one. `others` are in order.
fn count_in_self(view: View<'_>, key: DhtKey, others: &mut Vec<NodeId>) {
    let place = others.partition_point(|&it| view.space.compare(key, it, view.me).is_lt());
    others.insert(place, view.me);
    others.truncate(view.settings.k);
}
