//! Peerwatt's built-in protocols. This crate is internal: depend on `peerwatt` instead.

mod bittorrent;
mod client_server;
pub mod coding;
mod deluge;
mod nearest;
mod single_server;
#[cfg(test)]
mod testing;
mod unencoded;

pub use bittorrent::BitTorrent;
pub use client_server::ClientServer;
pub use deluge::Deluge;
pub use single_server::SingleServer;
pub use unencoded::Unencoded;

use peerwatt_core::workload::Task;
use peerwatt_core::workload::file::SharedFile;

/// The file of a protocol whose `check` has asked for one.
fn shared_file(task: &Task) -> &SharedFile {
    task.file().expect("`check` refuses other workloads")
}
