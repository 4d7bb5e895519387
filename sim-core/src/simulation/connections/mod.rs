//! Connections on any network, with the opening and closing of RFC 9293.
//!
//! Payload crosses the network as transfers, one after another, and all else as reliable datagrams.
//! The reader puts them back in order. A reset costs no traffic, and takes one latency. Half-closed
//! connections, keep-alives and receive windows are left out.

mod table;

use std::fmt::Debug;

use super::{Engine, Event, Outgoing, Owner, prefetch};
use crate::meter::Class;
use crate::network::Carrier;
use crate::network::Destination;
use crate::protocol::{Connection, Ending};
use crate::slab::Key;
use crate::trace::EventKind;
use crate::{Bytes, NodeId, Rate, Span};
pub(crate) use table::{Connections, EndId};
use table::{End, Kind, Phase, Segment};

/// Linux gives up an unanswered SYN after this long.
const DIAL_TIMEOUT: Span = Span::from_secs(127);

/// What a node's protocol is to be told about one of its connections.
pub(super) struct Notice {
    pub node: NodeId,
    pub connection: Connection,
    pub news: News,
}

pub(super) enum News {
    Connected,
    /// With the index under which the message is kept.
    Read(usize),
    Drained,
    Closed(Ending),
}

/// What protocols ask for.
impl Engine {
    pub(crate) fn connect(&mut self, from: NodeId, to: NodeId) -> EndId {
        let kernel = &mut self.kernel;
        if from == to || to.index() >= kernel.lives.len() {
            kernel.fail(format!("node {from} connected to {to}, which is not another node"));
            return EndId::NONE;
        }
        let table = &mut kernel.connections;
        if let Some((id, _)) = table.between([from, to]).find(|(_, end)| end.is_held()) {
            return id;
        }
        // If both dial at once, they make one connection.
        let dialled = table.between([from, to]).filter(|(_, end)| end.phase == Phase::Listening);
        let id = dialled
            .min_by_key(|(_, end)| end.serial)
            .map(|(id, _)| id)
            .unwrap_or_else(|| table.add([from, to]));
        table.end(id).phase = Phase::Dialling;
        for end in [id, id.other()] {
            table.end(end).wish = kernel.wish.or(table.end(end).wish);
        }
        if !kernel.lives[to.index()].running {
            table.retire(id.other());
        }
        table.enqueue(id, Kind::Syn, Bytes::ZERO);
        if kernel.connections.dialled == prefetch::FROM_CONNECTIONS {
            kernel.queue.start_previews();
        }
        kernel.schedule(kernel.now + DIAL_TIMEOUT, Event::DialTimeout(id));
        self.send_next(id);
        id
    }

    fn held_by(&mut self, node: NodeId, id: EndId) -> Option<&mut End> {
        self.kernel.connections.get_mut(id).filter(|end| end.node == node && end.is_held())
    }

    pub(crate) fn write(
        &mut self,
        node: NodeId,
        id: EndId,
        size: Bytes,
        class: Class,
        detail: &dyn Debug,
    ) -> Option<Key> {
        self.held_by(node, id)?;
        let [_, peer] = self.kernel.connections.nodes(id);
        self.kernel.note_traffic(EventKind::Write, node, peer, size, Some(detail));
        let key = self.kernel.connections.enqueue(id, Kind::Data(class), size);
        self.send_next(id);
        Some(key)
    }

    pub(crate) fn close(&mut self, node: NodeId, id: EndId) {
        if let Some(end) = self.held_by(node, id) {
            end.is_released = true;
            self.kernel.connections.enqueue(id, Kind::Fin, Bytes::ZERO);
            self.send_next(id);
        }
    }

    /// Gives the network what an end has written, up to the next transfer.
    fn send_next(&mut self, id: EndId) {
        let nodes = self.kernel.connections.nodes(id);
        while let Some((key, Segment { kind, size, .. })) = self.next_to_send(id, nodes) {
            let table = &mut self.kernel.connections;
            table.end(id).handed += 1;
            let outer_wish = std::mem::replace(&mut self.kernel.wish, table.end(id).wish);
            // The first packet to an end that is gone draws a reset, and no more follow it.
            let is_heard = table.end(id.other()).phase != Phase::Gone;
            if kind == Kind::Syn {
                self.network_mut().open_connection(nodes);
            }
            let carrier = if kind == Kind::Data(Class::Payload) && is_heard {
                let transfer =
                    self.start_transfer(Owner::Connection, nodes, size, Rate::UNLIMITED, None);
                self.kernel.connections.end(id).leaving = Some(transfer);
                Carrier::Transfer(transfer)
            } else {
                let size = if is_heard { size } else { Bytes::ZERO };
                let (owner, class) = (Owner::Connection, Class::Control);
                let outgoing = Outgoing { owner, from: nodes[0], size, class, reliable: true };
                Carrier::Datagram(self.send(outgoing, Destination::Nodes(&nodes[1..]), Some(&kind)))
            };
            self.kernel.wish = outer_wish;
            self.kernel.connections.load(carrier, key);
            if kind == Kind::Fin {
                self.kernel.connections.end(id).phase = Phase::Finished;
                self.dial_successor(nodes);
            }
        }
    }

    fn next_to_send(&self, id: EndId, nodes: [NodeId; 2]) -> Option<(Key, Segment)> {
        let table = &self.kernel.connections;
        let end = table.get(id).filter(|end| end.leaving.is_none())?;
        let key = *end.stream.get(end.handed)?;
        let segment = *table.segments.get(key)?;
        let may_leave = match segment.kind {
            // A new connection must not overtake what is left of the last.
            Kind::Syn => table
                .between(nodes)
                .all(|(_, it)| it.serial >= end.serial || !it.is_released || it.has_ended()),
            Kind::SynAck | Kind::Ack => true,
            Kind::Data(_) | Kind::Fin => end.phase == Phase::Open,
        };
        may_leave.then_some((key, segment))
    }

    fn dial_successor(&mut self, nodes: [NodeId; 2]) {
        let ends = self.kernel.connections.between(nodes);
        let waiting: Vec<_> =
            ends.filter(|(_, end)| end.phase == Phase::Dialling).map(|(id, _)| id).collect();
        waiting.into_iter().for_each(|id| self.send_next(id));
    }
}

/// What the network and the nodes' lives do to connections.
impl Engine {
    /// The end that wrote what a datagram or transfer carries, unless its connection is forgotten.
    pub(super) fn writer_of(&self, carrier: Carrier) -> Option<EndId> {
        let table = &self.kernel.connections;
        Some(table.segments.get(table.cargo(carrier))?.writer)
    }

    /// The last byte of a message has left.
    pub(super) fn note_sent(&mut self, carrier: Carrier) -> Option<Notice> {
        let id = self.writer_of(carrier)?;
        self.kernel.connections.end(id).leaving = None;
        self.send_next(id);
        let end = self.kernel.connections.end(id);
        (end.is_held() && end.leaving.is_none()).then(|| self.notice(id, News::Drained))
    }

    /// Returns the end that may now have something to read.
    pub(super) fn note_arrival(&mut self, carrier: Carrier) -> Option<EndId> {
        let table = &mut self.kernel.connections;
        let segment = table.segments.get_mut(table.cargo(carrier))?;
        segment.has_arrived = true;
        let reader = segment.writer.other();
        if table.end(reader).phase == Phase::Gone {
            self.send_reset(reader);
            return None;
        }
        Some(reader)
    }

    fn send_reset(&mut self, from: EndId) {
        let [node, peer] = self.kernel.connections.nodes(from);
        let told_at = self.kernel.now + self.latency(node, peer);
        self.kernel.schedule(told_at, Event::Reset(from.other()));
    }

    /// Reads an end's stream up to the next thing that its protocol must hear of.
    pub(super) fn read_next(&mut self, id: EndId) -> Option<Notice> {
        loop {
            let table = &mut self.kernel.connections;
            let &End { phase, is_released, .. } =
                table.get(id).filter(|it| it.phase != Phase::Gone)?;
            let key = *table.end(id.other()).stream.front()?;
            let kind = table.segments.get(key).filter(|segment| segment.has_arrived)?.kind;
            let is_shaking = matches!(phase, Phase::Listening | Phase::Dialling);
            let opens = is_shaking && matches!(kind, Kind::SynAck | Kind::Ack);
            if opens && let Some(stale) = self.half_open_beside(id) {
                return self.reset(stale);
            }
            let table = &mut self.kernel.connections;
            let writer = table.end(id.other());
            writer.stream.pop_front();
            writer.handed -= 1;
            table.segments.remove(key);
            let news = match kind {
                Kind::Syn if is_shaking => {
                    table.enqueue(id, Kind::SynAck, Bytes::ZERO);
                    self.send_next(id);
                    continue;
                }
                _ if opens => {
                    table.end(id).phase = Phase::Open;
                    if kind == Kind::SynAck {
                        table.enqueue(id, Kind::Ack, Bytes::ZERO);
                    }
                    self.send_next(id);
                    News::Connected
                }
                Kind::Syn | Kind::SynAck | Kind::Ack => continue,
                Kind::Data(_) => News::Read(key.index()),
                Kind::Fin => {
                    let notice =
                        (!is_released).then(|| self.notice(id, News::Closed(Ending::Done)));
                    self.retire(id.other());
                    self.retire(id);
                    return notice;
                }
            };
            if !is_released {
                return Some(self.notice(id, news));
            }
        }
    }

    /// An earlier connection with the same peer, which only this node still holds.
    fn half_open_beside(&self, id: EndId) -> Option<EndId> {
        let table = &self.kernel.connections;
        let is_left = |other: EndId| table.get(other.other()).is_some_and(End::has_ended);
        let mut ends = table.between(table.nodes(id));
        ends.find(|&(other, end)| other != id && end.is_held() && is_left(other)).map(|it| it.0)
    }

    fn notice(&mut self, end: EndId, news: News) -> Notice {
        let [node, peer] = self.kernel.connections.nodes(end);
        let (kind, ending) = match news {
            News::Connected => (Some(EventKind::Connected), None),
            News::Closed(ending) => (Some(EventKind::Closed), Some(ending)),
            News::Read(_) | News::Drained => (None, None),
        };
        if let Some(kind) = kind {
            self.kernel.note_traffic(
                kind,
                node,
                peer,
                Bytes::ZERO,
                ending.as_ref().map(|it| it as _),
            );
        }
        Notice { node, connection: Connection { end, peer }, news }
    }

    pub(super) fn give_up_dial(&mut self, id: EndId) -> Option<Notice> {
        self.kernel.connections.get(id).filter(|end| end.phase == Phase::Dialling)?;
        self.reset(id)
    }

    /// An end finds that its connection is broken.
    pub(super) fn reset(&mut self, id: EndId) -> Option<Notice> {
        let is_held = self.kernel.connections.get(id)?.is_held();
        let notice = is_held.then(|| self.notice(id, News::Closed(Ending::Failed)));
        self.abandon(id);
        notice
    }

    fn abandon(&mut self, id: EndId) {
        let other = self.kernel.connections.get(id.other()).map(|other| other.phase);
        self.retire(id);
        if other == Some(Phase::Listening) {
            self.retire(id.other());
        }
    }

    fn retire(&mut self, id: EndId) {
        let table = &mut self.kernel.connections;
        let Some(end) = table.get_mut(id).filter(|end| end.phase != Phase::Gone) else { return };
        let (leaving, nodes) = (end.leaving.take(), table.nodes(id));
        let is_over = table.retire(id);
        if let Some(transfer) = leaving.filter(|&it| self.kernel.transfers.is_running(it)) {
            self.abort_transfer(transfer, Ending::Cancelled);
        }
        if is_over && self.kernel.connections.between(nodes).next().is_none() {
            self.network_mut().close_connection(nodes);
        }
        self.dial_successor(nodes);
    }

    /// A node's protocol has stopped. If its host stays on, that resets the other ends.
    pub(super) fn abandon_connections_of(&mut self, node: NodeId, stays_on: bool) {
        for id in self.kernel.connections.ends_of(node) {
            let [_, peer] = self.kernel.connections.nodes(id);
            let is_finished = self.kernel.connections.end(id).phase == Phase::Finished;
            if stays_on && !is_finished && self.has_path(node, peer) {
                self.send_reset(id);
            }
            self.abandon(id);
        }
    }

    /// A node has gone to sleep.
    pub(super) fn break_connections_of(&mut self, node: NodeId) {
        for id in self.kernel.connections.ends_of(node) {
            self.kernel.schedule(self.kernel.now, Event::Reset(id));
        }
    }
}
