//! What a bench starts from: the nodes, what is asked of them, and the seed.

use std::rc::Rc;

use super::Bench;
use crate::simulation::Setup;
use crate::testing::{IdealNetwork, Shelf};
use crate::workload::Workload;
use crate::workload::file::FileSettings;
use crate::workload::lookups::by_hand::ByHand;
use crate::{Bytes, Problem, Protocol, Roster, Seed, Selection, internal};

/// The nodes and the workload of a [`Bench`].
#[derive(Clone, Debug)]
pub struct Scene {
    roster: Roster,
    /// The file's size and pieces, or `None` for lookups.
    file: Option<(Bytes, u32)>,
    seed: Seed,
}

impl Scene {
    /// Node 0, the group `source`, has a file. The group `peers` wants it from time 0.
    pub fn file(peers: u32, size: Bytes, pieces: u32) -> Self {
        let roster = Roster::new([("source", 1), ("peers", peers)]);
        Self { roster, file: Some((size, pieces)), seed: Seed(1) }
    }

    /// The group `nodes` has random ids, and looks up what [`Bench::look_up`] asks for.
    pub fn lookups(nodes: u32) -> Self {
        Self { roster: Roster::new([("nodes", nodes)]), file: None, seed: Seed(1) }
    }

    /// The same with other random streams and ids. The seed is 1 at first.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Seed(seed), ..self }
    }

    /// Starts every node, unless [`Protocol::check`] refuses.
    pub fn start<P: Protocol>(&self, settings: P::Settings) -> Result<Bench<P>, Problem> {
        let Self { roster, file, seed } = self.clone();
        let workload: Box<dyn Workload> = match file {
            Some((size, pieces)) => FileSettings::plain(size, pieces, Selection::group("source"))
                .prepare(&roster)?
                .build(&roster, seed),
            None => Box::new(ByHand::new(&roster, seed)),
        };
        P::check(&settings, &internal::outline(&roster, &workload.task(), None))?;
        let shelf = Shelf::default();
        let network = Box::new(IdealNetwork::by_hand(Rc::clone(&shelf)));
        Ok(Bench::new(Setup::new(roster, seed, network, workload), settings, shelf))
    }
}
