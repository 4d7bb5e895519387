//! Builds small runs for the tests of every layer.

use std::rc::Rc;

use peerwatt_core::protocol::{NoProtocol, NoSettings};
use peerwatt_core::simulation::{Outcome, Setup};
use peerwatt_core::workload::Workload;
use peerwatt_core::workload::datagrams::{DatagramFlow, Datagrams};
use peerwatt_core::{Bytes, NodeId, Roster, Seed, Span, Time};

use super::ManetSettings;
use crate::mobility::Space;

/// Places on a line, 200 m apart.
pub(super) fn line(nodes: u32) -> Vec<(f64, f64)> {
    (0..nodes).map(|node| (200.0 * f64::from(node), 0.0)).collect()
}

pub(super) fn settings(written: serde_json::Value) -> ManetSettings {
    let settings: ManetSettings = serde_json::from_value(written).unwrap();
    settings.check().unwrap();
    settings
}

/// A run of nodes that stand still.
pub(super) fn setup(
    settings: &ManetSettings,
    places: &[(f64, f64)],
    seed: u64,
    workload: Box<dyn Workload>,
) -> Setup {
    let (roster, (range, sense_range)) =
        (Roster::new([("nodes", places.len() as u32)]), settings.ranges());
    let network =
        settings.build(&roster, Space::fixed(places, range, sense_range), Seed(seed), None);
    Setup::new(roster, Seed(seed), network, workload)
}

/// `count` datagrams of `bytes` each, one every `gap` from 1 s on.
pub(super) fn flow(from: u32, to: u32, count: u64, gap: Span, bytes: u64) -> DatagramFlow {
    let (ends, start) = ([from, to].map(NodeId::new), Time::ZERO + Span::from_secs(1));
    DatagramFlow {
        ends,
        start,
        stop: start + gap * count,
        gap,
        poisson: false,
        size: Bytes::new(bytes),
    }
}

pub(super) fn datagrams(flows: Vec<DatagramFlow>) -> Box<dyn Workload> {
    Box::new(Datagrams::new(Rc::new(flows), Seed(1), "test"))
}

pub(super) fn run(setup: Setup) -> Outcome {
    setup.run::<NoProtocol>(&NoSettings::default(), None).unwrap()
}
