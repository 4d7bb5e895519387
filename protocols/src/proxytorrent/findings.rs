//! What a run reports of its proxies' memory, beside the closed forms.

use peerwatt_core::protocol::Findings;

use super::{ProxyTorrent, model};
use crate::bittorrent::memory::Memory;
use crate::shared_file;

pub(super) fn report(findings: &mut Findings<'_, ProxyTorrent>) {
    let upload_buffer =
        |node: &ProxyTorrent| Some(f64::from(node.proxy()?.memory().upload_slots()));
    let memory_peak = |node: &ProxyTorrent| Some(f64::from(node.proxy()?.memory().most_held()));
    findings.add_per_node("upload_buffer_pieces", upload_buffer);
    findings.add_per_node("memory_peak_pieces", memory_peak);

    let nodes = findings.world().roster().nodes().map(|node| findings.node(node));
    let hired =
        |node: &&ProxyTorrent| node.proxy().and_then(|it| it.hired) >= Some(findings.warmup_end());
    let proxies: Vec<_> = nodes.filter(hired).collect();
    let buffers: f64 = proxies.iter().copied().filter_map(upload_buffer).sum();
    let peak = proxies.iter().copied().filter_map(memory_peak).reduce(f64::max);
    findings.add("upload_buffer_mean_pieces", buffers / proxies.len() as f64);
    findings.add("memory_peak_pieces", peak);
    let memories = proxies.iter().filter_map(|node| Some(node.proxy()?.memory()));
    let pieces = shared_file(findings.task()).pieces();
    findings.add("upload_buffer_overlap_pieces", mean_overlap(memories, pieces));
    model::add_to(findings);
}

/// The mean number of pieces that two upload buffers have in common.
fn mean_overlap<'a>(memories: impl Iterator<Item = &'a Memory>, pieces: u32) -> f64 {
    let (mut holders, mut count) = (vec![0.0; pieces as usize], 0.0);
    for memory in memories {
        memory.announced().iter().for_each(|piece| holders[piece as usize] += 1.0);
        count += 1.0;
    }
    holders.iter().map(|holders| holders * (holders - 1.0)).sum::<f64>() / (count * (count - 1.0))
}
