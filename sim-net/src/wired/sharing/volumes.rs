//! How many bits a link has carried, without following the rates of its flows: all that they set
//! out with, less what they have left.

use std::iter::successors;

use peerwatt_core::Time;

use super::sum::Sum;
use super::{FlowId, LinkId, Sharing};

impl<T: Copy> Sharing<T> {
    /// Keeps count for this link, which has had no flows, and for all before it.
    pub fn count_bits(&mut self, link: LinkId) {
        self.volumes.resize(self.volumes.len().max(link.index() + 1), Sum::default());
    }

    /// A flow takes on so many bits, or gives them up if they are negative.
    #[inline]
    pub(super) fn add_volume(&mut self, flow: FlowId, bits: f64) {
        if !self.volumes.is_empty() {
            for hop in &self.flows[flow].path {
                self.volumes.get_mut(hop.link.index()).into_iter().for_each(|it| it.add(bits));
            }
        }
    }

    /// Of a link that is counted. It takes a pass over the link's flows.
    pub fn bits_carried(&self, now: Time, id: LinkId) -> f64 {
        let (link, mut carried) = (&self.links[id], self.volumes[id.index()]);
        let next = |&flow: &FlowId| {
            let hop = self.flows[flow].path.iter().find(|hop| hop.link == id)?;
            Some(hop.next).filter(|&next| next != FlowId::NONE)
        };
        let crossing = link.cross_flows.iter().flat_map(|row| successors(Some(row.2.first), next));
        for flow in link.owned.iter().map(|row| row.2).chain(crossing) {
            carried.add(-self.remaining(now, flow));
        }
        carried.value()
    }
}
