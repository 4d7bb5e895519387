//! Writes a resolved experiment as YAML, for people to read.

use serde_json::Value;

/// A map that fits in this many characters goes on one line.
const WIDTH: usize = 96;

pub(crate) fn write(value: &Value) -> String {
    let mut text = String::new();
    block(value, 0, &mut text);
    text
}

fn block(value: &Value, depth: usize, text: &mut String) {
    for (key, value) in value.as_object().into_iter().flatten() {
        let (start, inline) = (format!("{}{}:", "  ".repeat(depth), scalar(key)), flow(value));
        if start.len() + inline.len() < WIDTH || value.as_object().is_none_or(|map| map.is_empty())
        {
            *text += &format!("{start} {inline}\n");
        } else {
            *text += &format!("{start}\n");
            block(value, depth + 1, text);
        }
    }
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", "))
        }
        Value::Object(map) => {
            let entries =
                map.iter().map(|(key, value)| format!("{}: {}", scalar(key), flow(value)));
            format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

/// Text is quoted unless it can be read as nothing else.
fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(char::is_alphanumeric)
        && !text.ends_with(' ')
        && text.chars().all(|letter| letter.is_alphanumeric() || " ._-/%".contains(letter));
    let is_word = ["null", "true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
    let is_number = text.replace('_', "").parse::<f64>().is_ok()
        || ["0x", "0o", "0b"].iter().any(|it| text.starts_with(it));
    if is_plain && !is_word && !is_number { text.to_owned() } else { Value::from(text).to_string() }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::yaml::{Node, Source};

    #[test]
    fn what_is_written_reads_back_the_same() {
        let texts = [
            "10 Mbps", "0101", "1_000", "0x1f", "null", "True", "a: b", "#", "", " a", "\"\n",
            "=1", "50 %",
        ];
        let long = json!({"nodes": {"a b": {"texts": texts}, "10": {"count": 3, "share": 0.5, "none": null}}, "e": {}});
        let text = super::write(&long);
        let read = Node::parse(&Source::new("test", &text, Default::default()), 0).unwrap();
        assert_eq!(read.to_json(&|_| None), long, "{text}");
        assert!(text.starts_with("nodes:\n  a b:"), "{text}");
    }
}
