//! The planners: pure functions from the numbers of clients and blocks to a list of slots.
//!
//! Clients are numbered from 0, and the server comes after the last.

use super::settings::Scheme;

/// One block, from one host to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Move {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) block: u32,
}

impl Move {
    pub(super) fn ends(self) -> [usize; 2] {
        [self.from as usize, self.to as usize]
    }
}

/// All that a planner needs to know.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) clients: u32,
    /// 1 for the schemes that do not cut the file.
    pub(super) blocks: u32,
    /// Whether a slot costs client 0 less than the server.
    pub(super) first_is_cheaper: bool,
}

pub(super) type Slot = Vec<Move>;

pub(super) fn plan(scheme: Scheme, shape: Shape) -> Vec<Slot> {
    let Shape { clients, blocks, .. } = shape;
    let copies = (0..clients).map(|to| Move { from: clients, to, block: 0 });
    match scheme {
        Scheme::Serial => copies.map(|copy| vec![copy]).collect(),
        Scheme::Parallel => vec![copies.collect()],
        Scheme::Opt | Scheme::Opt2 if blocks < clients => few_blocks(shape),
        Scheme::Opt => hand_out(clients, clients).chain(chain(clients, 0, blocks)).collect(),
        Scheme::Opt2 => two_at_once(clients, blocks),
    }
}

/// The server gives each of the first `count` clients the block of its own number.
fn hand_out(server: u32, count: u32) -> impl Iterator<Item = Slot> {
    (0..count).map(move |to| vec![Move { from: server, to, block: to }])
}

/// Spreads `count` blocks from `first` on, when each client `i` has block `first + i`. Blocks run
/// down the line of clients, whose top the server feeds until it has sent each once.
fn chain(clients: u32, first: u32, count: u32) -> impl Iterator<Item = Slot> {
    (0..count - 1).map(move |step| {
        let pass = |from, to: u32| Move { from, to, block: first + (to + 1 + step) % count };
        let feeder = if step < count - clients { clients } else { 0 };
        let line = (1..clients).map(|from| pass(from, from - 1));
        std::iter::once(pass(feeder, clients - 1)).chain(line).collect()
    })
}

/// Opt with fewer blocks than clients. The cheapest host makes the uploads that are left over.
fn few_blocks(Shape { clients, blocks, first_is_cheaper }: Shape) -> Vec<Slot> {
    let cheapest = if first_is_cheaper { 0 } else { clients };
    let upward = (1..=clients - blocks).map(|step| {
        let pass = |block| {
            let to = block + step;
            Move { from: if block == 0 { cheapest } else { to - 1 }, to, block }
        };
        (0..blocks).map(pass).collect()
    });
    let downward = (1..blocks).map(|step| {
        let last = Move { from: clients - step, to: blocks - 1 - step, block: blocks - 1 };
        let pass = |block| {
            let to = (block + clients - step) % clients;
            Move { from: (to + 1) % clients, to, block }
        };
        std::iter::once(last).chain((0..blocks - 1).map(pass)).collect()
    });
    hand_out(clients, blocks).chain(upward).chain(downward).collect()
}

/// Opt2: while the clients pass one group of blocks round a ring, the server hands out the next.
fn two_at_once(clients: u32, blocks: u32) -> Vec<Slot> {
    let (server, rings) = (clients, blocks / clients - 1);
    let mut slots: Vec<_> = hand_out(server, clients).collect();
    slots.extend(
        (1..=rings).map(|group| vec![Move { from: server, to: 0, block: group * clients }]),
    );
    for first in (0..rings).map(|group| group * clients) {
        slots.extend((0..clients - 1).map(|step| {
            let fresh = Move { from: server, to: step + 1, block: first + clients + step + 1 };
            let pass = |from| Move {
                from,
                to: (from + clients - 1) % clients,
                block: first + (from + step) % clients,
            };
            std::iter::once(fresh).chain((0..clients).map(pass)).collect()
        }));
    }
    slots.extend(chain(clients, rings * clients, blocks - rings * clients));
    slots
}
