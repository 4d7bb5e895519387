//! Judges a plan by the model's rules alone, with no knowledge of how it was made.

use fixedbitset::FixedBitSet;

use super::plan::{Move, Shape, Slot};
use super::settings::Scheme;

/// The most blocks that a host may send, and receive, in one slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) sends: u32,
    pub(super) receipts: u32,
}

impl Limits {
    pub(super) fn of(scheme: Scheme, clients: u32) -> Self {
        match scheme {
            Scheme::Opt | Scheme::Serial => Self { sends: 1, receipts: 1 },
            Scheme::Opt2 => Self { sends: 1, receipts: 2 },
            Scheme::Parallel => Self { sends: clients, receipts: 1 },
        }
    }
}

/// The first rule that the plan breaks, if any.
pub(super) fn check(slots: &[Slot], shape: Shape, limits: Limits) -> Result<(), String> {
    let Shape { clients, blocks, .. } = shape;
    let place = |client: u32, block: u32| client as usize * blocks as usize + block as usize;
    let mut held = FixedBitSet::with_capacity(place(clients, 0));
    let mut loads = vec![[0; 2]; clients as usize + 1];
    for (number, slot) in slots.iter().enumerate() {
        let fault = |Move { from, to, block }, cause: &str| {
            Err(format!("in slot {number}, block {block} goes from {from} to {to}, but {cause}"))
        };
        if slot.is_empty() {
            return Err(format!("slot {number} is empty"));
        }
        for &step in slot {
            if step.from > clients || step.to >= clients || step.block >= blocks {
                return fault(step, "there is no such sender, client or block");
            }
            if step.from < clients && !held[place(step.from, step.block)] {
                return fault(step, "the sender lacks it");
            }
            let [from, to] = step.ends();
            loads[from][0] += 1;
            loads[to][1] += 1;
            if loads[from][0] > limits.sends {
                return fault(step, "the sender sends too many at once");
            }
            if loads[to][1] > limits.receipts {
                return fault(step, "the receiver gets too many at once");
            }
        }
        for &step in slot {
            if held.put(place(step.to, step.block)) {
                return fault(step, "the receiver has it already");
            }
            step.ends().into_iter().for_each(|host| loads[host] = [0; 2]);
        }
    }
    held.zeroes().next().map_or(Ok(()), |gap| {
        Err(format!("client {} never gets block {}", gap / blocks as usize, gap % blocks as usize))
    })
}
