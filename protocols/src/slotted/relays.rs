//! Finds who must be on to forward a transfer, where nodes forward for each other.

use peerwatt_core::NodeId;
use peerwatt_core::protocol::Hub;

use super::Slotted;

/// The nodes between the ends of one shortest path, or `None` if there is no path. Of equal relays
/// it takes one that `is_free`, being on anyway.
pub(super) fn between(
    hub: &mut Hub<'_, Slotted>,
    [from, to]: [NodeId; 2],
    is_free: impl Fn(NodeId) -> bool,
) -> Option<Vec<NodeId>> {
    let mut rings = vec![Vec::new(); hub.hops(to, from)? as usize];
    if rings.len() > 1 {
        for node in hub.world().roster().nodes().filter(|&node| node != to) {
            if let Some(ring) = hub.hops(to, node).and_then(|hops| rings.get_mut(hops as usize)) {
                ring.push(node);
            }
        }
    }
    let mut path = Vec::new();
    for mut ring in rings.into_iter().skip(1).rev() {
        let last = path.last().copied().unwrap_or(from);
        ring.sort_by_key(|&node| !is_free(node));
        path.push(ring.into_iter().find(|&node| hub.hops(last, node) == Some(1))?);
    }
    Some(path)
}
