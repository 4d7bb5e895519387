//! Takes each event to the node, coordinator, network or workload that it is for.

use std::collections::BTreeMap;

use super::services::PendingTimer;
use super::{Absence, Engine, Notice, Owner, Services, Wake};
use crate::churn::{Churn, Incident, Presence, Scope};
use crate::network::{MessageId, TransferId, TransferIndex};
use crate::protocol::{Context, Coordinator, Hub};
use crate::trace::{EventKind, TraceSink};
use crate::workload::lookups::Testimony;
use crate::workload::{Demand, Task, Workload, WorkloadIo};
use crate::{NodeId, Protocol, Time};

/// All the parts of a run.
pub(super) struct Actors<'a, P: Protocol> {
    pub(super) settings: &'a P::Settings,
    pub(super) task: &'a Task,
    pub(super) services: Services<P>,
    pub(super) nodes: Vec<P>,
    pub(super) coordinator: P::Coordinator,
    /// The measured workload, then the background.
    pub(super) workloads: Vec<Box<dyn Workload>>,
    /// By group: the churn models, and the presence given by movement traces.
    pub(super) churn: [Vec<Option<Box<dyn Churn>>>; 2],
    /// When each node came or went, if that is recorded.
    pub(super) churn_log: Option<Vec<(Time, NodeId, bool)>>,
    pub(super) script: Vec<(Time, Incident)>,
    /// Demands that wait for their node to return.
    pub(super) held_demands: BTreeMap<NodeId, Vec<Demand>>,
    /// Whether anything may be logged, so that handlers need a span with the time and the node.
    pub(super) logging: bool,
}

impl<P: Protocol> Actors<'_, P> {
    pub(super) fn engine(&mut self) -> &mut Engine {
        &mut self.services.engine
    }

    /// Brings up every node that is there at time 0. All are online before the first one starts.
    /// The trace is written node by node, so that the events of a large network do not pile up.
    pub(super) fn boot(&mut self, trace: &mut Option<&mut dyn TraceSink>) {
        for index in 0..self.script.len() {
            let (at, kernel) = (self.script[index].0, &mut self.services.engine.kernel);
            kernel.awaited += 1;
            kernel.schedule(at, Wake::Script(index as u32));
        }
        let everyone = self.engine().kernel.roster.nodes();
        for node in everyone.clone() {
            for traced in [false, true] {
                self.step_churn(node, traced, |churn, position, _| churn.first(position));
            }
            self.engine().kernel.recorder.flush(trace);
        }
        self.engine().with_network(|network, io| network.start(io));
        for workload in 0..self.workloads.len() {
            self.with_workload(workload as u16, |workload, io| workload.start(io));
        }

        let engine = self.engine();
        for node in everyone.clone() {
            engine.update_power(node);
            engine.kernel.recorder.flush(trace);
        }
        let present: Vec<_> =
            everyone.filter(|node| engine.kernel.lives[node.index()].should_run()).collect();
        for &node in &present {
            engine.begin_session(node);
            engine.kernel.recorder.flush(trace);
        }
        self.with_coordinator(|coordinator, hub| coordinator.on_start(hub));
        for node in present {
            self.start_protocol(node);
            self.engine().kernel.recorder.flush(trace);
        }
    }

    #[inline]
    pub(super) fn wake(&mut self, wake: Wake) {
        match wake {
            Wake::Timer(key) => {
                if let Some(pending) = self.services.timers.remove(key) {
                    self.fire(pending);
                }
            }
            Wake::Network(token) => {
                self.engine().with_network(|network, io| network.wake(io, token))
            }
            Wake::Workload { workload, token } => {
                self.engine().kernel.awaited -= u64::from(workload == 0);
                self.with_workload(workload, |workload, io| workload.wake(io, token));
            }
            Wake::Churn { node, traced } => {
                self.step_churn(node, traced, |churn, position, now| churn.next(position, now))
            }
            Wake::Script(index) => self.play(index as usize),
            Wake::BatteryCheck(node) => self.engine().check_battery(node),
            Wake::TransferEnded(id) => self.end_transfer(id),
            Wake::Undeliverable { id, to } => self.bounce(id, to),
        }
    }

    #[inline]
    pub(super) fn notice(&mut self, notice: Notice) {
        match notice {
            Notice::Arrived { id, copies, hops } => self.deliver(id, copies, hops),
            Notice::Undeliverable { id, to } => self.bounce(id, to),
            Notice::Relayed { id, by } => self.show_relay(id, by),
            Notice::DatagramSent(id) => self.tell_sender(id, P::on_datagram_sent),
            Notice::TransferSent(id) => self.confirm_sent(id),
            Notice::TransferEnded(id) => self.end_transfer(id),
            Notice::GroupJoined { node, group } => {
                if self.engine().is_member(node, group) {
                    self.engine().kernel.note(EventKind::GroupJoined, node, Some(&group));
                    self.with_node(node, |state, ctx| state.on_group_joined(ctx, group));
                }
            }
            Notice::Signal(node) => {
                let message = self.services.signals.pop_front().expect("each signal has a message");
                if self.engine().kernel.lives[node.index()].running {
                    self.engine().kernel.note(EventKind::Signal, node, Some(&message));
                    self.with_node(node, |state, ctx| state.on_signal(ctx, &message));
                }
            }
            Notice::Demand(node) => {
                let demand = self.engine().kernel.demands.pop_front();
                self.demand(node, demand.expect("each such notice has a demand"));
            }
            Notice::Testimony(node) => self.pass_testimony(node),
            Notice::Claim(node) => {
                self.engine().kernel.note(EventKind::Complete, node, None);
                self.with_workload(0, |workload, io| workload.claim(io, node));
            }
            Notice::Presence(node) => self.update_presence(node),
        }
    }

    #[inline]
    fn with_node(&mut self, node: NodeId, handler: impl FnOnce(&mut P, &mut Context<'_, P>)) {
        let time = self.services.engine.kernel.now;
        let _span = self.logging.then(|| tracing::error_span!("at", %time, %node).entered());
        let Self { settings, task, services, coordinator, .. } = self;
        handler(
            &mut self.nodes[node.index()],
            &mut Context { node, settings, task, services, coordinator },
        );
    }

    fn with_coordinator(&mut self, handler: impl FnOnce(&mut P::Coordinator, &mut Hub<'_, P>)) {
        let time = self.services.engine.kernel.now;
        let _span = self.logging.then(|| tracing::error_span!("coordinator", %time).entered());
        let Self { settings, task, services, .. } = self;
        handler(&mut self.coordinator, &mut Hub { settings, task, services });
    }

    fn with_workload(
        &mut self,
        workload: u16,
        call: impl FnOnce(&mut dyn Workload, &mut WorkloadIo<'_>),
    ) {
        let io = &mut WorkloadIo { engine: &mut self.services.engine, workload };
        call(self.workloads[usize::from(workload)].as_mut(), io);
    }

    fn in_session(&self, node: NodeId, session: Option<u32>) -> bool {
        let life = &self.services.engine.kernel.lives[node.index()];
        life.running && Some(life.session) == session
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
    fn deliver(&mut self, id: MessageId, copies: u32, hops: u32) {
        let envelope = self.engine().kernel.post.envelope(id);
        let (owner, from) = (envelope.outgoing.owner, envelope.outgoing.from);
        let message = (owner == Owner::Protocol).then(|| self.services.messages.take(id.index()));
        for _ in 0..copies {
            let engine = &mut self.services.engine;
            let to = engine.kernel.receivers.pop_front().expect("each copy has a receiver");
            if !engine.admits(id, &envelope, to) {
                continue;
            }
            if let Some(message) = &message {
                engine.kernel.book_arrival(id, to, Some(message));
                self.with_node(to, |state, ctx| state.on_message(ctx, from, message));
            } else if let Owner::Workload { workload, tag } = owner
                && engine.kernel.book_arrival(id, to, None)
            {
                let delay = engine.kernel.now - envelope.sent_at;
                self.workloads[usize::from(workload)].datagram_arrived(tag, delay, hops);
            }
        }
        if let Some(message) = message {
            self.services.messages.put(id.index(), message);
        }
        self.engine().kernel.post.release(id);
    }

    fn show_relay(&mut self, id: MessageId, relay: NodeId) {
        let kernel = &mut self.services.engine.kernel;
        let outgoing = kernel.post.envelope(id).outgoing;
        if outgoing.owner == Owner::Protocol && kernel.lives[relay.index()].can_talk() {
            let message = self.services.messages.take(id.index());
            // It may be part of the relay's own copy of a file.
            kernel.tallies[relay.index()].downloaded += outgoing.size;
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
        self.engine().kernel.post.release(id);
    }

    fn bounce(&mut self, id: MessageId, to: NodeId) {
        let size = self.engine().kernel.post.envelope(id).outgoing.size;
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
        let envelope = kernel.post.envelope(id);
        let life = &kernel.lives[envelope.outgoing.from.index()];
        let same_session = life.running && life.started_at_event < envelope.sent_at_event;
        if same_session && envelope.outgoing.owner == Owner::Protocol {
            let message = self.services.messages.take(id.index());
            self.with_node(envelope.outgoing.from, |state, ctx| handler(state, ctx, &message));
            self.services.messages.put(id.index(), message);
        }
        self.engine().kernel.post.release(id);
    }

    fn confirm_sent(&mut self, id: TransferId) {
        if let Some(&entry) = self.services.engine.kernel.transfers.get(id)
            && entry.owner == Owner::Protocol
            && self.in_session(entry.ends[0], entry.sessions[0])
        {
            let message = self.services.cargo.take(id.index());
            self.with_node(entry.ends[0], |state, ctx| state.on_transfer_sent(ctx, id, &message));
            self.services.cargo.put(id.index(), message);
        }
    }

    fn end_transfer(&mut self, id: TransferId) {
        let (entry, end) = self.engine().kernel.transfers.close(id);
        if let Owner::Workload { workload, tag } = entry.owner {
            return self
                .with_workload(workload, |workload, io| workload.transfer_ended(io, tag, &end));
        }
        let message = self.services.cargo.take(id.index());
        for side in [1, 0] {
            if self.in_session(entry.ends[side], entry.sessions[side]) {
                self.with_node(entry.ends[side], |state, ctx| {
                    state.on_transfer_ended(ctx, &end, &message)
                });
            }
        }
    }

    fn demand(&mut self, node: NodeId, demand: Demand) {
        if self.engine().kernel.lives[node.index()].running {
            self.engine().kernel.note(EventKind::Demand, node, Some(&demand));
            self.with_node(node, |state, ctx| state.on_demand(ctx, demand));
        } else {
            self.held_demands.entry(node).or_default().push(demand);
        }
    }

    fn pass_testimony(&mut self, node: NodeId) {
        let kernel = &mut self.services.engine.kernel;
        let testimony = kernel.testimonies.pop_front().expect("each such notice has a testimony");
        if let Testimony::Answer(_, found, _) = &testimony {
            kernel.note(EventKind::Complete, node, Some(found));
        }
        self.with_workload(0, |workload, io| workload.hear(io, node, testimony));
    }

    fn step_churn(
        &mut self,
        node: NodeId,
        traced: bool,
        step: impl FnOnce(&mut dyn Churn, u32, Time) -> Presence,
    ) {
        let engine = &mut self.services.engine;
        let (now, (group, position)) = (engine.kernel.now, engine.kernel.roster.locate(node));
        let Some(Some(churn)) = self.churn[usize::from(traced)].get_mut(group) else { return };
        let Presence { online, until } = step(churn.as_mut(), position, now);
        let absence = match churn.scope() {
            _ if traced => Absence::OffTrace,
            Scope::App => Absence::AppChurn,
            Scope::Node => Absence::Churn,
        };
        if engine.kernel.lives[node.index()].is(absence) == online {
            engine.kernel.note(
                if online { EventKind::ChurnJoin } else { EventKind::ChurnLeave },
                node,
                None,
            );
            engine.set_absent(node, absence, !online);
            if let Some(log) = &mut self.churn_log {
                log.push((now, node, online));
            }
        }
        engine.kernel.schedule(until, Wake::Churn { node, traced });
    }

    fn play(&mut self, index: usize) {
        let (incident, engine) = (&self.script[index].1, &mut self.services.engine);
        engine.kernel.awaited -= 1;
        engine.kernel.note(EventKind::Incident, None, Some(incident));
        match incident {
            Incident::Crash(nodes) | Incident::Return(nodes) => {
                for &node in nodes {
                    engine.set_absent(node, Absence::Crash, matches!(incident, Incident::Crash(_)));
                }
            }
            Incident::Fault(fault) => {
                engine.with_network(|network, io| network.apply_fault(io, fault))
            }
        }
    }

    /// Stops or starts the node's protocol, and switches the node, as its absences now demand.
    fn update_presence(&mut self, node: NodeId) {
        let life = self.engine().kernel.lives[node.index()];
        if life.running && !life.should_run() {
            self.engine().kernel.note(EventKind::Stop, node, None);
            self.engine().kernel.lives[node.index()].running = false;
            self.with_node(node, P::on_stop);
            self.engine().end_session(node);
            self.engine().update_power(node);
            self.with_coordinator(|coordinator, hub| coordinator.on_leave(hub, node));
            self.with_workload(0, |workload, io| workload.node_stopped(io, node));
        } else if !life.running && life.should_run() {
            self.engine().set_absent(node, Absence::Asleep, false);
            self.engine().update_power(node);
            self.engine().begin_session(node);
            self.start_protocol(node);
        } else {
            self.engine().update_power(node);
        }
        if life.is(Absence::Dead) {
            self.with_workload(0, |workload, io| workload.node_died(io, node));
        }
    }

    fn start_protocol(&mut self, node: NodeId) {
        self.with_coordinator(|coordinator, hub| coordinator.on_join(hub, node));
        self.with_node(node, P::on_start);
        for demand in self.held_demands.remove(&node).unwrap_or_default() {
            self.demand(node, demand);
        }
    }
}
