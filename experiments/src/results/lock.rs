//! Keeps other processes out of a results folder. The system lets go when a process ends, however
//! it does, so no lock is ever stale.

use std::fs::{File, TryLockError};
use std::path::Path;

use super::{At, Error, LOCK, Result};

/// Holds for as long as the value lives.
pub(crate) struct Lock {
    _file: Option<File>,
}

impl Lock {
    /// For the one process that may change the folder.
    pub(super) fn exclusive(folder: &Path) -> Result<Self> {
        let path = folder.join(LOCK);
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        Self::take(folder, Some(file.at(&path)?), File::try_lock)
    }

    /// For a process that only reads, and may not be allowed to write.
    pub fn shared(folder: &Path) -> Result<Self> {
        Self::take(folder, File::open(folder.join(LOCK)).ok(), File::try_lock_shared)
    }

    /// For one of many that add files of their own to the journal. It waits for its turn.
    pub fn shared_when_free(folder: &Path) -> Result<Self> {
        let wait = |file: &File| file.lock_shared().map_err(TryLockError::Error);
        Self::take(folder, File::open(folder.join(LOCK)).ok(), wait)
    }

    fn take(
        folder: &Path,
        file: Option<File>,
        lock: impl Fn(&File) -> std::result::Result<(), TryLockError>,
    ) -> Result<Self> {
        match file.as_ref().map_or(Ok(()), lock) {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::new(folder, "another Peerwatt is using this folder"));
            }
            // Some cluster file systems have no locks. That is no reason to refuse all work there.
            Err(TryLockError::Error(error)) => {
                tracing::warn!("cannot lock {}: {error}; run one sweep in it", folder.display());
            }
        }
        Ok(Self { _file: file })
    }
}
