//! Storage whose keys go stale when their value is removed, so that cancelling needs no search.

/// Names one value of a [`Slab`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    index: u32,
    generation: u32,
}

impl Key {
    /// For an event that must carry it as plain numbers.
    pub(crate) fn to_words(self) -> [u32; 2] {
        [self.index, self.generation]
    }

    pub(crate) const fn from_words([index, generation]: [u32; 2]) -> Self {
        Self { index, generation }
    }

    pub(crate) fn index(self) -> usize {
        self.index as usize
    }
}

pub(crate) struct Slab<T> {
    entries: Vec<(u32, Option<T>)>,
    free: Vec<u32>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), free: Vec::new() }
    }
}

impl<T> Slab<T> {
    pub(crate) fn insert(&mut self, value: T) -> Key {
        let index = self.free.pop().unwrap_or_else(|| {
            self.entries.push((0, None));
            self.entries.len() as u32 - 1
        });
        let (generation, place) = &mut self.entries[index as usize];
        *place = Some(value);
        Key { index, generation: *generation }
    }

    pub(crate) fn prefetch(&self, key: Key) {
        self.entries.get(key.index()).into_iter().for_each(crate::prefetch);
    }

    pub(crate) fn get(&self, key: Key) -> Option<&T> {
        self.entries.get(key.index()).filter(|entry| entry.0 == key.generation)?.1.as_ref()
    }

    pub(crate) fn get_mut(&mut self, key: Key) -> Option<&mut T> {
        self.entries.get_mut(key.index()).filter(|entry| entry.0 == key.generation)?.1.as_mut()
    }

    pub(crate) fn remove(&mut self, key: Key) -> Option<T> {
        let (generation, place) =
            self.entries.get_mut(key.index()).filter(|entry| entry.0 == key.generation)?;
        let value = place.take()?;
        *generation += 1;
        // A place whose generations are used up is retired, so that no key ever names two values.
        if *generation != u32::MAX {
            self.free.push(key.index);
        }
        Some(value)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Key, &T)> {
        (0..).zip(&self.entries).filter_map(|(index, (generation, place))| {
            Some((Key { index, generation: *generation }, place.as_ref()?))
        })
    }
}
