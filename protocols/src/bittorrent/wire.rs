//! The messages between peers, and their sizes in BEP 3.

use peerwatt_core::Bytes;

use super::pieces::{Piece, PieceSet, Portion};

/// What peers exchange.
#[derive(Debug)]
pub enum Message {
    /// Opens a connection: a handshake and a bitfield.
    Hello(Box<PieceSet>),
    /// Accepts one, in the same way.
    Welcome(Box<PieceSet>),
    /// Refuses or ends one, or answers a message on one that does not exist: TCP's FIN or RST.
    Close,
    KeepAlive,
    Choke,
    Unchoke,
    Interested,
    NotInterested,
    /// `is_last` spares the receiver from counting the sender's pieces.
    Have {
        piece: Piece,
        is_last: bool,
    },
    /// The requests for all `blocks` of a portion.
    Request {
        portion: Portion,
        blocks: u64,
    },
    /// The cancellations of the `blocks` of a piece that were in the pipeline.
    Cancel {
        piece: Piece,
        blocks: u64,
    },
    /// What a transfer carries.
    Data(Portion),
}

impl Message {
    /// The size on the wire, without payload and the headers of lower layers.
    pub(crate) fn size(&self) -> Bytes {
        const HANDSHAKE: u64 = 68;
        const LENGTH: u64 = 4;
        const HEADER: u64 = LENGTH + 1;
        const NUMBER: u64 = 4;
        Bytes::new(match self {
            // A peer with nothing may skip its bitfield.
            Self::Hello(pieces) | Self::Welcome(pieces) if pieces.is_empty() => HANDSHAKE,
            Self::Hello(pieces) | Self::Welcome(pieces) => {
                HANDSHAKE + HEADER + u64::from(pieces.total().div_ceil(8))
            }
            Self::Close | Self::Data(_) => 0,
            Self::KeepAlive => LENGTH,
            Self::Choke | Self::Unchoke | Self::Interested | Self::NotInterested => HEADER,
            Self::Have { .. } => HEADER + NUMBER,
            Self::Request { blocks, .. } | Self::Cancel { blocks, .. } => {
                blocks * (HEADER + 3 * NUMBER)
            }
        })
    }
}
