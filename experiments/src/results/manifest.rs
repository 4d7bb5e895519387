//! `manifest.json`: what a folder holds, and all that is needed to make it again.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{At, Error, FIXED_TABLES, INPUTS, MANIFEST, Result};
use crate::experiment::Experiment;

const PRODUCT: &str = "peerwatt";
const FORMAT: u64 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    format: u64,
    product: String,
    pub(super) version: String,
    pub experiment: Value,
    /// The SHA-256 of each file under `inputs/`.
    pub(super) inputs: BTreeMap<String, String>,
    /// The tables that Peerwatt writes here. It replaces or removes no others.
    pub(super) tables: BTreeSet<String>,
    /// Likewise, the files under `figures/`.
    #[serde(default)]
    pub(super) figures: BTreeSet<String>,
    /// The metrics that a comparison leads with.
    pub(super) headline: Vec<String>,
}

impl Manifest {
    pub(super) fn new(experiment: &Experiment) -> Self {
        let inputs = experiment.inputs().iter();
        Self {
            format: FORMAT,
            product: PRODUCT.to_owned(),
            version: VERSION.to_owned(),
            experiment: experiment.resolved().clone(),
            inputs: inputs.map(|input| (input.name.clone(), sha256(&input.bytes))).collect(),
            tables: FIXED_TABLES.map(String::from).into(),
            figures: BTreeSet::new(),
            headline: Vec::new(),
        }
    }

    pub fn read(folder: &Path) -> Result<Self> {
        if !folder.is_dir() {
            return Err(Error::new(folder, "there is no such folder"));
        }
        Self::find(folder)?.ok_or_else(|| {
            Error::new(folder, format!("this is not a results folder: it has no {MANIFEST}"))
        })
    }

    /// `None` if the folder has no manifest.
    pub(super) fn find(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(MANIFEST);
        match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => Self::parse(&bytes.at(&path)?).map(Some).at(&path),
        }
    }

    fn parse(bytes: &[u8]) -> std::result::Result<Self, String> {
        let damaged = |error| format!("this is damaged, or is not Peerwatt's: {error}");
        let json: Value = serde_json::from_slice(bytes).map_err(damaged)?;
        if json["product"] != PRODUCT {
            return Err("this was not written by Peerwatt".to_owned());
        }
        let format = &json["format"];
        if format != FORMAT {
            let newer = format.as_u64().is_some_and(|format| format > FORMAT);
            let what = if newer { "needs a newer Peerwatt" } else { "is unknown" };
            return Err(format!(
                "results format {format} {what}; version {VERSION} reads format {FORMAT}"
            ));
        }
        let manifest: Self = serde_json::from_value(json).map_err(damaged)?;
        // These names say what `--overwrite` deletes, so none may lead out of the folder.
        let is_plain = |name: &&String| Path::new(name).file_name() == Some(name.as_ref());
        let mut names = manifest.inputs.keys().chain(&manifest.tables).chain(&manifest.figures);
        match names.find(|name| !is_plain(name)) {
            Some(name) => Err(format!("`{name}` is not a plain file name")),
            None => Ok(manifest),
        }
    }

    /// The version that made the folder, if it is not this one.
    pub fn other_version(&self) -> Option<&str> {
        (self.version != VERSION).then_some(&self.version)
    }

    /// The inputs whose copies are no longer what the runs read.
    pub fn changed_inputs(&self, folder: &Path) -> Result<Vec<&str>> {
        let mut changed = Vec::new();
        for (name, hash) in &self.inputs {
            let path = folder.join(INPUTS).join(name);
            if sha256(&fs::read(&path).at(&path)?) != *hash {
                changed.push(name.as_str());
            }
        }
        Ok(changed)
    }

    /// Why runs made under this manifest cannot stand for runs of the `wanted` one.
    pub(super) fn conflict_with(&self, wanted: &Self) -> Option<String> {
        if let Some(version) = self.other_version() {
            return Some(format!("the results of Peerwatt {version}, and this is {VERSION}"));
        }
        // Figures have no bearing on the runs.
        let [old, new] = [self, wanted].map(|manifest| {
            let mut experiment = manifest.experiment.clone();
            experiment.as_object_mut().map(|keys| keys.shift_remove("plots"));
            experiment
        });
        if let Some(path) = first_difference(&old, &new) {
            return Some(format!("a different experiment (`{}` differs)", path.join(".")));
        }
        let mut names = wanted.inputs.keys().chain(self.inputs.keys());
        let name = names.find(|&name| self.inputs.get(name) != wanted.inputs.get(name))?;
        Some(format!("a different experiment (the input `{name}` has changed)"))
    }
}

fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

/// The keys that lead to where two values part. The order of keys counts: it numbers groups,
/// variants and axes.
fn first_difference<'a>(old: &'a Value, new: &'a Value) -> Option<Vec<&'a str>> {
    let (Value::Object(old), Value::Object(new)) = (old, new) else {
        let [old, new] = [old, new].map(Value::to_string);
        return (old != new).then(Vec::new);
    };
    let mut keys = old.keys().chain(new.keys());
    if let Some(key) = keys.find(|&key| old.contains_key(key) != new.contains_key(key)) {
        return Some(vec![key]);
    }
    old.iter().zip(new).find_map(|((key, old), (new_key, new))| {
        let mut path = if key == new_key { first_difference(old, new)? } else { Vec::new() };
        path.insert(0, key);
        Some(path)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_difference_is_named_by_its_path_and_order_counts() {
        let old = json!({"nodes": {"a": {"count": 1}, "b": {"count": 2}}});
        let resized = json!({"nodes": {"a": {"count": 1}, "b": {"count": 3}}});
        let reordered = json!({"nodes": {"b": {"count": 2}, "a": {"count": 1}}});
        assert_eq!(first_difference(&old, &old), None);
        assert_eq!(first_difference(&old, &resized), Some(vec!["nodes", "b", "count"]));
        assert_eq!(first_difference(&old, &reordered), Some(vec!["nodes", "a"]));
    }

    #[test]
    fn a_manifest_cannot_claim_a_file_outside_its_folder() {
        let parse = |table: &str| {
            let manifest = json!({"format": 1, "product": "peerwatt", "version": "0", "inputs": {},
                "experiment": {}, "tables": [table], "headline": []});
            Manifest::parse(manifest.to_string().as_bytes())
        };
        assert!(parse("nodes.csv").is_ok());
        for name in ["../nodes.csv", "/nodes.csv", "..", ""] {
            assert!(parse(name).unwrap_err().contains("not a plain file name"));
        }
    }
}
