//! The messages and their bytes on the wire (RFC 3561, section 5).

use peerwatt_core::{Bytes, NodeId, Span};

use crate::manet::capture::ip_address;

/// A destination's sequence number. It wraps around, so it has no total order (section 6.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::manet) struct Sequence(pub(super) u32);

impl Sequence {
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub(super) fn is_newer_than(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() > 0
    }

    pub(super) fn newest(self, other: Self) -> Self {
        if other.is_newer_than(self) { other } else { self }
    }
}

/// RREQ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::manet) struct Request {
    pub(super) gratuitous: bool,
    pub(super) destination_only: bool,
    pub(super) hops: u8,
    pub(super) id: u32,
    pub(super) destination: NodeId,
    pub(super) destination_sequence: Option<Sequence>,
    pub(super) originator: NodeId,
    pub(super) originator_sequence: Sequence,
}

/// RREP: a route to `destination`, on its way to `originator`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::manet) struct Reply {
    pub(super) hops: u8,
    pub(super) destination: NodeId,
    pub(super) sequence: Sequence,
    pub(super) originator: NodeId,
    pub(super) lifetime: Span,
}

/// RERR.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::manet) struct RouteError {
    /// The routes were repaired, and are only longer now.
    pub(super) no_delete: bool,
    pub(super) unreachable: Vec<(NodeId, Sequence)>,
}

impl RouteError {
    /// As many as fit in an IP packet of 1,500 bytes.
    pub(super) const MOST_DESTINATIONS: usize = 183;
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::manet) enum Message {
    Request(Request),
    Reply(Reply),
    Error(RouteError),
    /// On the wire it is a RREP that a node broadcasts about itself (section 6.9).
    Hello(Reply),
}

impl Message {
    pub(super) fn size(&self) -> Bytes {
        Bytes::new(match self {
            Self::Request(_) => 24,
            Self::Reply(_) | Self::Hello(_) => 20,
            Self::Error(error) => 4 + 8 * error.unreachable.len() as u64,
        })
    }

    /// Appends the message as it is sent above UDP.
    pub(in crate::manet) fn encode(&self, out: &mut Vec<u8>) {
        let flag = |set: bool, bit: u8| if set { bit } else { 0 };
        let numbered = |out: &mut Vec<u8>, node: NodeId, sequence: Sequence| {
            out.extend(ip_address(node));
            out.extend(sequence.0.to_be_bytes());
        };
        match self {
            Self::Request(request) => {
                let flags = flag(request.gratuitous, 0x20)
                    | flag(request.destination_only, 0x10)
                    | flag(request.destination_sequence.is_none(), 0x08);
                out.extend([1, flags, 0, request.hops]);
                out.extend(request.id.to_be_bytes());
                numbered(
                    out,
                    request.destination,
                    request.destination_sequence.unwrap_or_default(),
                );
                numbered(out, request.originator, request.originator_sequence);
            }
            Self::Reply(reply) | Self::Hello(reply) => {
                let millis = reply.lifetime.as_nanos() / Span::from_millis(1).as_nanos();
                out.extend([2, 0, 0, reply.hops]);
                numbered(out, reply.destination, reply.sequence);
                out.extend(ip_address(reply.originator));
                out.extend(u32::try_from(millis).unwrap_or(u32::MAX).to_be_bytes());
            }
            Self::Error(error) => {
                out.extend([3, flag(error.no_delete, 0x80), 0, error.unreachable.len() as u8]);
                for &(node, sequence) in &error.unreachable {
                    numbered(out, node, sequence);
                }
            }
        }
    }
}
