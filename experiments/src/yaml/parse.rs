//! From YAML text to a tree.

use std::fmt;
use std::rc::Rc;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::{Error, Location, Options, Spanned, UserMessageFormatter};

use super::{Diagnostic, Entry, Node, Origin, Source, Value};

/// Room for long inline lists.
const MOST_VALUES: usize = 4_000_000;
/// How many values aliases may repeat, in all. Nested ones multiply, and are slow to count.
const MOST_REPEATED: usize = 200_000;
const DEEPEST: usize = 64;

enum Parsed {
    Scalar(Value),
    List(Vec<Spanned<Parsed>>),
    Map(Vec<(Spanned<Parsed>, Spanned<Parsed>)>),
}

impl Node {
    /// Parses the source's text from byte `start`, which is on its first line.
    pub(crate) fn parse(source: &Rc<Source>, start: usize) -> Result<Self, Diagnostic> {
        let builder = Builder { source, skipped: source.text[..start].chars().count() as u32 };
        let text = &source.text[start..];
        match serde_saphyr::from_str_with_options(text, options()) {
            Ok(parsed) => builder.node(parsed),
            Err(error) => {
                let origin =
                    error.location().map_or(Origin::whole(source), |place| builder.origin(place));
                let diagnostic = origin.error(cause(&error));
                Err(match title(text).filter(|_| start == 0) {
                    Some(line) => {
                        diagnostic.note(format!("if line {line} is a title, put `#` before it"))
                    }
                    None => diagnostic,
                })
            }
        }
    }
}

fn options() -> Options {
    let mut options = Options::default();
    options.strict_booleans = true;
    options.with_snippet = false;
    options.alias_limits.max_total_replayed_events = MOST_REPEATED;
    if let Some(budget) = &mut options.budget {
        (budget.max_nodes, budget.max_events) = (MOST_VALUES, 2 * MOST_VALUES);
        (budget.max_aliases, budget.max_anchors) = (MOST_REPEATED, MOST_REPEATED);
        (budget.max_merge_keys, budget.max_recorded_anchor_events) = (MOST_REPEATED, MOST_REPEATED);
        budget.max_depth = DEEPEST;
        // One anchor for hundreds of groups or flows is ordinary.
        budget.enforce_alias_anchor_ratio = false;
    }
    options
}

/// The parser's complaint, with its limits in a user's words.
fn cause(error: &Error) -> String {
    let too_deep = || format!("lists and maps may nest at most {DEEPEST} deep");
    match error {
        Error::AliasError { error, .. } => cause(error),
        Error::Budget { breach: BudgetBreach::Depth { .. }, .. } => too_deep(),
        Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } => format!(
            "this is too large: with its aliases written out, an experiment may have 64 MiB and \
             {MOST_VALUES} values, of which {MOST_REPEATED} come from aliases"
        ),
        _ => match error.render_with_formatter(&UserMessageFormatter) {
            message if message.starts_with("recursion limit") => too_deep(),
            message => {
                let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
                format!("this is not valid YAML: {cause}")
            }
        },
    }
}

/// The number of the first line that is no comment, if it is mere words. It is not skipped as a
/// title, since it may as well be a setting that lost its colon.
fn title(text: &str) -> Option<usize> {
    let mut lines = (1..).zip(text.lines().map(str::trim));
    let (number, line) = lines.find(|(_, line)| !line.is_empty() && !line.starts_with('#'))?;
    (line.starts_with(char::is_alphanumeric) && !line.contains(':')).then_some(number)
}

struct Builder<'a> {
    source: &'a Rc<Source>,
    /// The characters of the first line that the parser did not see.
    skipped: u32,
}

impl Builder<'_> {
    fn origin(&self, place: Location) -> Origin {
        let line = place.line() as u32;
        let column = place.column() as u32 + if line == 1 { self.skipped } else { 0 };
        Origin { source: self.source.clone(), line, column, length: place.span().len() as u32 }
    }

    fn node(&self, parsed: Spanned<Parsed>) -> Result<Node, Diagnostic> {
        let origin = self.origin(parsed.defined);
        let value = match parsed.value {
            Parsed::Scalar(Value::Real(number)) if !number.is_finite() => {
                return Err(origin.error("this is not a finite number"));
            }
            Parsed::Scalar(value) => value,
            Parsed::List(items) => Value::List(Rc::new(
                items.into_iter().map(|item| self.node(item)).collect::<Result<_, _>>()?,
            )),
            Parsed::Map(pairs) => Value::Map(Rc::new(self.entries(pairs)?)),
        };
        Ok(Node { value, origin })
    }

    fn entries(
        &self,
        pairs: Vec<(Spanned<Parsed>, Spanned<Parsed>)>,
    ) -> Result<Vec<Entry>, Diagnostic> {
        let mut seen = std::collections::BTreeSet::new();
        let entry = |(key, value)| {
            let key = self.node(key)?;
            if matches!(key.value, Value::List(_) | Value::Map(_)) {
                return Err(key.origin.error("a key must be a name"));
            }
            // `1` and `1.0` are different keys to YAML, but one name here.
            let name: Rc<str> = key.to_string().into();
            if !seen.insert(name.clone()) {
                return Err(key.origin.error(format!("`{name}` is given twice")));
            }
            Ok(Entry { key: name, key_origin: key.origin, node: self.node(value)? })
        };
        pairs.into_iter().map(entry).collect()
    }
}

impl<'de> Deserialize<'de> for Parsed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ParsedVisitor)
    }
}

struct ParsedVisitor;

impl<'de> Visitor<'de> for ParsedVisitor {
    type Value = Parsed;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::Null))
    }

    fn visit_none<E: de::Error>(self) -> Result<Parsed, E> {
        self.visit_unit()
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::Bool(value)))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::Integer(number.into())))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::Integer(number.into())))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::number(number)))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Parsed, E> {
        Ok(Parsed::Scalar(Value::Text(text.into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Parsed, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Parsed::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut pairs: A) -> Result<Parsed, A::Error> {
        std::iter::from_fn(|| pairs.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Parsed::Map)
    }
}
