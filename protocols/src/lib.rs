//! Peerwatt's built-in protocols. This crate is internal: depend on `peerwatt` instead.

mod bittorrent;
mod client_server;
#[cfg(test)]
mod testing;

pub use bittorrent::BitTorrent;
pub use client_server::ClientServer;

use peerwatt_core::workload::Task;
use peerwatt_core::workload::file::SharedFile;

/// The file of a protocol whose `check` has asked for one.
fn shared_file(task: &Task) -> &SharedFile {
    task.file().expect("`check` refuses other workloads")
}
