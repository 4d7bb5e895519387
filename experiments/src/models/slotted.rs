//! The energy of spreading a file among equal hosts, by each slotted scheme.

use peerwatt_core::{Bytes, Energy, Power, Problem, Rate};
use peerwatt_protocols::models::EqualHosts;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Figures, Inputs, require_positive};

/// The energy of each slotted scheme among equal hosts, and the best number of pieces.
#[derive(Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SlottedInputs {
    /// The hosts that want the file. Default: 200.
    clients: u32,
    /// The size of the file. Default: 100 Mbit.
    size: Bytes,
    /// The blocks into which it is cut. Default: the best number.
    pieces: Option<u32>,
    /// The rate at which a host sends. Default: 10 Mbps.
    rate: Rate,
    /// The power of a host that is on. Default: 80 W.
    power: Power,
    /// The cost of processing in an active slot. Default: 1 J.
    per_slot: Energy,
}

impl Default for SlottedInputs {
    fn default() -> Self {
        Self {
            clients: 200,
            size: Bytes::new(12_500_000),
            pieces: None,
            rate: Rate::from_bps(10e6),
            power: Power::from_watts(80.0),
            per_slot: Energy::from_joules(1.0),
        }
    }
}

impl Inputs for SlottedInputs {
    fn evaluate(&self) -> Result<Figures, Problem> {
        let Self { clients, size, pieces, rate, power, per_slot } = *self;
        require_positive(&[
            ("clients", clients.into()),
            ("size", size.bits()),
            ("pieces", pieces.unwrap_or(1).into()),
            ("rate", rate.as_bps()),
        ])?;
        let hosts = EqualHosts { clients, size, rate, power, per_slot };
        let blocks = pieces.unwrap_or_else(|| hosts.best_blocks());
        Ok(vec![
            ("opt_energy_j", hosts.opt(blocks).as_joules()),
            ("opt2_energy_j", hosts.opt2(blocks).as_joules()),
            ("serial_energy_j", hosts.serial().as_joules()),
            ("parallel_energy_j", hosts.parallel().as_joules()),
            ("bound_energy_j", hosts.bound(blocks).as_joules()),
            ("best_pieces", hosts.best_blocks().into()),
        ])
    }
}
