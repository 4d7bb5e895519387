//! The one table of connections: each end's state, and the segments that it has written.

use std::collections::{BTreeSet, VecDeque};

use crate::meter::Class;
use crate::network::{Carrier, NetworkKind, TransferId, TransferIndex};
use crate::slab::{Key, Slab};
use crate::{Bytes, NodeId, prefetch};

/// Names an end of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EndId {
    key: Key,
    is_acceptor: bool,
}

impl EndId {
    /// Names no end.
    pub(super) const NONE: Self = Self { key: Key::from_words([u32::MAX; 2]), is_acceptor: true };
    const LEAST: Self = Self { key: Key::from_words([0; 2]), is_acceptor: false };

    pub(in crate::simulation) fn other(self) -> Self {
        Self { is_acceptor: !self.is_acceptor, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Phase {
    /// Its protocol does not know of it yet.
    Listening,
    Dialling,
    Open,
    /// Its FIN has left.
    Finished,
    Gone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Syn,
    SynAck,
    Ack,
    Data(Class),
    Fin,
}

/// A message, or one of TCP's own segments.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub writer: EndId,
    pub kind: Kind,
    pub size: Bytes,
    pub has_arrived: bool,
}

pub(super) struct End {
    pub node: NodeId,
    /// Connections are numbered as they are dialled.
    pub serial: u64,
    pub phase: Phase,
    /// Whether its protocol has closed it.
    pub is_released: bool,
    /// What the other end has yet to read, in order.
    pub stream: VecDeque<Key>,
    /// How many of those the network has been given.
    pub handed: usize,
    /// The transfer whose last byte has yet to leave.
    pub leaving: Option<TransferId>,
    /// The network that it was asked to take.
    pub wish: Option<NetworkKind>,
}

impl End {
    /// Whether its protocol knows of it, and takes it to be alive.
    pub(super) fn is_held(&self) -> bool {
        !self.is_released && matches!(self.phase, Phase::Dialling | Phase::Open)
    }

    pub(super) fn has_ended(&self) -> bool {
        matches!(self.phase, Phase::Finished | Phase::Gone)
    }
}

impl Carrier {
    fn place(self) -> (usize, usize) {
        match self {
            Self::Datagram(id) => (0, id.index()),
            Self::Transfer(id) => (1, id.index()),
        }
    }
}

#[derive(Default)]
pub(crate) struct Connections {
    /// The dialler's end, then the acceptor's.
    pairs: Slab<[End; 2]>,
    pub(super) dialled: u64,
    pub(super) segments: Slab<Segment>,
    /// The ends that are not gone, by their node and its peer.
    by_nodes: BTreeSet<(NodeId, NodeId, EndId)>,
    /// The segment of each datagram, then of each transfer, by index.
    cargo: [Vec<Key>; 2],
}

impl Connections {
    /// Returns the dialler's end. Both are still listening.
    pub(super) fn add(&mut self, [from, to]: [NodeId; 2]) -> EndId {
        self.dialled += 1;
        let key = self.pairs.insert([from, to].map(|node| End {
            node,
            serial: self.dialled,
            phase: Phase::Listening,
            is_released: false,
            stream: VecDeque::new(),
            handed: 0,
            leaving: None,
            wish: None,
        }));
        let id = EndId { key, is_acceptor: false };
        self.by_nodes.extend([(from, to, id), (to, from, id.other())]);
        id
    }

    pub(super) fn get(&self, id: EndId) -> Option<&End> {
        Some(&self.pairs.get(id.key)?[usize::from(id.is_acceptor)])
    }

    pub(super) fn get_mut(&mut self, id: EndId) -> Option<&mut End> {
        Some(&mut self.pairs.get_mut(id.key)?[usize::from(id.is_acceptor)])
    }

    /// An end that is known to be in the table.
    pub(super) fn end(&mut self, id: EndId) -> &mut End {
        self.get_mut(id).expect("the connection exists")
    }

    /// The node of an end, then its peer.
    pub(super) fn nodes(&self, id: EndId) -> [NodeId; 2] {
        [id, id.other()].map(|id| self.get(id).expect("the connection exists").node)
    }

    /// The ends of `node` that lead to `peer`.
    pub(super) fn between(&self, [node, peer]: [NodeId; 2]) -> impl Iterator<Item = (EndId, &End)> {
        let listed = self.by_nodes.range((node, peer, EndId::LEAST)..=(node, peer, EndId::NONE));
        listed.filter_map(|&(.., id)| Some((id, self.get(id)?)))
    }

    pub(super) fn ends_of(&self, node: NodeId) -> Vec<EndId> {
        let onwards = self.by_nodes.range((node, NodeId::new(0), EndId::LEAST)..);
        onwards.take_while(|listed| listed.0 == node).map(|listed| listed.2).collect()
    }

    /// Puts a segment in an end's stream. The handshake goes first, and urgent data before payload.
    pub(super) fn enqueue(&mut self, writer: EndId, kind: Kind, size: Bytes) -> Key {
        let key = self.segments.insert(Segment { writer, kind, size, has_arrived: false });
        let Self { pairs, segments, .. } = self;
        let end =
            &mut pairs.get_mut(writer.key).expect("it exists")[usize::from(writer.is_acceptor)];
        let is_ahead = |&&key: &&Key| {
            segments.get(key).is_some_and(|other| other.kind != Kind::Data(Class::Payload))
        };
        let place = match kind {
            Kind::Syn | Kind::SynAck | Kind::Ack => end.handed,
            Kind::Data(Class::Control) => {
                end.handed + end.stream.range(end.handed..).take_while(is_ahead).count()
            }
            Kind::Data(Class::Payload) | Kind::Fin => end.stream.len(),
        };
        end.stream.insert(place, key);
        key
    }

    /// The messages that `node` has written to one of its ends, and that have not begun to leave.
    pub(crate) fn queued(&self, node: NodeId, id: EndId) -> impl Iterator<Item = (Key, Bytes)> {
        let end = self.get(id).filter(|end| end.node == node);
        end.into_iter().flat_map(|end| end.stream.range(end.handed..)).filter_map(|&key| {
            let segment = self.segments.get(key)?;
            matches!(segment.kind, Kind::Data(_)).then_some((key, segment.size))
        })
    }

    pub(crate) fn cancel(&mut self, node: NodeId, key: Key) -> bool {
        let Some(&Segment { writer, .. }) = self.segments.get(key) else { return false };
        let end = self.end(writer);
        let place = end.stream.range(end.handed..).position(|&other| other == key);
        let Some(place) = place.filter(|_| end.node == node) else { return false };
        end.stream.remove(end.handed + place);
        self.segments.remove(key).is_some()
    }

    pub(super) fn load(&mut self, carrier: Carrier, segment: Key) {
        let (table, index) = carrier.place();
        let cargo = &mut self.cargo[table];
        cargo.resize(cargo.len().max(index + 1), segment);
        cargo[index] = segment;
    }

    pub(super) fn cargo(&self, carrier: Carrier) -> Key {
        let (table, index) = carrier.place();
        self.cargo[table][index]
    }

    #[inline]
    pub(in crate::simulation) fn prefetch_cargo(&self, carrier: Carrier) {
        let (table, index) = carrier.place();
        self.cargo[table].get(index).into_iter().for_each(prefetch);
    }

    /// Fetches what its arrival will need, one link of the chain at each step.
    pub(in crate::simulation) fn prefetch(&self, carrier: Carrier, step: usize) -> Option<()> {
        let key = self.cargo(carrier);
        if step == 0 {
            self.segments.prefetch(key);
            return None;
        }
        let writer = self.segments.get(key)?.writer;
        if step == 1 {
            self.pairs.prefetch(writer.key);
        } else {
            prefetch(self.get(writer)?.stream.front()?);
        }
        None
    }

    /// Where the message is kept that a connection's datagram or transfer carries, if it has one.
    pub(in crate::simulation) fn message_of(&self, carrier: Carrier) -> Option<usize> {
        let key = self.cargo(carrier);
        matches!(self.segments.get(key)?.kind, Kind::Data(_)).then_some(key.index())
    }

    /// Marks an end as gone, and drops what it has not sent. With both gone, the connection is
    /// forgotten, and the answer is `true`.
    pub(super) fn retire(&mut self, id: EndId) -> bool {
        let [node, peer] = self.nodes(id);
        self.by_nodes.remove(&(node, peer, id));
        let end = self.end(id);
        end.phase = Phase::Gone;
        let mut void = end.stream.split_off(end.handed);
        let is_over = self.end(id.other()).phase == Phase::Gone;
        if is_over {
            void.extend(self.pairs.remove(id.key).into_iter().flatten().flat_map(|end| end.stream));
        }
        void.into_iter().for_each(|key| _ = self.segments.remove(key));
        is_over
    }
}
