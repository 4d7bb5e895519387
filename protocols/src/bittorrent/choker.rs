//! Who is served: the neighbours with the best rates, and some at random to find better ones.

use peerwatt_core::{Rate, Stream, Time};

use super::settings::Settings;

/// The ground on which a neighbour is unchoked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Ranked,
    Optimistic { since: Time },
}

/// An interested neighbour, as the choker sees it.
#[derive(Clone, Copy, Debug)]
pub struct Contender {
    /// The caller's name for it.
    pub key: usize,
    /// What it is ranked by: `None` if it is snubbing us, and so cannot be ranked.
    pub rate: Option<Rate>,
    pub is_new: bool,
    /// What it holds, which the choker updates.
    pub slot: Option<Slot>,
}

pub struct Choker<'a> {
    pub settings: &'a Settings,
    pub now: Time,
    pub random: &'a mut Stream,
}

impl Choker<'_> {
    /// A choking round: gives out all ranked slots anew, and moves the optimistic ones that are due.
    pub fn rechoke(&mut self, contenders: &mut [Contender]) {
        self.random.shuffle(contenders);
        // Of two equals, the one that holds a ranked slot keeps it.
        let merit = |one: &Contender| (one.rate, one.slot == Some(Slot::Ranked));
        contenders.sort_by(|a, b| merit(b).partial_cmp(&merit(a)).expect("a rate is a number"));
        let eligible = contenders.iter().take_while(|one| one.rate.is_some()).count();
        let (best, others) = contenders.split_at_mut(eligible.min(self.ranked_slots()));
        best.iter_mut().for_each(|one| one.slot = Some(Slot::Ranked));

        // Those served until now come last, and get a slot back only if no one else wants it.
        others.sort_by_key(|one| one.slot.is_some());
        let waiting = others.iter().take_while(|one| one.slot.is_none()).count();
        let mut free = self.optimistic_slots(best.len());
        for one in &mut others[waiting..] {
            let interval = self.settings.optimistic_interval;
            one.slot.take_if(|slot| {
                free == 0
                    || !matches!(*slot, Slot::Optimistic { since } if self.now - since < interval)
            });
            free -= usize::from(one.slot.is_some());
        }
        let free = self.draw(&mut others[..waiting], free);
        self.draw(others, free);
    }

    /// Between rounds: fills free slots, and lets a neighbour that has become interested take the
    /// ranked slot of a slower one.
    pub fn adjust(&mut self, contenders: &mut [Contender]) {
        let mut ranked = contenders.iter().filter(|one| one.slot == Some(Slot::Ranked)).count();
        let optimistic = contenders.iter().filter(|one| one.slot.is_some()).count() - ranked;
        let room = self.ranked_slots().min(usize::from(self.settings.upload_slots) - optimistic);
        while let Some(best) = self.extreme(contenders, None, |a, b| a > b) {
            if ranked < room {
                ranked += 1;
            } else if let Some(worst) = self.extreme(contenders, Some(Slot::Ranked), |a, b| a < b)
                && contenders[worst].rate < contenders[best].rate
            {
                contenders[worst].slot = None;
            } else {
                break;
            }
            contenders[best].slot = Some(Slot::Ranked);
        }
        self.draw(contenders, self.optimistic_slots(ranked).saturating_sub(optimistic));
    }

    fn ranked_slots(&self) -> usize {
        (self.settings.upload_slots - self.settings.optimistic_slots).into()
    }

    fn optimistic_slots(&self, ranked: usize) -> usize {
        let spare = if self.settings.extra_optimistic { self.ranked_slots() - ranked } else { 0 };
        usize::from(self.settings.optimistic_slots) + spare
    }

    /// Of those that hold `slot` and have a rate, one whose rate no other `beats`. Ties are even.
    fn extreme(
        &mut self,
        contenders: &[Contender],
        slot: Option<Slot>,
        beats: impl Fn(Rate, Rate) -> bool,
    ) -> Option<usize> {
        let rates = contenders.iter().map(|one| one.rate.filter(|_| one.slot == slot));
        let record = rates.clone().flatten().reduce(|a, b| if beats(b, a) { b } else { a })?;
        let mut ties = rates.enumerate().filter(|&(_, rate)| rate == Some(record));
        ties.nth(self.random.index(ties.clone().count())).map(|(index, _)| index)
    }

    /// Gives `free` optimistic slots to choked contenders, and returns how many are left over.
    fn draw(&mut self, contenders: &mut [Contender], mut free: usize) -> usize {
        let weight = |one: &Contender| match one {
            Contender { slot: Some(_), .. } => 0,
            Contender { is_new: true, .. } => u64::from(self.settings.newcomer_weight),
            _ => 1,
        };
        while free > 0
            && let total @ 1.. = contenders.iter().map(weight).sum()
        {
            let (ticket, mut passed) = (self.random.below(total), 0);
            let winner = contenders.iter_mut().find(|one| {
                passed += weight(one);
                ticket < passed
            });
            winner.expect("the ticket is below the total").slot =
                Some(Slot::Optimistic { since: self.now });
            free -= 1;
        }
        free
    }
}
