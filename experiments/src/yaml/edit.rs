//! Overrides: a value to put at a dotted path of an experiment.

use std::rc::Rc;

use peerwatt_core::Problem;

use super::{Diagnostic, Entry, Node, Origin, Source, Value, same_name};

/// Far deeper than any setting.
const LONGEST_PATH: usize = 32;

/// Replaces the value at a path. A null value removes it.
#[derive(Clone, Debug)]
pub(crate) struct Override {
    pub(crate) path: Vec<String>,
    /// Where the path was written.
    pub(crate) origin: Origin,
    pub(crate) node: Node,
}

impl Override {
    pub(crate) fn new(path: &str, origin: &Origin, node: &Node) -> Result<Self, Diagnostic> {
        let steps: Vec<_> = path.split('.').map(|step| step.trim().to_owned()).collect();
        if steps.iter().any(String::is_empty) || steps.len() > LONGEST_PATH {
            return Err(
                origin.error(format!("`{path}` is not a path, such as `nodes.peers.count`"))
            );
        }
        Ok(Self { path: steps, origin: origin.clone(), node: node.clone() })
    }

    /// Reads `path=yaml` from the command line. Files that it names are in the working directory.
    pub(crate) fn parse(argument: &str) -> Result<Self, Diagnostic> {
        Self::parse_argument("--set", argument)
    }

    /// As [`Override::parse`], for an argument that errors call `name`.
    pub(crate) fn parse_argument(name: &str, argument: &str) -> Result<Self, Diagnostic> {
        let source = Source::new(name, argument, Default::default());
        let argument = &source.text;
        let (path, value) = argument.split_once('=').unwrap_or((argument, ""));
        let origin = Origin {
            source: source.clone(),
            line: 1,
            column: 1,
            length: path.chars().count() as u32,
        };
        if value.trim().is_empty() {
            return Err(origin.error("write `path=value`, or `path=null` to remove a setting"));
        }
        Self::new(path, &origin, &Node::parse(&source, path.len() + 1)?)
    }

    pub(crate) fn dotted(&self) -> String {
        self.path.join(".")
    }

    /// Whether this one, applied later, replaces all that `earlier` set.
    pub(crate) fn covers(&self, earlier: &Self) -> bool {
        self.path.len() <= earlier.path.len() && self.shares_start(earlier)
    }

    /// Whether this one, applied later, replaces any value that `earlier` gave.
    pub(crate) fn undoes(&self, earlier: &Self) -> bool {
        self.covers(earlier)
            || self.shares_start(earlier) && earlier.node.follow(&self.path[earlier.path.len()..]).2
    }

    fn shares_start(&self, other: &Self) -> bool {
        self.path.iter().zip(&other.path).all(|(one, other)| one == other)
    }

    /// Edits a whole experiment. Returns false if there was nothing to remove.
    pub(crate) fn apply(&self, root: &mut Node) -> Result<bool, Diagnostic> {
        self.apply_below(root, 0)
    }

    /// Edits `node`, which is what the first `depth` steps of the path lead to.
    pub(crate) fn apply_below(&self, node: &mut Node, depth: usize) -> Result<bool, Diagnostic> {
        if depth == self.path.len() {
            *node = self.node.clone();
            return Ok(true);
        }
        self.spell_out(node, depth);
        let (reached, rest) = self.path.split_at(depth);
        match &mut node.value {
            Value::Map(entries) => self.apply_in_map(Rc::make_mut(entries), depth),
            Value::List(items) => {
                match rest[0].parse().ok().filter(|&index: &usize| index < items.len()) {
                    Some(index) if rest.len() == 1 && self.node.is_null() => {
                        Rc::make_mut(items).remove(index);
                        Ok(true)
                    }
                    Some(index) => self.apply_below(&mut Rc::make_mut(items)[index], depth + 1),
                    None => Err(self.origin.error(format!(
                        "`{}` is a list of {}, whose items are numbered from 0",
                        reached.join("."),
                        items.len()
                    ))),
                }
            }
            _ => Err(self.origin.error(format!(
                "`{}` is `{node}`, which has no `{}`",
                reached.join("."),
                rest[0]
            ))),
        }
    }

    /// Turns a short form that the path goes into, such as a bare name, into the map it stands for.
    fn spell_out(&self, node: &mut Node, depth: usize) {
        let wrap = |key: &str, inner: Node| {
            let entry = Entry { key: key.into(), key_origin: node.origin.clone(), node: inner };
            Node { value: Value::Map(Rc::new(vec![entry])), origin: node.origin.clone() }
        };
        let in_nodes = self.path[0] == "nodes";
        *node = match &node.value {
            Value::Null => Node::empty_map(&self.origin),
            Value::Text(name) if same_name(name, &self.path[depth]) => {
                wrap(&self.path[depth], Node::empty_map(&node.origin))
            }
            Value::Integer(_) if in_nodes && depth == 1 => wrap("nodes", node.clone()),
            Value::Integer(_) if in_nodes && depth == 2 => wrap("count", node.clone()),
            _ => return,
        };
    }

    fn apply_in_map(&self, entries: &mut Vec<Entry>, depth: usize) -> Result<bool, Diagnostic> {
        let (reached, rest) = self.path.split_at(depth);
        // The keys of a sweep and of a variant are dotted paths themselves.
        let keys_are_paths = match reached {
            [top] => top == "sweep",
            [top, _] => top == "compare",
            [top, .., cases, _] => top == "sweep" && cases == "cases",
            _ => false,
        };
        let find = |steps: usize| {
            let key = rest[..steps].join(".");
            let is_choice =
                matches!(&entries[..], [only] if depth > 0 && same_name(&only.key, &key));
            Some((
                entries.iter().position(|entry| *entry.key == key).or(is_choice.then_some(0))?,
                steps,
            ))
        };
        let (index, steps) = match (1..=rest.len()).rev().find_map(find) {
            Some(found) => found,
            None if self.node.is_null() => return Ok(false),
            // A mistyped group must not quietly become a new one.
            None if reached == ["nodes"] && rest.len() > 1 => {
                let problem =
                    Problem::unknown("group", &rest[0], entries.iter().map(|entry| &*entry.key));
                return Err(Diagnostic::from(&problem).at(&self.origin));
            }
            None => {
                let steps = if keys_are_paths { rest.len() } else { 1 };
                let (key, node) = (rest[..steps].join(".").into(), Node::empty_map(&self.origin));
                entries.push(Entry { key, key_origin: self.origin.clone(), node });
                (entries.len() - 1, steps)
            }
        };
        if steps == rest.len() {
            if self.node.is_null() {
                entries.remove(index);
                return Ok(true);
            }
            entries[index].key_origin = self.origin.clone();
        }
        self.apply_below(&mut entries[index].node, depth + steps)
    }
}
