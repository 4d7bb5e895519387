//! `peerwatt list`: the protocols and models with their settings, read from the types' schemas.

use std::fmt::Write;

use schemars::SchemaGenerator;
use serde_json::{Map, Value};

use crate::Registry;
use crate::models::Model;
use crate::scenario::Settings;

const WIDTH: usize = 100;
/// The keys of an experiment whose value is a choice, and the heading for each.
const SECTIONS: [(&str, &str); 5] = [
    ("workload", "Workloads"),
    ("network", "Networks"),
    ("mobility", "Mobility"),
    ("energy", "Energy models"),
    ("churn", "Churn"),
];

/// The text that `peerwatt list` prints.
pub fn describe(registry: &Registry) -> String {
    let mut generator = SchemaGenerator::default();
    let experiment = generator.subschema_for::<Settings>().to_value();
    let protocols: Vec<_> = registry
        .protocols()
        .iter()
        .map(|protocol| (protocol, (protocol.schema)(&mut generator)))
        .collect();
    let mut catalogue =
        Catalogue { definitions: generator.definitions(), text: "Protocols\n".to_owned() };

    for (protocol, schema) in &protocols {
        catalogue.entry(1, protocol.name, protocol.summary);
        catalogue.keys(2, schema.as_value());
    }
    for (key, heading) in SECTIONS {
        catalogue.text += &format!("\n{heading}\n");
        let keys = catalogue.forms(&experiment);
        keys.iter().for_each(|form| catalogue.keys(1, &form["properties"][key]));
    }
    catalogue.text
}

/// The text that `peerwatt model` prints when it is given no name.
pub(crate) fn describe_models(models: &[Model]) -> String {
    let mut generator = SchemaGenerator::default();
    let schemas: Vec<_> = models.iter().map(|model| (model.schema)(&mut generator)).collect();
    let mut catalogue = Catalogue { definitions: generator.definitions(), text: String::new() };
    for (model, schema) in models.iter().zip(&schemas) {
        let schema = schema.as_value();
        catalogue.entry(0, model.name, schema["description"].as_str().unwrap_or_default());
        catalogue.keys(1, schema);
    }
    catalogue.text
}

struct Catalogue<'a> {
    definitions: &'a Map<String, Value>,
    text: String,
}

impl<'a> Catalogue<'a> {
    /// The forms that a value may take, with references followed. Distributions are not opened.
    fn forms(&self, schema: &'a Value) -> Vec<&'a Value> {
        if let Some(reference) = schema["$ref"].as_str() {
            let name = reference.rsplit('/').next().unwrap_or_default();
            let definition = self
                .definitions
                .get(name)
                .filter(|_| !name.starts_with("Drawn") && name != "ArrivalsByGroup");
            return definition.map_or(Vec::new(), |definition| self.forms(definition));
        }
        match schema["oneOf"].as_array().or(schema["anyOf"].as_array()) {
            Some(forms) => forms.iter().flat_map(|form| self.forms(form)).collect(),
            None => vec![schema],
        }
    }

    /// Lists the keys and the named choices of a value, and those below them.
    fn keys(&mut self, depth: usize, schema: &'a Value) {
        const DEEPEST: usize = 5;
        if depth > DEEPEST {
            return;
        }
        // Presets that share their settings list them once.
        let mut last_opened: Option<(&str, &Value)> = None;
        for form in self.forms(schema) {
            let about = form["description"].as_str();
            if let (Some(name), Some(about)) = (form["const"].as_str(), about) {
                self.entry(depth, name, about);
            }
            for (key, value) in form["properties"].as_object().into_iter().flatten() {
                self.entry(depth, key, value["description"].as_str().or(about).unwrap_or_default());
                let is_choice = form["properties"].as_object().is_some_and(|keys| keys.len() == 1);
                match last_opened {
                    Some((first, settings)) if is_choice && settings == value => {
                        self.entry(depth + 1, "...", &format!("The keys of `{first}`."));
                    }
                    _ => {
                        last_opened = value.get("$ref").map(|_| (key.as_str(), value));
                        self.keys(depth + 1, value);
                    }
                }
            }
        }
    }

    /// One name, with its description wrapped in a column beside it.
    fn entry(&mut self, depth: usize, name: &str, about: &str) {
        const COLUMN: usize = 30;
        let mut line = format!("{:COLUMN$}", format!("{}{name} ", "  ".repeat(depth)));
        for word in about.split_whitespace() {
            if line.chars().count() + word.chars().count() > WIDTH {
                let _ = writeln!(self.text, "{}", line.trim_end());
                line = " ".repeat(COLUMN);
            }
            line += word;
            line.push(' ');
        }
        let _ = writeln!(self.text, "{}", line.trim_end());
    }
}
