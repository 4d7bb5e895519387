//! The running transfers, and the turns that they take on a connection.

mod bursts;
mod row;

use peerwatt_core::internal::TransferIndex;
use peerwatt_core::network::{Carrier, NetworkIo, Transfer, TransferId};
use peerwatt_core::{Bytes, NodeId, Rate, Time, prefetch};

use super::TcpSettings;
use super::fabric::Fabric;
use super::tcp::Circuit;
use bursts::{Pacing, connections};
use row::{Route, Row, Stage};

pub(super) struct Transfers {
    tcp: TcpSettings,
    /// By [`TransferId::index`].
    rows: Vec<Row>,
}

impl Transfers {
    pub fn new(tcp: TcpSettings) -> Self {
        Self { tcp, rows: Vec::new() }
    }

    pub fn start(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, transfer: Transfer) {
        let index = transfer.id.index();
        let blank =
            |stage, event| Row { transfer, stage, event, route: Route::default(), pacing: None };
        if self.rows.len() <= index {
            self.rows.resize(index + 1, blank(Stage::Ended, 0));
        }
        let row = &mut self.rows[index];
        *row = blank(Stage::Waiting, row.event);
        if !row.keeps_path(io, fabric, &self.tcp) {
            return;
        }
        let ready = fabric.radios_ready(io, row.flow_label(), transfer.size);
        if let Fabric { connections: Some(connections), paths, .. } = fabric {
            let circuit = Circuit::between([transfer.from, transfer.to], paths, &self.tcp);
            let circuit = circuit.expect("it has a path");
            let sender = connections.reach(ready, &circuit, transfer.application);
            row.pacing = Some(Box::new(Pacing::new(sender, circuit, transfer.size)));
            let turns = &mut connections.sender(sender).turns;
            turns.push_back(index as u32);
            if turns.len() > 1 {
                return;
            }
        }
        row.advance_at(io, fabric, &self.tcp, ready);
    }

    /// Fetches what a row's next event will need, one pointer further at each step.
    pub fn prefetch(&self, fabric: &Fabric, index: u32, step: usize) -> Option<(Carrier, NodeId)> {
        let row = &self.rows[index as usize];
        match (step, &row.pacing, &fabric.connections) {
            (0, ..) => prefetch(row),
            (1, ..) if matches!(row.stage, Stage::Landing(..)) => {
                row.pacing.as_deref().into_iter().for_each(prefetch);
                return Some((Carrier::Transfer(row.transfer.id), row.transfer.to));
            }
            (1, Some(pacing), _) => prefetch(&**pacing),
            (2, Some(pacing), Some(connections)) => connections.prefetch(pacing.sender),
            _ => {}
        }
        fabric.prefetch(row.flow_label(), step.checked_sub(1)?);
        None
    }

    pub fn wake(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, index: u32, event: u32) {
        let row = &mut self.rows[index as usize];
        if row.event == event {
            row.advance(io, fabric, &self.tcp);
            self.pass_turn(io, fabric, index as usize);
        }
    }

    /// The last byte of a flow has left the sender.
    pub fn land(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, index: u32) {
        let (now, row) = (io.now(), &mut self.rows[index as usize]);
        let Stage::Flowing(flow) = row.stage else { unreachable!("its flow has just ended") };
        let (trail, mut last_sent) = (fabric.sharing.trail(flow), now);
        if let Some(sender) = row.pacing.as_ref().map(|pacing| pacing.sender) {
            row.end_burst(now, fabric, &self.tcp, trail);
            if row.withheld() > Bytes::ZERO {
                return row.next_burst(io, fabric, &self.tcp);
            }
            last_sent = now.max(connections(fabric).sender(sender).repaired_at);
        }
        row.stage = Stage::Landing(now, trail);
        io.transfer_sent(row.transfer.id);
        let arrival = last_sent + row.route.latency;
        row.advance_at(io, fabric, &self.tcp, arrival);
        self.pass_turn(io, fabric, index as usize);
    }

    /// If a transfer has no more to send, lets the next on its connection go on at this instant.
    #[inline]
    fn pass_turn(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, index: usize) {
        let Row { stage: Stage::Landing(..) | Stage::Ended, pacing: Some(pacing), .. } =
            &mut self.rows[index]
        else {
            return;
        };
        if !std::mem::take(&mut pacing.is_listed) {
            return;
        }
        let turns = &mut connections(fabric).sender(pacing.sender).turns;
        let place = turns.iter().position(|&row| row as usize == index).expect("it is listed");
        turns.remove(place);
        if let Some(&next) = turns.front().filter(|_| place == 0) {
            self.rows[next as usize].wake_at(io, io.now());
        }
    }

    pub fn cap(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, id: TransferId, cap: Rate) {
        let row = &mut self.rows[id.index()];
        row.amend(io, fabric, &self.tcp, Transfer { cap, ..row.transfer });
    }

    /// Returns the transfer's size.
    pub fn shorten(
        &mut self,
        io: &mut NetworkIo<'_>,
        fabric: &mut Fabric,
        id: TransferId,
        unit: Bytes,
    ) -> Bytes {
        let row = &mut self.rows[id.index()];
        let mut shortened = row.transfer;
        if shortened.shorten(row.sent(io.now(), fabric), unit) > Bytes::ZERO {
            row.amend(io, fabric, &self.tcp, shortened);
        }
        shortened.size
    }

    pub fn abort(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, id: TransferId) -> Bytes {
        let moved = self.rows[id.index()].abort(io, fabric, &self.tcp);
        self.pass_turn(io, fabric, id.index());
        moved
    }

    pub fn moved(&self, now: Time, fabric: &Fabric, id: TransferId) -> Bytes {
        self.rows[id.index()].moved(now, fabric)
    }

    pub fn sent(&self, now: Time, fabric: &Fabric, id: TransferId) -> Bytes {
        self.rows[id.index()].sent(now, fabric)
    }

    /// After a fault, fails the transfers that have no path, and moves the others to their new one.
    pub fn follow_paths(&mut self, io: &mut NetworkIo<'_>, fabric: &mut Fabric, rerouted: bool) {
        for index in 0..self.rows.len() {
            let row = &mut self.rows[index];
            let is_running = !matches!(row.stage, Stage::Ended);
            if is_running && row.keeps_path(io, fabric, &self.tcp) && rerouted {
                row.reroute(io, fabric, &self.tcp);
            }
            self.pass_turn(io, fabric, index);
        }
    }
}
