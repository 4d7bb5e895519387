//! Tells one build of the program from another, which its version does not when a protocol is edited.

use std::fs;
use std::path::{Path, PathBuf};

use super::BUILD;
use super::manifest::sha256_of_file;

/// Linux shows the running program here even if its file has been replaced.
fn executable() -> PathBuf {
    let own = PathBuf::from("/proc/self/exe");
    if own.exists() { own } else { std::env::current_exe().unwrap_or_default() }
}

/// Costs nothing, but differs between copies of one build too.
pub(super) fn stamp() -> String {
    let stamp = |file: fs::Metadata| format!("{} bytes, {:?}\n", file.len(), file.modified().ok());
    executable().metadata().map(stamp).unwrap_or_default()
}

/// Whether this very build has [signed](super::Folder::sign) the folder.
pub(crate) fn is_from_this_build(folder: &Path) -> bool {
    fs::read_to_string(folder.join(BUILD)).is_ok_and(|found| found == stamp())
}

/// The same for every copy of this build.
pub(crate) fn build_hash() -> String {
    sha256_of_file(&executable()).unwrap_or_default()
}
