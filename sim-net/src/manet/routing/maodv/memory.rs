//! A table that forgets each entry a fixed time after it was last written.

use std::collections::VecDeque;
use std::hash::Hash;

use peerwatt_core::{Span, Time};
use rustc_hash::FxHashMap;

pub(super) struct Memory<K, V> {
    lifetime: Span,
    entries: FxHashMap<K, (Time, V)>,
    /// Every write, in order of expiry.
    writes: VecDeque<(Time, K)>,
}

impl<K: Copy + Eq + Hash, V> Memory<K, V> {
    pub(super) fn new(lifetime: Span) -> Self {
        Self { lifetime, entries: FxHashMap::default(), writes: VecDeque::new() }
    }

    pub(super) fn get(&mut self, now: Time, key: K) -> Option<&mut V> {
        self.entries.get_mut(&key).filter(|(expiry, _)| *expiry > now).map(|(_, value)| value)
    }

    pub(super) fn insert(&mut self, now: Time, key: K, value: V) {
        let expiry = now + self.lifetime;
        self.entries.insert(key, (expiry, value));
        self.writes.push_back((expiry, key));
    }

    pub(super) fn remove(&mut self, key: K) {
        self.entries.remove(&key);
    }

    /// Frees what has expired, and says whether anything is left.
    pub(super) fn sweep(&mut self, now: Time) -> bool {
        while let Some((_, key)) = self.writes.pop_front_if(|(expiry, _)| *expiry <= now) {
            if self.get(now, key).is_none() {
                self.remove(key);
            }
        }
        !self.writes.is_empty()
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.entries.len() + self.writes.len()
    }
}
