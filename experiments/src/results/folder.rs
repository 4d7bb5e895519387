//! Taking a results folder for one experiment, without harm to anything else in it.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::cells::Line;
use super::{
    At, Error, FIGURES, INPUTS, Journal, LOCK, MANIFEST, Manifest, PARTIAL, REPORT, Result,
    RunsReader,
};
use crate::experiment::Experiment;

/// A results folder that this process alone may write, for as long as the value lives.
pub(crate) struct Folder {
    path: PathBuf,
    manifest: Manifest,
    _lock: File,
}

impl Folder {
    /// Makes a folder ready for the experiment, keeping the runs of it that are there already.
    /// With `overwrite` it keeps none, and accepts a folder that holds something else.
    pub fn claim(path: &Path, experiment: &Experiment, overwrite: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(Error::new(path, "this is a file, not a folder"));
        }
        fs::create_dir_all(path).at(path)?;
        // Before the lock is taken, so that a refused folder is left as it was.
        if Manifest::find(path)?.is_none() && !overwrite {
            refuse_foreign_files(path)?;
        }
        let lock = lock(path)?;
        let wanted = Manifest::new(experiment);
        let manifest = match Manifest::find(path)? {
            Some(mut found) if !overwrite => {
                if let Some(conflict) = found.conflict_with(&wanted) {
                    let advice = "choose another folder with --out, or replace it with --overwrite";
                    return Err(Error::new(
                        path,
                        format!("this folder holds {conflict}: {advice}"),
                    ));
                }
                found.experiment = wanted.experiment;
                found
            }
            found => {
                let own: Vec<_> = found.iter().flat_map(|found| files_of(found, path)).collect();
                for file in files_of(&wanted, path).filter(|file| !own.contains(file)) {
                    refuse_to_replace(&file)?;
                }
                remove_partial(path)?;
                for file in own {
                    unless_absent(fs::remove_file(&file)).at(&file)?;
                }
                wanted
            }
        };
        let folder = Self { path: path.to_owned(), manifest, _lock: lock };
        fs::create_dir_all(path.join(PARTIAL)).at(path)?;
        folder.write_manifest()?;
        fs::create_dir_all(path.join(INPUTS)).at(path)?;
        for input in experiment.inputs() {
            folder.write(&Path::new(INPUTS).join(&input.name), &input.bytes)?;
        }
        Ok(folder)
    }

    /// Takes a folder as it is. Also returns its resolved experiment.
    pub fn open(path: &Path) -> Result<(Self, serde_json::Value)> {
        // Read once before the lock is taken, so that a refused folder is left as it was.
        Manifest::read(path)?;
        let (lock, manifest) = (lock(path)?, Manifest::read(path)?);
        fs::create_dir_all(path.join(PARTIAL)).at(path)?;
        let experiment = manifest.experiment.clone();
        Ok((Self { path: path.to_owned(), manifest, _lock: lock }, experiment))
    }

    /// The version of Peerwatt that made the runs.
    pub fn version(&self) -> &str {
        &self.manifest.version
    }

    pub fn write_report(&self, html: &str) -> Result<()> {
        self.write(Path::new(REPORT), html.as_bytes())
    }

    /// Replaces the figures by these, each with its file's name.
    pub fn write_figures(&mut self, figures: &[(&str, &str)]) -> Result<()> {
        let folder = self.path.join(FIGURES);
        let names: BTreeSet<_> = figures.iter().map(|&(name, _)| name.to_owned()).collect();
        for name in names.difference(&self.manifest.figures) {
            refuse_to_replace(&folder.join(name))?;
        }
        for stale in self.manifest.figures.difference(&names).map(|name| folder.join(name)) {
            unless_absent(fs::remove_file(&stale)).at(&stale)?;
        }
        self.manifest.figures = names;
        self.write_manifest()?;
        fs::create_dir_all(&folder).at(&folder)?;
        figures
            .iter()
            .try_for_each(|(name, svg)| self.write(&Path::new(FIGURES).join(name), svg.as_bytes()))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn headline(&self) -> &[String] {
        &self.manifest.headline
    }

    /// Whether the tables already hold every run, each with the status `ok`.
    pub fn is_complete(&self, experiment: &Experiment) -> bool {
        let all_ok = |runs: RunsReader| {
            let ok = runs.take_while(|row| row.as_ref().is_ok_and(|row| row.ok));
            ok.count() == experiment.run_count()
        };
        !Journal::path(&self.path).exists()
            && self.manifest.tables.iter().all(|table| self.path.join(table).is_file())
            && RunsReader::open(&self.path, experiment).is_ok_and(all_ok)
    }

    /// Lets go of the folder. Working files stay only if there is a journal to resume from.
    pub fn close(self) -> Result<()> {
        if Journal::path(&self.path).exists() { Ok(()) } else { remove_partial(&self.path) }
    }

    /// Enters in the manifest what only the runs could tell, ahead of writing their tables.
    pub(super) fn declare(&mut self, tables: &[&String], headline: Vec<String>) -> Result<()> {
        for &table in tables {
            if self.manifest.tables.insert(table.clone()) {
                refuse_to_replace(&self.path.join(table))?;
            }
        }
        self.manifest.headline = headline;
        self.write_manifest()
    }

    /// Starts a file that takes its name only when it is whole.
    pub(super) fn draft(&self, name: impl AsRef<Path>) -> Result<Draft> {
        let name = name.as_ref();
        let target = self.path.join(name);
        let mut path = self.path.join(PARTIAL).join(name.file_name().unwrap_or_default());
        path.add_extension("draft");
        let out = BufWriter::with_capacity(1 << 16, File::create(&path).at(&target)?);
        Ok(Draft { path, target, out })
    }

    fn write_manifest(&self) -> Result<()> {
        let json = serde_json::to_string_pretty(&self.manifest).at(&self.path)? + "\n";
        self.write(Path::new(MANIFEST), json.as_bytes())
    }

    fn write(&self, name: &Path, bytes: &[u8]) -> Result<()> {
        let mut draft = self.draft(name)?;
        draft.out.write_all(bytes).at(&draft.target)?;
        draft.commit()
    }
}

/// A file being written.
pub(super) struct Draft {
    path: PathBuf,
    target: PathBuf,
    out: BufWriter<File>,
}

impl Draft {
    pub fn add(&mut self, line: &mut Line) -> Result<()> {
        line.write_to(&mut self.out).map(drop).at(&self.target)
    }

    pub fn add_bytes(&mut self, bytes: &mut impl io::Read) -> Result<()> {
        io::copy(bytes, &mut self.out).map(drop).at(&self.target)
    }

    pub fn commit(mut self) -> Result<()> {
        self.out.flush().at(&self.target)?;
        drop(self.out);
        fs::rename(&self.path, &self.target).at(&self.target)
    }
}

fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK);
    let file = File::options().write(true).create(true).truncate(false).open(&path).at(&path)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            return Err(Error::new(folder, "another Peerwatt is writing to this folder"));
        }
        // Some cluster file systems have no locks. That is no reason to refuse all work there.
        Err(TryLockError::Error(error)) => {
            tracing::warn!("cannot lock {}: {error}; run only one sweep in it", folder.display());
        }
    }
    Ok(file)
}

fn files_of(manifest: &Manifest, folder: &Path) -> impl Iterator<Item = PathBuf> {
    let tables = manifest.tables.iter().map(|name| folder.join(name)).chain([folder.join(REPORT)]);
    let figures = manifest.figures.iter().map(|name| folder.join(FIGURES).join(name));
    tables.chain(figures).chain(manifest.inputs.keys().map(|name| folder.join(INPUTS).join(name)))
}

fn refuse_foreign_files(folder: &Path) -> Result<()> {
    let names = fs::read_dir(folder).at(folder)?.flatten().map(|entry| entry.file_name());
    let Some(name) = names.filter(|name| name != LOCK && name != PARTIAL).min() else {
        return Ok(());
    };
    let cause = format!(
        "this folder holds files that are not Peerwatt's, such as `{}`: choose another folder \
         with --out, or write beside them with --overwrite",
        name.display()
    );
    Err(Error::new(folder, cause))
}

fn refuse_to_replace(file: &Path) -> Result<()> {
    if file.symlink_metadata().is_err() {
        return Ok(());
    }
    Err(Error::new(file, "the results need this name, but the file is not Peerwatt's: move it"))
}

fn remove_partial(folder: &Path) -> Result<()> {
    let path = folder.join(PARTIAL);
    unless_absent(fs::remove_dir_all(&path)).at(&path)
}

fn unless_absent(removal: io::Result<()>) -> io::Result<()> {
    removal.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
