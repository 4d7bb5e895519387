//! How settings name input files, and how models get at them without touching the file system.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use peerwatt_core::Problem;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

use super::{Text, decode};

/// A setting that names an input file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputPath(String);

impl InputPath {
    /// The newtype name by which a deserializer can tell a path from other text, and resolve it.
    pub const MARKER: &'static str = "$peerwatt::InputPath";

    /// A path that needs no resolving.
    pub fn new(path: impl Into<String>) -> Self {
        Self(path.into())
    }

    /// The path, as the deserializer gave it.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl<'de> Deserialize<'de> for InputPath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_newtype_struct(Self::MARKER, PathVisitor)
    }
}

struct PathVisitor;

impl<'de> Visitor<'de> for PathVisitor {
    type Value = InputPath;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the path of a file")
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<InputPath, E> {
        Ok(InputPath::new(path))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, path: D) -> Result<InputPath, D::Error> {
        path.deserialize_string(self)
    }
}

impl JsonSchema for InputPath {
    fn schema_name() -> Cow<'static, str> {
        "Path".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "string", "description": "A path, relative to the experiment file."})
    }
}

/// The source of an experiment's input files.
pub trait Files {
    /// The decoded file at `path`.
    fn read(&self, path: &InputPath) -> Result<Rc<Text>, Problem>;
}

/// Files held in memory, for tests.
#[derive(Clone, Debug, Default)]
pub struct MemoryFiles(BTreeMap<String, Vec<u8>>);

impl MemoryFiles {
    /// These files and one more.
    #[must_use]
    pub fn with(mut self, name: &str, content: impl Into<Vec<u8>>) -> Self {
        self.0.insert(name.to_owned(), content.into());
        self
    }
}

impl Files for MemoryFiles {
    fn read(&self, InputPath(name): &InputPath) -> Result<Rc<Text>, Problem> {
        let unknown = || Problem::unknown("file", name, self.0.keys().map(String::as_str));
        decode(name, self.0.get(name).ok_or_else(unknown)?).map(Rc::new)
    }
}
