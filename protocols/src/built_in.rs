//! The simulation loop, compiled here for each built-in protocol.
//!
//! The loop is generic, so it would otherwise be compiled in `peerwatt`, and again for its tests.
//! This way that crate holds no simulation code, and can be built unoptimised for testing.

use peerwatt_core::Protocol;
use peerwatt_core::simulation::{Outcome, RunError, Setup};
use peerwatt_core::trace::TraceSink;

/// A protocol of this crate.
pub trait BuiltIn: Protocol {
    /// As [`Setup::run`].
    fn run(
        setup: Setup,
        settings: &Self::Settings,
        trace: Option<&mut dyn TraceSink>,
    ) -> Result<Outcome, RunError>;
}

macro_rules! built_in {
    ($($protocol:ty),+ $(,)?) => {$(
        impl BuiltIn for $protocol {
            #[inline(never)]
            fn run(
                setup: Setup,
                settings: &Self::Settings,
                trace: Option<&mut dyn TraceSink>,
            ) -> Result<Outcome, RunError> {
                setup.run::<Self>(settings, trace)
            }
        }
    )+};
}

built_in!(
    peerwatt_core::protocol::NoProtocol,
    crate::BitTorrent,
    crate::BurstTorrent,
    crate::ClientServer,
    crate::Deluge,
    crate::Kademlia,
    crate::OnTime,
    crate::PieceSchedule,
    crate::ProxyTorrent,
    crate::SingleServer,
    crate::Slotted,
    crate::Unencoded,
);
