//! The part of a run that holds values of the protocol's own types.

use std::collections::VecDeque;

use super::{Engine, Event, RunError};
use crate::protocol::TimerId;
use crate::slab::Slab;
use crate::{NodeId, NodeStreams, Protocol, Seed, Span, Stream, Time};

/// Contents, stored under the index of the handle that the kernel and the network know them by.
pub(crate) struct Contents<M>(Vec<Option<M>>);

impl<M> Contents<M> {
    #[inline]
    pub(crate) fn put(&mut self, index: usize, content: M) {
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        self.0[index] = Some(content);
    }

    pub(super) fn prefetch(&self, index: usize) {
        self.0.get(index).into_iter().for_each(crate::prefetch);
    }

    pub(crate) fn get(&self, index: usize) -> Option<&M> {
        self.0.get(index)?.as_ref()
    }

    /// Lends a content to a handler, which may meanwhile store others.
    #[inline]
    pub(super) fn take(&mut self, index: usize) -> M {
        self.0[index].take().expect("a live handle has a content")
    }
}

pub(crate) struct PendingTimer<T> {
    /// The node and its session, or `None` for the coordinator.
    pub(super) owner: Option<(NodeId, u32)>,
    pub(super) timer: T,
}

pub(crate) struct Services<P: Protocol> {
    pub(crate) engine: Engine,
    pub(crate) streams: NodeStreams,
    pub(crate) coordinator_stream: Stream,
    pub(crate) timers: Slab<PendingTimer<P::Timer>>,
    /// What datagrams carry.
    pub(crate) messages: Contents<P::Message>,
    /// The hops of the datagram that is being delivered.
    pub(crate) message_hops: u32,
    /// What transfers carry.
    pub(crate) carried_message: Contents<P::Message>,
    /// What connections carry.
    pub(crate) written: Contents<P::Message>,
    /// What signals carry, in the order of their immediate events.
    pub(crate) signals: VecDeque<P::Message>,
}

impl<P: Protocol> Services<P> {
    pub(super) fn new(engine: Engine, seed: Seed) -> Self {
        Self {
            streams: NodeStreams::new(seed, "protocol", &engine.kernel.roster),
            coordinator_stream: seed.stream("coordinator"),
            timers: Slab::default(),
            messages: Contents(Vec::new()),
            message_hops: 0,
            carried_message: Contents(Vec::new()),
            written: Contents(Vec::new()),
            signals: VecDeque::new(),
            engine,
        }
    }

    pub(crate) fn set_timer(
        &mut self,
        node: Option<NodeId>,
        delay: Span,
        timer: P::Timer,
    ) -> TimerId {
        let kernel = &mut self.engine.kernel;
        let owner = node.map(|node| (node, kernel.lives[node.index()].session));
        let key = self.timers.insert(PendingTimer { owner, timer });
        let due = kernel.now + delay;
        if due == Time::NEVER && delay != Span::FOREVER {
            kernel.error.get_or_insert(RunError::TimeOverflow(kernel.now));
        }
        kernel.schedule(due, Event::Timer(key));
        TimerId(key)
    }
}
