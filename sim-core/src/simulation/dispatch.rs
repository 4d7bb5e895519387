//! Takes each event to the node, coordinator, network or workload that it is for.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use tracing::level_filters::LevelFilter;

use super::contacts::Contacts;
use super::meters::Meters;
use super::prefetch::Leads;
use super::services::PendingTimer;
use super::{Engine, Event, Immediate, Kernel, Outgoing, Owner, Services, Setup};
use crate::churn::{Churn, Incident};
use crate::network::{
    Carrier, Crossing, MessageId, NetworkId, NetworkKind, TransferId, TransferIndex,
};
use crate::observer::{Observers, Reach, Series};
use crate::protocol::{Context, Coordinator, Ending, Hub, Outline, SettingsByGroup};
use crate::samples::Samples;
use crate::slab::Key;
use crate::task::{Claim, Demand, Task};
use crate::trace::EventKind;
use crate::workload::{AnyWorkload, Call};
use crate::{NodeId, Protocol, Time};

/// All the parts of a run.
pub(super) struct Actors<'a, P: Protocol> {
    pub(super) settings: SettingsByGroup<'a, P::Settings>,
    pub(super) task: &'a Task,
    pub(super) services: Services<P>,
    pub(super) nodes: Vec<P>,
    pub(super) coordinator: P::Coordinator,
    /// The measured workload, then the background.
    pub(super) workloads: Vec<AnyWorkload>,
    /// By group: the churn models, and the presence given by movement traces.
    pub(super) churn: [Vec<Option<Box<dyn Churn>>>; 2],
    /// When each node came or went, if that is recorded.
    pub(super) churn_log: Option<Vec<(Time, NodeId, bool)>>,
    pub(super) script: Vec<(Time, Incident)>,
    /// Demands that wait for their node to return.
    pub(super) held_demands: BTreeMap<NodeId, Vec<Demand>>,
    /// Whether anything may be logged, so that handlers need a span with the time and the node.
    pub(super) logging: bool,
    pub(super) leads: Leads,
}

impl<'a, P: Protocol> Actors<'a, P> {
    /// `task` is that of the setup's workload.
    pub(super) fn new(
        mut setup: Setup,
        settings: SettingsByGroup<'a, P::Settings>,
        task: &'a Task,
    ) -> Self {
        let (roster, outline) = (&setup.roster, Outline::new(&setup.roster, task, None));
        let node = |node| P::new(settings.of(roster, node), &outline, node);
        let nodes = roster.nodes().map(node).collect();
        let coordinator = P::Coordinator::new(settings.common, &outline);
        if let Some(sampling) = setup.recording.series {
            let counters = if P::COUNTERS_OVER_TIME { P::COUNTERS } else { &[] };
            setup.observers.push(Rc::new(RefCell::new(Series::new(sampling, counters))));
        }
        let samples = [P::SAMPLES, setup.workload.samples]
            .map(|names| Samples::new(names, roster, setup.recording.samples));
        let attachments = setup.network.attachments().to_vec();
        let mut meters = vec![setup.meters];
        meters.extend((!attachments.is_empty()).then_some(setup.manet_meters));
        let (meters, observers) =
            (Meters::new(meters, setup.batteries), Observers::new(setup.observers));
        let mut kernel = Kernel::new(setup.roster, meters, P::COUNTERS.len(), observers);
        [kernel.protocol_samples, kernel.workload_samples] = samples;
        kernel.attachments = attachments;
        kernel.warmup_end = Time::ZERO + setup.warmup;
        (kernel.key_owner, kernel.records_operations) = (P::KEY_OWNER, setup.recording.operations);
        kernel.hears_relayed = settings.all().any(P::hears_relayed);
        if P::HEARS_CONTACTS {
            kernel.contacts = Contacts::among(kernel.roster.node_count());
        }
        Self {
            settings,
            task,
            services: Services::new(Engine::new(kernel, setup.network), setup.seed),
            nodes,
            coordinator,
            workloads: std::iter::once(setup.workload).chain(setup.background).collect(),
            churn: [setup.churn, setup.traced_presence],
            churn_log: setup.recording.churn.then(Vec::new),
            script: setup.script,
            held_demands: BTreeMap::new(),
            leads: Leads::default(),
            logging: LevelFilter::current() >= LevelFilter::INFO,
        }
    }

    pub(super) fn engine(&mut self) -> &mut Engine {
        &mut self.services.engine
    }

    #[inline(always)]
    pub(super) fn on_event(&mut self, event: Event) {
        match event {
            Event::Timer(key) => {
                if let Some(pending) = self.services.timers.remove(key) {
                    self.fire(pending);
                }
            }
            Event::Network(id, token) => {
                self.engine().with_numbered_network(id, |network, io| network.wake(io, token))
            }
            Event::Workload { workload, tag } => {
                self.engine().kernel.awaited -= u64::from(workload == 0);
                self.tell_workload(workload, Call::Timer(tag));
            }
            Event::Churn { node, traced } => {
                self.step_churn(node, traced, |churn, position, now| churn.next(position, now))
            }
            Event::Script(index) => self.play(index as usize),
            Event::BatteryCheck(node) => self.engine().check_battery(node),
            Event::TransferEnded(id) => self.end_transfer(id),
            Event::Undeliverable { id, to } => self.bounce(id, to),
            Event::Reset(end) => {
                let notice = self.engine().reset(end);
                self.notify(notice);
            }
            Event::DialTimeout(end) => {
                let notice = self.engine().give_up_dial(end);
                self.notify(notice);
            }
        }
    }

    #[inline]
    pub(super) fn on_immediate(&mut self, immediate: Immediate) {
        match immediate {
            Immediate::Arrived { id, copies, hops, network } => {
                self.deliver(id, copies, hops, network)
            }
            Immediate::Undeliverable { id, to } => self.bounce(id, to),
            Immediate::Relayed { id, by } => self.show_relay(id, by),
            Immediate::DatagramSent(id) => self.tell_sender(id, P::on_datagram_sent),
            Immediate::TransferSent(id) => self.confirm_sent(id),
            Immediate::TransferEnded(id) => self.end_transfer(id),
            Immediate::GroupJoined { node, group } => {
                if self.engine().is_member(node, group) {
                    self.engine().kernel.note(EventKind::GroupJoined, node, Some(&group));
                    self.with_node(node, |state, ctx| state.on_group_joined(ctx, group));
                }
            }
            Immediate::Contact { ends, up } => self.tell_of_contact(ends, up),
            Immediate::Signal(node) => {
                let message = self.services.signals.pop_front().expect("each signal has a message");
                if self.engine().kernel.lives[node.index()].running {
                    self.engine().kernel.note(EventKind::Signal, node, Some(&message));
                    self.with_node(node, |state, ctx| state.on_signal(ctx, &message));
                }
            }
            Immediate::Demand(node) => {
                let demand = self.engine().kernel.demands.pop_front();
                self.demand(node, demand.expect("each such immediate event has a demand"));
            }
            Immediate::Claim(node) => self.pass_claim(node),
            Immediate::Answer(node) => self.pass_answer(node),
            Immediate::Presence(node) => self.update_presence(node),
        }
    }

    #[inline]
    pub(super) fn with_node(
        &mut self,
        node: NodeId,
        handler: impl FnOnce(&mut P, &mut Context<'_, P>),
    ) {
        let time = self.services.engine.kernel.now;
        let _span = self.logging.then(|| tracing::error_span!("at", %time, %node).entered());
        let Self { settings: by_group, task, services, coordinator, .. } = self;
        let settings = by_group.of(&services.engine.kernel.roster, node);
        handler(
            &mut self.nodes[node.index()],
            &mut Context { node, settings, by_group, task, services, coordinator },
        );
    }

    pub(super) fn with_coordinator(
        &mut self,
        handler: impl FnOnce(&mut P::Coordinator, &mut Hub<'_, P>),
    ) {
        let time = self.services.engine.kernel.now;
        let _span = self.logging.then(|| tracing::error_span!("coordinator", %time).entered());
        let Self { settings, task, services, .. } = self;
        handler(&mut self.coordinator, &mut Hub { settings, task, services });
    }

    pub(super) fn tell_workload(&mut self, workload: u16, call: Call<'_>) {
        let state = &mut self.workloads[usize::from(workload)].state;
        state.handle(&mut self.services.engine, workload, call);
    }

    fn in_session(&self, node: NodeId, session: Option<u32>) -> bool {
        let life = &self.services.engine.kernel.lives[node.index()];
        life.running && Some(life.session) == session
    }

    /// Whether a timer has been neither cancelled nor lost with its node's session.
    pub(super) fn will_fire(&self, key: Key) -> bool {
        self.services.timers.get(key).is_some_and(|pending| {
            pending.owner.is_none_or(|(node, session)| self.in_session(node, Some(session)))
        })
    }

    fn fire(&mut self, PendingTimer { owner, timer }: PendingTimer<P::Timer>) {
        match owner {
            Some((node, session)) if self.in_session(node, Some(session)) => {
                self.engine().kernel.note(EventKind::Timer, node, Some(&timer));
                self.with_node(node, |state, ctx| state.on_timer(ctx, timer));
            }
            Some(_) => {}
            None => {
                self.engine().kernel.note(EventKind::Timer, None, Some(&timer));
                self.with_coordinator(|coordinator, hub| coordinator.on_timer(hub, timer));
            }
        }
    }

    #[inline(never)]
    fn deliver(&mut self, id: MessageId, copies: u32, hops: u32, network: NetworkId) {
        let datagram_record = self.engine().kernel.in_flight.datagram_record(id);
        let (owner, from) = (datagram_record.outgoing.owner, datagram_record.outgoing.from);
        let message = (owner == Owner::Protocol).then(|| self.services.messages.take(id.index()));
        self.services.message_hops = hops;
        for _ in 0..copies {
            let engine = &mut self.services.engine;
            let to = engine.kernel.receivers.pop_front().expect("each copy has a receiver");
            if !engine.admits(id, &datagram_record, to) {
                continue;
            }
            if let Some(message) = &message {
                engine.kernel.book_arrival(id, (to, network), Some(message));
                self.with_node(to, |state, ctx| state.on_message(ctx, from, message));
            } else if owner == Owner::Connection {
                engine.kernel.book_arrival(id, (to, network), None);
                self.on_segment_arrived(Carrier::Datagram(id));
            } else if let Owner::Network { tag } = owner {
                let Outgoing { size, class, .. } = datagram_record.outgoing;
                engine.kernel.observers.traffic(Reach::Wired, [from, to], size, class);
                engine.kernel.in_flight.crossings.push_back((tag, Crossing::Arrived(hops)));
            } else if let Owner::Workload { workload, tag } = owner
                && engine.kernel.book_arrival(id, (to, network), None)
            {
                let delay = engine.kernel.now - datagram_record.sent_at;
                self.tell_workload(workload, Call::DatagramArrived { tag, delay, hops });
            }
        }
        if let Some(message) = message {
            self.services.messages.put(id.index(), message);
        }
        self.engine().kernel.in_flight.release(id);
    }

    fn show_relay(&mut self, id: MessageId, relay: NodeId) {
        let kernel = &mut self.services.engine.kernel;
        let outgoing = kernel.in_flight.datagram_record(id).outgoing;
        if outgoing.owner == Owner::Protocol
            && kernel.lives[relay.index()].can_talk()
            && P::hears_relayed(self.settings.of(&kernel.roster, relay))
        {
            let message = self.services.messages.take(id.index());
            // It may be part of the relay's own copy of a file.
            let network = kernel.last_network(NetworkKind::Manet.into(), relay);
            kernel.tallies[relay.index()].add_downloaded(outgoing.size, network);
            kernel.note_traffic(
                EventKind::Relay,
                relay,
                outgoing.from,
                outgoing.size,
                Some(&message),
            );
            self.with_node(relay, |state, ctx| state.on_relayed(ctx, outgoing.from, &message));
            self.services.messages.put(id.index(), message);
        }
        self.engine().kernel.in_flight.release(id);
    }

    fn bounce(&mut self, id: MessageId, to: NodeId) {
        let Outgoing { owner, size, .. } =
            self.engine().kernel.in_flight.datagram_record(id).outgoing;
        if owner == Owner::Connection {
            self.on_segment_lost(Carrier::Datagram(id));
        }
        self.tell_sender(id, |state, ctx, message| {
            ctx.services.engine.kernel.note_traffic(
                EventKind::Undeliverable,
                ctx.node,
                to,
                size,
                Some(message),
            );
            state.on_undeliverable(ctx, to, message);
        });
    }

    /// Shows a datagram to its sender, unless that has stopped since, and gives up a reference.
    fn tell_sender(
        &mut self,
        id: MessageId,
        handler: impl FnOnce(&mut P, &mut Context<'_, P>, &P::Message),
    ) {
        let kernel = &self.services.engine.kernel;
        let datagram_record = kernel.in_flight.datagram_record(id);
        let life = &kernel.lives[datagram_record.outgoing.from.index()];
        let same_session = life.running && life.started_at_event < datagram_record.sent_at_event;
        if same_session && datagram_record.outgoing.owner == Owner::Protocol {
            let message = self.services.messages.take(id.index());
            self.with_node(datagram_record.outgoing.from, |state, ctx| {
                handler(state, ctx, &message)
            });
            self.services.messages.put(id.index(), message);
        } else if let Owner::Network { tag } = datagram_record.outgoing.owner {
            self.engine().kernel.in_flight.crossings.push_back((tag, Crossing::Left));
        }
        self.engine().kernel.in_flight.release(id);
    }

    fn confirm_sent(&mut self, id: TransferId) {
        let Some(&entry) = self.services.engine.kernel.transfers.get(id) else { return };
        if entry.owner == Owner::Connection {
            let notice = self.engine().note_sent(Carrier::Transfer(id));
            self.notify(notice);
        } else if entry.owner == Owner::Protocol
            && self.in_session(entry.ends[0], entry.sessions[0])
        {
            let message = self.services.carried_message.take(id.index());
            self.with_node(entry.ends[0], |state, ctx| state.on_transfer_sent(ctx, id, &message));
            self.services.carried_message.put(id.index(), message);
        }
    }

    fn end_transfer(&mut self, id: TransferId) {
        let (entry, end) = self.engine().kernel.close_transfer(id);
        match (entry.owner, end.ending) {
            (Owner::Protocol, _) => {}
            (Owner::Network { .. }, _) => unreachable!("a network starts no transfer"),
            (Owner::Connection, Ending::Done) => {
                return self.on_segment_arrived(Carrier::Transfer(id));
            }
            (Owner::Connection, _) => return self.on_segment_lost(Carrier::Transfer(id)),
            (Owner::Workload { workload, tag }, _) => {
                return self.tell_workload(workload, Call::TransferEnded(tag, &end));
            }
        }
        let message = self.services.carried_message.take(id.index());
        for side in [1, 0] {
            if self.in_session(entry.ends[side], entry.sessions[side]) {
                self.with_node(entry.ends[side], |state, ctx| {
                    state.on_transfer_ended(ctx, &end, &message)
                });
            }
        }
    }

    pub(super) fn demand(&mut self, node: NodeId, demand: Demand) {
        if self.engine().kernel.lives[node.index()].running {
            self.engine().kernel.note(EventKind::Demand, node, Some(&demand));
            self.with_node(node, |state, ctx| state.on_demand(ctx, demand));
        } else {
            self.held_demands.entry(node).or_default().push(demand);
        }
    }

    fn pass_claim(&mut self, node: NodeId) {
        let kernel = &mut self.services.engine.kernel;
        let claim = kernel.claims.pop_front().expect("each such immediate event has a claim");
        match &claim {
            Claim::Downloaded => kernel.note(EventKind::Complete, node, None),
            Claim::LookupEnded(_, found, _) => kernel.note(EventKind::Complete, node, Some(found)),
            Claim::HoldsValue(..) | Claim::Abstains => {}
        }
        self.tell_workload(0, Call::Claim(node, claim));
    }

    fn pass_answer(&mut self, node: NodeId) {
        let kernel = &mut self.services.engine.kernel;
        let (request, answer) =
            kernel.answers.pop_front().expect("each such immediate event has an answer");
        if kernel.requests.get(request.0).is_some() {
            kernel.note(EventKind::Complete, node, Some(&request));
            self.tell_workload(0, Call::Answer(node, request, answer));
        }
    }
}
