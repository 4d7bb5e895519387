//! Fetches what a message is about to need. Each step follows one more pointer than the one before.

use peerwatt_core::prefetch;
use peerwatt_core::protocol::Incoming;
use peerwatt_core::task::KeySpace;

use super::Kademlia;
use super::settings::Settings;
use super::wire::{Body, Request};

#[inline(always)]
pub(super) fn fetch(settings: &Settings, space: &KeySpace, incoming: &Incoming<'_, Kademlia>) {
    let &Incoming { node, from, to, message, step, .. } = incoming;
    let work = node.work.as_deref().filter(|_| matches!(message.body, Body::Nodes(_)));
    let operations = || work.iter().flat_map(|work| work.operations.iter().take(2));
    match (step, &message.body) {
        (0, body) => {
            if let Body::Nodes(nodes) = body {
                nodes.iter().for_each(|&it| space.prefetch(it));
            }
            space.prefetch(from);
            space.prefetch(to);
            work.inspect(|work| prefetch(&work.operations));
        }
        (1, body) => {
            node.table.prefetch_bucket(settings.k, space.shared_bits(to, from));
            operations().for_each(prefetch);
            if let Body::Request(Request::FindNode(key) | Request::FindValue(key), _) = *body {
                let shared_bits = space.rough_distance(to, key).leading_zeros();
                node.table.prefetch_bucket(settings.k, shared_bits);
            }
        }
        (_, Body::Nodes(_)) => {
            operations().for_each(|operation| operation.prefetch_candidates());
        }
        (_, &Body::Request(Request::FindNode(key) | Request::FindValue(key), _)) => {
            let shared_bits = space.rough_distance(to, key).leading_zeros();
            node.table.prefetch_ids(settings.k, shared_bits, space);
        }
        _ => {}
    }
}
