//! Closed forms and lower bounds, and what a plan would take on an ideal network.

use peerwatt_core::{Bytes, Energy, Power, Rate, Span};

use super::instance::{Host, Instance};
use super::plan::Slot;
use super::settings::{Charging, Scheme};

/// A server and clients that are all alike, switch for free and have two power states.
#[derive(Clone, Copy, Debug)]
pub struct EqualHosts {
    /// At least 1.
    pub clients: u32,
    /// The size of the file.
    pub size: Bytes,
    /// The rate at which a host sends.
    pub rate: Rate,
    /// The power while on.
    pub power: Power,
    /// The cost of processing in an active slot.
    pub per_slot: Energy,
}

impl EqualHosts {
    /// The energy of Opt, which is the least possible when hosts receive one block at a time.
    pub fn opt(&self, blocks: u32) -> Energy {
        let (n, b) = (f64::from(self.clients), f64::from(blocks));
        self.slot(blocks) * (n * b + n.max(b))
    }

    /// The energy of Opt2.
    pub fn opt2(&self, blocks: u32) -> Energy {
        let rings = (blocks / self.clients).saturating_sub(1);
        self.opt(blocks) - self.slot(blocks) * (f64::from(rings) * f64::from(self.clients - 1))
    }

    /// No plan costs less, however many blocks a host can receive at once.
    pub fn bound(&self, blocks: u32) -> Energy {
        self.slot(blocks) * (f64::from(self.clients) * (f64::from(blocks) + 1.0))
    }

    /// The energy when clients are served one after another.
    pub fn serial(&self) -> Energy {
        self.slot(1) * (2.0 * f64::from(self.clients))
    }

    /// The energy when all are served at once.
    pub fn parallel(&self) -> Energy {
        let n = f64::from(self.clients);
        (self.copy() * (n + 1.0) + self.per_slot * 2.0) * n
    }

    /// The number of blocks with which Opt costs least.
    pub fn best_blocks(&self) -> u32 {
        best_blocks(self.clients, self.copy(), self.per_slot)
    }

    fn copy(&self) -> Energy {
        Energy::from_joules(self.power.as_watts() * self.size.bits() / self.rate.as_bps())
    }

    fn slot(&self, blocks: u32) -> Energy {
        self.copy() * (1.0 / f64::from(blocks)) + self.per_slot
    }
}

/// Up to one block a client, Opt costs a constant plus `clients × (copy / blocks + work × blocks)`.
/// Past that, more blocks only add work.
pub(super) fn best_blocks(clients: u32, copy: Energy, work: Energy) -> u32 {
    let (copy, work) = (copy.as_joules(), work.as_joules());
    if work <= 0.0 {
        return clients;
    }
    let ideal = (copy / work).sqrt().clamp(1.0, clients.into());
    let cost = |blocks: f64| copy / blocks + work * blocks;
    (if cost(ideal.ceil()) < cost(ideal.floor()) { ideal.ceil() } else { ideal.floor() }) as u32
}

/// No plan with these blocks, and the scheme's limit on receiving, costs less. Each active slot is
/// priced at the fastest uplink and one busy direction, and each host switches on and off once.
pub(super) fn bound(instance: &Instance, scheme: Scheme) -> Energy {
    let hosts = instance.hosts.iter();
    let slot = instance.block_size / hosts.clone().map(|host| host.up).fold(Rate::ZERO, Rate::max);
    let costs = hosts
        .clone()
        .map(|Host { costs, .. }| costs.power * slot * costs.shares[1] + costs.per_slot);
    let least = costs.clone().reduce(Energy::min).unwrap_or_default();
    let (n, b) = ((hosts.len() - 1) as f64, f64::from(instance.blocks));
    let active = match scheme {
        Scheme::Opt2 => least * (n * (b + 1.0)),
        _ => costs.fold(least * (n - b).max(0.0), |sum, cost| sum + cost * b),
    };
    hosts.fold(active, |sum, host| sum + host.switching())
}

/// A plan on a network with no latency, in which a host's transfers share its link equally.
#[derive(Clone, Debug, Default)]
pub(super) struct Forecast {
    /// When each slot begins, and then when the last one ends.
    pub(super) starts: Vec<Span>,
    pub(super) energy: Energy,
}

/// What one host does in a slot. Pairs are for sending and receiving.
#[derive(Clone, Copy, Default)]
struct Load {
    transfers: [u32; 2],
    times: [Span; 2],
}

impl Forecast {
    pub(super) fn new(instance: &Instance, slots: &[Slot], charging: Charging) -> Self {
        let hosts = &instance.hosts;
        let mut loads = vec![Load::default(); hosts.len()];
        let mut idle_since = vec![None; hosts.len()];
        let (mut starts, mut now, mut energy) = (vec![Span::ZERO], Span::ZERO, Energy::ZERO);
        for slot in slots {
            let moves = slot.iter().map(|step| step.ends());
            for [from, to] in moves.clone() {
                loads[from].transfers[0] += 1;
                loads[to].transfers[1] += 1;
            }
            let mut length = Span::ZERO;
            for [from, to] in moves.clone() {
                let up = hosts[from].up * (1.0 / f64::from(loads[from].transfers[0]));
                let down = hosts[to].down * (1.0 / f64::from(loads[to].transfers[1]));
                let time = instance.block_size / up.min(down);
                loads[from].times[0] = loads[from].times[0].max(time);
                loads[to].times[1] = loads[to].times[1].max(time);
                length = length.max(time);
            }
            for index in moves.flatten() {
                let Load { transfers, times: [send, receive] } = std::mem::take(&mut loads[index]);
                if transfers == [0; 2] {
                    continue;
                }
                let (host, both, own) = (&hosts[index], send.min(receive), send.max(receive));
                let on = if charging == Charging::Barrier { length } else { own };
                energy += match idle_since[index].replace(now + on) {
                    Some(since) => host.idling(now - since).min(host.switching()),
                    None => host.switching(),
                };
                for (time, share) in [on - own, own - both, both].into_iter().zip(host.costs.shares)
                {
                    energy += host.costs.power * time * share;
                }
                energy += host.costs.per_slot * f64::from(transfers[0].max(1));
            }
            now += length;
            starts.push(now);
        }
        Self { starts, energy }
    }
}
